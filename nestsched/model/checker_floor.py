"""The checker's rules for stations and the crew. What began before time zero is a fact, and is held to none."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from nestsched.model.builds import Build, Load
from nestsched.model.checker_calendar import calendar_faults, shift_hours, shift_spans
from nestsched.model.errors import counted, quoted, some_of
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.stations import Station, Workplace

# The rule, the message and the number of a build.
Fault = tuple[str, str, int | None]


class _Work(NamedTuple):
    start: float
    end: float
    name: str
    build: int | None  # None for a fact


class FloorChecker:
    """`facts` has, by build number, each running build as the instance gives it."""

    def __init__(
        self, instance: Instance, schedule: Schedule, facts: Mapping[int, Build], slack: Callable[[float], float]
    ) -> None:
        self._instance, self._facts, self._slack, self._loads = instance, facts, slack, schedule.loads
        self._builds = {build.number or place: build for place, build in enumerate(schedule.builds, 1)}

    def faults(self, changes: Mapping[int, float]) -> Iterator[Fault]:
        """`changes` has, by build number, when each changeover can begin."""
        for number, build in self._builds.items():
            yield from ((rule, text, number) for rule, text in self._route_faults(number, build))
        for load in self._loads:
            where = f"its load at station {quoted(load.station)}"
            yield from ((rule, f"{where} {text}", load.builds[0]) for rule, text in self._load_faults(load))
        yield from self._double_bookings()
        if self._instance.operators is not None:
            yield from self._crew_faults([*self._machine_work(changes), *self._station_work()])

    def _material(self, number: int) -> str | None:
        parts = (self._instance.copy_by_id.get(place.id) for place in self._builds[number].parts)
        return next((part.material for part in parts if part), None)

    def _is_fact(self, load: Load) -> bool:
        return load.start < 0 and all(number in self._facts for number in load.builds)

    def _route_faults(self, number: int, build: Build) -> Iterator[tuple[str, str]]:
        stations, material = self._instance.stations, self._material(number)
        begun = self._facts[number].route if number in self._facts else ()
        for fact, visit in itertools.zip_longest(begun, build.route[: len(begun)]):
            moved = max(abs(visit.start - fact.start), abs(visit.end - fact.end)) if visit else math.inf
            if moved > self._slack(fact.end) or visit.station != fact.station:
                yield "running build", f"its load at station {quoted(fact.station)} is left out or changed"
        steps = list(dict.fromkeys(station.step for station in stations))
        passed = max((steps.index(fact.step) + 1 for fact in begun if fact.step in steps), default=0)
        taking = {own.step for own in stations if own.materials is None or material in own.materials}
        needed, ready = [step for step in steps[passed:] if step in taking], max([build.end, *(v.end for v in begun)])
        taken = []
        for visit in build.route[len(begun) :]:
            if visit.start < max(0.0, ready) - self._slack(ready):
                there = f"before its plate is there at {max(0.0, ready):.9g}"
                yield "route", f"its load at station {quoted(visit.station)} starts at {visit.start:.9g}, {there}"
            station, ready = self._instance.station_by_id.get(visit.station), visit.end
            taken.append(station.step if station else visit.station)
        if taken != needed:
            steps_taken, steps_needed = (", ".join(map(quoted, own)) or "no step" for own in (taken, needed))
            yield "route", f"its plate passes {steps_taken}, but needs {steps_needed}"

    def _load_faults(self, load: Load) -> Iterator[tuple[str, str]]:
        if self._is_fact(load):
            return
        if (station := self._instance.station_by_id.get(load.station)) is None:
            yield "unknown station", "is at no station of the instance"
            return
        materials, slack = list(dict.fromkeys(map(self._material, load.builds))), self._slack(load.end)
        if len(load.builds) > station.plates:
            yield "plates", f"has {len(load.builds)} plates, but the station takes {station.plates}"
        if materials[1:]:
            yield "mixed materials", f"has plates of {quoted(materials[0])} and of {quoted(materials[1])}"
        elif station.materials is not None and materials[0] not in station.materials:
            yield "station material", f"is of {quoted(materials[0])}, which the station does not take"
        copies = sum(len(self._builds[number].parts) for number in load.builds)
        needed = (station.times or {}).get(materials[0] or "", station.time) + copies * station.time_per_part
        lasts = load.end - load.start
        if station.by_hand and lasts > 0:
            lasts = shift_hours(self._instance, station, load.start, load.end, needed + 1)
        if abs(lasts - needed) > 2 * slack:
            yield "duration", f"lasts {lasts:.9g}{' of shift time' * station.by_hand}, but takes {needed:.9g}"
        starts = replace(station, attended_time=0.0) if station.by_hand and station.attended_time else station
        for rule, text in calendar_faults(self._instance, starts, load, slack):
            yield rule, f"starts at {load.start:.9g}, {text}"

    def _double_bookings(self) -> Iterator[Fault]:
        busy_until = defaultdict[str, float](lambda: -math.inf)
        for load in self._loads:
            until = busy_until[load.station]
            if min(load.end, until) - load.start > self._slack(until) and not self._is_fact(load):
                text = f"starts at {load.start:.9g}, while another runs until {until:.9g}"
                yield "one load at a time", f"its load at station {quoted(load.station)} {text}", load.builds[0]
            busy_until[load.station] = max(until, load.end)

    def _by_hand(self, place: Workplace, since: float, until: float, hours: float) -> list[tuple[float, float]]:
        """The first so many shift hours of a span."""
        spans: list[tuple[float, float]] = []
        for start, end in shift_spans(self._instance, place, max(0.0, since), until):
            end, hours = min(end, start + hours), hours - (end - start)
            spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, end))
            if hours <= 0:
                break
        return spans

    def _machine_work(self, changes: Mapping[int, float]) -> Iterator[_Work]:
        for own in self._instance.machines:
            for span in self._by_hand(own, 0.0, own.attended_until, math.inf):
                yield _Work(*span, f"the changeover of machine {quoted(own.id)}", None)
        for number, build in self._builds.items():
            if (machine := self._instance.machine_by_id.get(build.machine)) is None:
                continue
            setup = (machine.rates or {}).get(self._material(number) or "", {}).get("setup_time", machine.setup_time)
            planned, until = None if number in self._facts else number, build.start + (machine.attended_time or setup)
            yield _Work(max(0.0, build.start), until, f"the start of build {number}", planned)
            if planned and number in changes and machine.attended_changeover:
                for span in self._by_hand(machine, changes[number], build.start, machine.changeover_time):
                    yield _Work(*span, f"the changeover for build {number}", number)

    def _station_work(self) -> Iterator[_Work]:
        for load in self._loads:
            station = self._instance.station_by_id.get(load.station) or Station("gone")
            spans = [(max(0.0, load.start), load.start + station.attended_time)]
            for span in self._by_hand(station, load.start, load.end, math.inf) if station.by_hand else spans:
                yield _Work(*span, f"a load at {quoted(load.station)}", None if self._is_fact(load) else load.builds[0])

    def _crew_faults(self, work: list[_Work]) -> Iterator[Fault]:
        """Sweep through time. Each piece of work is shaved, so that one may begin as another ends."""
        work = [
            own._replace(start=own.start + self._slack(own.end), end=own.end - self._slack(own.end)) for own in work
        ]
        work = sorted((own for own in work if own.start < own.end), key=lambda own: own.start)
        events = [(own.start, at, 0) for at, own in enumerate(work)] + [(own.end, at, 0) for at, own in enumerate(work)]
        crew, covered = self._instance.operators, 0.0
        for own in work:
            for since, until in self._presence(max(covered, own.start), own.end):
                events += [(since, -1, 1), (until, -1, -1)]
            covered = max(covered, own.end)
        heads, going_on, blamed = crew if isinstance(crew, int) else 0, set[int](), set[int]()
        for (time, at, more), (later, _, _) in itertools.pairwise(sorted(events)):
            heads += more
            going_on ^= {at} - {-1}
            if len(going_on) > heads and later - time > 1e-3 * self._slack(time):
                last = max((own for own in going_on if work[own].build), default=None)
                if last is not None and last not in blamed:
                    blamed.add(last)
                    names = some_of([work[own].name for own in sorted(going_on)])
                    there = f"{counted(heads, 'operator is', 'operators are')} there"
                    yield "crew", f"at {time:.6g}, {there} for {names}", work[last].build

    def _presence(self, since: float, until: float) -> Iterator[tuple[float, float]]:
        for person in self._instance.people if since < until else ():
            for start, end in shift_spans(self._instance, person, since, until):
                for leaves, returns in person.absent:
                    if leaves < end and returns > start:
                        yield from [(start, leaves)] * (start < leaves)
                        start = returns
                yield from [(start, end)] * (start < end)
