"""A first plan by list scheduling: the machine that is free first takes what it can nest of a queue.

Every build takes at least its first part, so it always ends with a whole plan.
"""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel, record
from nestsched.compiled.timing import build_time, fixed_time, next_start, scan_time
from nestsched.heuristics.plans.orienting import cheapest_orientation
from nestsched.heuristics.plans.rules import (
    add_footprint,
    admits,
    begin_layout,
    footprint_area,
    overfull,
    plate_area,
    take_outline_place,
)
from nestsched.heuristics.plans.state import NONE, ROW, STATE
from nestsched.packing.outlines.request import EXTEND, add_shape, ask
from nestsched.packing.skyline import place_bottom_left, reset_skyline

# A build is closed when its scanning takes `scan_ratio` times its fixed time, when it would end after
# `horizon`, or when `patience` parts of the queue have been passed over.
CLOSING_RULE = record(scan_ratio="f8", horizon="f8", patience="i8", area_share="f8")


@kernel
def first_free_machine(state: Record) -> int:
    best = 0
    for index in range(state.machine_count):
        if state.machines[index].end < state.machines[best].end:
            best = index
    return best


@kernel
def unqueue(state: Record, index: int) -> None:
    part = state.parts[index]
    part.build = 0
    if part.previous != NONE:
        state.parts[part.previous].next = part.next
    if part.next != NONE:
        state.parts[part.next].previous = part.previous


@kernel
def first_taken(state: Record, queue: Array, machine_index: int) -> int:
    """The first waiting part that a machine can build. Its head build remembers how far it has looked."""
    machine, head = state.machines[machine_index], state.builds[machine_index]
    while head.cursor < len(queue):
        part = state.parts[queue[head.cursor]]
        waiting = part.build == NONE and admits(machine, part)
        if waiting and cheapest_orientation(state, part, machine, 0.0, 0.0)[0] != NONE:
            return queue[head.cursor]
        head.cursor += 1
    return NONE


@kernel
def find_outline_place(state: Record, machine: Record, orientation: Record, row: Record) -> bool:
    request = state.request
    copy = add_shape(request, orientation.outline, 0)
    if not ask(request, EXTEND):
        request.count -= 1
        return False
    take_outline_place(row, copy)
    state.space.area += footprint_area(machine, orientation)
    return True


@kernel
def find_place(state: Record, machine: Record, index: int, orientation: Record, row: Record, leads: bool) -> bool:
    space = state.space
    if not leads and overfull(machine, space.area + footprint_area(machine, orientation)):
        return False
    if state.shaped:
        if find_outline_place(state, machine, orientation, row):
            return True
        if not leads:
            return False
        # Its box fits too tightly for the outline packer's grid, so it has the plate to itself.
        space.area = math.inf
    rect = add_footprint(state, machine, orientation, state.parts[index].rotatable, index)
    if state.nested and not place_bottom_left(space, rect):
        space.count -= 1
        space.area -= footprint_area(machine, orientation)
        return False
    row.x, row.y, row.turned, row.outlined = rect.x, rect.y, rect.turned, False
    return True


@kernel
def fill_build(state: Record, rule: Record, machine_index: int, index: int, rows: Array, written: int) -> int:
    """Make a build that begins with the given part, and return the new number of rows."""
    machine, leader = state.machines[machine_index], state.parts[index]
    start = next_start(machine, max(machine.end, leader.release), 0.0)
    begin_layout(state, machine)
    reset_skyline(state.space, state.space.length)
    state.request.plate, state.request.count = machine.plate, 0
    first_row, volume, height, passed, rates = written, 0.0, 0.0, 0, machine.rates[leader.material]
    while index != NONE and passed < rule.patience:
        part, row, leads = state.parts[index], rows[written], written == first_row
        fixed = fixed_time(rates, height)
        if not leads and scan_time(rates, volume) > rule.scan_ratio * fixed:
            break
        state.move.area_cost = rule.area_share * fixed / plate_area(machine)
        orientation_index, _ = cheapest_orientation(state, part, machine, height, 1.0)
        orientation = state.orientations[max(orientation_index, 0)]
        end = start + build_time(rates, volume + orientation.volume, max(height, orientation.height))
        suits = orientation_index != NONE and part.material == leader.material and part.release <= start
        suits = suits and admits(machine, part)
        if suits and (leads or end <= rule.horizon) and find_place(state, machine, index, orientation, row, leads):
            volume, height = volume + orientation.volume, max(height, orientation.height)
            row.part = index
            row.machine = machine_index
            row.orientation = orientation_index
            row.opens_build = leads
            written += 1
            unqueue(state, index)
        else:
            passed += 1
        index = part.next
    machine.end = start + build_time(rates, volume, height)
    for position in range(first_row, written):
        rows[position].end = machine.end
    return written


@entry(STATE, CLOSING_RULE, ["i4"], [ROW])
def construct(owner: Array, rule: Record, queue: Array, rows: Array) -> None:
    """Write a plan into `rows`, builds in the order in which they were made. Its times are rough."""
    state = owner[0]
    for position in range(len(queue)):
        part = state.parts[queue[position]]
        part.build = NONE
        part.previous = queue[position - 1] if position > 0 else NONE
        part.next = queue[position + 1] if position + 1 < len(queue) else NONE
    for index in range(state.machine_count):
        state.machines[index].end = state.machines[index].available
        state.builds[index].cursor = 0
    written = 0
    while written < len(queue):
        machine_index = first_free_machine(state)
        leader = first_taken(state, queue, machine_index)
        if leader == NONE:
            state.machines[machine_index].end = math.inf
        else:
            written = fill_build(state, rule, machine_index, leader, rows, written)
