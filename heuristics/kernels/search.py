"""The iterated local search: cycles of annealing, each followed by acceptance and a perturbation."""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.kernels.applying import commit, nest_draft
from nestsched.heuristics.kernels.archive import claim_slot
from nestsched.heuristics.kernels.chains import close_if_empty, link, objectives, store
from nestsched.heuristics.kernels.cooling import cool_to, set_blur
from nestsched.heuristics.kernels.draft import settle_side
from nestsched.heuristics.kernels.guidance import draft_temperature, surcharge
from nestsched.heuristics.kernels.moves import propose
from nestsched.heuristics.kernels.pricing import cost_change
from nestsched.heuristics.kernels.ranking import beats, copy_snapshot, keep_if_best, score
from nestsched.heuristics.kernels.state import NONE, STATE

# The effort of drafting and bounding one move, in the packer's inner steps.
MOVE_EFFORT = 60


@kernel
def attempt(state: Record) -> bool:
    """Draft a move, and make it if it passes the Metropolis test and nests. Packing comes last: it is dear."""
    state.space.effort += MOVE_EFFORT
    draft = state.draft
    feasible = propose(state)
    for number in range(draft.side_count - 1, -1, -1):
        feasible = feasible and settle_side(state, number)
    if feasible and (draft.sides[0].repacked or draft.sides[draft.side_count - 1].repacked):
        limit = -draft_temperature(state) * math.log(1.0 - uniform(state)) - surcharge(state)
        change = cost_change(state, limit)
        if change <= limit:
            tries = state.goal.tries if change < -state.now.temperature else state.goal.idle_tries
            if not state.nested or nest_draft(state, int(tries + uniform(state))):
                commit(state)
                return True
    close_if_empty(state, draft.sides[1].build)
    return False


@kernel
def keep_if_undominated(state: Record) -> None:
    tardiness, makespan, _ = objectives(state)
    slot = claim_slot(state.archive, tardiness, makespan)
    if slot != NONE:
        store(state, state.archive.pool, slot * state.part_count)


@kernel
def next_cycle(state: Record) -> None:
    """Accept or drop the cycle's best, go back to the incumbent, and draw the next cycle's perturbation."""
    goal, found = state.goal, state.cycle_best
    bar = (1 + goal.tolerated_loss) * score(goal, state.best.tardiness, state.best.makespan)
    if beats(goal, found.tardiness, found.makespan, found.hours, state.incumbent) or (
        score(goal, found.tardiness, found.makespan) <= bar and found.makespan <= goal.cap
    ):
        copy_snapshot(state, found, state.incumbent)
    link(state, state.incumbent)
    found.tardiness = found.makespan = 1e300
    state.cycle += 1
    state.reheat = 1.0 - (1.0 - goal.least_reheat) * uniform(state)
    state.relaxed = uniform(state) < goal.relaxed_share
    state.kicks = 2 + below(state, 6)


@entry(STATE, float, float, int)
def search(owner: Array, first_position: float, last_position: float, effort: int) -> None:
    """Go on from the plan in `current`, and leave the plan reached there.

    Positions count cycles: over `effort`, the search moves evenly from the first to the last.
    """
    state = owner[0]
    set_blur(state, 0.0)
    link(state, state.current)
    begun = state.space.effort
    step = min(
        MOVE_EFFORT * (300 + 2 * state.part_count + 40 * state.fleet_size),
        max(effort // 16, 3000 + 30 * state.part_count),
    )
    while state.space.effort - begun < effort:
        position = first_position + (last_position - first_position) * (state.space.effort - begun) / effort
        if position >= state.cycle + 1 and state.keeps_best:
            next_cycle(state)
        cool_to(state, min(1.0, max(0.0, position - state.cycle)))
        temperature, stop = state.now.temperature, min(state.space.effort + step, begun + effort)
        while state.space.effort < stop:
            # The perturbation: a few moves are made whatever they cost.
            state.now.temperature = 1e200 if state.kicks > 0 else temperature
            if attempt(state):
                state.kicks -= 1
                # Under a due_smoothing the machines do not know their true tardiness.
                if state.keeps_best and state.now.due_smoothing == 0:
                    keep_if_best(state)
                if state.keeps_front and state.now.due_smoothing == 0:
                    keep_if_undominated(state)
    store(state, state.current, 0)
