"""Bottom-left placement among the free runs of each row. It finds every place of a mask, inside holes too."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below
from nestsched.packing.outlines.masks import make_obstacles, mask_of
from nestsched.packing.outlines.records import COLUMNS, MAX_GAPS, NONE

OFF_PLATE = (2 * COLUMNS + 1, 4 * COLUMNS - 1)


@kernel
def set_item(nester: Record, item: Record, mask_index: int, turn: int, x: int, y: int) -> None:
    mask = nester.masks[mask_index]
    item.mask, item.turn, item.x, item.y, item.right, item.top = mask_index, turn, x, y, x + mask.width, y + mask.height


@kernel
def take_run(row: Record, start: int, end: int) -> None:
    """It must lie in one gap."""
    gaps, at = row.gaps, 0
    while gaps[at].end < end:
        at += 1
    gap = gaps[at]
    if gap.start < start and end < gap.end and row.count < MAX_GAPS:
        row.count += 1
        for index in range(row.count, at, -1):
            gaps[index] = gaps[index - 1]
        gap.end, gaps[at + 1].start = start, end
    elif start - gap.start > gap.end - end:
        gap.end = start
    elif end < gap.end:
        gap.start = end
    else:
        for index in range(at, row.count):
            gaps[index] = gaps[index + 1]
        row.count -= 1


@kernel
def bar_run(row: Record, start: int, end: int) -> None:
    """It may lie across several gaps, or none."""
    for at in range(row.count - 1, -1, -1):
        first, last = max(start, row.gaps[at].start), min(end, row.gaps[at].end)
        if first < last:
            take_run(row, first, last)


@kernel
def occupy(nester: Record, item: Record, may_overlap: bool) -> None:
    mask, arena = nester.masks[item.mask], nester.arena
    for probe in range(mask.probes, mask.probes + 3 * mask.probe_count, 3):
        y, start, end = item.y + arena[probe], item.x + arena[probe + 1], item.x + arena[probe + 2]
        if not may_overlap:
            take_run(nester.free[y], start, end)
        elif 0 <= y < nester.plates[nester.plate].rows:
            bar_run(nester.free[y], start, end)
    nester.effort += 2 * mask.probe_count


@kernel
def list_obstacles(nester: Record) -> None:
    plate = nester.plates[nester.plate]
    if plate.obstacle_count == NONE:
        make_obstacles(nester)
    nester.first = plate.obstacle_count
    for index in range(nester.first):
        set_item(nester, nester.items[index], plate.obstacles[index], 0, 0, 0)


@kernel
def clear_plate(nester: Record) -> None:
    nester.layout_number += 1
    for row in nester.free[: nester.plates[nester.plate].rows]:
        row.count, row.gaps[0].start, row.gaps[0].end = 1, 0, COLUMNS
        row.gaps[1].start, row.gaps[1].end = OFF_PLATE
    nester.effort += nester.plates[nester.plate].rows // 2
    for item in nester.items[: nester.first]:
        occupy(nester, item, True)


@kernel
def leftmost(nester: Record, mask: Record, y: int, x: int, last_x: int, probe: int) -> tuple[int, int]:
    """The first place in a row from `x` to `last_x`, or NONE; and the probe that decided it, to begin with next."""
    arena, passed, stop, steps = nester.arena, 0, mask.probes + 3 * mask.probe_count, 0
    while passed < mask.probe_count:
        gaps, start, end, at = nester.free[y + arena[probe]].gaps, arena[probe + 1], arena[probe + 2], 0
        while (gaps[at].end < x + end) | (gaps[at].end - gaps[at].start < end - start):
            at += 1
        steps += 2 + at
        if gaps[at].start > x + start:
            x, passed = gaps[at].start - start, 0
            if x > last_x:
                x = NONE
                break
        passed += 1
        probe = probe + 3 if probe + 3 < stop else mask.probes
    nester.effort += 1 + steps // 3
    return x, probe


@kernel
def keep_place(nester: Record, item: Record, turn: int, x: int, y: int) -> bool:
    """Put an item there, if that is free."""
    index = mask_of(nester, item.shape, turn) if 0 <= turn < nester.shapes[item.shape].turn_count else NONE
    mask = nester.masks[max(index, 0)]
    if index == NONE or not (
        0 <= x <= COLUMNS - mask.width and 0 <= y <= nester.plates[nester.plate].rows - mask.height
    ):
        return False
    if leftmost(nester, mask, y, x, x, mask.probes)[0] == NONE:
        return False
    set_item(nester, item, index, turn, x, y)
    occupy(nester, item, False)
    return True


@kernel
def place_lowest(nester: Record, item: Record, turns: int, varies: bool) -> bool:
    """At the best of about so many angles, evenly spread. Unless it `varies`, the first of them is the shape's."""
    shape, rows, best = nester.shapes[item.shape], nester.plates[nester.plate].rows, math.inf
    count = min(turns, shape.turn_count)
    first = below(nester, shape.turn_count) if varies else 0
    for number in range(count):
        turn = (first + number * shape.turn_count // count) % shape.turn_count
        index = mask_of(nester, item.shape, turn)
        if index == NONE:
            continue
        mask = nester.masks[index]
        if mask.floor_of != nester.layout_number:
            mask.floor, mask.floor_of = 0, nester.layout_number
        lift, probe = mask.centre_y + nester.tuning.top_weight * (mask.height - mask.centre_y), int(mask.probes)
        while mask.floor <= rows - mask.height and mask.floor + lift < best:
            x, probe = leftmost(nester, mask, mask.floor, 0, COLUMNS - mask.width, probe)
            if x != NONE:
                height = mask.floor + lift + 0.05 * rows * (x + mask.centre_x) / COLUMNS
                if height < best:
                    best = height
                    set_item(nester, item, index, turn, x, mask.floor)
                break
            mask.floor += 1
    if best == math.inf:
        item.mask = NONE
        return False
    occupy(nester, item, False)
    return True
