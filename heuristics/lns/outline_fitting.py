"""Asking the outline packer for a build's layout."""

import math

import numpy as np

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.plans.rules import box_area, copy_place, footprint_area, rectangle_area, take_outline_place
from nestsched.packing.outlines.request import NEST, SURROUND, add_shape, ask
from nestsched.packing.workspace import TOLERANCE

# No request takes longer than about a fiftieth of a second.
MOST_ALLOWANCE = 3e6
# With so much more debt, a step must gain e times as much. No more than this is saved up.
DEBT_UNIT = 1e6
# In a sketch, a set is asked for so often at most, and not at all if it claims less than this share of the plate.
SKETCH_REQUESTS, SURE_CLAIM = 3, 0.45


@kernel
def can_afford_outlines(state: Record) -> bool:
    """The packer has a share of the effort. The further it is beyond that, the more a step must gain to ask it."""
    plan = state.lns
    plan.debt = max(-DEBT_UNIT, plan.debt - state.goal.packer_share * (state.space.effort - plan.debt_at))
    plan.debt_at = state.space.effort
    return plan.debt <= 0 or plan.gain > state.goal.last_temperature * math.expm1(plan.debt / DEBT_UNIT)


@kernel
def boxes_may_fit(state: Record, machine: Record, build: Record) -> bool:
    area = 0.0
    for lot in state.lns.lots[build.first_lot : build.first_lot + build.lot_count]:
        orientation = state.orientations[lot.orientation]
        area += lot.count * box_area(machine, orientation) if orientation.is_boxable else math.inf
    return area <= rectangle_area(machine) * (1 + TOLERANCE)


@kernel
def keeps_all_places(state: Record, build: Record) -> bool:
    """If every copy has a placement, those are the build's layout."""
    plan, count, first = state.lns, 0, state.lns.tops.placements
    lots = plan.lots[build.first_lot : build.first_lot + build.lot_count]
    for lot in lots:
        plan.tally[lot.orientation] = lot.count
    for placement in plan.placements[build.first_placement : build.first_placement + build.placement_count]:
        if plan.tally[placement.orientation] > 0:
            plan.tally[placement.orientation] -= 1
            plan.placements[first + count].orientation = placement.orientation
            copy_place(plan.placements[first + count], placement)
            count += 1
    is_complete = True
    for lot in lots:
        is_complete &= plan.tally[lot.orientation] == 0
        plan.tally[lot.orientation] = 0
    build.first_placement, build.placement_count, build.nested = first, count, is_complete
    plan.tops.placements += count
    state.space.effort += 2 * count
    return is_complete


@kernel
def nest_outlines(state: Record, machine: Record, build: Record, allowance: float) -> bool:
    """Its placements must be of its copies alone, as `keeps_all_places` leaves them."""
    plan, request = state.lns, state.request
    request.plate, request.count, request.effort = machine.plate, 0, 0
    request.allowance = int(min(MOST_ALLOWANCE, allowance))
    lots = plan.lots[build.first_lot : build.first_lot + build.lot_count]
    for lot in lots:
        plan.tally[lot.orientation] = lot.count
    for placement in plan.placements[build.first_placement : build.first_placement + build.placement_count]:
        plan.tally[placement.orientation] -= 1
        copy = add_shape(request, state.orientations[placement.orientation].outline, placement.orientation)
        copy.placed, copy.angle, copy.x, copy.y = placement.outlined, placement.angle, placement.x, placement.y
    for lot in lots:
        for _ in range(plan.tally[lot.orientation]):
            add_shape(request, state.orientations[lot.orientation].outline, lot.orientation)
        plan.tally[lot.orientation] = 0
    found = ask(request, SURROUND if build.is_placed else NEST)
    state.space.effort += request.effort
    plan.debt += request.effort
    if found:
        build.first_placement, build.placement_count, build.nested = plan.tops.placements, request.count, True
        for copy in request.copies[: request.count]:
            plan.placements[plan.tops.placements].orientation = copy.owner
            take_outline_place(plan.placements[plan.tops.placements], copy)
            plan.tops.placements += 1
    return found


@kernel
def large_ones_nest(state: Record, machine: Record, build: Record, verdict: Record, key: np.uint64) -> bool:
    """In a sketch, where small footprints have no hash. What the packer has no time for is taken to nest."""
    request, area = state.request, 0.0
    failures = verdict.failures if verdict.key == key else 0
    if verdict.key == key and not 0 < failures < SKETCH_REQUESTS:
        verdict.failures += failures > 0
        return failures == 0
    request.plate, request.count, request.effort = machine.plate, 0, 0
    request.allowance = int(state.goal.separation * failures)
    for lot in state.lns.lots[build.first_lot : build.first_lot + build.lot_count]:
        orientation = state.orientations[lot.orientation]
        for _ in range(lot.count if orientation.shape else 0):
            add_shape(request, orientation.outline, 0)
            area += footprint_area(machine, orientation)
    state.space.effort += build.lot_count
    if request.count < 2 or area < SURE_CLAIM * machine.area:
        return True
    if not can_afford_outlines(state):
        return failures == 0
    found = ask(request, NEST)
    state.space.effort += request.effort
    state.lns.debt += request.effort
    verdict.key, verdict.failures = key, 0 if found else failures + 1
    return found
