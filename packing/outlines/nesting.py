"""Nesting a set of shapes with rising effort, and remembering how it went."""

import math

import numpy as np

from nestsched.compiled.jit import Record, callback, kernel
from nestsched.compiled.randomness import scrambled
from nestsched.packing.outlines.bottom_left import (
    clear_plate,
    keep_place,
    list_obstacles,
    occupy,
    place_lowest,
    set_item,
)
from nestsched.packing.outlines.lattices import adopt_as_pattern, improve_pattern, pattern_of
from nestsched.packing.outlines.masks import forget_masks_if_crowded, mask_of
from nestsched.packing.outlines.records import MAX_PATTERN, MAX_PLATES, MAX_SEPARATED, MEMOS, NESTER, NONE
from nestsched.packing.outlines.request import EXTEND, NEST, REQUEST, SURROUND
from nestsched.packing.outlines.separation import drop_in, forget_weights, separate

# A place within this share of a cell is on the grid.
ON_GRID = 1e-6


@kernel
def list_items(nester: Record, request: Record) -> float:
    """Shapes are numbered largest first, so equal sets get equal orders. Returns how full they make the plate."""
    items, first, area = nester.items, nester.first, 0.0
    nester.count = first + request.count
    for index in range(request.count):
        shape, hole = request.copies[index].shape, first + index
        while hole > first and items[hole - 1].shape > shape:
            items[hole].shape, items[hole].copy = items[hole - 1].shape, items[hole - 1].copy
            hole -= 1
        items[hole].shape, items[hole].copy = shape, index
        area += nester.shapes[shape].area
        nester.effort += 4 + (first + index - hole) // 4
    return area / nester.plates[nester.plate].area


@kernel
def recall(nester: Record) -> Record:
    """The memo of the present set; a fresh one takes the place of whatever shared its slot."""
    key = scrambled(np.uint64(nester.plate + 1) << np.uint64(32))
    for item in nester.items[nester.first : nester.count]:
        key += scrambled(np.uint64(item.shape + 1))
    memo = nester.memos[key & np.uint64(MEMOS - 1)]
    if memo.key != key or memo.count != nester.count:
        memo.key, memo.count, memo.requests, memo.fits, memo.has_layout = key, nester.count, 0, False, False
    return memo


@kernel
def remember(nester: Record, memo: Record, fits: bool) -> bool:
    if nester.count <= MAX_SEPARATED:
        memo.fits, memo.has_layout = fits, True
        for index in range(nester.first, nester.count):
            item, spot = nester.items[index], memo.spots[index]
            spot.turn, spot.x, spot.y = item.turn, item.x, item.y
    return fits


@kernel
def replay(nester: Record, memo: Record) -> bool:
    """Each place is tested again, which makes a clash of hashes harmless."""
    clear_plate(nester)
    for index in range(nester.first, nester.count):
        spot = memo.spots[index]
        if not keep_place(nester, nester.items[index], spot.turn, spot.x, spot.y):
            return False
    return True


@kernel
def resume(nester: Record, memo: Record) -> None:
    for index in range(nester.first, nester.count):
        item, spot = nester.items[index], memo.spots[index]
        item.mask = mask_of(nester, item.shape, spot.turn % nester.shapes[item.shape].turn_count)
        if item.mask != NONE:
            set_item(nester, item, item.mask, spot.turn, spot.x, spot.y)


@kernel
def keep_given_place(nester: Record, item: Record, copy: Record) -> bool:
    """On the nearest cell, if that is free."""
    shape, plate = nester.shapes[item.shape], nester.plates[nester.plate]
    for turn in range(shape.turn_count if copy.placed else 0):
        index = mask_of(nester, item.shape, turn) if nester.turns[shape.first_turn + turn] == copy.angle else NONE
        if index != NONE:
            x = math.floor((copy.x - nester.masks[index].x - plate.edge) / plate.column + 0.5)
            y = math.floor((copy.y - nester.masks[index].y - plate.edge) / plate.row + 0.5)
            return keep_place(nester, item, turn, x, y)
    return False


@kernel
def fill(nester: Record, turns: int, varies: bool, most_left_out: float) -> float:
    """Place the items that have no place, largest first. Returns the share left out; infinite beyond the most."""
    left_out, failed = 0.0, NONE
    for item in nester.items[nester.first : nester.count]:
        if item.mask == NONE and (item.shape == failed or not place_lowest(nester, item, turns, varies)):
            left_out += nester.shapes[item.shape].area / nester.plates[nester.plate].area
            failed = item.shape
            if left_out > most_left_out:
                return math.inf
    return left_out


@kernel
def fill_around_given(nester: Record, request: Record, turns: int, most_left_out: float) -> float:
    clear_plate(nester)
    kept = 0
    for item in nester.items[nester.first : nester.count]:
        item.mask = NONE
        kept += keep_given_place(nester, item, request.copies[item.copy])
    return fill(nester, turns, False, most_left_out) if kept else math.inf


@kernel
def fill_anew(nester: Record, turns: int, varies: bool, most_left_out: float) -> float:
    clear_plate(nester)
    for item in nester.items[nester.first : nester.count]:
        item.mask = NONE
    return fill(nester, turns, varies, most_left_out)


@kernel
def construct(nester: Record, request: Record, memo: Record, fullness: float) -> float:
    """Keep the given places, or else begin anew. The layout that leaves out less stays."""
    own, can_separate = nester.tuning, nester.count <= MAX_SEPARATED
    turns = int(own.quick_turns if fullness <= own.roomy_share and not memo.requests else own.thorough_turns)
    most = own.most_left_out * (1 + memo.requests) if can_separate and request.allowance else 0.0
    around = fill_around_given(nester, request, turns, most)
    if around == 0:
        return 0.0
    for index in range(nester.count if can_separate else 0):
        nester.saved[index] = nester.items[index]
    anew = fill_anew(nester, turns, memo.requests > 0, min(most, around))
    if around < anew:
        for index in range(nester.count):
            nester.items[index] = nester.saved[index]
    return min(around, anew)


@kernel
def series_of(nester: Record, fullness: float) -> tuple[int, int]:
    """The shape that makes up most of a full plate and its copies, or NONE."""
    own, run, last = nester.tuning, 0, NONE
    least = own.series_share * fullness * nester.plates[nester.plate].area
    for index in range(nester.first, nester.count if fullness > own.roomy_share else 0):
        shape = nester.items[index].shape
        run, last = run + 1 if shape == last else 1, shape
        is_last = index + 1 == nester.count or nester.items[index + 1].shape != shape
        if is_last and own.series_copies <= run <= MAX_PATTERN and run * nester.shapes[shape].area >= least:
            return shape, run
    return NONE, 0


@kernel
def fill_by_pattern(nester: Record, shape: int, copies: int) -> bool:
    pattern, used = pattern_of(nester, shape), 0
    if pattern.count < copies:
        return False
    clear_plate(nester)
    for item in nester.items[nester.first : nester.count]:
        item.mask = NONE
        if item.shape == shape:
            spot = pattern.spots[used]
            used += keep_place(nester, item, spot.turn, spot.x, spot.y)
    return fill(nester, int(nester.tuning.thorough_turns), False, 0.0) == 0


@kernel
def nest(nester: Record, request: Record) -> bool:
    fullness, memo = list_items(nester, request), recall(nester)
    if memo.fits and replay(nester, memo):
        return True
    shape, copies = series_of(nester, fullness)
    if shape == NONE:
        return nest_freely(nester, request, memo, fullness)
    if fill_by_pattern(nester, shape, copies):
        return remember(nester, memo, True)
    # A pattern that has had some effort is beaten by one copy at a time, if at all.
    pattern, own = pattern_of(nester, shape), nester.tuning
    is_hopeless = pattern.effort > own.pattern_effort / 10 and copies > pattern.count + 1
    if not is_hopeless and nest_freely(nester, request, memo, fullness):
        adopt_as_pattern(nester, shape, copies)
        return True
    effort = int(request.allowance / (1 + (pattern.effort / own.pattern_effort) ** 2))
    is_found = improve_pattern(nester, shape, effort, copies) and fill_by_pattern(nester, shape, copies)
    return is_found and remember(nester, memo, True)


@kernel
def nest_freely(nester: Record, request: Record, memo: Record, fullness: float) -> bool:
    # A separation goes on where it stopped, but begins afresh whenever the requests have doubled.
    is_fresh = not memo.has_layout or memo.requests & (memo.requests - 1) == 0
    left_out = construct(nester, request, memo, fullness) if is_fresh else math.inf
    memo.requests += 1
    if left_out == 0:
        return remember(nester, memo, True)
    if left_out == math.inf:
        if not memo.has_layout:
            return False
        resume(nester, memo)
    if left_out < math.inf or nester.weighted_for != memo.key:
        forget_weights(nester)
    nester.weighted_for = memo.key
    return drop_in(nester) and remember(nester, memo, separate(nester, nester.effort + request.allowance))


@kernel
def place_alone(nester: Record, copy: Record) -> bool:
    """A shape that fits its plate too tightly for the grid has an exact place."""
    key, low, high = copy.shape * MAX_PLATES + nester.plate, 0, nester.lone_count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if nester.lone_places[middle].key < key else (low, middle)
    place = nester.lone_places[low]
    if low == nester.lone_count or place.key != key:
        return False
    copy.angle, copy.x, copy.y, copy.placed = place.angle, place.x, place.y, True
    return True


@kernel
def write_place(nester: Record, item: Record, copy: Record) -> None:
    plate, mask = nester.plates[nester.plate], nester.masks[item.mask]
    copy.angle, copy.placed = nester.turns[nester.shapes[item.shape].first_turn + item.turn], True
    copy.x, copy.y = plate.edge + item.x * plate.column + mask.x, plate.edge + item.y * plate.row + mask.y


@kernel
def extend(nester: Record, request: Record) -> bool:
    copy, item = request.copies[request.count - 1], nester.items[nester.first]
    if request.count == 1:
        clear_plate(nester)
        nester.count = nester.first + 1
    item.shape = copy.shape
    if nester.count > nester.first and place_lowest(nester, item, int(nester.tuning.first_turns), False):
        write_place(nester, item, copy)
        return True
    if request.count == 1:
        # An exact place is not on the grid, so the plate takes nothing more.
        nester.count = nester.first
    return False


@kernel
def bar_given_place(nester: Record, item: Record, copy: Record) -> bool:
    """A place between cells bars those on both sides. False if it has no mask on the grid."""
    shape, plate = nester.shapes[item.shape], nester.plates[nester.plate]
    for turn in range(shape.turn_count):
        index = mask_of(nester, item.shape, turn) if nester.turns[shape.first_turn + turn] == copy.angle else NONE
        if index != NONE:
            mask = nester.masks[index]
            x, y = (copy.x - mask.x - plate.edge) / plate.column, (copy.y - mask.y - plate.edge) / plate.row
            for row in range(math.floor(y + ON_GRID), math.ceil(y - ON_GRID) + 1):
                for column in range(math.floor(x + ON_GRID), math.ceil(x - ON_GRID) + 1):
                    set_item(nester, item, index, turn, column, row)
                    occupy(nester, item, True)
            return True
    return False


@kernel
def surround(nester: Record, request: Record) -> bool:
    list_items(nester, request)
    clear_plate(nester)
    for item in nester.items[nester.first : nester.count]:
        item.mask = NONE
        if request.copies[item.copy].placed and not bar_given_place(nester, item, request.copies[item.copy]):
            return False
    return fill(nester, int(nester.tuning.thorough_turns), True, 0.0) == 0


@callback(NESTER, REQUEST)
def answer(nester: Record, request: Record) -> int:
    begun = nester.effort
    if request.task != EXTEND or request.count == 1:
        nester.plate = request.plate
        forget_masks_if_crowded(nester)
        list_obstacles(nester)
    if request.task == EXTEND:
        found = extend(nester, request)
    else:
        found = surround(nester, request) if request.task == SURROUND else nest(nester, request)
    if found and request.task != EXTEND:
        for item in nester.items[nester.first : nester.count]:
            if request.task == NEST or not request.copies[item.copy].placed:
                write_place(nester, item, request.copies[item.copy])
    request.effort += nester.effort - begun
    return int(found or (request.count == 1 and place_alone(nester, request.copies[0])))
