"""The enumeration and the nesting take turns until they agree.

Build times start optimistic, and rise only by cuts that nesting has proven. So each pass gives a valid bound.
"""

import math
from collections.abc import Callable
from functools import cache

from nestsched.compiled.arrays import Flags
from nestsched.exact.enumeration.recursion import Enumeration, Sequenced
from nestsched.exact.lagrangian.relaxation import Relaxation
from nestsched.exact.lagrangian.shop import Shop
from nestsched.exact.plates import Nester
from nestsched.exact.quickest import BuildTimer, Quickest
from nestsched.exact.task import Unfinished
from nestsched.model.builds import Placement
from nestsched.model.footprints import Packing
from nestsched.model.parts import Part
from nestsched.model.schedule import Schedule
from nestsched.model.timing import timed_schedule


class NestedEnumeration:
    """`offer` gets each real schedule that turns up. `undecided` is set once a build could not be settled."""

    def __init__(self, shop: Shop, packing: Packing, offer: Callable[[Schedule], None]) -> None:
        self._shop, self._offer, self.undecided = shop, offer, False
        self._cuts: list[dict[int, float]] = [{} for _ in shop.kinds]
        nester = Nester(packing, shop.clock)
        self._timers = [BuildTimer(kind.machine, packing, nester, shop.clock) for kind in shop.kinds]
        self._copies = [[shop.instance.copy_by_id[name] for name in part.copy_ids()] for part in shop.parts]
        self._line_of = {copy.id: line for line, copies in enumerate(self._copies) for copy in copies}
        self._quickest = cache(self._nest)

    def move_to(self, relaxation: Relaxation) -> None:
        """Go on with another grid. What is known of builds stays."""
        self._enumeration = Enumeration(relaxation, self._cuts)

    @property
    def work(self) -> int:
        return self._enumeration.work

    def least_reduced_cost(self, cells: Flags, gap: float, budget: float) -> float:
        """No plan within the cells has a lower one. It is infinite if none has one under `gap`."""
        stop, reach = self.work + 3 * budget, gap
        while True:
            found = self._enumeration.best(cells, reach, max(1.0, min(budget, stop - self.work)))
            if found is None and reach == gap:
                return math.inf
            if found and self._holds_up(found[1]):
                return found[0]
            # The next best plan is probably close, and a narrow pass is much the cheaper.
            reach = min(gap, found[0] + 0.15 * gap if found else reach + 0.3 * gap)

    def _holds_up(self, plan: list[Sequenced]) -> bool:
        """Nest a plan's builds. False if some take longer than assumed; that is then noted."""
        builds = [(kind, copies, assumed * (1 + 1e-10)) for kind, sequence in plan for copies, assumed in sequence]
        if all(self._quickest(kind, copies).placements for kind, copies, _ in builds):
            self._offer(self._schedule(plan))
        slower = [(kind, copies) for kind, copies, assumed in builds if self._quickest(kind, copies).bound > assumed]
        for kind, copies in slower:
            self._note_causes(kind, copies)
        self.undecided |= not slower and any(self._quickest(kind, copies).time > most for kind, copies, most in builds)
        return not slower

    def _note_causes(self, kind: int, copies: int) -> None:
        """If a build is too slow even without its smallest footprint, that tells of many more builds."""
        timer, cuts = self._timers[kind], self._cuts[kind]
        cuts[copies] = self._quickest(kind, copies).bound
        content = sorted(self._content(copies), key=timer.least_share)
        while len(content) > 2:
            copies -= 1 << int(self._enumeration.members["shift"][self._line_of[content.pop(0).id]])
            if (bound := self._quickest(kind, copies).bound) <= timer.optimistic(content) * (1 + 1e-10):
                return
            cuts[copies] = bound

    def _content(self, copies: int) -> list[Part]:
        counts = (copies & self._enumeration.members["mask"]) >> self._enumeration.members["shift"]
        return [copy for own, count in zip(self._copies, counts, strict=True) for copy in own[:count]]

    def _nest(self, kind: int, copies: int) -> Quickest:
        quickest = self._timers[kind].quickest(self._content(copies))
        if self._shop.clock.expired():
            raise Unfinished
        return quickest

    def _schedule(self, plan: list[Sequenced]) -> Schedule:
        """Parts that the proof leaves out follow in their builds of the known schedule."""
        shop, builds = self._shop, []
        machines, names = [iter(kind.machines) for kind in shop.kinds], [iter(copy) for copy in self._copies]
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
