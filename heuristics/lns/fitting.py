"""Whether a build's lots nest, asked as late as possible.

Packing is dear, and most steps fail on their cost. So a step goes by the packer's record on sets that were about as
full and as coarse. No step is kept until each of its builds has a true layout.
"""

import math

import numpy as np

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import uniform
from nestsched.heuristics.lns.outline_fitting import (
    boxes_may_fit,
    can_afford_outlines,
    keeps_all_places,
    large_ones_nest,
    nest_outlines,
)
from nestsched.heuristics.lns.pinned_builds import lay_pinned_places
from nestsched.heuristics.lns.records import COARSENESS_CLASSES, FULLNESS_CLASSES, LEAST_FULLNESS, VERDICTS
from nestsched.heuristics.lns.sequences import build_at
from nestsched.heuristics.plans.rules import add_footprint, begin_layout, footprint_area, plate_area
from nestsched.heuristics.plans.state import NONE
from nestsched.packing.holes import fill_all_holes
from nestsched.packing.workspace import nest, put

LEARNING_RATE = 0.06
# The chance of trying a set again, divided by the times that it has failed.
RETRY = 0.15
NESTS, FAILS, UNASKED = range(3)


@kernel
def add_copy(state: Record, machine: Record, orientation_index: int) -> Record:
    orientation = state.orientations[orientation_index]
    return add_footprint(state, machine, orientation, state.parts[orientation.line].rotatable, orientation_index)


@kernel
def lay_out(state: Record, machine_index: int, build: Record) -> bool:
    """Hand a build's copies to the packer. Those that have a placement keep it. True if all have one."""
    plan, space, machine = state.lns, state.space, state.machines[machine_index]
    begin_layout(state, machine)
    complete = True
    for index in range(build.first_lot, build.first_lot + build.lot_count):
        plan.tally[plan.lots[index].orientation] = plan.lots[index].count
    for index in range(build.first_placement, build.first_placement + build.placement_count):
        placement = plan.placements[index]
        if plan.tally[placement.orientation] > 0 and not placement.outlined:
            plan.tally[placement.orientation] -= 1
            put(add_copy(state, machine, placement.orientation), placement.x, placement.y, placement.turned)
    for index in range(build.first_lot, build.first_lot + build.lot_count):
        orientation_index = plan.lots[index].orientation
        complete &= plan.tally[orientation_index] == 0
        for _ in range(plan.tally[orientation_index]):
            add_copy(state, machine, orientation_index)
        plan.tally[orientation_index] = 0
    space.effort += 3 * space.count
    return complete


@kernel
def keep_layout(state: Record, build: Record) -> None:
    plan, space = state.lns, state.space
    build.first_placement, build.placement_count = plan.tops.placements, space.count
    for index in range(space.count):
        rect, placement = space.rects[index], plan.placements[plan.tops.placements + index]
        placement.orientation, placement.x, placement.y, placement.turned = rect.owner, rect.x, rect.y, rect.turned
        placement.outlined = False
    plan.tops.placements += space.count
    build.nested = True


@kernel
def verdict_of(state: Record, key: np.uint64) -> Record:
    return state.lns.verdicts[(key >> np.uint64(20)) & np.uint64(VERDICTS - 1)]


@kernel
def class_of(state: Record, machine: Record, area: float, squares: float) -> int:
    """Sets are classed by how full they make the plate, and by how coarse they are."""
    plate, least = plate_area(machine), LEAST_FULLNESS[int(state.shaped)]
    fullness = min(FULLNESS_CLASSES - 1, max(0, int(FULLNESS_CLASSES * (area / plate - least) / (1 - least))))
    coarseness = min(COARSENESS_CLASSES - 1, int(1.5 * COARSENESS_CLASSES * math.sqrt(squares) / plate))
    return COARSENESS_CLASSES * fullness + coarseness


@kernel
def nest_boxes(state: Record, machine_index: int, build: Record) -> bool:
    """The packer must have the build's copies. Around pinned places, it can only fill holes."""
    found = (
        fill_all_holes(state.space) if build.is_placed else nest(state.space, int(state.goal.tries + uniform(state)))
    )
    if build.is_placed and not found:
        first, count = build.first_placement, build.placement_count
        lay_pinned_places(state, state.machines[machine_index], build)
        found = lay_out(state, machine_index, build) or fill_all_holes(state.space)
        build.first_placement, build.placement_count = first, count
    if found:
        keep_layout(state, build)
    return found


@kernel
def nest_shapes(state: Record, machine_index: int, build: Record, failures: int) -> int:
    """As boxes if that suffices, since it is far quicker."""
    machine = state.machines[machine_index]
    may_be_boxes = not build.is_placed and boxes_may_fit(state, machine, build)
    if may_be_boxes and not lay_out(state, machine_index, build) and nest_boxes(state, machine_index, build):
        return NESTS
    if not can_afford_outlines(state):
        return UNASKED
    return NESTS if nest_outlines(state, machine, build, state.goal.separation * (1 + failures) ** 2) else FAILS


@kernel
def nests(state: Record, machine_index: int, build: Record) -> int:
    """Ask the packer, and learn from its answer. The build must be in an owned sequence."""
    plan, machine = state.lns, state.machines[machine_index]
    key = build.key + machine.shape
    verdict = verdict_of(state, key)
    if state.sketching:
        build.nested, build.placement_count = large_ones_nest(state, machine, build, verdict, key), 0
        return NESTS if build.nested else FAILS
    failures, answer = verdict.failures if verdict.key == key else 0, NESTS
    if not (keeps_all_places(state, build) if state.shaped else lay_out(state, machine_index, build)):
        if state.shaped:
            answer = nest_shapes(state, machine_index, build, failures)
        elif not nest_boxes(state, machine_index, build):
            answer = FAILS
        if answer == UNASKED:
            return UNASKED
        if verdict.key != key and not build.is_placed:
            kind = class_of(state, machine, build.area, build.squares)
            plan.risks[kind] += LEARNING_RATE * ((answer == FAILS) - plan.risks[kind])
    elif not state.shaped:
        keep_layout(state, build)
    verdict.key, verdict.failures = key, 0 if answer == NESTS else 1 + failures
    return answer


@kernel
def admits(state: Record, machine_index: int, build: Record, orientation_index: int, count: int) -> bool:
    """Whether some more copies are worth the risk that they do not nest."""
    plan, machine, orientation = state.lns, state.machines[machine_index], state.orientations[orientation_index]
    key = build.key + np.uint64(count) * orientation.shape + machine.shape
    verdict = verdict_of(state, key)
    state.space.effort += 8
    if verdict.key == key:
        return uniform(state) * verdict.failures <= RETRY
    area = footprint_area(machine, orientation)
    return (
        plan.risks[class_of(state, machine, build.area + count * area, build.squares + count * area * area)]
        <= plan.noise.accepted_risk
    )


@kernel
def admitted(state: Record, machine: int, build: Record, orientation_index: int, count: int) -> int:
    """How many of some copies probably nest, by bisection."""
    if not (state.nested or (state.sketching and state.orientations[orientation_index].shape != 0)):
        return count
    fitting, too_many, trial = int(build.lot_count == 0), count + 1, count
    while trial > fitting:
        if admits(state, machine, build, orientation_index, trial):
            fitting = trial
        else:
            too_many = trial
        trial = (fitting + too_many) // 2
    return fitting


@kernel
def first_misfit(state: Record) -> tuple[int, int]:
    """Find a true layout for every build of the step that lacks one. Returns one that has none, or NONE.

    Its position is NONE if the step gains too little to ask the packer.
    """
    plan = state.lns
    for slot in range(plan.touched_count if state.nested or state.sketching else 0):
        machine = plan.touched[slot]
        for position in range(plan.sequences[machine].count):
            build = build_at(state, machine, position)
            answer = NESTS if build.nested else nests(state, machine, build)
            if answer != NESTS:
                return machine, position if answer == FAILS else NONE
    return NONE, NONE
