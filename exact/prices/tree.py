"""Branch and bound on where and when single parts end. The sparse recursion finishes the branches that it can."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nestsched.compiled.arrays import Flags, Indices
from nestsched.exact.listing.nested import NestedListing
from nestsched.exact.listing.recursion import OverBudget
from nestsched.exact.prices.ascent import Ascent
from nestsched.exact.prices.branching import Brancher, Split, worth
from nestsched.exact.prices.ladder import Ladder
from nestsched.exact.prices.relaxation import Prices

EVALUATIONS = 30
CANDIDATES = 1
BUDGET = 3e8
LOG = []


@dataclass(order=True)
class Branch:
    bound: float
    number: int
    cells: Indices = field(compare=False)  # as bits
    prices: Prices = field(compare=False)


class Tree:
    """Only plans that cost less than `cutoff()` are sought."""

    def __init__(self, ladder: Ladder, cutoff: Callable[[], float], listing: NestedListing | None) -> None:
        self._relaxed, self._cutoff, self._listing = ladder.relaxed, cutoff, listing
        relaxed, shop = ladder.relaxed, ladder.shop
        self._ascent = Ascent(relaxed, ladder.prices, ladder.softness, ladder.spacing)
        self._brancher = Brancher(shop, relaxed.grid.step)
        self._shape = (len(shop.kinds), len(shop.parts), relaxed.grid.count)
        self._numbers = itertools.count()
        self._open = [Branch(ladder.bound, next(self._numbers), np.packbits(self._first_cells()), ladder.prices)]
        self._left_open = math.inf
        self._listed_gap = math.inf

    def _first_cells(self) -> Flags:
        shop, times = self._relaxed.shop, self._relaxed.grid.times
        cells = np.zeros(self._shape, bool)
        cells[:] = np.array([np.isfinite(kind.least("time")) for kind in shop.kinds])[:, :, None]
        due = np.array([np.inf if part.due is None else part.due for part in shop.parts])
        weight = np.array([part.weight for part in shop.parts])
        cells &= weight[:, None] * np.maximum(0.0, times * (1 - 1e-9) - due[:, None]) < self._cutoff()
        cells[:, :, 1:] &= times[1:] < shop.cap
        cells[:, :, -1] &= shop.cap == math.inf
        return cells

    @property
    def bound(self) -> float:
        return min(self._cutoff(), self._left_open, self._open[0].bound if self._open else math.inf)

    @property
    def done(self) -> bool:
        return not self._open or self._open[0].bound >= self._cutoff()

    def grow(self) -> None:
        """Close the branch with the lowest bound, or split it. If the clock runs out, the tree stays as it was."""
        branch = self._open[0]
        cells = np.unpackbits(branch.cells, count=math.prod(self._shape)).view(bool).reshape(self._shape)
        bound = self._narrow(cells, branch.prices)
        halves = []
        if cells.any(axis=(0, 2)).all() and not self._finish(cells, bound):
            halves = self._split(branch, cells)
        heapq.heappop(self._open)
        for half in halves:
            if half.bound < self._cutoff():
                heapq.heappush(self._open, half)

    def _narrow(self, cells: Flags, prices: Prices) -> float:
        """Drop the cells in which a line would cost too much. Returns the bound by these prices."""
        relaxed = self._relaxed
        relaxed.restrict(cells)
        bound = relaxed.bound(prices)
        gap = self._cutoff() - bound
        for track, own in zip(relaxed.tracks, cells, strict=True):
            hopeful = track.ticks["before"][-1] - track.look_ahead() < gap
            own[:, :-1] &= hopeful[:, :-1] | hopeful[:, 1:]
            own[:, -1] &= relaxed.last_cost - track.lines["price"] < gap
        self._brancher.order_twins(cells)
        return bound

    def _finish(self, cells: Flags, bound: float) -> bool:
        gap = self._cutoff() - bound
        if self._listing is None or gap > self._listed_gap:
            self._listed_gap *= 1.005
            return False
        w = self._listing.listing.work
        try:
            loss = self._listing.least_loss(cells, gap, BUDGET)
        except OverBudget as e:
            LOG.append((gap, str(e), self._listing.listing.work - w))
            self._listed_gap = 0.85 * gap
            return False
        LOG.append((gap, "ok", self._listing.listing.work - w))
        self._listed_gap *= 1.02
        self._left_open = min(self._left_open, bound + loss)
        return True

    def _split(self, branch: Branch, cells: Flags) -> list[Branch]:
        relaxed = self._relaxed
        relaxed.restrict(cells)
        splits = self._brancher.choose(cells, relaxed.spread(branch.prices, self._ascent.softness), CANDIDATES)
        if not splits:
            self._left_open = min(self._left_open, branch.bound)
            return []
        tried = [self._try(branch, cells, split) for split in splits]
        return max(tried, key=lambda pair: pair[0])[1]

    def _try(self, branch: Branch, cells: Flags, split: Split) -> tuple[float, list[Branch]]:
        halves, cutoff = [], self._cutoff()
        for own in self._brancher.halves(cells, split):
            prices, bound = branch.prices, cutoff
            if own.any(axis=(0, 2)).all():
                self._relaxed.restrict(own)
                prices = self._ascent.climb(prices, EVALUATIONS, lambda value: value >= cutoff)
                bound = self._relaxed.bound(prices)
            halves.append(Branch(max(bound, branch.bound), next(self._numbers), np.packbits(own), prices))
        gains = [min(half.bound, cutoff) - branch.bound for half in halves]
        self._brancher.learn(split, gains)
        return worth(gains), halves
