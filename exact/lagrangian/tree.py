"""Best-first branch and bound on regions. Enumeration by reduced cost finishes the branches that it can.

The bound is the least of all branches that are open or could not be settled.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

from nestsched.exact.enumeration.nested import NestedEnumeration
from nestsched.exact.enumeration.recursion import OverBudget
from nestsched.exact.lagrangian.ascent import Ascent
from nestsched.exact.lagrangian.branching import Brancher, Split
from nestsched.exact.lagrangian.continuation import Continuation
from nestsched.exact.lagrangian.regions import Packed, Region
from nestsched.exact.lagrangian.relaxation import Multipliers

# It is tried up to a gap that falls when it fails, and rises when it succeeds or is passed over.
AFTER_FAILURE, AFTER_SUCCESS, AFTER_PASS = 0.85, 1.02, 1.005
MOST_BYTES = 400_000_000


@dataclass(order=True)
class Branch:
    bound: float
    number: int
    region: Packed = field(compare=False)
    multipliers: Multipliers = field(compare=False)


class Tree:
    """Only plans that cost less than `cutoff()` are sought. It takes the continuation's grid over."""

    def __init__(self, start: Continuation, cutoff: Callable[[], float], enumeration: NestedEnumeration) -> None:
        self._relaxation, self._cutoff, self._enumeration = start.relaxation, cutoff, enumeration
        self._tuning = start.shop.parameters
        self._ascent = Ascent(start.relaxation, start.multipliers, start.smoothing, start.spacing)
        self._brancher, self._numbers = Brancher(start.relaxation), itertools.count()
        self._least_smoothing, self._left_open, self._enumerated_gap = 0.01 * start.smoothing, math.inf, math.inf
        enumeration.move_to(start.relaxation)
        whole = Region.whole(start.shop, start.relaxation.grid, cutoff())
        root = Branch(start.bound, -1, whole.packed(), start.multipliers)
        self._open = [self._branch(root, whole, 2 * self._tuning.branch_evaluations)]
        self._most_open = MOST_BYTES / (root.region.bits.nbytes + 3 * root.multipliers.time.nbytes)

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
        budget = max(self._tuning.budget, self._tuning.budget_share * self._enumeration.work)
        if not self._worth_enumerating(region, bound) or not self._finish(region, bound, budget):
            if split := self._brancher.choose(region, branch.multipliers, self._smoothing(branch)):
                halves = self._split(branch, region, split)
            # Choosing has left smoothed values in the paths, and the enumeration needs true ones.
            elif not self._finish(*self._narrowed(branch), self._tuning.last_budget):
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
        """Its region without the cells in which a line would cost too much, and the bound by its multipliers."""
        relaxation, region = self._relaxation, branch.region.unpacked()
        relaxation.restrict(region.cells, region.earliest)
        bound = relaxation.bound(branch.multipliers)
        gap = self._cutoff() - bound
        for subproblem, own in zip(relaxation.subproblems, region.cells, strict=True):
            hopeful = subproblem.ticks["before"][-1] - subproblem.look_ahead() < gap
            own[:, :-1] &= hopeful[:, :-1] | hopeful[:, 1:]
            own[:, -1] &= relaxation.last_cost - subproblem.lines["multiplier"] < gap
        region.order(self._brancher.twins)
        return region, bound

    def _worth_enumerating(self, region: Region, bound: float) -> bool:
        self._enumerated_gap *= AFTER_PASS
        return region.is_empty or self._cutoff() - bound <= self._enumerated_gap

    def _finish(self, region: Region, bound: float, budget: float) -> bool:
        gap = self._cutoff() - bound
        if region.is_empty or gap <= 0:
            return True
        try:
            self._left_open = min(
                self._left_open, bound + self._enumeration.least_reduced_cost(region.cells, gap, budget)
            )
        except OverBudget:
            self._enumerated_gap = AFTER_FAILURE * gap
            return False
        self._enumerated_gap *= AFTER_SUCCESS
        return True

    def _smoothing(self, branch: Branch) -> float:
        gap = self._cutoff() - branch.bound
        share = self._tuning.branch_smoothing + self._tuning.smoothing_at_zero * min(1.0, gap / self._cutoff()) ** 2
        return max(self._least_smoothing, min(share * gap, 0.03 * self._relaxation.shop.stake))

    def _split(self, branch: Branch, region: Region, split: Split) -> list[Branch]:
        halves = [
            self._branch(branch, half, self._tuning.branch_evaluations) for half in self._brancher.halves(region, split)
        ]
        self._brancher.learn(split, [min(half.bound, self._cutoff()) - branch.bound for half in halves])
        return halves

    def _branch(self, parent: Branch, region: Region, evaluations: int) -> Branch:
        multipliers, bound = parent.multipliers, math.inf
        if not region.is_empty:
            self._relaxation.restrict(region.cells, region.earliest)
            cutoff = self._cutoff()
            multipliers = self._ascent.climb(
                multipliers, self._smoothing(parent), evaluations, lambda value: value >= cutoff
            )
            bound = max(parent.bound, self._relaxation.bound(multipliers))
        return Branch(bound, next(self._numbers), region.packed(), multipliers)
