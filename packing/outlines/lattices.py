"""Patterns for a series: double lattices, in which a shape and its half turn repeat in rows.

Lattices are drawn at random and slid tight. One that holds about as many copies as the best so far is laid out, and
its edges are filled bottom-left. The fullest layout is kept as the shape's pattern on that plate.
"""

import numpy as np

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, scrambled, uniform
from nestsched.packing.outlines.bottom_left import clear_plate, keep_place, place_lowest
from nestsched.packing.outlines.masks import mask_of
from nestsched.packing.outlines.overlaps import overlap
from nestsched.packing.outlines.records import COLUMNS, MAX_PATTERN, MAX_PLATES, NONE, PATTERNS

MATE, NEXT_IN_ROW, NEXT_ROW = range(3)
# A slide takes so many steps before it bisects. So many shears are compared, and so many shifts on the plate.
SLIDE_STEPS, SHEARS, SHIFTS = 12, 8, 12


@kernel
def pattern_of(nester: Record, shape: int) -> Record:
    """A fresh one takes the place of whatever shared its slot."""
    key = 1 + shape * MAX_PLATES + nester.plate
    pattern = nester.patterns[scrambled(np.uint64(key)) & np.uint64(PATTERNS - 1)]
    if pattern.key != key:
        pattern.key, pattern.count, pattern.most_in_lattice, pattern.effort = key, 0, 0, 0
    return pattern


@kernel
def meets_itself(nester: Record, x: int, y: int) -> bool:
    """Whether the lattice's cell overlaps a copy that is shifted so."""
    members = nester.lattice.members[: nester.lattice.size]
    for one in members:
        for other in members:
            across, up = other.x + x - one.x, other.y + y - one.y
            if abs(across) < COLUMNS and overlap(nester, nester.masks[one.mask], nester.masks[other.mask], across, up):
                return True
    nester.effort += 2 * len(members)
    return False


@kernel
def clashes(nester: Record, what: int, distance: int) -> bool:
    lattice = nester.lattice
    first, mate = lattice.members[0], lattice.members[1]
    if what == MATE:
        return overlap(nester, nester.masks[first.mask], nester.masks[mate.mask], distance, mate.y) > 0
    if what == NEXT_IN_ROW:
        return meets_itself(nester, distance, 0)
    reach = min(4, 1 + lattice.width // lattice.step)
    for number in range(-reach, reach):
        if meets_itself(nester, lattice.shear + number * lattice.step, distance):
            return True
    return False


@kernel
def slide(nester: Record, what: int, clear: int) -> int:
    """From a distance that is clear, to the last one before a clash."""
    stride = max(1, clear // SLIDE_STEPS)
    while stride:
        if clear > stride and not clashes(nester, what, clear - stride):
            clear -= stride
        else:
            stride //= 2
    return clear


@kernel
def draw_cell(nester: Record, shape_index: int) -> bool:
    """One copy at a random angle, and mostly a mate at its half turn. False if it is too large for the plate."""
    lattice, shape = nester.lattice, nester.shapes[shape_index]
    first, mate = lattice.members[0], lattice.members[1]
    turns = nester.turns[shape.first_turn : shape.first_turn + shape.turn_count]
    first.turn = below(nester, len(turns))
    if shape.is_free and uniform(nester) < nester.tuning.square_share:
        first.turn -= int(turns[first.turn] % 90 / turns[1]) if len(turns) > 1 else 0
    first.mask, first.x, first.y, mate.mask = mask_of(nester, shape_index, first.turn), 0, 0, NONE
    if first.mask == NONE:
        return False
    for turn in range(len(turns) if uniform(nester) < nester.tuning.mated_share else 0):
        if abs(turns[turn] - turns[first.turn]) == 180:
            mate.turn, mate.mask = turn, mask_of(nester, shape_index, turn)
    mask = nester.masks[first.mask]
    lattice.size, lattice.width, lattice.height = 1, mask.width, mask.height
    if mate.mask != NONE:
        mate.y = int((uniform(nester) - uniform(nester)) * mask.height) * (uniform(nester) > 0.2)
        mate.x = slide(nester, MATE, mask.width)
        lattice.size, lattice.width, lattice.height = 2, mate.x + mask.width + 1, abs(mate.y) + mask.height + 1
    return True


@kernel
def draw_rows(nester: Record) -> None:
    """Rows lie straight above each other, or half a step aside, or where they come closest."""
    lattice, kind = nester.lattice, below(nester, 5)
    lattice.step = slide(nester, NEXT_IN_ROW, lattice.width)
    first, best, lattice.rise = below(nester, lattice.step), 0, lattice.height + 1
    for number in range(1 if kind < 2 else SHEARS):
        lattice.shear = (
            kind * lattice.step // 2 if kind < 2 else (first + number * lattice.step // SHEARS) % lattice.step
        )
        rise = slide(nester, NEXT_ROW, lattice.height)
        if rise < lattice.rise:
            lattice.rise, best = rise, lattice.shear
    lattice.shear = best


@kernel
def is_off_obstacles(nester: Record, mask: Record, x: int, y: int) -> bool:
    for obstacle in nester.items[: nester.first]:
        if overlap(nester, nester.masks[obstacle.mask], mask, x, y):
            return False
    return True


@kernel
def list_points(nester: Record, left: int, bottom: int) -> int:
    """Those of the lattice that lie on the plate, lowest first, with a cell at the given corner."""
    lattice, rows, count = nester.lattice, nester.plates[nester.plate].rows, 0
    for row in range(-2 - lattice.height // lattice.rise, 2 + (rows + lattice.height) // lattice.rise):
        for member in lattice.members[: lattice.size]:
            mask, y = nester.masks[member.mask], bottom + row * lattice.rise + member.y
            first = (left + row * lattice.shear + member.x) % lattice.step
            for x in range(first, COLUMNS - mask.width + 1 if 0 <= y <= rows - mask.height else 0, lattice.step):
                if count == MAX_PATTERN:
                    return count
                if is_off_obstacles(nester, mask, x, y):
                    spot = lattice.spots[count]
                    spot.turn, spot.x, spot.y = member.turn, x, y
                    count += 1
    nester.effort += 10 + count * (1 + nester.first)
    return count


@kernel
def shift_best(nester: Record) -> int:
    """List the points of the best of some shifts. On a plain plate, copies touch its left and lower edges."""
    lattice, most, best = nester.lattice, NONE, (0, 0)
    for _ in range(SHIFTS * (1 + (nester.first > 0))):
        left = -lattice.members[below(nester, lattice.size)].x - below(nester, 6) * lattice.shear
        bottom = -lattice.members[below(nester, lattice.size)].y
        if nester.first:
            left = below(nester, lattice.step) if below(nester, 3) else left
            bottom = below(nester, lattice.rise) if below(nester, 3) else bottom
        count = list_points(nester, left, bottom)
        if count > most:
            most, best = count, (left, bottom)
    return list_points(nester, best[0], best[1])


@kernel
def lay_out(nester: Record, shape: int, points: int) -> int:
    """The points that truly have room, and what fits beside them."""
    spots, item, count = nester.lattice.spots, nester.lattice.trial, 0
    item.shape = shape
    clear_plate(nester)
    for spot in spots[:points]:
        spots[count] = spot
        count += keep_place(nester, item, spot.turn, spot.x, spot.y)
    while count < MAX_PATTERN and place_lowest(nester, item, int(nester.tuning.first_turns), True):
        spots[count].turn, spots[count].x, spots[count].y = item.turn, item.x, item.y
        count += 1
    return count


@kernel
def improve_pattern(nester: Record, shape: int, effort: int, enough: int) -> bool:
    """True if it now holds more."""
    pattern, begun = pattern_of(nester, shape), nester.effort
    before = pattern.count
    while nester.effort < begun + effort and pattern.count < max(enough, before + 1):
        nester.effort += 50
        if not draw_cell(nester, shape):
            continue
        draw_rows(nester)
        points = shift_best(nester)
        shortfall = (pattern.most_in_lattice - points) / (1 + pattern.most_in_lattice / 16)
        if shortfall < 0 or uniform(nester) < 0.4 ** (1 + shortfall):
            count = lay_out(nester, shape, points)
            pattern.most_in_lattice = max(pattern.most_in_lattice, min(points, count))
            for index in range(count if count > pattern.count else 0):
                pattern.spots[index] = nester.lattice.spots[index]
            pattern.count = max(pattern.count, count)
    pattern.effort += nester.effort - begun
    return pattern.count > before


@kernel
def adopt_as_pattern(nester: Record, shape: int, copies: int) -> None:
    """The shape's copies in the present layout, if they are more."""
    pattern = pattern_of(nester, shape)
    if copies > pattern.count:
        pattern.count = 0
        for item in nester.items[nester.first : nester.count]:
            if item.shape == shape:
                spot = pattern.spots[pattern.count]
                spot.turn, spot.x, spot.y = item.turn, item.x, item.y
                pattern.count += 1
