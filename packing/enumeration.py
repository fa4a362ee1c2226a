"""Deciding exactly whether rectangles fit a plate.

Any layout can be pushed down and left, and then be built up so that each rectangle goes into an inner
corner of the staircase around those before it (Martello, Pisinger and Vigo 2000). All such sequences
are tried. The search keeps its stack in a record, so that it can pause and go on.
"""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.packing.proofs import cannot_fit
from nestsched.packing.workspace import (
    CANNOT_FIT,
    FITS,
    RECT,
    UNKNOWN,
    WORKSPACE,
    add_rect,
    are_twins,
    clear_plate,
    put,
    rank_by_size,
)


@kernel
def add_corner(space: Record, level: Record, x: float, y: float) -> None:
    """Append a corner, unless no waiting rectangle fits there; its room is then lost for good."""
    for index in range(space.count):
        rect = space.rects[index]
        along, across = space.length + space.slack - x, space.width + space.slack - y
        straight = rect.length <= along and rect.width <= across
        if not rect.placed and (straight or (rect.rotatable and rect.width <= along and rect.length <= across)):
            level.x[level.corners] = x
            level.y[level.corners] = y
            level.corners += 1
            return


@kernel
def cut_corners(space: Record, before: Record, after: Record, rect: Record) -> bool:
    """The staircase once `rect` is placed. False if the rest cannot fit in what it leaves."""
    after.corners = 0
    after.choice = 0
    leftmost, lowest = math.inf, math.inf
    for corner in range(before.corners):
        x, y = before.x[corner], before.y[corner]
        if y >= rect.top - space.slack and x < rect.right - space.slack:
            add_corner(space, after, x, y)
        elif x < rect.right - space.slack:
            leftmost, lowest = min(leftmost, x), y
    add_corner(space, after, leftmost, rect.top)
    add_corner(space, after, rect.right, lowest)
    for corner in range(before.corners):
        if before.x[corner] >= rect.right - space.slack:
            add_corner(space, after, before.x[corner], before.y[corner])
    free, ceiling = 0.0, space.width
    for corner in range(after.corners):
        free += (space.length - after.x[corner]) * (ceiling - after.y[corner])
        ceiling = after.y[corner]
    for index in range(space.count):
        if not space.rects[index].placed:
            free -= space.rects[index].length * space.rects[index].width
    return free >= -space.count * space.slack * (space.length + space.width)


@kernel
def has_waiting_twin(space: Record, rank: int) -> bool:
    if rank == 0:
        return False
    rect, twin = space.rects[space.order[rank]], space.rects[space.order[rank - 1]]
    return are_twins(rect, twin) and not twin.placed


@kernel
def place_next(space: Record, level: Record) -> bool:
    """Make the level's next choice that fits the plate."""
    while level.choice < 2 * space.count * level.corners:
        rank, rest = divmod(level.choice, 2 * level.corners)
        corner, turned = rest // 2, rest % 2 == 1
        level.choice += 1
        rect = space.rects[space.order[rank]]
        if rect.placed or has_waiting_twin(space, rank):
            level.choice = (rank + 1) * 2 * level.corners
        elif not turned or (rect.rotatable and rect.length != rect.width):
            put(rect, level.x[corner], level.y[corner], turned)
            if rect.right <= space.length + space.slack and rect.top <= space.width + space.slack:
                level.rect = rank
                return True
            rect.placed = False
    return False


@kernel
def begin_enumeration(space: Record) -> None:
    """The rectangles must be ranked by size."""
    for index in range(space.count):
        space.rects[index].placed = False
    space.depth = space.levels[0].choice = space.levels[0].corners = 0
    add_corner(space, space.levels[0], 0.0, 0.0)


@kernel
def enumerate_on(space: Record, nodes: int) -> int:
    """FITS with all rectangles placed, CANNOT_FIT, or UNKNOWN once `nodes` are spent."""
    levels = space.levels
    for _ in range(nodes):
        level = levels[space.depth]
        space.effort += 20 + 3 * space.count
        if not place_next(space, level):
            if space.depth == 0:
                return CANNOT_FIT
            space.depth -= 1
            space.rects[space.order[levels[space.depth].rect]].placed = False
        elif space.depth + 1 == space.count:
            return FITS
        elif cut_corners(space, level, levels[space.depth + 1], space.rects[space.order[level.rect]]):
            space.depth += 1
        else:
            space.rects[space.order[level.rect]].placed = False
    return UNKNOWN


@entry(WORKSPACE, [RECT], float, float, bool, int)
def enumerate_layouts(owner: Array, rects: Array, length: float, width: float, resume: bool, nodes: int) -> int:
    """As `enumerate_on`, with the places in `rects`."""
    space = owner[0]
    if not resume:
        clear_plate(space, length, width)
        for index in range(len(rects)):
            add_rect(space, rects[index].length, rects[index].width, rects[index].rotatable, index)
        if cannot_fit(space):
            return CANNOT_FIT
        rank_by_size(space)
        begin_enumeration(space)
    verdict = enumerate_on(space, nodes)
    for index in range(len(rects) if verdict == FITS else 0):
        rects[index] = space.rects[index]
    return verdict
