"""From the LP's bound to a proof, by set partitioning over ever larger cores.

A *core* is the copies with the highest multipliers. A schedule without the others is a schedule still, so a bound for a
core holds for all. The copies that decide the makespan are often few, and have few builds. Every better schedule has
only builds whose loss is under the gap, and those are listed.
"""

import math

import numpy as np

from nestsched.exact.columns.generation import Dual, generate
from nestsched.exact.columns.partitioning import partitioning_model
from nestsched.exact.columns.shop import Column, Shop
from nestsched.exact.milp.backends import Backend
from nestsched.exact.plates import Nester, OrientedPart
from nestsched.exact.task import UNDECIDED, Task
from nestsched.model.checker import check
from nestsched.model.schedule import OPTIMALITY_GAP
from nestsched.model.timing import timed_schedule

MOST_COPIES = 300
FIRST_CORE, GROWTH = 8, 1.35
MOST_COLUMNS = 25_000
# Against rounding errors: a share of every bound, and hundredths of the makespan in a listing.
SAFETY, MARGIN = 1e-8, 1e-5


class CoreProver:
    """It works while the task's clock lasts, and goes on when called again. The task must have a schedule."""

    def __init__(self, task: Task, backend: Backend) -> None:
        self._task, self._backend = task, backend
        self._copies, self._size, self._exhausted_at = list(task.instance.copies), 0, math.inf

    @property
    def done(self) -> bool:
        """A better schedule narrows the gap, and so may bring a core within reach."""
        return self._task.finished or self._task.value >= self._exhausted_at

    def relax(self) -> bool:
        """Raise the bound to the LP's, and rank the copies. False if the clock ran out."""
        multipliers = self._generate(self._shop(len(self._copies))).multipliers.copies
        if self._task.clock.expired():
            return False
        self._copies = [self._copies[at] for at in np.argsort(-multipliers, kind="stable")]
        self._size = min(FIRST_CORE, len(self._copies))
        return True

    def grow(self) -> None:
        task = self._task
        while not self.done and not task.clock.expired() and (self._size or self.relax()):
            known, is_settled = task.value, self._settle(self._shop(self._size))
            if task.clock.expired():
                return
            if is_settled and self._size < len(self._copies):
                self._size = min(len(self._copies), math.ceil(GROWTH * self._size))
            else:
                self._exhausted_at = known

    @property
    def _cap(self) -> float:
        """If no schedule keeps to it, the task is finished."""
        return 100 * (1 - max(0.9 * OPTIMALITY_GAP, 0.999 * self._task.gap))

    def _shop(self, size: int) -> Shop:
        return Shop(self._task.instance, self._copies[:size], self._task.packing, self._task.value)

    def _raise(self, shop: Shop, bound: float) -> None:
        self._task.raise_bound(min(bound, self._cap) * shop.unit * (1 - SAFETY))
        self._task.report()

    def _generate(self, shop: Shop) -> Dual:
        def stopped(dual: Dual) -> bool:
            self._raise(shop, dual.bound)
            return self._task.clock.expired()

        return generate(shop, self._task.bound / shop.unit, self._cap, stopped)

    def _settle(self, shop: Shop) -> bool:
        """Find the least makespan of a core. False if its builds are too many to list."""
        task, dual = self._task, self._generate(shop)
        if task.finished or task.clock.expired():
            return True
        least_profit, nester = dual.bound - self._cap - MARGIN, Nester(task.packing, task.clock)
        if (columns := shop.all_builds(dual.multipliers, self._cap, least_profit, MOST_COLUMNS)) is None:
            return False
        while not task.finished:
            model = partitioning_model(shop, columns, task.bound / shop.unit, self._cap)
            solution = self._backend.solve(model, {}, 100)
            self._raise(shop, math.inf if solution.infeasible else solution.bound)
            if solution.values is None:
                break
            chosen = [column for column, value in zip(columns, solution.values, strict=False) if value > 0.5]
            if (kept := self._nest(shop, nester, chosen, columns)) is None:
                break
            columns = kept
        return True

    def _nest(self, shop: Shop, nester: Nester, chosen: list[Column], columns: list[Column]) -> list[Column] | None:
        """The columns without those that are now proven not to nest, if there are any. Else offer the schedule."""
        task, builds, kept = self._task, [], columns
        for column in sorted(chosen, key=lambda column: column.level):
            machine, content = shop.stations[column.machine].machine, _content(shop, column)
            nesting = nester.nest(machine, content)
            if nesting.placements:
                builds.append((machine.id, nesting.placements))
            elif nesting.conflict:
                conflict = {item for item, own in zip(column.items, content, strict=True) if own in nesting.conflict}
                kept = [own for own in kept if own.machine != column.machine or not conflict.issubset(own.items)]
        if kept is not columns:
            return kept
        if len(shop.copies) == len(self._copies) and not task.clock.expired():
            if len(builds) < len(chosen):
                task.note(UNDECIDED)
            elif check(task.instance, schedule := timed_schedule(task.instance, builds)):
                task.offer(schedule)
        return None


def _content(shop: Shop, column: Column) -> list[OrientedPart]:
    items = shop.stations[column.machine].items[list(column.items)]
    return [(shop.copies[item["copy"]], shop.copies[item["copy"]].orientations[item["orientation"]]) for item in items]
