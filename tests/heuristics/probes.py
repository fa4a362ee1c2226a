"""Entries into the searches' kernels, which Python cannot call otherwise."""

import math

from nestsched.compiled.jit import entry
from nestsched.heuristics.ils.applying import commit
from nestsched.heuristics.ils.chains import close_if_empty, store
from nestsched.heuristics.ils.evaluation import cost_change
from nestsched.heuristics.ils.move import settle_side
from nestsched.heuristics.ils.neighbourhoods import propose
from nestsched.heuristics.lns.insertion import find_insertion, make_insertion
from nestsched.heuristics.lns.timing import delay_cost, longer_cost
from nestsched.heuristics.plans.state import STATE


@entry(STATE, float)
def force_move(owner, limit):
    """Make a random move. Returns its cost as foreseen without a limit and under one; NaN if it breaks a rule."""
    state = owner[0]
    feasible = propose(state)
    for number in range(state.move.side_count - 1, -1, -1):
        feasible = feasible and settle_side(state, number)
    if not feasible:
        close_if_empty(state, state.move.sides[1].build)
        return math.nan, math.nan
    costs = cost_change(state, 1e9), cost_change(state, limit)
    commit(state)
    store(state, state.current, 0)
    return costs


@entry(STATE, int, int, float, float, float)
def cost_of_waiting(owner, machine, position, ready, more, limit):
    if more == 0:
        return delay_cost(owner[0], machine, position, ready, limit)
    return longer_cost(owner[0], machine, position, ready, more, limit)


@entry(STATE, int, int)
def insert(owner, line, wanted):
    """Add copies of a line at the cheapest place. Returns what that was to cost in all; NaN if there is none."""
    state = owner[0]
    state.lns.insertion_number += 1
    if not find_insertion(state, line, wanted, 1e9):
        return math.nan
    return state.lns.insertion.cost * make_insertion(state)
