"""Changing sequences and builds within a step, by copy on write, and taking the step back."""

import math

import numpy as np

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import build_time
from nestsched.heuristics.plans.rules import footprint_area

SPARE_ROOM = 4


@kernel
def build_at(state: Record, machine: int, position: int) -> Record:
    return state.lns.builds[state.lns.sequences[machine].first + position]


@kernel
def shipment_of(state: Record, line: int) -> Record:
    return state.lns.lines[state.lns.lines[line].shipment]


@kernel
def pin_of(state: Record, lot: Record) -> int:
    return state.lns.lines[lot.line].pin if state.lns.pin_count else 0


@kernel
def weight_of(state: Record, lot: Record) -> float:
    """By order, one late copy costs as much as all."""
    return (min(1, lot.count) if state.lns.by_order else lot.count) * shipment_of(state, lot.line).weight


@kernel
def due_of(state: Record, line: int) -> float:
    """By order, lateness that a shipment has already costs no more. It is a little early, so that a delay shows."""
    if not state.lns.by_order:
        return state.parts[line].due
    shipment = shipment_of(state, line)
    return state.parts[line].due + shipment.lateness * (1 - 1e-9)


@kernel
def begin_step(state: Record) -> None:
    plan = state.lns
    plan.marks = plan.tops
    plan.touched_count = plan.removed_count = 0


@kernel
def undo_step(state: Record, cost: float) -> None:
    plan = state.lns
    for slot in range(plan.touched_count):
        plan.sequences[plan.touched[slot]] = plan.saved[slot]
    plan.tops = plan.marks
    plan.cost = cost


@kernel
def own_sequence(state: Record, machine: int) -> Record:
    """The sequence, ready to be changed, with room for another build."""
    plan = state.lns
    sequence = plan.sequences[machine]
    shared = sequence.first < plan.marks.builds
    if shared:
        plan.touched[plan.touched_count] = machine
        plan.saved[plan.touched_count] = sequence
        plan.touched_count += 1
    if shared or sequence.count == sequence.room:
        for position in range(sequence.count):
            plan.builds[plan.tops.builds + position] = plan.builds[sequence.first + position]
        sequence.first = plan.tops.builds
        sequence.room = sequence.count + (SPARE_ROOM if shared else sequence.count)
        plan.tops.builds += sequence.room
        state.space.effort += sequence.count
    return sequence


@kernel
def own_lots(state: Record, build: Record) -> None:
    """Make the lots of a build in an owned sequence ready to be changed, with room for another."""
    plan = state.lns
    if build.first_lot < plan.marks.lots or build.lot_count == build.lot_room:
        for slot in range(build.lot_count):
            plan.lots[plan.tops.lots + slot] = plan.lots[build.first_lot + slot]
        build.first_lot = plan.tops.lots
        build.lot_room = build.lot_count + SPARE_ROOM + build.lot_count // 4
        plan.tops.lots += build.lot_room


@kernel
def open_build(state: Record, machine: int, position: int) -> Record:
    """Put an empty build into a sequence."""
    sequence = own_sequence(state, machine)
    for later in range(sequence.first + sequence.count, sequence.first + position, -1):
        state.lns.builds[later] = state.lns.builds[later - 1]
    sequence.count += 1
    build = build_at(state, machine, position)
    build.lot_count = build.lot_room = build.placement_count = build.refused = 0
    build.after, build.plate = math.inf, -1
    clear_sums(build)
    return build


@kernel
def drop_empty_builds(state: Record, machine: int) -> None:
    sequence, builds = state.lns.sequences[machine], state.lns.builds
    kept = sequence.first
    for index in range(sequence.first, sequence.first + sequence.count):
        if builds[index].lot_count > 0:
            if kept < index:
                builds[kept] = builds[index]
            kept += 1
    sequence.count = kept - sequence.first


@kernel
def clear_sums(build: Record) -> None:
    build.volume = build.area = build.squares = build.height = build.release = build.duration = 0.0
    build.key = build.content = 0
    build.is_pinned = build.is_closed = build.is_placed = False
    build.latest_start = math.inf
    build.steady_from = math.inf


@kernel
def add_to_sums(state: Record, machine: Record, build: Record, line: int, orientation_index: int, count: int) -> None:
    part, orientation = state.parts[line], state.orientations[orientation_index]
    build.volume += count * orientation.volume
    area = footprint_area(machine, orientation)
    build.area += count * area
    build.squares += count * area * area
    build.height = max(build.height, orientation.height)
    build.release = max(build.release, part.release)
    build.material = part.material
    if state.lns.pin_count and state.lns.lines[line].pin:
        pin = state.lns.pins[state.lns.lines[line].pin]
        # A sketch nests nothing, so there a pinned build may only lose copies.
        build.is_pinned, build.is_closed = True, build.is_closed | pin.closed | state.sketching
        build.is_placed |= state.lns.lines[line].is_placed
        build.release, build.latest_start = max(build.release, pin.start), min(build.latest_start, pin.latest_start)
    build.key += np.uint64(count) * orientation.shape
    build.content += np.uint64(count) * orientation.name
    build.duration = build_time(machine.rates[part.material], build.volume, build.height)
    build.steady_from = math.inf


@kernel
def sum_up(state: Record, machine: int, build: Record) -> None:
    """Recompute a build's sums, and drop its lots that have no copies left."""
    lots, kept = state.lns.lots, build.first_lot
    clear_sums(build)
    for index in range(build.first_lot, build.first_lot + build.lot_count):
        lot = lots[index]
        if lot.count > 0:
            add_to_sums(state, state.machines[machine], build, lot.line, lot.orientation, lot.count)
            lots[kept] = lot
            kept += 1
    state.space.effort += 2 * build.lot_count
    build.lot_count = kept - build.first_lot


@kernel
def add_copies(state: Record, machine: int, build: Record, orientation_index: int, count: int) -> None:
    own_lots(state, build)
    lots, index, stop = state.lns.lots, build.first_lot, build.first_lot + build.lot_count
    while index < stop and lots[index].orientation != orientation_index:
        index += 1
    lot, line = lots[index], state.orientations[orientation_index].line
    if index == stop:
        build.lot_count += 1
        lot.line, lot.orientation, lot.count, lot.due = line, orientation_index, 0, due_of(state, line)
    lot.count += count
    lot.weight = weight_of(state, lot)
    add_to_sums(state, state.machines[machine], build, line, orientation_index, count)
