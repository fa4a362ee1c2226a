"""Orienting a whole build under a height cap. Given the cap, each part can be oriented on its own."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import recoat_time
from nestsched.heuristics.ils.move import list_the_rest
from nestsched.heuristics.plans.orienting import cheapest_orientation
from nestsched.heuristics.plans.rules import holds


@kernel
def lowest_cap(state: Record, side: int, machine: Record) -> float:
    """The least height under which all parts bound for a side can stand."""
    cap = 0.0
    for entry in range(state.move.change_count):
        change = state.move.changes[entry]
        if change.target == side:
            part = state.parts[change.part]
            lowest = math.inf
            for index in range(part.first_orientation, part.stop_orientation):
                if holds(machine, state.orientations[index], part.rotatable):
                    lowest = min(lowest, state.orientations[index].height)
            cap = max(cap, lowest)
    return cap


@kernel
def orient_under(state: Record, side: int, machine: Record, cap: float) -> float:
    """Give the parts bound for a side their cheapest orientations under `cap`, and return the time of that."""
    total, height, material = 0.0, 0.0, 0
    for entry in range(state.move.change_count):
        change = state.move.changes[entry]
        if change.target == side:
            change.orientation, cost = cheapest_orientation(state, state.parts[change.part], machine, cap, math.inf)
            total, material = total + cost, state.parts[change.part].material
            height = max(height, state.orientations[change.orientation].height)
    return total + recoat_time(machine.rates[material], height)


@kernel
def orient_side(state: Record, side: int, cap: float) -> bool:
    """Orient a whole side under `cap` or as low as it goes, whichever is quicker. False if a part cannot fit."""
    list_the_rest(state, side)
    machine = state.machines[state.builds[state.move.sides[side].build].machine]
    floor = lowest_cap(state, side, machine)
    if floor == math.inf:
        return False
    time_when_low = orient_under(state, side, machine, floor)
    if cap > floor and orient_under(state, side, machine, cap) > time_when_low:
        orient_under(state, side, machine, floor)
    return True
