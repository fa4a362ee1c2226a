"""Pinned starts. They cut a machine's time into gaps, and a plan that fills those well is hard to leave.

So a hot cycle may miss them at a rising cost. Only plans that miss none are ever kept as the best.
"""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.lns.sequences import begin_step, own_sequence
from nestsched.heuristics.lns.timing import retime


@kernel
def set_miss_cost(state: Record, progress: float, left: float) -> None:
    goal = state.goal
    may_miss = goal.first_miss_cost > 0 and goal.adaptation > 0 and progress < 1 - goal.plain_finish
    state.now.miss_cost = goal.first_miss_cost**left * goal.last_miss_cost ** (1 - left) if may_miss else 0.0


@kernel
def misses_a_start(state: Record) -> bool:
    for machine in state.fleet[: state.fleet_size if state.lns.pin_count else 0]:
        if state.lns.sequences[machine].missed:
            return True
    return False


@kernel
def starts_clash(plan: Record, sequence: Record) -> bool:
    """Whether one build with a pinned start holds up another, which no giving way can mend."""
    free = -math.inf
    for build in plan.builds[sequence.first : sequence.first + sequence.count]:
        if build.latest_start < math.inf:
            if free > build.latest_start:
                return True
            free = build.release + build.duration
    return False


@kernel
def breaks_a_pin(state: Record) -> bool:
    """Whether the step misses a pinned start in a way that is not allowed now."""
    plan = state.lns
    for machine in plan.touched[: plan.touched_count if plan.pin_count else 0]:
        sequence = plan.sequences[machine]
        if sequence.missed and (not state.now.miss_cost or starts_clash(plan, sequence)):
            return True
    return False


@kernel
def give_way(state: Record, machine: int) -> None:
    """Builds that hold up a pinned start go after it."""
    sequence, builds, position = own_sequence(state, machine), state.lns.builds, 1
    while position < sequence.count and sequence.missed:
        at, spare = sequence.first + position, sequence.first + sequence.count
        if builds[at].start > builds[at].latest_start and builds[at - 1].latest_start == math.inf:
            builds[spare] = builds[at]
            builds[at] = builds[at - 1]
            builds[at - 1] = builds[spare]
            retime(state, machine, position - 1)
            position = max(1, position - 1)
        else:
            position += 1


@kernel
def win_starts_back(state: Record) -> None:
    """Between steps."""
    begin_step(state)
    for machine in state.fleet[: state.fleet_size]:
        if state.lns.sequences[machine].missed:
            give_way(state, machine)
