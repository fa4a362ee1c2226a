"""How the temperature and the guiding cost change in the course of a cycle."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.kernels.costs import retime
from nestsched.heuristics.kernels.targets import update_timetables

PULL_RATE, MOST_PULL = 0.02, 2.0


@kernel
def lead_of(state: Record, machine: Record, latest: float) -> float:
    return max(-1.0, min(0.0, (machine.end + machine.tail_time - latest) / state.now.softness))


@kernel
def balance(state: Record) -> None:
    """Centre the smooth makespan on the plan, and pull harder on machines that keep ending last."""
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
        machine.pull = max(-MOST_PULL, min(MOST_PULL, machine.pull + PULL_RATE * (lead - mean_lead)))
        total += math.exp(lead + machine.pull) / state.fleet_size
    state.now.level = latest + state.now.softness * math.log(total)


@kernel
def set_blur(state: Record, due_smoothing: float) -> None:
    """The machines must be retimed afterwards."""
    if due_smoothing != state.now.due_smoothing:
        for index in range(state.machine_count, state.builds_used):
            state.builds[index].steady_from = math.inf
    state.now.due_smoothing = due_smoothing
    state.now.bend = 0.5 / due_smoothing if due_smoothing > 0 else 1e200


@kernel
def set_climate(state: Record, left: float) -> None:
    """The temperature and the weights, `left` of the way from cold to hot."""
    goal, now = state.goal, state.now
    now.temperature = goal.last_temperature * (goal.first_temperature / goal.last_temperature) ** left
    now.softness = goal.last_smoothing * (goal.first_smoothing / goal.last_smoothing) ** left
    hardness = goal.hardening ** (1 - left)
    now.tardiness_weight = goal.tardiness_weight * (hardness if goal.cap_weight == 0 else 1.0)
    now.cap_weight = goal.cap_weight * hardness


@kernel
def cool_to(state: Record, progress: float) -> None:
    """Set the climate for a point of the cycle, from 0 to 1."""
    goal, now = state.goal, state.now
    left = (1 - progress) * state.reheat
    set_climate(state, left)
    fading = max(0.0, left - state.goal.plain_finish) / (1 - state.goal.plain_finish)
    relaxation = fading if state.relaxed else 0.0
    now.stiffness = goal.stiffness**relaxation
    set_blur(state, goal.due_smoothing * relaxation)
    if goal.makespan_weight > 0:
        balance(state)
    price = 0.0
    for slot in range(state.fleet_size):
        retime(state, state.fleet[slot])
        price += state.builds[state.fleet[slot]].price / state.fleet_size
    now.setup_surcharge = goal.setup_surcharge * price * relaxation
    now.area_surcharge = goal.area_surcharge * price * math.sqrt(fading)
    update_timetables(state)
