"""Nesting a set that is mostly copies of one footprint: a block pattern for those, the others beside it."""

import numpy as np

from nestsched.compiled.jit import Record, kernel
from nestsched.packing.bestfit import add_candidates, pack_best_fit
from nestsched.packing.patterns import (
    MOST_PINWHEEL_EFFORT,
    cell_at,
    fill_table,
    lay_pattern,
    list_sums,
    pinwheel_effort,
    push_block,
)
from nestsched.packing.skyline import place_bottom_left, reset_skyline
from nestsched.packing.workspace import MAX_SUMS, TABLES, are_twins, shape_hash

FEWEST_COPIES, LEAST_AREA_SHARE = 4, 0.5
# Beside other parts, pinwheels are worked out only after so many variants, for a series this large.
PLAIN_VARIANTS, NEARLY_FULL = 7, 0.75
# Tables may take this share of all effort, beyond a first allowance.
TABLE_SHARE, TABLE_ALLOWANCE = 0.1, 3e7


@kernel
def find_series(space: Record) -> tuple[int, int]:
    """The span of ranks of the equal rectangles that take up most of the set's area; empty if there are none."""
    first = 0
    for stop in range(1, space.count + 1):
        rect = space.rects[space.order[first]]
        if stop == space.count or not are_twins(rect, space.rects[space.order[stop]]):
            area = (stop - first) * rect.length * rect.width
            if rect.rotatable and stop - first >= FEWEST_COPIES and area > LEAST_AREA_SHARE * space.area:
                return first, stop
            first = stop
    return 0, 0


@kernel
def affords(space: Record, effort: float) -> bool:
    if space.table_effort + effort > TABLE_ALLOWANCE + TABLE_SHARE * space.effort:
        return False
    space.table_effort += int(effort)
    space.effort += int(effort)
    return True


@kernel
def table_for(space: Record, rect: Record, wanted: int) -> Record:
    """The footprint's table, with pinwheels once it falls short of `wanted` copies. Empty if it is too dear."""
    plate_key = shape_hash(space, space.length, space.width, False)
    key = np.uint64(3) * plate_key + shape_hash(space, rect.length, rect.width, True)
    table = space.tables[key % np.uint64(TABLES)]
    # The hashes know only proportions, but a table holds lengths.
    sizes = table.sizes
    if (sizes[0], sizes[1], sizes[2], sizes[3]) != (space.length, space.width, rect.length, rect.width):
        sizes[0], table.has_pinwheels, table.x.count = 0.0, False, 0
        if not affords(space, 2e4):
            return table
        sizes[0], sizes[1], sizes[2], sizes[3] = space.length, space.width, rect.length, rect.width
        room = 0.5 * space.slack
        listed = list_sums(table.y, rect.length, rect.width, space.width + room)
        if not (listed and list_sums(table.x, rect.length, rect.width, space.length + room)):
            table.x.count = 0
        fill_table(table, rect.length, rect.width)
        space.effort += table.x.count * table.y.count * (table.x.count + table.y.count) // 2
    if table.x.count > 0 and not table.has_pinwheels:
        short_of = cell_at(table, table.x.count - 1, table.y.count - 1).copies < wanted
        if short_of and pinwheel_effort(table) <= MOST_PINWHEEL_EFFORT and affords(space, pinwheel_effort(table)):
            table.has_pinwheels = True
            fill_table(table, rect.length, rect.width)
    return table


@kernel
def largest_within(axis: Record, side: float) -> int:
    index = axis.count - 1
    while index > 0 and axis.sums[index] > side:
        index -= 1
    return index


@kernel
def others_around_block(space: Record, table: Record, first: int, stop: int, variant: int) -> bool:
    """The series takes one of the smallest blocks that hold it, in a corner."""
    corners, across = 0, table.y.count
    for along in range(table.x.count):
        lowest = across
        while lowest > 0 and cell_at(table, along, lowest - 1).copies >= stop - first:
            lowest -= 1
        if lowest < across:
            across = lowest
            corners = push_block(space, corners, along, across, 0.0, 0.0)
    if corners == 0:
        return False
    # The two blocks that span the plate come first: they leave a plain rectangle.
    space.blocks[0] = space.blocks[(variant + corners - 1) % corners]
    length, width = table.x.sums[space.blocks[0].along], table.y.sums[space.blocks[0].across]
    waiting, transposed = 0, variant // corners % 2 == 1
    for rank in range(space.count):
        if not first <= rank < stop:
            waiting = add_candidates(space, waiting, space.order[rank], False, transposed)
    if pack_best_fit(space, waiting, transposed, 0.0, length, width, 0.0) > 0:
        return False
    lay_pattern(space, table, 1, first, stop)
    return True


@kernel
def blocks_around_others(space: Record, table: Record, first: int, stop: int, variant: int) -> bool:
    """The others take a corner, on a floor of some length, and the series the two blocks that are left."""
    reset_skyline(space, space.length)
    whole, right, top, fits = space.length, 0.0, 0.0, True
    space.length *= 1 - variant * 0.618 % 0.9
    for rank in range(space.count):
        if fits and not first <= rank < stop:
            rect = space.rects[space.order[rank]]
            fits = place_bottom_left(space, rect)
            right, top = max(right, rect.right), max(top, rect.top)
    space.length = whole
    for split in range(2 if fits else 0):
        beside = largest_within(table.x, space.length + 0.5 * space.slack - right)
        above = largest_within(table.y, space.width + 0.5 * space.slack - top)
        tall = largest_within(table.y, top) if split else table.y.count - 1
        long = table.x.count - 1 if split else largest_within(table.x, right)
        if cell_at(table, beside, tall).copies + cell_at(table, long, above).copies >= stop - first:
            waiting = push_block(space, push_block(space, 0, long, above, 0.0, top), beside, tall, right, 0.0)
            lay_pattern(space, table, waiting, first, stop)
            return True
    return False


@kernel
def pack_series(space: Record, variant: int) -> bool:
    """Place all rectangles afresh, if most are a series. They must be ranked by size."""
    first, stop = find_series(space)
    if first == stop:
        return False
    rect, wanted = space.rects[space.order[first]], 0
    if stop - first == space.count:
        wanted = space.count
    elif (
        variant >= PLAIN_VARIANTS
        and (stop - first) * rect.length * rect.width > NEARLY_FULL * space.length * space.width
    ):
        wanted = MAX_SUMS * MAX_SUMS
    table = table_for(space, rect, wanted)
    if table.x.count == 0:
        return False
    space.effort += 2 * (table.x.count + table.y.count) + 4 * space.count
    if variant % 3 == 2:
        return blocks_around_others(space, table, first, stop, variant // 3)
    return others_around_block(space, table, first, stop, variant - variant // 3)
