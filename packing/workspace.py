"""The record that all packers work in: a plate, its rectangles, and scratch space."""

import numpy as np

from nestsched.compiled.jit import Record, call_at, kernel, record
from nestsched.compiled.randomness import scrambled

MAX_RECTS = 100_001
# An order is remembered as one byte a rectangle: its rank, and this bit if it prefers to be turned.
TURN_BIT = 128
MAX_REMEMBERED = 104
MEMORY_SIZE = 1 << 16
MAX_ENUMERATED = 40
MAX_SUMS, TABLES = 64, 251
# Sizes that differ by less than this fraction of the plate are equal.
TOLERANCE = 1e-11

# A rotatable rectangle is given with length >= width, so that equal shapes look equal.
RECT = record(
    length="f8",
    width="f8",
    x="f8",
    y="f8",
    right="f8",
    top="f8",
    key="f8",
    owner="i4",
    twin="i4",  # an equal rectangle that waits behind this one, or -1
    rotatable="?",
    turned="?",
    placed="?",
)
# A step of the skyline reaches from `x` to the next step's `x`.
STEP = record(x="f8", y="f8")
# One way for a rectangle to lie while it waits for its place, with so many copies.
CANDIDATE = record(along="f8", across="f8", rect="i4", copies="i4", turned="?")
# What is known of one set of footprints on one plate, with the best order found for it.
MEMO = record(
    key="u8",
    left_out="f4",
    leeway="f4",
    tries="i4",
    count="i4",
    verdict="u1",
    method="u1",
    variant="u1",
    transposed="?",
    order=("u1", MAX_REMEMBERED),
)
UNKNOWN, FITS, CANNOT_FIT = range(3)

# The sums of a footprint's two sizes along one side of the plate, and what is left of each beside each other.
AXIS = record(count="i8", sums=("f8", MAX_SUMS + 1), rest=("u1", MAX_SUMS * MAX_SUMS))
CELL = record(copies="i2", kind="u1", left="u1", right="u1", low="u1", high="u1")
# The patterns of one footprint on one plate. `sizes` are the sides of both.
TABLE = record(sizes=("f8", 4), has_pinwheels="?", x=AXIS, y=AXIS, cells=(CELL, MAX_SUMS * MAX_SUMS))
BLOCK = record(along="i8", across="i8", x="f8", y="f8")
# A depth of the enumeration. Corners run from upper left to lower right. `choice` counts through rectangles,
# turns and corners.
LEVEL = record(choice="i8", rect="i8", corners="i8", x=("f8", MAX_ENUMERATED + 2), y=("f8", MAX_ENUMERATED + 2))

WORKSPACE = record(
    packer="i8",  # the address of `box_packer`
    length="f8",
    width="f8",
    slack="f8",
    area="f8",
    count="i8",
    step_count="i8",
    random="u8",
    effort="i8",  # inner steps taken so far: a clock that is the same on every machine
    table_effort="i8",
    depth="i8",
    trial=MEMO,
    levels=(LEVEL, MAX_ENUMERATED + 1),
    blocks=(BLOCK, 8 * MAX_SUMS + 8),
    rects=(RECT, MAX_RECTS),
    order=("i4", MAX_RECTS),
    steps=(STEP, MAX_RECTS + 2),
    candidates=(CANDIDATE, 2 * MAX_RECTS),
    memory=(MEMO, MEMORY_SIZE),
    tables=(TABLE, TABLES),
)


@kernel
def nest(space: Record, tries: int) -> bool:
    """Give every rectangle a place. Those that have one keep it, unless the plate must be repacked.

    `tries` bounds the orders that a repacking tries; 0 forbids it. After False the places mean nothing.
    """
    return call_at(space.packer, space, tries) != 0


@kernel
def clear_plate(space: Record, length: float, width: float) -> None:
    space.length = length
    space.width = width
    space.slack = TOLERANCE * max(length, width)
    space.count = 0
    space.area = 0.0


@kernel
def add_rect(space: Record, length: float, width: float, rotatable: bool, owner: int) -> Record:
    rect = space.rects[space.count]
    space.count += 1
    space.area += length * width
    rect.length = length
    rect.width = width
    rect.rotatable = rotatable
    rect.owner = owner
    rect.placed = False
    return rect


@kernel
def put(rect: Record, x: float, y: float, turned: bool) -> None:
    rect.x = x
    rect.y = y
    rect.right = x + (rect.width if turned else rect.length)
    rect.top = y + (rect.length if turned else rect.width)
    rect.turned = turned
    rect.placed = True


@kernel
def are_twins(one: Record, other: Record) -> bool:
    return (one.length == other.length) & (one.width == other.width) & (one.rotatable == other.rotatable)


@kernel
def shape_hash(space: Record, length: float, width: float, rotatable: bool) -> np.uint64:
    scale = 1e12 / max(space.length, space.width)
    return scrambled(scrambled(np.uint64(length * scale)) + np.uint64(2 * int(width * scale) + rotatable))


@kernel
def sort_order(space: Record, count: int) -> None:
    """Shell-sort the first `count` entries of `order` by rising `key`."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for position in range(gap, count):
            moving = space.order[position]
            key = space.rects[moving].key
            hole = position
            while hole >= gap and space.rects[space.order[hole - gap]].key > key:
                space.order[hole] = space.order[hole - gap]
                hole -= gap
            space.order[hole] = moving
        space.effort += 4 * count
        gap //= 3


@kernel
def rank_by_size(space: Record) -> None:
    """Order all rectangles largest first. Equal sets get equal orders, however they were listed."""
    for index in range(space.count):
        rect = space.rects[index]
        rect.key = -rect.length * (rect.width + 1e-7 * space.width) * (1.0 if rect.rotatable else 1.0 + 1e-10)
        space.order[index] = np.int32(index)
    sort_order(space, space.count)
