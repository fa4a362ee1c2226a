"""Choosing orientations: for one part that joins a build, and for a whole build under a height cap."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import recoat_time, scan_time
from nestsched.heuristics.kernels.draft import draft_the_rest
from nestsched.heuristics.kernels.rules import bare_area, holds
from nestsched.heuristics.kernels.state import NONE


@kernel
def cheapest_option(state: Record, part: Record, machine: Record, cap: float, recoat_share: float) -> tuple[int, float]:
    """The option with the least time for its volume, its footprint, and a share of the recoating above `cap`.

    NONE if none fits. An infinite share keeps under the cap wherever that can be done.
    """
    best, least = NONE, math.inf
    area_price, rates = state.draft.area_price, machine.rates[part.material]
    per_height = recoat_time(rates, recoat_share) if recoat_share < math.inf else 1e200
    for index in range(part.first_option, part.stop_option):
        option = state.options[index]
        cost = scan_time(rates, option.volume) + area_price * bare_area(option)
        cost += per_height * max(0.0, option.height - cap)
        if holds(machine, option, part.rotatable) & (cost < least):
            best, least = index, cost
    state.space.effort += 3 * (part.stop_option - part.first_option)
    return best, least


@kernel
def lowest_cap(state: Record, side: int, machine: Record) -> float:
    """The least height under which all parts bound for a side can stand."""
    cap = 0.0
    for entry in range(state.draft.change_count):
        change = state.draft.changes[entry]
        if change.target == side:
            part = state.parts[change.part]
            lowest = math.inf
            for index in range(part.first_option, part.stop_option):
                if holds(machine, state.options[index], part.rotatable):
                    lowest = min(lowest, state.options[index].height)
            cap = max(cap, lowest)
    return cap


@kernel
def orient_under(state: Record, side: int, machine: Record, cap: float) -> float:
    """Give the parts bound for a side their cheapest options under `cap`, and return the time of that."""
    total, height, material = 0.0, 0.0, 0
    for entry in range(state.draft.change_count):
        change = state.draft.changes[entry]
        if change.target == side:
            change.option, cost = cheapest_option(state, state.parts[change.part], machine, cap, math.inf)
            total, material = total + cost, state.parts[change.part].material
            height = max(height, state.options[change.option].height)
    return total + recoat_time(machine.rates[material], height)


@kernel
def orient_side(state: Record, side: int, cap: float) -> bool:
    """Orient a whole side under `cap` or as low as it goes, whichever is quicker. False if a part cannot fit."""
    draft_the_rest(state, side)
    machine = state.machines[state.builds[state.draft.sides[side].build].machine]
    floor = lowest_cap(state, side, machine)
    if floor == math.inf:
        return False
    time_when_low = orient_under(state, side, machine, floor)
    if cap > floor and orient_under(state, side, machine, cap) > time_when_low:
        orient_under(state, side, machine, floor)
    return True
