"""Plain Python functions over the packing kernels."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nestsched.compiled.arrays import Flags, Table
from nestsched.compiled.jit import Array, entry, new_record
from nestsched.packing.nesting import box_packer
from nestsched.packing.skyline import pack_bottom_left
from nestsched.packing.workspace import RECT, WORKSPACE, add_rect, clear_plate, nest, rank_by_size


class Footprint(NamedTuple):
    length: float
    width: float
    rotatable: bool = True


class Place(NamedTuple):
    x: float
    y: float
    rotated: bool


@entry(WORKSPACE, [RECT], float, float, int)
def nest_rects(owner: Array, rects: Array, length: float, width: float, tries: int) -> bool:
    space = owner[0]
    clear_plate(space, length, width)
    for index in range(len(rects)):
        add_rect(space, rects[index].length, rects[index].width, rects[index].rotatable, index)
    rank_by_size(space)
    if not (pack_bottom_left(space) if tries == 0 else nest(space, tries)):
        return False
    for index in range(len(rects)):
        rects[index] = space.rects[index]
    return True


def as_rects(footprints: Sequence[tuple[float, float, bool]]) -> tuple[Table, Flags]:
    """Rectangles as the kernels want them, and which of them had their sides exchanged for that."""
    sizes = np.fromiter(itertools.chain.from_iterable(footprints), float).reshape(-1, 3)
    rects = np.zeros(len(sizes), RECT)
    rects["rotatable"] = sizes[:, 2] > 0
    flipped = rects["rotatable"] & (sizes[:, 1] > sizes[:, 0])
    rects["length"] = np.where(flipped, sizes[:, 1], sizes[:, 0])
    rects["width"] = np.where(flipped, sizes[:, 0], sizes[:, 1])
    return rects, flipped


def as_places(rects: Table, flipped: Flags) -> list[Place]:
    return list(map(Place, rects["x"].tolist(), rects["y"].tolist(), (rects["turned"] ^ flipped).tolist()))


class Packer:
    """Nests footprints on plates, and remembers its attempts. One thread at a time may use it."""

    def __init__(self) -> None:
        self.space = new_record(WORKSPACE)
        self.space["packer"] = box_packer.address()

    def nest(self, footprints: Sequence[Footprint], plate: tuple[float, float], tries: int = 200) -> list[Place] | None:
        """Places on one plate, or None, which is no proof. With 0 `tries` only the bottom-left skyline runs."""
        rects, flipped = as_rects(footprints)
        return as_places(rects, flipped) if nest_rects(self.space, rects, *plate, tries) else None
