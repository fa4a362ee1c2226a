"""Packing rectangles on as few equal plates as the packers manage."""

import math

from packing.bestfit import add_poses, pack_best_fit
from packing.jit import Array, Record, entry, kernel
from packing.workspace import RECT, WORKSPACE, add_rect, clear_plate, rank_by_size

SORTING_RULES = 4


@kernel
def fill_plate(space: Record, rule: int) -> float:
    """Fill one plate from the rectangles in the workspace, and return the area left out."""
    waiting = 0
    for rank in range(space.count):
        waiting = add_poses(space, waiting, space.order[rank], rule % 2 == 1, rule >= 2)
    return pack_best_fit(space, waiting, rule >= 2, math.inf)


@entry(WORKSPACE, [RECT], float, float)
def fill_plates(owner: Array, rects: Array, length: float, width: float) -> int:
    """Give each rectangle a place, and its plate's number as `owner`. Returns the number of plates."""
    space = owner[0]
    plates = 0
    while True:
        clear_plate(space, length, width)
        for index in range(len(rects)):
            if not rects[index].placed:
                add_rect(space, rects[index].length, rects[index].width, rects[index].rotatable, index)
        rank_by_size(space)
        best_rule, least = 0, math.inf
        for rule in range(SORTING_RULES):
            left_out = fill_plate(space, rule)
            if left_out < least:
                best_rule, least = rule, left_out
        if least == space.area:
            return plates
        fill_plate(space, best_rule)
        for index in range(space.count):
            rect = space.rects[index]
            if rect.placed:
                rects[rect.owner] = rect
                rects[rect.owner].owner = plates
        plates += 1
