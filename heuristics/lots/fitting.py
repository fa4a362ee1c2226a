"""Whether a batch's lots nest.

Packing is dear, and most steps fail on their cost. So a step goes by the packer's record on sets that were
about as full and as coarse, and the packer is asked only when the step is about to be kept.
"""

import math

import numpy as np

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import uniform
from nestsched.heuristics.kernels.rules import add_footprint, begin_layout, footprint_area, plate_area
from nestsched.heuristics.kernels.state import NONE
from nestsched.heuristics.lots.lanes import batch_at
from nestsched.heuristics.lots.records import COARSENESS_CLASSES, FULLNESS_CLASSES, VERDICTS
from nestsched.packing.nesting import nest
from nestsched.packing.workspace import put

LEARNING_RATE = 0.06
# The chance of trying a set again, divided by the times that it has failed.
RETRY = 0.15


@kernel
def add_copy(state: Record, machine: Record, choice: int) -> Record:
    option = state.options[choice]
    return add_footprint(state, machine, option, state.parts[option.line].rotatable, choice)


@kernel
def lay_out(state: Record, machine_index: int, batch: Record) -> bool:
    """Hand a batch's copies to the packer. Those that have a spot keep it. True if all have one."""
    plan, space, machine = state.lots, state.space, state.machines[machine_index]
    begin_layout(state, machine)
    complete = True
    for index in range(batch.first_lot, batch.first_lot + batch.lot_count):
        plan.tally[plan.lots[index].option] = plan.lots[index].count
    for index in range(batch.first_spot, batch.first_spot + batch.spot_count):
        spot = plan.spots[index]
        if plan.tally[spot.option] > 0:
            plan.tally[spot.option] -= 1
            put(add_copy(state, machine, spot.option), spot.x, spot.y, spot.turned)
    for index in range(batch.first_lot, batch.first_lot + batch.lot_count):
        choice = plan.lots[index].option
        complete &= plan.tally[choice] == 0
        for _ in range(plan.tally[choice]):
            add_copy(state, machine, choice)
        plan.tally[choice] = 0
    space.effort += 3 * space.count
    return complete


@kernel
def keep_layout(state: Record, batch: Record) -> None:
    plan, space = state.lots, state.space
    batch.first_spot, batch.spot_count = plan.tops.spots, space.count
    for index in range(space.count):
        rect, spot = space.rects[index], plan.spots[plan.tops.spots + index]
        spot.option, spot.x, spot.y, spot.turned = rect.owner, rect.x, rect.y, rect.turned
    plan.tops.spots += space.count
    batch.nested = True


@kernel
def verdict_of(state: Record, key: np.uint64) -> Record:
    return state.lots.verdicts[(key >> np.uint64(20)) & np.uint64(VERDICTS - 1)]


@kernel
def class_of(machine: Record, area: float, squares: float) -> int:
    """Sets are classed by how full they make the plate, and by how coarse they are."""
    plate = plate_area(machine)
    fullness = min(FULLNESS_CLASSES - 1, max(0, int(FULLNESS_CLASSES * (2 * area / plate - 1))))
    coarseness = min(COARSENESS_CLASSES - 1, int(1.5 * COARSENESS_CLASSES * math.sqrt(squares) / plate))
    return COARSENESS_CLASSES * fullness + coarseness


@kernel
def nests(state: Record, machine_index: int, batch: Record) -> bool:
    """Ask the packer, and learn from its answer. The batch must be in an owned lane."""
    plan, machine = state.lots, state.machines[machine_index]
    key = batch.key + machine.shape
    verdict = verdict_of(state, key)
    found = lay_out(state, machine_index, batch)
    if not found:
        found = nest(state.space, int(state.goal.tries + uniform(state)))
        if verdict.key != key:
            kind = class_of(machine, batch.area, batch.squares)
            plan.risks[kind] += LEARNING_RATE * ((not found) - plan.risks[kind])
    verdict.failures = 0 if found else 1 + (verdict.failures if verdict.key == key else 0)
    verdict.key = key
    if found:
        keep_layout(state, batch)
    return found


@kernel
def admits(state: Record, machine_index: int, batch: Record, choice: int, count: int) -> bool:
    """Whether some more copies are worth the risk that they do not nest."""
    plan, machine, option = state.lots, state.machines[machine_index], state.options[choice]
    key = batch.key + np.uint64(count) * option.shape + machine.shape
    verdict = verdict_of(state, key)
    state.space.effort += 8
    if verdict.key == key:
        return uniform(state) * verdict.failures <= RETRY
    area = footprint_area(machine, option)
    return (
        plan.risks[class_of(machine, batch.area + count * area, batch.squares + count * area * area)]
        <= plan.taste.daring
    )


@kernel
def admitted(state: Record, machine: int, batch: Record, choice: int, count: int) -> int:
    """How many of some copies probably nest, by bisection."""
    if not state.nested:
        return count
    fitting, too_many, trial = int(batch.lot_count == 0), count + 1, count
    while trial > fitting:
        if admits(state, machine, batch, choice, trial):
            fitting = trial
        else:
            too_many = trial
        trial = (fitting + too_many) // 2
    return fitting


@kernel
def first_misfit(state: Record) -> tuple[int, int]:
    """Find a true layout for every batch of the step that lacks one. Returns one that has none, or NONE."""
    plan = state.lots
    for slot in range(plan.touched_count if state.nested else 0):
        machine = plan.touched[slot]
        for position in range(plan.lanes[machine].count):
            batch = batch_at(state, machine, position)
            if not batch.nested and not nests(state, machine, batch):
                return machine, position
    return NONE, NONE
