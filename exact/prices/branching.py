"""Choosing a part whose place is unsettled, and splitting the cells in which it may end."""

import dataclasses
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from nestsched.compiled.arrays import Flags, Floats
from nestsched.exact.prices.shop import Shop

# Until splits of a part have been tried, they are worth this power of its size. A split among machines counts
# like one in time by this share of a build.
SIZE_POWER, MACHINE_WORTH = 1.0, 1.0
# What is expected of a part counts like this many trials.
TRUST = 1.0


@dataclass(frozen=True)
class Split:
    """A line ends up to `tick` or from it on; or, with a `kind`, on that kind of machine or on another."""

    line: int
    kind: int | None
    tick: int
    unsettled: float


class Brancher:
    """It learns from the gains of earlier splits."""

    def __init__(self, shop: Shop, step: float) -> None:
        self._single = np.array([part.quantity == 1 for part in shop.parts])
        self._sizes, self._build_ticks = (shop.sizes / shop.sizes.mean()) ** SIZE_POWER, shop.build_time / step
        self._gains, self._amounts = np.zeros((2, 2, len(shop.parts)))
        twins = defaultdict(list)
        for line in sorted(np.flatnonzero(self._single), key=lambda line: shop.parts[line].due or 0.0):
            part = shop.parts[line]
            twins[dataclasses.replace(part, id="twin", due=part.due and 0.0)].append(line)
        self._twins = [lines for lines in twins.values() if len(lines) > 1]

    def order_twins(self, cells: Flags) -> None:
        """Of parts that differ only in their due dates, the one due first need not end after another."""
        for lines in self._twins:
            anywhere = cells[:, lines].any(axis=0)
            begun = np.logical_and.accumulate(np.logical_or.accumulate(anywhere, axis=1))
            lasting = np.logical_and.accumulate(np.logical_or.accumulate(anywhere[::-1, ::-1], axis=1))[::-1, ::-1]
            # A moment on a tick lies in two cells, so one more is kept on each side.
            begun[:, :-1] |= begun[:, 1:]
            lasting[:, 1:] |= lasting[:, :-1]
            cells[:, lines] &= begun & lasting

    def choose(self, cells: Flags, spread: Floats, count: int) -> list[Split]:
        """The most promising splits. `spread` has the copies of the best paths by kind, line and tick."""
        anywhere, ticks = cells.any(axis=0), np.arange(cells.shape[2])
        in_time = spread.sum(axis=0)
        in_time[:, -1] += np.maximum(0.0, 1 - in_time.sum(axis=1)) * anywhere[:, -1]
        in_time = in_time / (in_time.sum(axis=1, keepdims=True) + 1e-9)
        first, last = anywhere.argmax(axis=1), ticks[-1] - anywhere[:, ::-1].argmax(axis=1)
        middle = np.minimum(np.maximum(np.round(in_time @ ticks), first + 1), last)
        away = ticks - middle[:, None]
        by_time = np.minimum((in_time * np.maximum(away, 0)).sum(axis=1), (in_time * np.maximum(-away, 0)).sum(axis=1))
        shares, kinds = spread.sum(axis=2), cells.any(axis=2)
        main = np.where(kinds, shares, -1.0).argmax(axis=0)
        by_kind = np.minimum(shares.max(axis=0), shares.sum(axis=0) - shares.max(axis=0))
        unsettled = np.array([by_time, by_kind * MACHINE_WORTH * self._build_ticks]) + 1e-6
        usual = (self._gains.sum(axis=1) + 1e-9) / (self._amounts @ self._sizes + 1e-9)
        trust = TRUST * (unsettled.mean() + 1e-9)
        promise = unsettled * (self._gains + trust * usual[:, None] * self._sizes) / (self._amounts + trust)
        promise[~(self._single & np.array([last > first, kinds.sum(axis=0) > 1]))] = -1.0
        best = zip(*np.unravel_index(np.argsort(-promise, axis=None)[:count], promise.shape), strict=True)
        return [
            Split(int(line), int(main[line]) if way else None, int(middle[line]), float(unsettled[way, line]))
            for way, line in best
            if promise[way, line] >= 0
        ]

    def learn(self, split: Split, gains: list[float]) -> None:
        way = int(split.kind is not None)
        self._gains[way, split.line] += worth(gains)
        self._amounts[way, split.line] += split.unsettled

    def halves(self, cells: Flags, split: Split) -> list[Flags]:
        inside = np.zeros_like(cells[:, 0])
        inside[(slice(None), slice(split.tick)) if split.kind is None else split.kind] = True
        halves = [cells.copy(), cells.copy()]
        for half, kept in zip(halves, (inside, ~inside), strict=True):
            half[:, split.line] &= kept
            self.order_twins(half)
        return halves


def worth(gains: list[float]) -> float:
    """A split is good if both halves gain."""
    least, most = max(0.0, min(gains)), max(0.0, max(gains))
    return float(np.sqrt((least + 0.05 * most) * most))
