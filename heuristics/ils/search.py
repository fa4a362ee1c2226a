"""The loop of the ILS: cycles of simulated annealing, each from a perturbation of the best plan.

The plan is valid after every move, so it can be stopped anywhere.
"""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.ils.applying import commit, nest_move
from nestsched.heuristics.ils.chains import close_if_empty, link, objectives, store
from nestsched.heuristics.ils.cooling import cool_to, set_due_smoothing
from nestsched.heuristics.ils.evaluation import cost_change, hours_cost
from nestsched.heuristics.ils.guidance import move_temperature
from nestsched.heuristics.ils.move import settle_side
from nestsched.heuristics.ils.neighbourhoods import propose
from nestsched.heuristics.plans.archive import claim_slot
from nestsched.heuristics.plans.ranking import beats
from nestsched.heuristics.plans.state import NONE, STATE

# The effort of writing and bounding one move, in the packer's inner steps.
MOVE_EFFORT = 60


@kernel
def attempt(state: Record) -> bool:
    """Propose a move, and make it if it passes the Metropolis test and nests. Packing comes last: it is dear."""
    state.space.effort += MOVE_EFFORT
    move = state.move
    feasible = propose(state)
    for number in range(move.side_count - 1, -1, -1):
        feasible = feasible and settle_side(state, number)
    if feasible and (move.sides[0].repacked or move.sides[move.side_count - 1].repacked):
        limit = -move_temperature(state) * math.log(1.0 - uniform(state)) - hours_cost(state)
        change = cost_change(state, limit)
        if change <= limit:
            tries = state.goal.tries if change < -state.now.temperature else state.goal.idle_tries
            if not state.nested or nest_move(state, int(tries + uniform(state))):
                commit(state)
                return True
    close_if_empty(state, move.sides[1].build)
    return False


@kernel
def keep_if_best(state: Record) -> None:
    tardiness, makespan, hours = objectives(state)
    if beats(state.goal, tardiness, makespan, hours, state.best):
        store(state, state.best, 0)


@kernel
def keep_if_undominated(state: Record) -> None:
    tardiness, makespan, _ = objectives(state)
    slot = claim_slot(state.archive, tardiness, makespan)
    if slot != NONE:
        store(state, state.archive.pool, slot * state.part_count)


@kernel
def next_cycle(state: Record) -> None:
    """Go back to the best plan, and draw the next cycle's perturbation."""
    link(state, state.best)
    state.cycle += 1
    state.reheat = 1.0 - (1.0 - state.goal.least_reheat) * uniform(state)
    state.relaxed = uniform(state) < state.goal.relaxed_share
    state.kicks = 2 + below(state, 6)


@entry(STATE, float, float, int)
def run_ils(owner: Array, first_position: float, last_position: float, effort: int) -> None:
    """Go on from the plan in `current`, and leave the plan reached there.

    Positions count cycles: over `effort`, the search moves evenly from the first to the last.
    """
    state = owner[0]
    set_due_smoothing(state, 0.0)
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
