"""A region is the set of schedules that one branch of the tree stands for.

It loses only schedules that cost at least the cutoff, or of which an exchange of two like parts keeps one as good.
"""

import dataclasses
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from nestsched.compiled.arrays import Flags, Indices
from nestsched.exact.lagrangian.grid import Grid
from nestsched.exact.lagrangian.shop import Shop

_NOT_COMPARED: dict[str, Any] = dict.fromkeys(("due", "order", "customer", "name", "numbers")) | {
    "finishing_time": 0,
    "finishing_days": 0,
}


@dataclass
class Region:
    """Cell k is the time from tick k to the next. The last cell has no end."""

    cells: Flags  # by kind, line and cell: where the line may end
    earliest: Indices  # by kind and tick: the first start of a build that ends there

    @classmethod
    def whole(cls, shop: Shop, grid: Grid, cutoff: float) -> "Region":
        cells, times = np.zeros((len(shop.kinds), len(shop.parts), grid.count), bool), grid.times
        cells[:] = np.array([np.isfinite(kind.least("time")) for kind in shop.kinds])[:, :, None]
        due = np.array([np.inf if part.latest_end is None else part.latest_end for part in shop.parts])
        weight = np.array([part.weight for part in shop.parts])
        cells &= weight[:, None] * np.maximum(0.0, times * (1 - 1e-9) - due[:, None]) < cutoff
        cells[:, :, 1:] &= times[1:] < shop.cap
        cells[:, :, -1] &= shop.cap == math.inf
        return cls(cells, np.zeros((len(shop.kinds), grid.count), np.int16))

    @property
    def is_empty(self) -> bool:
        return not self.cells.any(axis=(0, 2)).all()

    def copy(self) -> "Region":
        return Region(self.cells.copy(), self.earliest.copy())

    def packed(self) -> "Packed":
        return Packed(np.packbits(self.cells), self.cells.shape, self.earliest)

    def order(self, twins: list[list[int]]) -> None:
        """Of parts that differ only in their due dates, the one due first need not end after another."""
        for lines in twins:
            anywhere = self.cells[:, lines].max(axis=0)
            begun = np.logical_and.accumulate(np.logical_or.accumulate(anywhere, axis=1))
            lasting = np.logical_and.accumulate(np.logical_or.accumulate(anywhere[::-1, ::-1], axis=1))[::-1, ::-1]
            # A moment on a tick lies in two cells, so one more is kept on each side.
            begun[:, :-1] |= begun[:, 1:]
            lasting[:, 1:] |= lasting[:, :-1]
            self.cells[:, lines] &= begun & lasting


@dataclass(frozen=True)
class Packed:
    """A region at rest, with a bit for each cell."""

    bits: Indices
    shape: tuple[int, ...]
    earliest: Indices

    def unpacked(self) -> Region:
        cells = np.unpackbits(self.bits.view(np.uint8), count=math.prod(self.shape))
        return Region(cells.view(bool).reshape(self.shape), self.earliest)


def twins_of(shop: Shop) -> list[list[int]]:
    """Groups of single parts that differ only in their due dates, each by rising due date."""
    groups = defaultdict(list)
    dated = sorted(
        (part.latest_end or 0.0, line) for line, part in enumerate(shop.parts) if part.latest_end is not None
    )
    for _, line in dated:
        if shop.parts[line].quantity == 1:
            groups[dataclasses.replace(shop.parts[line], id="twin", **_NOT_COMPARED)].append(line)
    return [lines for lines in groups.values() if len(lines) > 1]
