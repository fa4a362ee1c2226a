"""`decode`: a checked schedule from builds in sequence, for a method of the user's own."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any

from nestsched.drivers.pins.one_build import one_build, overfills
from nestsched.drivers.pins.pinned_builds import ITERATIONS
from nestsched.drivers.searching.floor import booked
from nestsched.model import values
from nestsched.model.builds import Build
from nestsched.model.checker import check
from nestsched.model.errors import InputError, NoScheduleError, located, quoted, some_of
from nestsched.model.fixing import after, scheduled, set_aside, standing
from nestsched.model.footprints import Packing, holds
from nestsched.model.instance import PACKINGS, Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.pin_rules import machine_fault, pinned_copies
from nestsched.model.pins import Pin, PinError
from nestsched.model.schedule import Schedule
from nestsched.model.timing import timed_in_order
from nestsched.results.result import require_instance

Content = tuple[Machine, tuple[str, ...]]
MOST_REMEMBERED = 100_000
# Up to so many choices of orientations, trying them by rising time is quicker than a search.
MOST_WAYS = 2000
# A study listens here, to draw the curve of a method that reports nothing by itself.
listener: ContextVar[Callable[[Instance, Schedule], None]] = ContextVar("listener", default=lambda *_: None)
_last: ContextVar["_Decoder | None"] = ContextVar("decoder", default=None)


def decode(instance: Instance, builds: Iterable[tuple[str, Sequence[str]]], packing: Packing | None = None) -> Schedule:
    """Orient, nest and time builds that are given as (machine id, [copy id, ...]), in each machine's order.

    Every copy that is not running must be in one. A build that cannot be nested, or that breaks a rule, raises
    `NoScheduleError`, which names it. Layouts are remembered while the calls are for the same instance.
    """
    packing = require_instance(instance, packing)
    values.one_of("packing", packing, PACKINGS)
    if (decoder := _last.get()) is None or decoder.instance is not instance or decoder.packing != packing:
        _last.set(decoder := _Decoder(instance, packing))
    schedule = decoder.schedule(values.items("the builds", builds, object))
    listener.get()(instance, schedule)
    return schedule


class _Decoder:
    def __init__(self, instance: Instance, packing: Packing) -> None:
        self.instance, self.packing, rest = instance, packing, after(instance, instance.running)
        if rest is None:
            raise InputError("every copy of this plan is running, so there is nothing to decode")
        self._rest, self._layouts = rest, dict[tuple[object, ...], Build | None]()
        self._copies = rest.copy_by_id | {copy.id: copy for pin in rest.pins for copy in pinned_copies(rest, pin)}

    def schedule(self, entries: Sequence[Any]) -> Schedule:
        contents = [self._content(number, entry) for number, entry in enumerate(entries, 1)]
        names = [name for _, copies in contents for name in copies]
        values.require_unique("the builds: copy", names)
        if missing := sorted(self._copies.keys() - names):
            raise InputError(f"these copies are in no build: {some_of(list(map(quoted, missing)))}")
        stands, builds = self._common_orientations(contents), {}
        # The fullest builds have the least choice, so they settle how a line with one orientation stands.
        for at in sorted(range(len(contents)), key=lambda at: -len(contents[at][1])):
            builds[at] = self._nested(at + 1, *contents[at], stands)
            lines = ((self._rest.line_of[place.id].id, place) for place in builds[at].parts)
            stands |= {line: [place.orientation] for line, place in lines if line in stands}
        timed = timed_in_order(self._rest, (builds[at] for at in range(len(contents))))
        if self.instance.has_floor:
            timed = self._on_floor(timed)
        schedule = scheduled(self.instance, [*timed, *set_aside(self.instance)])
        if not (verdict := check(self.instance, schedule, packing=self.packing)):
            raise NoScheduleError(str(verdict.violations[0]))
        return schedule

    def _on_floor(self, builds: Sequence[Build]) -> list[Build]:
        """First come, first served. They stay in their order, with the running ones last."""
        places = {build.parts[0].id: at for at, build in enumerate(builds)}
        try:
            found = booked(self.instance, builds, self.packing)
        except PinError as error:
            raise NoScheduleError(str(error)) from None
        return sorted(found, key=lambda build: places.get(build.parts[0].id, len(builds)))

    def _content(self, number: int, entry: Any) -> Content:
        with located(f"build {number}"):
            if len(pair := values.items("it", entry, object)) != 2:
                raise InputError(f"it must be a machine's id and a list of copies, not {quoted(entry)}")
            if (machine := self._rest.machine_by_id.get(values.text("its machine", pair[0]))) is None:
                raise InputError(f"there is no machine {quoted(pair[0])}")
            names = values.names("its list of copies", pair[1], "leave the build out")
            if unknown := [name for name in names if name not in self._copies]:
                raise InputError(f"there is no copy {quoted(unknown[0])} that waits for a build")
        return machine, names

    def _common_orientations(self, contents: Sequence[Content]) -> dict[str, list[str]]:
        """For each line with one orientation, those that its pins allow and all its machines hold."""
        uses = defaultdict(list)
        for machine, names in contents:
            for copy in (self._copies[name] for name in names if self._copies[name].one_orientation):
                uses[self._rest.line_of[copy.id].id].append((machine, copy))
        return {line: sorted(set.intersection(*(self._held(*use) for use in own))) for line, own in uses.items()}

    def _held(self, machine: Machine, copy: Part) -> set[str]:
        return {way.id for way in copy.orientations if holds(machine, copy, way, self.packing)}

    def _nested(self, number: int, machine: Machine, names: Sequence[str], stands: dict[str, list[str]]) -> Build:
        rest = self._rest
        copies = [standing(self._copies[name], stands.get(rest.line_of[name].id, [])) for name in sorted(names)]
        key = (machine.id, *((copy.id, *(way.id for way in copy.orientations)) for copy in copies))
        if len(self._layouts) > MOST_REMEMBERED:
            self._layouts.clear()
        if key not in self._layouts:
            if fault := machine_fault(rest, Pin(names), machine, self.packing):
                raise NoScheduleError(f"build {number}: {fault}")
            self._layouts[key] = self._layout(machine, copies)
        if (build := self._layouts[key]) is None:
            raise NoScheduleError(f"build {number}: its parts could not be nested on machine {quoted(machine.id)}")
        return build

    def _layout(self, machine: Machine, copies: Sequence[Part]) -> Build | None:
        from nestsched.exact.plates import Nester
        from nestsched.exact.quickest import BuildTimer
        from nestsched.exact.task import Clock

        rest, packing = self._rest, self.packing
        places = [rest.pin_of[copy.id].placements.get(copy.id) for copy in copies if copy.id in rest.pin_of]
        placed = [place for place in places if place and place.x is not None]
        if overfills(machine, copies, packing):
            return None
        if rest.is_plain(packing) and not placed and math.prod(len(own.orientations) for own in copies) <= MOST_WAYS:
            found = BuildTimer(machine, packing, Nester(packing, Clock(), patience=1), Clock()).quickest(copies)
            if found.placements or found.bound == math.inf:
                return Build(machine.id, 0.0, 0.0, found.placements) if found.placements else None
        return next(
            filter(None, (one_build(rest, machine, copies, placed, packing, own) for own in ITERATIONS[:2])), None
        )
