"""The sparse recursion and nesting take turns until they agree."""

import math
from collections.abc import Callable
from functools import cache

from nestsched.compiled.arrays import Flags
from nestsched.exact.listing.recursion import Listing, Sequenced
from nestsched.exact.plates import Nester
from nestsched.exact.prices.relaxation import Relaxed
from nestsched.exact.prices.shop import Shop
from nestsched.exact.quickest import BuildTimer, Quickest
from nestsched.exact.task import Unfinished
from nestsched.model.instance import Packing, Part
from nestsched.model.schedule import Placement, Schedule
from nestsched.model.timing import timed_schedule


class NestedListing:
    """`offer` gets each real schedule that turns up. `undecided` is set once a build could not be settled."""

    def __init__(self, shop: Shop, packing: Packing, offer: Callable[[Schedule], None]) -> None:
        self._shop, self._offer, self.undecided = shop, offer, False
        self._findings: list[dict[int, float]] = [{} for _ in shop.kinds]
        nester = Nester(packing, shop.clock)
        self._timers = [BuildTimer(kind.machine, packing, nester, shop.clock) for kind in shop.kinds]
        self._copies = [[shop.instance.copy_by_id[name] for name in part.copy_ids()] for part in shop.parts]
        self._line_of = {copy.id: line for line, copies in enumerate(self._copies) for copy in copies}
        self._quickest = cache(self._nest)

    def move_to(self, relaxed: Relaxed) -> None:
        """Go on with another grid. What is known of builds stays."""
        self._listing = Listing(relaxed, self._findings)

    @property
    def work(self) -> int:
        return self._listing.work

    def least_loss(self, cells: Flags, gap: float, budget: float) -> float:
        """No plan within the cells loses less. It is infinite if none loses less than `gap`."""
        stop = self.work + 3 * budget
        while found := self._listing.best(cells, gap, max(1.0, min(budget, stop - self.work))):
            loss, plan = found
            builds = [(kind, copies, assumed) for kind, sequence in plan for copies, assumed in sequence]
            slower = [build for build in builds if self._quickest(*build[:2]).bound > build[2] * (1 + 1e-10)]
            if all(self._quickest(kind, copies).placements for kind, copies, _ in builds):
                self._offer(self._schedule(plan))
            if not slower:
                self.undecided |= any(self._quickest(*build[:2]).time > build[2] * (1 + 1e-10) for build in builds)
                return loss
            for kind, copies, _ in slower:
                self._findings[kind][copies] = self._quickest(kind, copies).bound
        return math.inf

    def _content(self, copies: int) -> list[Part]:
        counts = (copies & self._listing.members["mask"]) >> self._listing.members["shift"]
        return [copy for own, count in zip(self._copies, counts, strict=True) for copy in own[:count]]

    def _nest(self, kind: int, copies: int) -> Quickest:
        timer, by_id = self._timers[kind], self._shop.instance.copy_by_id
        known = len(timer.conflicts)
        quickest = timer.quickest(self._content(copies))
        if self._shop.clock.expired():
            raise Unfinished
        for conflict in timer.conflicts[known:]:
            if all(len(timer.ways(by_id[name])) == 1 for name, _ in conflict):
                shifts = self._listing.members["shift"][[self._line_of[name] for name, _ in conflict]]
                self._findings[kind][int((1 << shifts).sum())] = math.inf
        return quickest

    def _schedule(self, plan: list[Sequenced]) -> Schedule:
        """Parts that cannot be late follow in their builds of the known schedule."""
        shop, builds = self._shop, []
        machines, names = [iter(kind.machines) for kind in shop.kinds], [iter(own) for own in self._copies]
        for kind, sequence in plan:
            machine = next(machines[kind])
            for copies, _ in sequence:
                places = self._quickest(kind, copies).placements or ()
                renamed = [
                    Placement(next(names[self._line_of[p.id]]).id, p.orientation, p.rotated, p.x, p.y) for p in places
                ]
                builds.append((machine.id, renamed))
        for build in shop.known.builds:
            if others := [place for place in build.parts if place.id not in self._line_of]:
                builds.append((build.machine, others))
        return timed_schedule(shop.instance, builds)
