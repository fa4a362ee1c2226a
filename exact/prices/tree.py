"""Branch and bound on regions. The sparse recursion finishes the branches that it can."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

from nestsched.exact.listing.nested import NestedListing
from nestsched.exact.listing.recursion import OverBudget
from nestsched.exact.prices.ascent import Ascent
from nestsched.exact.prices.branching import Brancher, Split
from nestsched.exact.prices.ladder import Ladder
from nestsched.exact.prices.regions import Packed, Region
from nestsched.exact.prices.relaxation import Prices

# It is tried up to a gap that falls when it fails, and rises when it succeeds or is passed over.
AFTER_FAILURE, AFTER_SUCCESS, AFTER_PASS = 0.85, 1.02, 1.005
MOST_BYTES = 400_000_000


@dataclass(order=True)
class Branch:
    bound: float
    number: int
    region: Packed = field(compare=False)
    prices: Prices = field(compare=False)


class Tree:
    """Only plans that cost less than `cutoff()` are sought. It takes the ladder's grid over."""

    def __init__(self, ladder: Ladder, cutoff: Callable[[], float], listing: NestedListing) -> None:
        self._relaxed, self._cutoff, self._listing, self._own = ladder.relaxed, cutoff, listing, ladder.shop.parameters
        self._ascent = Ascent(ladder.relaxed, ladder.prices, ladder.softness, ladder.spacing)
        self._brancher, self._numbers = Brancher(ladder.relaxed), itertools.count()
        self._least_softness, self._left_open, self._listed_gap = 0.01 * ladder.softness, math.inf, math.inf
        listing.move_to(ladder.relaxed)
        whole = Region.whole(ladder.shop, ladder.relaxed.grid, cutoff())
        root = Branch(ladder.bound, -1, whole.packed(), ladder.prices)
        self._open = [self._branch(root, whole, 2 * self._own.branch_evaluations)]
        self._most_open = MOST_BYTES / (root.region.bits.nbytes + 3 * root.prices.time.nbytes)

    @property
    def bound(self) -> float:
        return min(self._cutoff(), self._left_open, self._open[0].bound if self._open else math.inf)

    @property
    def done(self) -> bool:
        """Whether it has nothing left to do, or no room."""
        return not self._open or self._open[0].bound >= self._cutoff() or len(self._open) > self._most_open

    def grow(self) -> None:
        """Close the branch with the lowest bound, or split it. If the clock runs out, the tree stays as it was."""
        branch, halves = self._open[0], []
        region, bound = self._narrowed(branch)
        budget = max(self._own.budget, self._own.budget_share * self._listing.work)
        if not self._worth_listing(region, bound) or not self._finish(region, bound, budget):
            if split := self._brancher.choose(region, branch.prices, self._softness(branch)):
                halves = self._split(branch, region, split)
            # Choosing has left soft values in the paths, and the listing needs true ones.
            elif not self._finish(*self._narrowed(branch), self._own.last_budget):
                self._left_open = min(self._left_open, branch.bound)
        heapq.heappop(self._open)
        for half in halves:
            if half.bound < self._cutoff():
                heapq.heappush(self._open, half)

    def finish_at_once(self, budget: float) -> bool:
        """Try the recursion on the root alone."""
        if not self.done and self._finish(*self._narrowed(self._open[0]), budget):
            self._open.clear()
        return self.done

    def _narrowed(self, branch: Branch) -> tuple[Region, float]:
        """Its region without the cells in which a line would cost too much, and the bound by its prices."""
        relaxed, region = self._relaxed, branch.region.unpacked()
        relaxed.restrict(region.cells, region.earliest)
        bound = relaxed.bound(branch.prices)
        gap = self._cutoff() - bound
        for track, own in zip(relaxed.tracks, region.cells, strict=True):
            hopeful = track.ticks["before"][-1] - track.look_ahead() < gap
            own[:, :-1] &= hopeful[:, :-1] | hopeful[:, 1:]
            own[:, -1] &= relaxed.last_cost - track.lines["price"] < gap
        region.order(self._brancher.twins)
        return region, bound

    def _worth_listing(self, region: Region, bound: float) -> bool:
        self._listed_gap *= AFTER_PASS
        return region.is_empty or self._cutoff() - bound <= self._listed_gap

    def _finish(self, region: Region, bound: float, budget: float) -> bool:
        gap = self._cutoff() - bound
        if region.is_empty or gap <= 0:
            return True
        try:
            self._left_open = min(self._left_open, bound + self._listing.least_loss(region.cells, gap, budget))
        except OverBudget:
            self._listed_gap = AFTER_FAILURE * gap
            return False
        self._listed_gap *= AFTER_SUCCESS
        return True

    def _softness(self, branch: Branch) -> float:
        gap = self._cutoff() - branch.bound
        share = self._own.branch_smoothing + self._own.smoothing_at_zero * min(1.0, gap / self._cutoff()) ** 2
        return max(self._least_softness, min(share * gap, 0.03 * self._relaxed.shop.stake))

    def _split(self, branch: Branch, region: Region, split: Split) -> list[Branch]:
        halves = [
            self._branch(branch, half, self._own.branch_evaluations) for half in self._brancher.halves(region, split)
        ]
        self._brancher.learn(split, [min(half.bound, self._cutoff()) - branch.bound for half in halves])
        return halves

    def _branch(self, parent: Branch, region: Region, evaluations: int) -> Branch:
        prices, bound = parent.prices, math.inf
        if not region.is_empty:
            self._relaxed.restrict(region.cells, region.earliest)
            cutoff = self._cutoff()
            prices = self._ascent.climb(prices, self._softness(parent), evaluations, lambda value: value >= cutoff)
            bound = max(parent.bound, self._relaxed.bound(prices))
        return Branch(bound, next(self._numbers), region.packed(), prices)
