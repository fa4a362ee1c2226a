"""The prices as an exact method for tardiness: first the ladder, then the tree."""

import math
from contextlib import suppress
from dataclasses import replace

from nestsched.exact.listing import recursion
from nestsched.exact.listing.nested import NestedListing
from nestsched.exact.prices.ladder import Ladder
from nestsched.exact.prices.outlooks import earn_backwards
from nestsched.exact.prices.paths import earn_forwards, flow_backwards
from nestsched.exact.prices.shop import Mapper, Shop, can_be_late, parts_of_a_proof
from nestsched.exact.prices.tree import Tree
from nestsched.exact.task import Task, Unfinished
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.packing import decision

# Only a schedule better by this share counts as better, so that rounding cannot make a tie look like one.
IMPROVEMENT = 1e-8
# It starts anew once a schedule has less than this share of the first one's value.
RESCALE = 0.2


def load_kernels(instance: Instance) -> None:
    for loop in (earn_forwards, flow_backwards, earn_backwards):
        loop.prepare()
    if can_prove(instance):
        recursion.load_kernels()
        decision.load_kernels()


def can_prove(instance: Instance, cap: float = math.inf) -> bool:
    """Whether the sparse recursion takes the instance's tardiness."""
    return recursion.can_list(parts_of_a_proof(instance, cap))


class Prover:
    """It raises the task's bound and offers it schedules, and can be called again to go on.

    With a `cap`, only schedules that end by then count, and the task need not have one; its bound becomes infinite
    if there is none. With `upper`, it is enough to show that no schedule costs less than that. `known` is any schedule.
    """

    def __init__(
        self, task: Task, known: Schedule, each: Mapper = map, cap: float = math.inf, upper: float = math.inf
    ) -> None:
        self._task, self._known, self._each, self._cap, self._upper = task, known, each, cap, upper
        self._all_late = math.inf
        if cap < math.inf:
            parts = filter(can_be_late, task.instance.parts)
            costs = [part.quantity * part.weight * max(0.0, cap - (part.latest_end or 0.0)) for part in parts]
            self._all_late = 1.01 * math.fsum(costs) + 1e-6 * cap
        self._ladder: Ladder | None = None
        self._listing: NestedListing | None = None
        self._tree: Tree | None = None
        self.done = False  # it can do no more

    def _cutoff(self) -> float:
        best = self._task.value * (1 - max(IMPROVEMENT, self._task.gap * (1 - 1e-6)))
        return min(best, self._upper, self._all_late)

    def _raise_bound(self, bound: float) -> bool:
        self._task.raise_bound(math.inf if bound >= self._all_late else bound)
        self._task.report()
        self.done |= self._task.finished or self._task.bound >= self._cutoff()
        return self.done

    def climb(self, seconds: float) -> None:
        """The ladder, for at most about so long."""
        task = self._task
        if self._raise_bound(0.0):
            return
        with suppress(Unfinished):
            upper = min(task.value, self._upper, self._all_late)
            lists = can_prove(task.instance, self._cap)
            shop = Shop.of(task.instance, self._known, upper, task.clock, self._cap, self._each, task.packing, lists)
            self._ladder = ladder = Ladder(replace(shop, parameters=task.parameters), self._raise_bound)
            if not lists:
                ladder.ascend(seconds)
                return
            self._listing = NestedListing(shop, task.packing, self._offer)
            ladder.ascend(seconds, self._after_rung)

    def _after_rung(self, ladder: Ladder) -> bool:
        """Whether to stay on this rung."""
        if ladder.rung >= self._task.parameters.proof_stages or ladder.finer_work > self._task.parameters.proof_work:
            return True
        if ladder.rung > 0 and self._listing and ladder.relaxed.can_spread:
            tree = Tree(ladder, self._cutoff, self._listing)
            self.done |= tree.finish_at_once(self._task.parameters.brief_budget)
            self._note(tree)
        return self.done

    def branch(self, seconds: float) -> None:
        """The tree, for about so long. Without the recursion it would gain next to nothing, and is left out."""
        clock = self._task.clock
        until = clock.elapsed + seconds
        while self._is_out_of_scale() and self._task.best and not clock.expired():
            self._known, self._ladder, self._tree, self.done = self._task.best, None, None, False
            self.climb(seconds)
        if self.done or self._ladder is None or self._listing is None or not self._ladder.relaxed.can_spread:
            self.done = True
            return
        with suppress(Unfinished):
            tree = self._tree = self._tree or Tree(self._ladder, self._cutoff, self._listing)
            while not self._note(tree) and not tree.done and clock.elapsed < until:
                tree.grow()
            self.done |= tree.done
        self.done &= not self._is_out_of_scale()

    def _is_out_of_scale(self) -> bool:
        """Grid, softness and the allowance for rounding all follow the schedule that was known at the start."""
        return (
            not self._task.finished
            and self._ladder is not None
            and self._task.value < RESCALE * self._ladder.shop.upper
        )

    def _note(self, tree: Tree) -> bool:
        return self._raise_bound(tree.bound)

    @property
    def undecided(self) -> bool:
        """Whether a build could be neither nested nor proven impossible."""
        return self._listing is not None and self._listing.undecided

    def _offer(self, schedule: Schedule) -> None:
        if schedule.value("makespan") <= self._cap:
            self._task.offer(schedule)
