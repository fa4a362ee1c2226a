"""Where a build or an order line may go in a plan, why not elsewhere, and the pin that puts it there."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from nestsched.drivers.pins.one_build import one_build, overfills
from nestsched.model.builds import Build
from nestsched.model.calendar import closed_spans
from nestsched.model.clock import Span
from nestsched.model.errors import InputError
from nestsched.model.fixing import machines_after, standing
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.pin_rules import machine_fault
from nestsched.model.pins import Pin
from nestsched.model.timing import build_duration, orientation_of, pinned_start

MOST_SPANS = 1000
# Whether a line's copies nest in a build is tried for so many iterations a copy.
ITERATIONS = 12


@dataclass(frozen=True)
class Room:
    """A machine's, for one build. Unless it has a `fault`, the build may start at any time that is not `barred`."""

    fault: str | None
    duration: float = 0.0
    barred: Sequence[tuple[float, float, str]] = ()

    def reason(self, start: float | None) -> str | None:
        return self.fault or next((why for a, b, why in self.barred if start is not None and a < start < b), None)

    def open_spans(self, until: float) -> list[Span]:
        spans, free = [], 0.0
        for since, end, _ in sorted([*self.barred, (until, until, "")]) if not self.fault else ():
            spans += [(free, min(since, until))] * (free <= min(since, until))
            free = max(free, end)
        return spans


class Steering:
    """`builds` are those of the whole plan, with their numbers."""

    def __init__(self, instance: Instance, builds: Sequence[Build], packing: Packing) -> None:
        self._instance, self.builds, self._packing = instance, builds, packing
        self.horizon = 2 * max(build.end for build in builds)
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
        return Room(None, duration, list(self._barred(build, copies, machine, duration)))

    def _fault(self, copies: Sequence[Part], machine: Machine) -> str | None:
        if fault := machine_fault(self._instance, Pin([copy.id for copy in copies]), machine, self._packing):
            return fault.text
        return "its parts need more room than that plate has" if overfills(machine, copies, self._packing) else None

    def _barred(
        self, build: Build, copies: Sequence[Part], machine: Machine, duration: float
    ) -> Iterator[tuple[float, float, str]]:
        instance, last = self._instance, max(copies, key=lambda copy: copy.release)
        yield -self.horizon, 0.0, "that is before the plan begins"
        yield -1.0, machine.available_from, f"{machine.id} is not free yet"
        yield -1.0, last.release, f"{last.id} is not released yet"
        for since, until in machine.downtime:
            yield since - duration, until, f"it would run into a downtime of {machine.id}"
        for other in (own for own in self.builds if own.machine == machine.id and own is not build):
            if pinned_start(instance, other.parts) is not None:
                yield other.start - duration, other.end, f"build {other.number} is pinned there"
        calendar = instance.calendars.get(machine.id)
        for since, until in itertools.islice(closed_spans(calendar, self.horizon), MOST_SPANS) if calendar else ():
            yield since - 1e-6 * (since == 0), until, f"nobody is there to start {machine.id}"

    def moved(self, build: Build, machine: str, start: float | None) -> Pin:
        if reason := self.room(build, machine).reason(start):
            raise InputError(f"Build {build.number} cannot go there: {reason}.")
        return Pin([place.id for place in build.parts], machine=machine, start=start, closed=True)

    def waiting_copies(self, line: object) -> list[Part]:
        """The latest first."""
        instance, builds = self._instance, sorted(self.builds, key=lambda build: -build.end)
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
        if first.release > build.start:
            return "the line is not released by then"
        if {copy.id for copy in copies} <= {place.id for place in build.parts}:
            return "all of the line is in it already"
        return self._fault([first], self._machines[build.machine])

    def joined(self, copies: Sequence[Part], build: Build) -> tuple[Pin, str]:
        """And a sentence. If they do not nest beside the build's parts, they take its place, as many as fit."""
        instance, machine = self._instance, self._machines[build.machine]
        if copies[0].one_orientation:
            stood = next(p.orientation for own in self.builds for p in own.parts if p.id == copies[0].id)
            copies = [standing(copy, [stood]) for copy in copies]
        names = {copy.id for copy in copies}
        others = [standing(instance.copy_by_id[p.id], [p.orientation]) for p in build.parts if p.id not in names]
        if self._nests([*others, *copies], machine):
            pin = Pin(
                [copy.id for copy in (*others, *copies)], machine=machine.id, start=pinned_start(instance, build.parts)
            )
            return pin, "It fits beside that build's parts."
        count = len(copies)
        while count > 1 and not self._nests(copies[:count], machine):
            count = min(count - 1, int(0.7 * count) or 1)
        pin = Pin([copy.id for copy in copies[:count]], machine=machine.id, start=build.start)
        some = "It takes" if count == len(copies) else f"{count} of its {len(copies)} copies fit a plate, and take"
        return pin, f"{some} that build's place and start; the other parts join as far as they fit."

    def _nests(self, copies: Sequence[Part], machine: Machine) -> bool:
        return not overfills(machine, copies, self._packing) and bool(
            one_build(self._instance, machine, copies, (), self._packing, ITERATIONS)
        )
