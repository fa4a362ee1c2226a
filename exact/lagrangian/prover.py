"""The Lagrangian method for the tardiness: first the root bound, then branch and bound."""

import math
from contextlib import suppress
from dataclasses import replace

from nestsched.exact.enumeration import recursion
from nestsched.exact.enumeration.nested import NestedEnumeration
from nestsched.exact.lagrangian.backward import backward_pass
from nestsched.exact.lagrangian.continuation import Continuation
from nestsched.exact.lagrangian.paths import flow_backwards, forward_pass
from nestsched.exact.lagrangian.powder_paths import flow_by_powder, forward_by_powder
from nestsched.exact.lagrangian.shop import Mapper, Shop, can_be_late, parts_of_a_proof
from nestsched.exact.lagrangian.tree import Tree
from nestsched.exact.rules import relaxed_use
from nestsched.exact.task import Task, Unfinished
from nestsched.model.checker import check
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.shipments import relaxed
from nestsched.model.timing import without_waits
from nestsched.packing import decision

# Only a schedule better by this share counts as better, so that rounding cannot make a tie look like one.
IMPROVEMENT = 1e-8
# It starts anew once a schedule has less than this share of the first one's value.
RESCALE = 0.2


def load_kernels(instance: Instance) -> None:
    for loop in (forward_pass, flow_backwards, backward_pass):
        loop.prepare()
    if instance.has_changeovers and not can_prove(instance, cap=0.0):
        for loop in (forward_by_powder, flow_by_powder):
            loop.prepare()
    if can_prove(instance):
        recursion.load_kernels()
        decision.load_kernels()


def can_prove(instance: Instance, cap: float = math.inf) -> bool:
    """Whether the enumeration takes the instance's tardiness."""
    return recursion.can_enumerate(parts_of_a_proof(relaxed(instance), cap))


class Prover:
    """It raises the task's bound and offers it schedules, and can be called again to go on.

    With a `cap`, only schedules that end by then count, and the task need not have one; its bound becomes infinite
    if there is none. With `upper`, it is enough to show that no schedule costs less than that. `known` is any schedule.

    Rules that tie copies together are relaxed. The bound then rises at most to the optimum without them.
    """

    def __init__(
        self, task: Task, known: Schedule, each: Mapper = map, cap: float = math.inf, upper: float = math.inf
    ) -> None:
        self._task, self._known, self._each, self._cap, self._upper = task, known, each, cap, upper
        self._instance = relaxed(task.instance)
        if relaxed_use(task.instance, "lagrangian") and known.value("makespan") <= cap:
            self._upper = min(upper, without_waits(self._instance, known).value("tardiness"))
        self._all_late = math.inf
        if cap < math.inf:
            parts = filter(can_be_late, self._instance.parts)
            costs = [part.quantity * part.weight * max(0.0, cap - (part.latest_end or 0.0)) for part in parts]
            self._all_late = 1.01 * math.fsum(costs) + 1e-6 * cap
        self._root: Continuation | None = None
        self._enumeration: NestedEnumeration | None = None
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
        """The root, for at most about so long."""
        task = self._task
        if self._raise_bound(0.0):
            return
        with suppress(Unfinished):
            upper = min(task.value, self._upper, self._all_late)
            enumerates = can_prove(self._instance, self._cap)
            shop = Shop.of(
                self._instance, self._known, upper, task.clock, self._cap, self._each, task.packing, enumerates
            )
            self._root = root = Continuation(replace(shop, parameters=task.parameters), self._raise_bound)
            if not enumerates:
                root.ascend(seconds)
                return
            self._enumeration = NestedEnumeration(shop, task.packing, self._offer)
            root.ascend(seconds, self._after_stage)

    def _after_stage(self, root: Continuation) -> bool:
        """Whether to stay on this stage."""
        if root.stage >= root.shop.parameters.proof_stages or root.finer_work > root.shop.parameters.proof_work:
            return True
        if root.stage > 0 and self._enumeration and root.relaxation.can_spread:
            tree = Tree(root, self._cutoff, self._enumeration)
            self.done |= tree.finish_at_once(self._task.parameters.brief_budget)
            self._note(tree)
        return self.done

    def branch(self, seconds: float) -> None:
        """The tree, for about so long. Without the recursion it would gain next to nothing, and is left out."""
        clock = self._task.clock
        until = clock.elapsed + seconds
        while self._is_out_of_scale() and self._task.best and not clock.expired():
            self._known, self._root, self._tree, self.done = self._task.best, None, None, False
            self.climb(seconds)
        if self.done or self._root is None or self._enumeration is None or not self._root.relaxation.can_spread:
            self.done = True
            return
        with suppress(Unfinished):
            tree = self._tree = self._tree or Tree(self._root, self._cutoff, self._enumeration)
            while not self._note(tree) and not tree.done and clock.elapsed < until:
                tree.grow()
            self.done |= tree.done
        self.done &= not self._is_out_of_scale()

    def _is_out_of_scale(self) -> bool:
        """Grid, smoothing and the allowance for rounding all follow the schedule that was known at the start."""
        return (
            not self._task.finished
            and self._root is not None
            and min(self._task.value, self._upper) < RESCALE * self._root.shop.upper
        )

    def _note(self, tree: Tree) -> bool:
        return self._raise_bound(tree.bound)

    @property
    def undecided(self) -> bool:
        """Whether a build could be neither nested nor proven impossible."""
        return self._enumeration is not None and self._enumeration.undecided

    def _offer(self, schedule: Schedule) -> None:
        if schedule.value("makespan") > self._cap:
            return
        if self._instance is self._task.instance:
            self._task.offer(schedule)
            return
        self._upper = min(self._upper, schedule.value("tardiness"))
        if check(self._task.instance, true := without_waits(self._task.instance, schedule)):
            self._task.offer(true)
