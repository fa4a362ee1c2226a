"""Choosing the orientation of a part that joins a build, greedily."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import recoat_time, scan_time
from nestsched.heuristics.plans.rules import bare_area, holds
from nestsched.heuristics.plans.state import NONE


@kernel
def cheapest_orientation(
    state: Record, part: Record, machine: Record, cap: float, recoat_share: float
) -> tuple[int, float]:
    """The orientation with the least time for its volume, its footprint, and a share of the recoating above `cap`.

    NONE if none fits. An infinite share keeps under the cap wherever that can be done.
    """
    best, least = NONE, math.inf
    area_cost, rates = state.move.area_cost, machine.rates[part.material]
    per_height = recoat_time(rates, recoat_share) if recoat_share < math.inf else 1e200
    for index in range(part.first_orientation, part.stop_orientation):
        orientation = state.orientations[index]
        cost = scan_time(rates, orientation.volume) + area_cost * bare_area(orientation)
        cost += state.move.volume_cost * orientation.volume
        cost += per_height * max(0.0, orientation.height - cap)
        if holds(machine, orientation, part.rotatable) & (cost < least):
            best, least = index, cost
    state.space.effort += 3 * (part.stop_orientation - part.first_orientation)
    return best, least
