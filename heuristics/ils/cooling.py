"""The guiding cost in the course of a cycle: relaxed while it is hot, and the true one at the end."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.ils.costs import retime
from nestsched.heuristics.ils.targets import update_timetables
from nestsched.heuristics.plans.annealing import balance, set_temperature


@kernel
def set_due_smoothing(state: Record, due_smoothing: float) -> None:
    """The machines must be retimed afterwards."""
    if due_smoothing != state.now.due_smoothing:
        for index in range(state.machine_count, state.builds_used):
            state.builds[index].steady_from = math.inf
    state.now.due_smoothing = due_smoothing
    state.now.bend = 0.5 / due_smoothing if due_smoothing > 0 else 1e200


@kernel
def cool_to(state: Record, progress: float) -> None:
    """Set the annealing state for a point of the cycle, from 0 to 1."""
    goal, now = state.goal, state.now
    left = (1 - progress) * state.reheat
    set_temperature(state, left)
    fading = max(0.0, left - state.goal.plain_finish) / (1 - state.goal.plain_finish)
    relaxation = fading if state.relaxed else 0.0
    now.stiffness = goal.stiffness**relaxation
    set_due_smoothing(state, goal.due_smoothing * relaxation)
    if goal.makespan_weight > 0:
        balance(state)
    for slot in range(state.fleet_size):
        retime(state, state.fleet[slot])
    update_timetables(state)
