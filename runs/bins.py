"""Packing rectangles on as few equal plates as the best-fit packer manages, to measure it on bin packing."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from nestsched.compiled.arrays import Fields, Flags, Floats, Indices
from nestsched.compiled.jit import Array, entry
from nestsched.packing.bestfit import add_candidates, pack_best_fit
from nestsched.packing.workspace import RECT, WORKSPACE, add_rect, clear_plate, rank_by_size

# A plate that is filled less than this gets a second try.
GOOD_FILL = 0.9


@entry(WORKSPACE, [float], [RECT], float, float)
def fill_plates(owner: Array, sizes: Array, rects: Array, length: float, width: float) -> None:
    """Fill one plate after the other. `sizes` lists length, width and 1 if rotatable, for each rectangle.

    The places are written to `rects`, with the plate's number as `owner`.
    """
    space = owner[0]
    clear_plate(space, length, width)
    for index in range(len(rects)):
        along, across, rotatable = sizes[3 * index], sizes[3 * index + 1], sizes[3 * index + 2] > 0
        flipped = rotatable and across > along
        add_rect(space, across if flipped else along, along if flipped else across, rotatable, index)
    rank_by_size(space)
    left = space.count
    for plate in range(len(rects)):
        least = math.inf
        for turned_first in (False, True):
            waiting = 0
            for rank in range(left):
                waiting = add_candidates(space, waiting, space.order[rank], turned_first, False)
            left_out = pack_best_fit(space, waiting, False, least, 0.0, 0.0, 0.0)
            if left_out < least:
                least = left_out
                for rank in range(left):
                    rects[space.order[rank]] = space.rects[space.order[rank]]
            if left_out == 0 or space.area - left_out > GOOD_FILL * length * width:
                break
        space.area = least
        kept = 0
        for rank in range(left):
            index = space.order[rank]
            if rects[index].placed:
                rects[index].owner = plate
                rects[index].turned ^= rects[index].length != sizes[3 * index]
            else:
                space.order[kept] = index
                kept += 1
        if kept == 0 or kept == left:
            return
        left = kept


def spread(
    space: Fields, footprints: Sequence[tuple[float, float, bool]], plate: tuple[float, float]
) -> tuple[Indices, Floats, Floats, Flags]:
    """Each footprint's plate number, x, y and turn."""
    rects = np.zeros(len(footprints), RECT)
    fill_plates(space, np.fromiter(itertools.chain.from_iterable(footprints), float), rects, *plate)
    if not rects["placed"].all():
        raise ValueError("a footprint is larger than the plate")
    return rects["owner"], rects["x"], rects["y"], rects["turned"]
