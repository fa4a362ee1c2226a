"""Masks of shapes and of obstacles. Each is made when it is first needed, and kept until the arena is full."""

import math

import numpy as np

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import scrambled
from nestsched.packing.outlines.drawing import (
    GRAZE,
    add_span,
    clear_rows,
    close_narrowest_gap,
    draw_box,
    draw_edge,
    fill_inside,
)
from nestsched.packing.outlines.records import (
    ARENA,
    COLUMNS,
    LANES,
    MAX_LAYERS,
    MAX_MASKS,
    MAX_PLATES,
    MAX_ROWS,
    MAX_SHAPES,
    NONE,
    SLOTS,
)

LARGEST_MASK = MAX_LAYERS * (5 * MAX_ROWS + 2 * LANES)


@kernel
def forget_masks_if_crowded(nester: Record) -> None:
    """Only between layouts, whose items name their masks."""
    if nester.arena_top < 0.75 * ARENA and nester.mask_count < 0.75 * MAX_MASKS:
        return
    nester.arena_top = nester.mask_count = nester.weighted_for = 0
    for index in range(SLOTS):
        nester.slots[index] = 0
    for plate in nester.plates:
        plate.obstacle_count = NONE


@kernel
def store_layer(nester: Record, layer: Record, number: int, rows: int, per_row: float) -> bool:
    """The run with this number in each drawn row. False if no row has so many."""
    bottom, top, arena = rows, 0, nester.arena
    for index in range(rows):
        if nester.drawn[index].count > number:
            bottom, top = min(bottom, index), index + 1
    if top == 0:
        return False
    size = top - bottom + LANES
    layer.starts, layer.ends, layer.bottom, layer.top = nester.arena_top, nester.arena_top + size, bottom, top
    nester.arena_top += 2 * size
    layer.left, layer.right = COLUMNS, 0
    for at in range(size):
        start = end = 0
        if bottom + at < top and nester.drawn[bottom + at].count > number:
            span = nester.drawn[bottom + at].spans[number]
            start = min(COLUMNS - 1, max(0, math.floor(span.start * per_row + GRAZE)))
            end = max(start + 1, min(COLUMNS, math.ceil(span.end * per_row - GRAZE)))
            layer.left, layer.right = min(layer.left, start), max(layer.right, end)
        arena[layer.starts + at], arena[layer.ends + at] = start, end
    return True


@kernel
def store_probes(nester: Record, mask: Record) -> None:
    """Neighbouring runs clash together, so each probe lies far from the one before."""
    arena, count, area, moment_x, moment_y = nester.arena, 0, 0.0, 0.0, 0.0
    for layer in mask.layers[: mask.layer_count]:
        for at in range(layer.top - layer.bottom):
            count += arena[layer.ends + at] > 0
    stride, position = int(0.382 * count) + 1, 0
    while math.gcd(stride, count) > 1:
        stride += 1
    mask.probes, mask.probe_count = nester.arena_top, count
    nester.arena_top += 3 * count
    for layer in mask.layers[: mask.layer_count]:
        for at in range(layer.top - layer.bottom):
            start, end, probe = arena[layer.starts + at], arena[layer.ends + at], mask.probes + 3 * position
            if end > 0:
                arena[probe], arena[probe + 1], arena[probe + 2] = layer.bottom + at, start, end
                position = (position + stride) % count
                area += end - start
                moment_x += (end - start) * (start + end) / 2
                moment_y += (end - start) * (layer.bottom + at + 0.5)
    mask.centre_x, mask.centre_y, mask.size = moment_x / (area + 1e-9), moment_y / (area + 1e-9), area**0.25
    nester.effort += 6 * count


@kernel
def store_drawing(nester: Record, mask: Record, rows: int) -> None:
    plate = nester.plates[nester.plate]
    per_row = plate.row / plate.column
    for row in nester.drawn[:rows]:
        fill_inside(row)
        # Runs that would share a column become one.
        for span in range(row.count - 1, 0, -1):
            if (row.spans[span].start - row.spans[span - 1].end) * per_row < 3:
                close_narrowest_gap(row)
        while row.count > MAX_LAYERS:
            close_narrowest_gap(row)
    mask.layer_count, mask.floor_of = 0, NONE
    for number in range(MAX_LAYERS):
        if not store_layer(nester, mask.layers[number], number, rows, per_row):
            break
        mask.layer_count += 1
    store_probes(nester, mask)


@kernel
def make_mask(nester: Record, mask: Record, shape: Record, angle: float) -> None:
    """One that is too large for the plate gets only its size."""
    plate, points = nester.plates[nester.plate], nester.points
    cos, sin = math.cos(math.radians(angle)) / plate.row, math.sin(math.radians(angle)) / plate.row
    left, bottom, right, top = math.inf, math.inf, -math.inf, -math.inf
    for point in points[shape.first_point : shape.first_point + shape.point_count]:
        x, y = cos * point.x - sin * point.y, sin * point.x + cos * point.y
        left, bottom, right, top = min(left, x), min(bottom, y), max(right, x), max(top, y)
    growth = (plate.growth + shape.leeway) / plate.row
    shift_x, shift_y = growth - left, growth - bottom
    mask.x, mask.y = shift_x * plate.row, shift_y * plate.row
    mask.width = max(1, math.ceil(min(2.0 * COLUMNS, (right + shift_x + growth) * plate.row / plate.column) - GRAZE))
    mask.height = rows = max(1, math.ceil(min(2.0 * MAX_ROWS, top + shift_y + growth) - GRAZE))
    if mask.width > COLUMNS or rows > plate.rows:
        return
    clear_rows(nester, rows)
    if shape.is_box or rows == 1:
        draw_box(nester, rows, 0.0, 0.0, right + shift_x + growth, float(rows))
    else:
        for point in points[shape.first_point : shape.first_point + shape.point_count]:
            other = points[point.next]
            x, y = cos * point.x - sin * point.y + shift_x, sin * point.x + cos * point.y + shift_y
            to_x, to_y = cos * other.x - sin * other.y + shift_x, sin * other.x + cos * other.y + shift_y
            draw_edge(nester, rows, x, y, to_x, to_y, growth)
    store_drawing(nester, mask, rows)


@kernel
def mask_of(nester: Record, shape_index: int, turn: int) -> int:
    """On the present plate. NONE if it is too large for that, or the arena is full."""
    key = (turn * MAX_SHAPES + shape_index) * MAX_PLATES + nester.plate
    slot = np.int64(scrambled(np.uint64(key)) & np.uint64(SLOTS - 1))
    while nester.slots[slot] and nester.masks[nester.slots[slot] - 1].key != key:
        slot = (slot + 1) & (SLOTS - 1)
    if not nester.slots[slot]:
        if nester.mask_count == MAX_MASKS or nester.arena_top + LARGEST_MASK > ARENA:
            return NONE
        mask, shape = nester.masks[nester.mask_count], nester.shapes[shape_index]
        nester.mask_count += 1
        nester.slots[slot], mask.key = nester.mask_count, key
        make_mask(nester, mask, shape, nester.turns[shape.first_turn + turn])
    mask = nester.masks[nester.slots[slot] - 1]
    return nester.slots[slot] - 1 if mask.width <= COLUMNS and mask.height <= nester.plates[nester.plate].rows else NONE


@kernel
def draw_zone(nester: Record, plate: Record, zone: Record) -> None:
    """A part may touch a zone, but its mask is grown. So the zone shrinks, as far as its corners allow."""
    shrink = plate.growth if zone.radius else plate.growth * math.sqrt(0.5)
    x, y = (
        ((zone.left + zone.right) / 2 - plate.edge) / plate.row,
        ((zone.bottom + zone.top) / 2 - plate.edge) / plate.row,
    )
    length = COLUMNS * plate.column / plate.row
    if zone.radius:
        draw_edge(nester, plate.rows, x, y, x, y, max(8 * GRAZE, (zone.radius - shrink) / plate.row))
    else:
        along = max(8 * GRAZE, ((zone.right - zone.left) / 2 - shrink) / plate.row)
        across = max(8 * GRAZE, ((zone.top - zone.bottom) / 2 - shrink) / plate.row)
        draw_box(nester, plate.rows, x - along, y - across, x + along, y + across)
    for row in nester.drawn[: plate.rows]:
        if row.count and (row.spans[0].end <= 0 or row.spans[0].start >= length):
            row.count = 0


@kernel
def draw_rim(nester: Record, plate: Record) -> None:
    radius = plate.rows / 2
    for index in range(plate.rows):
        away = max(abs(index - radius), abs(index + 1 - radius))
        reach = math.sqrt(max(0.0, radius * radius - away * away))
        add_span(nester.drawn[index], 0.0, radius - reach, False)
        add_span(nester.drawn[index], radius + reach, 2 * radius, False)


@kernel
def make_obstacles(nester: Record) -> None:
    plate = nester.plates[nester.plate]
    plate.obstacle_count = 0
    for number in range(plate.zone_count + plate.is_round):
        clear_rows(nester, plate.rows)
        if number < plate.zone_count:
            draw_zone(nester, plate, plate.zones[number])
        else:
            draw_rim(nester, plate)
        mask = nester.masks[nester.mask_count]
        mask.key, mask.width, mask.height = NONE, COLUMNS, plate.rows
        store_drawing(nester, mask, plate.rows)
        plate.obstacles[plate.obstacle_count] = nester.mask_count
        plate.obstacle_count += mask.layer_count > 0
        nester.mask_count += 1
