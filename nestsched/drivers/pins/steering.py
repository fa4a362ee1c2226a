"""Where a build or an order line may go in a plan, why not elsewhere, and the pin that puts it there."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nestsched.drivers.pins.one_build import one_build, overfills
from nestsched.model.builds import Build
from nestsched.model.calendar import after_work, closed_spans
from nestsched.model.clock import Span
from nestsched.model.crew_work import crew_use, work_of
from nestsched.model.errors import InputError
from nestsched.model.fixing import after, machines_after, standing
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.pin_rules import machine_fault
from nestsched.model.pinned_starts import by_pinned_start
from nestsched.model.pins import Pin
from nestsched.model.timing import (
    PIN_TOLERANCE,
    build_duration,
    material_of,
    orientation_of,
    pinned_start,
    timed_in_order,
)

MOST_SPANS = 1000
# Whether a line's copies nest in a build is tried for so many iterations a copy.
ITERATIONS = 12


class Bar(NamedTuple):
    """No start may lie strictly between these times."""

    since: float
    until: float
    reason: str


@dataclass(frozen=True)
class Room:
    """A machine's, for one build. Unless it has a `fault`, the build may start at any time that is not `barred`."""

    fault: str | None
    duration: float = 0.0
    barred: Sequence[Bar] = ()

    def reason(self, start: float | None) -> str | None:
        return self.fault or next((why for a, b, why in self.barred if start is not None and a < start < b), None)

    def open_spans(self, until: float) -> list[Span]:
        spans, free = [], 0.0
        for since, end, _ in sorted([*self.barred, Bar(until, until, "")]) if not self.fault else ():
            spans += [(free, min(since, until))] * (free <= min(since, until))
            free = max(free, end)
        return spans


class Steering:
    """`builds` are those of the whole plan, with their numbers."""

    def __init__(self, instance: Instance, builds: Sequence[Build], packing: Packing) -> None:
        self._instance, self.builds, self._packing = instance, builds, packing
        self.horizon = 2 * max(build.finished for build in builds)
        self._machines = {machine.id: machine for machine in machines_after(instance, instance.running)}

    def build(self, number: object) -> Build:
        if (build := next((own for own in self.builds if own.number == number), None)) is None:
            raise InputError(f"this plan has no build {number}")
        return build

    def room(self, build: Build, name: str) -> Room:
        if (machine := self._machines.get(name)) is None:
            return Room("there is no such machine")
        if build.start < 0:
            return Room("it is running")
        copies = [self._instance.copy_by_id[place.id] for place in build.parts]
        if machine.id != build.machine and (fault := self._fault(copies, machine)):
            return Room(fault)
        duration = build_duration(
            self._instance, machine, [(c, orientation_of(c, p)) for c, p in zip(copies, build.parts, strict=True)]
        )
        return Room(None, duration, list(self._barred(build, copies, machine)))

    def _fault(self, copies: Sequence[Part], machine: Machine) -> str | None:
        if fault := machine_fault(self._instance, Pin([copy.id for copy in copies]), machine, self._packing):
            return fault.text
        return "its parts need more room than that plate has" if overfills(machine, copies, self._packing) else None

    def _barred(self, build: Build, copies: Sequence[Part], machine: Machine) -> Iterator[Bar]:
        instance, last = self._instance, max(copies, key=lambda copy: copy.release)
        yield Bar(-self.horizon, 0.0, "that is before the plan begins")
        yield Bar(-1.0, machine.available_from, f"{machine.id} is not free yet")
        yield Bar(-1.0, last.release, f"{last.id} is not released yet")
        yield from self._barred_by_timing(build, machine)
        yield from self._barred_by_crew(build, machine)
        calendar = instance.calendars.get(machine.id)
        for since, until in itertools.islice(closed_spans(calendar, self.horizon), MOST_SPANS) if calendar else ():
            yield Bar(since - 1e-6, until, f"nobody is there to start {machine.id}")

    def _barred_by_crew(self, build: Build, machine: Machine) -> Iterator[Bar]:
        """All other work can give way, but not what has begun or has a pinned start."""
        instance, time = self._instance, machine.start_work(material_of(self._instance, build))
        if instance.operators is None or not time:
            return
        pinned = {own.number for own in by_pinned_start(instance, self.builds) if own is not build}
        work = [own for own in work_of(instance, self.builds) if own.kind == "start" and own.builds[0] in pinned]
        use = crew_use(instance, [*work, *work_of(instance, instance.running)], self.horizon)
        for own in itertools.islice((own for own in use if own.busy >= (own.heads or 0)), MOST_SPANS):
            reason = (
                "the operators are needed for a start that is pinned or under way"
                if own.busy
                else "no operator is there"
            )
            yield Bar(own.start - time + 1e-9, own.end - 1e-9, reason)

    def _barred_by_timing(self, build: Build, machine: Machine) -> Iterator[Bar]:
        """The decoder says, for each gap between pinned starts, when the build can start and keep the next ones."""
        names = {place.id for place in build.parts}
        rest = after(self._instance, self._instance.running)
        assert rest is not None
        rest = dataclasses.replace(rest, pins=[pin for pin in rest.pins if names.isdisjoint(pin.ids)])
        others = by_pinned_start(rest, [own for own in self.builds if own.machine == machine.id and own.start >= 0])
        timed = timed_in_order(rest, others)
        # One that needs a lead-in is late here, whatever this build does.
        latest = [
            max(own.start, was.start) + PIN_TOLERANCE * (1 + own.start) for own, was in zip(timed, others, strict=True)
        ]

        def placed(at: int, start: float) -> list[Build]:
            moved = Build(machine.id, start, start, build.parts, held=True)
            return timed_in_order(rest, [*others[:at], moved, *others[at:]])[at:]

        def keeps_pins(at: int, start: float) -> bool:
            return all(own.start <= last for own, last in zip(placed(at, start)[1:], latest[at:], strict=True))

        for at in range(len(others) + 1):
            since, first = timed[at - 1].end if at else -1.0, placed(at, 0.0)[0]
            until = others[at].start if at < len(others) else math.inf
            if first.changeover_start is not None:
                ready = after_work(rest.work_calendars[machine.id], first.changeover_start, machine.changeover_time)
                yield Bar(since - 1e-6, min(until, ready), f"the powder of {machine.id} cannot be changed by then")
            for begin, end in machine.downtime:
                if max(since, begin := begin - (first.end - first.start)) < min(until, end):
                    yield Bar(
                        max(since - 1e-6, begin), min(until, end), f"it would run into a downtime of {machine.id}"
                    )
            if at < len(others):
                low, high = max(0.0, since), until
                while high - low > 1e-7 * (1 + high):
                    low, high = (
                        ((low + high) / 2, high) if keeps_pins(at, (low + high) / 2) else (low, (low + high) / 2)
                    )
                reason = f"build {others[at].number} is pinned to its start, and would be held up"
                yield Bar(low if keeps_pins(at, low) else since - 1e-6, timed[at].end, reason)

    def moved(self, build: Build, machine: str, start: float | None) -> Pin:
        if reason := self.room(build, machine).reason(start):
            raise InputError(f"Build {build.number} cannot go there: {reason}.")
        return Pin([place.id for place in build.parts], machine=machine, start=start, closed=True)

    def waiting_copies(self, line: object) -> list[Part]:
        """The latest first."""
        instance, builds = self._instance, sorted(self.builds, key=lambda build: -build.finished)
        places = (place for build in builds if build.start >= 0 for place in build.parts)
        if not (copies := [instance.copy_by_id[place.id] for place in places if instance.line_of[place.id].id == line]):
            raise InputError(f"No copy of {line} is waiting for a build.")
        return copies

    def joining_fault(self, copies: Sequence[Part], build: Build) -> str | None:
        instance, first = self._instance, copies[0]
        if build.start < 0:
            return "it is running"
        if (material := instance.copy_by_id[build.parts[0].id].material) != first.material:
            return f"it is of {material or 'no material'}, and the line of {first.material or 'none'}"
        if pinned_start(instance, build.parts) is not None:
            return "its start is pinned; lift that pin first"
        if first.release > build.start:
            return "the line is not released by then"
        if {copy.id for copy in copies} <= {place.id for place in build.parts}:
            return "all of the line is in it already"
        return self._fault([first], self._machines[build.machine])

    def is_sooner(self, copies: Sequence[Part], build: Build) -> bool:
        """Whether the build ends before the last one that has these copies."""
        return build.finished < next(
            own.finished for own in self.builds if any(p.id == copies[0].id for p in own.parts)
        )

    def joined(self, copies: Sequence[Part], build: Build) -> Pin | None:
        """None if they do not nest beside the build's parts."""
        instance, machine = self._instance, self._machines[build.machine]
        if copies[0].one_orientation:
            stood = next(p.orientation for own in self.builds for p in own.parts if p.id == copies[0].id)
            copies = [standing(copy, [stood]) for copy in copies]
        names = {copy.id for copy in copies}
        parts = [
            *(standing(instance.copy_by_id[p.id], [p.orientation]) for p in build.parts if p.id not in names),
            *copies,
        ]
        if overfills(machine, parts, self._packing) or not one_build(
            instance, machine, parts, (), self._packing, ITERATIONS
        ):
            return None
        return Pin([part.id for part in parts], machine=machine.id)
