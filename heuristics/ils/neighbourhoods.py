"""The neighbourhoods: relocate, swap, reorient, and regroup two builds.

Each writes a move, and returns False if it has nothing to offer.
"""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.compiled.timing import fixed_time
from nestsched.heuristics.ils.chains import open_build
from nestsched.heuristics.ils.guidance import is_promising
from nestsched.heuristics.ils.move import add_change, begin_move, list_the_rest
from nestsched.heuristics.ils.orienting import orient_side
from nestsched.heuristics.ils.targets import pick_pair
from nestsched.heuristics.plans.orienting import cheapest_orientation
from nestsched.heuristics.plans.rules import holds, plate_area
from nestsched.heuristics.plans.state import NONE

# On a plate this full, footprints count in the choice of an orientation.
CROWDED = 0.55
# Moves that touch every part of a build are thinned out above this many parts.
CHEAP_BUILD = 12
SCREENING_EFFORT = 25


@kernel
def send(state: Record, index: int, source: int) -> bool:
    """Move a part for the other side, in the orientation that suits that build."""
    part, build = state.parts[index], state.builds[state.move.sides[1 - source].build]
    machine = state.machines[build.machine]
    orientation, _ = cheapest_orientation(state, part, machine, build.height, 1.0)
    if state.can_reorient and uniform(state) < state.goal.random_orientation_share:
        drawn = part.first_orientation + below(state, part.stop_orientation - part.first_orientation)
        orientation = drawn if holds(machine, state.orientations[drawn], part.rotatable) else orientation
    add_change(state, index, source, 1 - source, orientation)
    return orientation != NONE


@kernel
def trade(state: Record, index: int, partner: int) -> bool:
    """Send a part over, maybe in exchange for a partner."""
    for side in range(1 + (partner != NONE)):
        if not send(state, partner if side else index, side):
            return False
    return True


@kernel
def regroup(state: Record, index: int, both_orientations: bool) -> bool:
    """Send over all parts, or those beyond the given one in height or due date; maybe fetch the rest back."""
    move, pivot = state.move, state.parts[index]
    for side in range(2 if both_orientations else 1):
        list_the_rest(state, side)
    rule, sign = below(state, 3), 1.0 if uniform(state) < 0.5 else -1.0
    for entry in range(move.change_count):
        change = move.changes[entry]
        part = state.parts[change.part]
        if rule == 0:
            change.target = 1 - change.source
        else:
            beyond = part.height - pivot.height if rule == 1 else part.due - pivot.due
            change.target = 1 if sign * beyond >= 0 else 0
    cap = max(state.builds[move.sides[0].build].height, state.builds[move.sides[1].build].height)
    if state.can_reorient and uniform(state) < state.goal.reorient_share:
        for side in range(2):
            if not orient_side(state, side, cap):
                return False
        return True
    for entry in range(move.change_count):
        change = move.changes[entry]
        machine = state.machines[state.builds[move.sides[change.target].build].machine]
        if not holds(machine, state.orientations[change.orientation], state.parts[change.part].rotatable):
            return False
    return True


@kernel
def reorient(state: Record, index: int, whole_build: bool) -> bool:
    """Give a part a random orientation, or make that orientation's height the cap of its build."""
    part = state.parts[index]
    orientation = part.first_orientation + below(state, part.stop_orientation - part.first_orientation)
    if whole_build:
        # This is side 0, but a literal would make Numba compile the callee a second time.
        return orient_side(state, state.move.side_count - 1, state.orientations[orientation].height)
    add_change(state, index, 0, 0, orientation)
    machine = state.machines[state.builds[part.build].machine]
    return orientation != part.orientation and holds(machine, state.orientations[orientation], part.rotatable)


@kernel
def draw_area_cost(state: Record, build: Record) -> float:
    """On a crowded plate, now and then value its area at up to a few times the build's fixed time."""
    machine = state.machines[build.machine]
    plate = plate_area(machine)
    if not state.can_reorient or build.area < CROWDED * plate or uniform(state) < 0.3:
        return 0.0
    return fixed_time(machine.rates[build.material], build.height) / plate * math.exp(5 * uniform(state) - 3.5)


@kernel
def propose(state: Record) -> bool:
    """Write a random move. Its second side may be a new, empty build."""
    goal = state.goal
    while True:
        state.space.effort += SCREENING_EFFORT
        index, target, partner = pick_pair(state)
        home = state.parts[index].build
        crowd = max(1.0, (state.builds[home].count + state.builds[target].count) / (2 * CHEAP_BUILD))
        wholesale = uniform(state) * crowd < goal.regroup_share
        swaps = (uniform(state) < goal.swap_share) & (partner != NONE) & (not wholesale)
        if is_promising(state, index, target, partner if swaps else NONE) | (uniform(state) < goal.unscreened_share):
            break
    fresh = partner == NONE or uniform(state) < (0.4 if wholesale else 0.03)
    if fresh:
        target, partner = open_build(state, target), NONE
    elif state.can_reorient and uniform(state) < 0.04:
        target = home
    begin_move(state, home, target)
    state.move.area_cost = draw_area_cost(state, state.builds[target])
    if target == home:
        return state.can_reorient and reorient(state, index, uniform(state) * state.builds[home].count < 3)
    if wholesale:
        return regroup(state, index, not fresh and uniform(state) < 0.6)
    return trade(state, index, partner if swaps else NONE)
