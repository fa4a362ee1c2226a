"""The temperature in the course of a cycle, and the cost of a machine's last end.

The makespan depends on one machine alone, so most changes would not show in it. A sum of exponentials of all machines'
ends stands in for it, and comes closer to the maximum as the smoothing falls.
"""

import math

from nestsched.compiled.jit import Record, kernel

LOG_WEIGHT_RATE, MOST_LOG_WEIGHT = 0.02, 2.0
# Past this exponent the smooth makespan goes on as a straight line, so that it cannot overflow.
STEEPEST = 4.0


@kernel
def lead_of(state: Record, machine: Record, latest: float) -> float:
    return max(-1.0, min(0.0, (machine.end + machine.tail_time - latest) / state.now.smoothing))


@kernel
def balance(state: Record) -> None:
    """Centre the smooth makespan on the plan, and give more weight to machines that keep ending last."""
    latest, mean_lead, total = 0.0, 0.0, 0.0
    for slot in range(state.fleet_size):
        machine = state.machines[state.fleet[slot]]
        if machine.end > machine.start:
            latest = max(latest, machine.end + machine.tail_time)
    for slot in range(state.fleet_size):
        mean_lead += lead_of(state, state.machines[state.fleet[slot]], latest) / state.fleet_size
    for slot in range(state.fleet_size):
        machine = state.machines[state.fleet[slot]]
        lead = lead_of(state, machine, latest)
        machine.log_weight = max(
            -MOST_LOG_WEIGHT, min(MOST_LOG_WEIGHT, machine.log_weight + LOG_WEIGHT_RATE * (lead - mean_lead))
        )
        total += math.exp(lead + machine.log_weight) / state.fleet_size
    state.now.level = latest + state.now.smoothing * math.log(total)


@kernel
def set_temperature(state: Record, left: float) -> None:
    """The temperature and the weights, `left` of the way from cold to hot."""
    goal, now = state.goal, state.now
    now.temperature = goal.last_temperature * (goal.first_temperature / goal.last_temperature) ** left
    now.smoothing = goal.last_smoothing * (goal.first_smoothing / goal.last_smoothing) ** left
    hardness = goal.hardening ** (1 - left)
    now.tardiness_weight = goal.tardiness_weight * (hardness if goal.cap_weight == 0 else 1.0)
    now.cap_weight = goal.cap_weight * hardness


@kernel
def closing_cost(state: Record, machine: Record, end: float) -> tuple[float, float]:
    """The cost of a machine finishing its searched builds at `end`, and its slope. It is convex."""
    cost, slope = 0.0, 0.0
    low, high = machine.first_tail, machine.stop_tail
    while low < high:
        middle = (low + high) // 2
        if state.tails[middle].late_from < end:
            low = middle + 1
        else:
            high = middle
    if low > machine.first_tail:
        tail = state.tails[low - 1]
        slope = state.now.tardiness_weight * tail.weight_sum
        cost = slope * end - state.now.tardiness_weight * tail.moment_sum
    finish = end + machine.tail_time
    if finish > state.goal.cap:
        cost += state.now.cap_weight * (finish - state.goal.cap)
        slope += state.now.cap_weight
    if state.goal.makespan_weight > 0:
        exponent = (finish - state.now.level) / state.now.smoothing + machine.log_weight
        steepness = state.goal.makespan_weight * math.exp(min(exponent, STEEPEST))
        cost += state.now.smoothing * steepness * (1 + max(0.0, exponent - STEEPEST))
        slope += steepness
    return cost, slope
