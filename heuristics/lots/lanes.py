"""Changing lanes and batches within a step, and taking the step back."""

import math

import numpy as np

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import build_time
from nestsched.heuristics.kernels.rules import footprint_area

SPARE_ROOM = 4


@kernel
def batch_at(state: Record, machine: int, position: int) -> Record:
    return state.lots.batches[state.lots.lanes[machine].first + position]


@kernel
def begin_step(state: Record) -> None:
    plan = state.lots
    plan.marks = plan.tops
    plan.touched_count = plan.loose_count = 0


@kernel
def undo_step(state: Record, cost: float) -> None:
    plan = state.lots
    for slot in range(plan.touched_count):
        plan.lanes[plan.touched[slot]] = plan.saved[slot]
    plan.tops = plan.marks
    plan.cost = cost


@kernel
def own_lane(state: Record, machine: int) -> Record:
    """The lane, ready to be changed, with room for another batch."""
    plan = state.lots
    lane = plan.lanes[machine]
    shared = lane.first < plan.marks.batches
    if shared:
        plan.touched[plan.touched_count] = machine
        plan.saved[plan.touched_count] = lane
        plan.touched_count += 1
    if shared or lane.count == lane.room:
        for position in range(lane.count):
            plan.batches[plan.tops.batches + position] = plan.batches[lane.first + position]
        lane.first = plan.tops.batches
        lane.room = lane.count + (SPARE_ROOM if shared else lane.count)
        plan.tops.batches += lane.room
        state.space.effort += lane.count
    return lane


@kernel
def own_lots(state: Record, batch: Record) -> None:
    """Make the lots of a batch in an owned lane ready to be changed, with room for another."""
    plan = state.lots
    if batch.first_lot < plan.marks.lots or batch.lot_count == batch.lot_room:
        for slot in range(batch.lot_count):
            plan.lots[plan.tops.lots + slot] = plan.lots[batch.first_lot + slot]
        batch.first_lot = plan.tops.lots
        batch.lot_room = batch.lot_count + SPARE_ROOM + batch.lot_count // 4
        plan.tops.lots += batch.lot_room


@kernel
def open_batch(state: Record, machine: int, position: int) -> Record:
    """Put an empty batch into a lane."""
    lane = own_lane(state, machine)
    for later in range(lane.first + lane.count, lane.first + position, -1):
        state.lots.batches[later] = state.lots.batches[later - 1]
    lane.count += 1
    batch = batch_at(state, machine, position)
    batch.lot_count = batch.lot_room = batch.spot_count = batch.refused = 0
    batch.after = math.inf
    clear_sums(batch)
    return batch


@kernel
def drop_empty_batches(state: Record, machine: int) -> None:
    lane, batches = state.lots.lanes[machine], state.lots.batches
    kept = lane.first
    for index in range(lane.first, lane.first + lane.count):
        if batches[index].lot_count > 0:
            if kept < index:
                batches[kept] = batches[index]
            kept += 1
    lane.count = kept - lane.first


@kernel
def clear_sums(batch: Record) -> None:
    batch.volume = batch.area = batch.squares = batch.height = batch.release = batch.duration = 0.0
    batch.key = batch.content = 0
    batch.steady_from = math.inf


@kernel
def add_to_sums(state: Record, machine: Record, batch: Record, line: int, choice: int, count: int) -> None:
    part, option = state.parts[line], state.options[choice]
    batch.volume += count * option.volume
    area = footprint_area(machine, option)
    batch.area += count * area
    batch.squares += count * area * area
    batch.height = max(batch.height, option.height)
    batch.release = max(batch.release, part.release)
    batch.material = part.material
    batch.key += np.uint64(count) * option.shape
    batch.content += np.uint64(count) * option.name
    batch.duration = build_time(machine.rates[part.material], batch.volume, batch.height)
    batch.steady_from = math.inf


@kernel
def sum_up(state: Record, machine: int, batch: Record) -> None:
    """Recompute a batch's sums, and drop its lots that have no copies left."""
    lots, kept = state.lots.lots, batch.first_lot
    clear_sums(batch)
    for index in range(batch.first_lot, batch.first_lot + batch.lot_count):
        lot = lots[index]
        if lot.count > 0:
            add_to_sums(state, state.machines[machine], batch, lot.line, lot.option, lot.count)
            lots[kept] = lot
            kept += 1
    state.space.effort += 2 * batch.lot_count
    batch.lot_count = kept - batch.first_lot


@kernel
def add_copies(state: Record, machine: int, batch: Record, choice: int, count: int) -> None:
    own_lots(state, batch)
    lots, index, stop = state.lots.lots, batch.first_lot, batch.first_lot + batch.lot_count
    while index < stop and lots[index].option != choice:
        index += 1
    lot, line = lots[index], state.options[choice].line
    if index == stop:
        batch.lot_count += 1
        lot.line, lot.option, lot.count, lot.due = line, choice, 0, state.parts[line].due
    lot.count += count
    lot.weight = lot.count * state.lots.lines[line].weight
    add_to_sums(state, state.machines[machine], batch, line, choice, count)
