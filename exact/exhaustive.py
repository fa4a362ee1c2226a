"""Branch and bound over all sequences of builds, for tiny instances. It is the one exact method that knows pins.

It fills one machine after the other. A set of copies is only tried in its quickest build: under every rule, a shorter
build starts and ends no later. A build whose nesting is undecided is taken to fit, and its plans count only as bounds.
"""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from nestsched.exact.plates import Nester, OrientedPart, around_places, useful_orientations
from nestsched.exact.rules import refused_use
from nestsched.exact.task import Clock
from nestsched.model.builds import Placement
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.pin_rules import machine_fault, pinned_copies
from nestsched.model.schedule import Schedule
from nestsched.model.score import Objective
from nestsched.model.shipments import total_tardiness
from nestsched.model.timing import PIN_TOLERANCE, build_duration, changeover, content_time, run_after, timed_schedule

MOST_COPIES = 8
TIE = 1e-9
Point = tuple[float, float]


class _Option(NamedTuple):
    copies: frozenset[str]
    material: str | None
    release: float
    latest_start: float
    duration: float
    places: Sequence[Placement] | None


class _Stopped(Exception):
    pass


def takes(instance: Instance) -> bool:
    return len(instance.copies) <= MOST_COPIES and not refused_use(instance, "exhaustive", "tardiness")


class Exhaustive:
    """`schedules` are the best in the objective; without one, all that no other beats in both. The instance is plain.

    After a run that has ended, no schedule beats all of those and all `doubts`, which are (tardiness, makespan).
    """

    def __init__(
        self, instance: Instance, packing: Packing, clock: Clock, known: Sequence[Schedule], objective: Objective | None
    ) -> None:
        self._instance, self._packing, self._clock, self._objective = instance, packing, clock, objective
        self._nester, self.schedules, self.doubts = Nester(packing, clock), list(known), list[Point]()
        self._points = [own.figures for own in known]

    def run(self, patience: float = math.inf) -> bool:
        """False if the clock ran out, or if it would have to try more than so many builds."""
        instance, self._patience = self._instance, patience
        alike = [part for part in instance.parts if part.one_orientation and part.quantity > 1]
        copies = {copy.id: copy for pin in instance.pins for copy in pinned_copies(instance, pin)}
        try:
            for choice in itertools.product(*(part.orientations for part in alike)):
                stands = {name: own for part, own in zip(alike, choice, strict=True) for name in part.copy_ids()}
                parts = [copies.get(copy.id, copy) for copy in instance.copies]
                if all(stands[part.id] in part.orientations for part in parts if part.id in stands):
                    parts = [
                        dataclasses.replace(p, orientations=[stands[p.id]]) if p.id in stands else p for p in parts
                    ]
                    self._options = [list(self._options_on(machine, parts)) for machine in instance.machines]
                    self._begin_machine(0, frozenset(instance.copy_by_id), [], {})
        except _Stopped:
            return False
        return not self._clock.expired()

    def bound(self, objective: Objective) -> float:
        return min(point[objective == "makespan"] for point in (*self._points, *self.doubts))

    def _options_on(self, machine: Machine, parts: Sequence[Part]) -> Iterator[_Option]:
        instance = self._instance
        barred = {n for pin in instance.pins if machine_fault(instance, pin, machine, self._packing) for n in pin.ids}
        useful = {part.id: useful_orientations(machine, part, self._packing) for part in parts if part.id not in barred}
        parts = [part for part in parts if useful.get(part.id)]
        for chosen in (own for size in range(len(parts)) for own in itertools.combinations(parts, size + 1)):
            names = frozenset(part.id for part in chosen)
            pins = [instance.pin_of[name] for name in names if name in instance.pin_of]
            starts = {pin.start for pin in pins if pin.start is not None}
            is_whole = all(names == set(pin.ids) if pin.closed else names >= set(pin.ids) for pin in pins)
            if is_whole and len(starts) <= 1 and len({part.material for part in chosen}) == 1:
                release = max([*starts, *(part.release for part in chosen)])
                latest = min((start + PIN_TOLERANCE * (1 + start) for start in starts), default=math.inf)
                ways = itertools.product(*([(part, own) for own in useful[part.id]] for part in chosen))
                for duration, places in self._quickest(machine, ways):
                    yield _Option(names, chosen[0].material, release, latest, duration, places)

    def _quickest(
        self, machine: Machine, ways: Iterator[Sequence[OrientedPart]]
    ) -> Iterator[tuple[float, Sequence[Placement] | None]]:
        """The quickest that nests, and before it the quickest that may."""
        is_in_doubt = False
        for content in sorted(ways, key=lambda own: content_time(machine, own)):
            self._patience -= 1
            if self._clock.expired() or self._patience < 0:
                raise _Stopped
            pins = [self._instance.pin_of.get(part.id) for part, _ in content]
            given = {name: own for pin in pins if pin for name, own in pin.placements.items() if own.x is not None}
            nesting = self._nester.nest(machine, content)
            if given and self._packing == "2d" and not nesting.conflict:
                nesting = around_places(machine, content, given)
            if nesting.placements or not (nesting.conflict or is_in_doubt):
                yield build_duration(self._instance, machine, content), nesting.placements
                is_in_doubt = True
            if nesting.placements:
                return

    def _begin_machine(
        self, number: int, left: frozenset[str], builds: list[tuple[str, _Option]], ends: dict[str, float]
    ) -> None:
        if left <= {name for options in self._options[number:] for option in options for name in option.copies}:
            self._extend(number, 0.0, self._instance.machines[number].loaded_material, left, builds, ends)

    def _extend(
        self,
        number: int,
        free: float,
        loaded: str | None,
        left: frozenset[str],
        builds: list[tuple[str, _Option]],
        ends: dict[str, float],
    ) -> None:
        if self._clock.expired() or self._patience < 0:
            raise _Stopped
        instance, machine = self._instance, self._instance.machines[number]
        for option in (own for own in self._options[number] if own.copies <= left):
            self._patience -= 1
            change = changeover(machine, loaded, option.material)
            start, end = run_after(instance, machine, free, option.release, option.duration, change)
            later, rest = ends | dict.fromkeys(option.copies, end), left - option.copies
            point = (total_tardiness(instance, later.items()), max(later.values()))
            if start > option.latest_start or any(self._matches(known, point) for known in self._points):
                continue
            if rest:
                self._extend(number, end, option.material or loaded, rest, [*builds, (machine.id, option)], later)
            else:
                self._keep([*builds, (machine.id, option)], point)
        self._begin_machine(number + 1, left, builds, ends)

    def _matches(self, known: Point, point: Point) -> bool:
        late, span = (own <= other + TIE * other for own, other in zip(known, point, strict=True))
        return {"tardiness": late, "makespan": span, None: late and span}[self._objective]

    def _keep(self, builds: list[tuple[str, _Option]], point: Point) -> None:
        if any(option.places is None for _, option in builds):
            self.doubts.append(point)
            return
        schedule = timed_schedule(self._instance, [(machine, option.places or ()) for machine, option in builds])
        self.schedules = [schedule for schedule in self.schedules if not self._matches(point, schedule.figures)] + [
            schedule
        ]
        self._points = [schedule.figures for schedule in self.schedules]
        self.doubts = [own for own in self.doubts if not self._matches(point, own)]


def exact_front(
    instance: Instance, packing: Packing, known: Sequence[Schedule], clock: Clock, tick: Callable[[], None]
) -> tuple[list[Schedule], str | None]:
    """The front, and why it is not proven, if it is not."""
    tick()
    search = Exhaustive(instance, packing, clock, known, None)
    if not search.run():
        return search.schedules, "the time ran out"
    return search.schedules, "a build could be neither nested nor proven impossible" if search.doubts else None
