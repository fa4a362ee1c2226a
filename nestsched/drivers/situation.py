"""What `replan` and `quote` start from: an earlier plan, carried forward to now."""

import dataclasses
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from nestsched.drivers.assessing import assessed
from nestsched.drivers.controls import Caller, under_control
from nestsched.drivers.finishing import with_holds
from nestsched.drivers.pins.lasting import around_pins, as_wished, possible_pins
from nestsched.drivers.pins.pinned_builds import Nestings
from nestsched.drivers.searching.repair import load_repair
from nestsched.formats.storage import PathLike
from nestsched.formats.tables import Sheet
from nestsched.formats.upgrades.folders import FORMER_SHEETS
from nestsched.model import values
from nestsched.model.builds import Build
from nestsched.model.chances import CONFIDENCE
from nestsched.model.clock import zone_named
from nestsched.model.crew_work import shortages
from nestsched.model.errors import InputError, ReadingWarning, located
from nestsched.model.fixing import after, left_after, numbered, scheduled, set_aside
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.pins import Pin
from nestsched.model.plan_ids import plan_id
from nestsched.model.schedule import Schedule
from nestsched.model.timing import material_of, waiting_unasked, with_angles
from nestsched.reading.sheets.progress import Plan
from nestsched.reading.updates import read_run
from nestsched.replanning.keeping import Kept, kept_builds
from nestsched.replanning.pins import pins_later
from nestsched.replanning.reports import Report
from nestsched.replanning.rezoning import in_zone
from nestsched.replanning.rolling import News, rolled
from nestsched.replanning.statuses import Statuses, statuses_of
from nestsched.results import changes, margins, pin_costs, quotes, risks
from nestsched.results.explanation import EFFECTS_SHEET
from nestsched.results.facts import build_figures
from nestsched.results.floor_lists import WORK_SHEET, loads_sheet
from nestsched.results.lists import DECISIONS_SHEET, READING_SHEET, plan_sheets
from nestsched.results.result import Result, require_stored, verified, with_bound


@dataclass(frozen=True)
class Earlier:
    """Its builds all have numbers. `as_written` is the plan before it was given a time zone."""

    instance: Instance
    builds: Sequence[Build]
    packing: Packing
    as_written: tuple[Instance, Schedule]

    @classmethod
    def of(cls, source: "PathLike | Result | Earlier", packing: Packing | None, zone: object) -> "Earlier":
        if isinstance(source, Earlier):
            return source
        instance, schedule = (source.instance, source.schedule) if isinstance(source, Result) else read_run(source)
        with located("the earlier plan" if isinstance(source, Result) else source):
            require_stored(instance, schedule, "its schedule")
            # Boxes that keep clear of each other are outlines that do.
            own = schedule.packing if schedule.builds else instance.packing
            if packing not in (None, own) and (own, packing) != ("2d", "outline"):
                raise InputError(f"it was made with --packing {own}, and its builds cannot be kept otherwise")
        zoned, builds = instance, _with_waits_held(instance, schedule)
        if zone is not None and instance.time_zone is None:
            zoned, builds = in_zone(instance, builds, zone_named(values.text("the time zone", zone)).key)
        return cls(zoned, builds, packing or own, (instance, schedule))

    def as_listed(self, now: float, machines: Sequence[str]) -> tuple[Plan, list[Sheet]]:
        """For a progress file: the plan, and its workbook's other sheets. Of most, only the names are known."""
        instance, schedule = self.as_written
        names = (
            READING_SHEET,
            WORK_SHEET,
            *FORMER_SHEETS,
            DECISIONS_SHEET,
            *changes.SHEETS,
            *quotes.SHEETS,
            pin_costs.SHEET,
            EFFECTS_SHEET,
            risks.SHEET,
            margins.SHEET,
        )
        builds, *others = plan_sheets(instance, schedule, build_figures(instance, schedule))
        own_id = plan_id(instance, schedule.builds)
        plan = Plan(self.instance, self.builds, builds, machines, now, own_id, loads_sheet(instance, schedule.builds))
        return plan, [*others, *(Sheet(name, (), ()) for name in names if all(own.name != name for own in others))]


@dataclass(frozen=True)
class Situation:
    """`fixed` are the running and the frozen builds. `rest` is left to plan, and `loose` are the old builds for it.

    `unpinned` are the old builds as they were before any new pin, and `quoted` the parts of an enquiry.
    `pin_seconds` went into nesting the pins' builds, and count toward a time limit.
    On a floor nothing is fixed, since every plate's route is open: `loose` has the running and the frozen builds too.
    """

    instance: Instance
    packing: Packing
    fixed: Sequence[Build]
    rest: Instance | None
    loose: Sequence[Build]
    notes: Sequence[str]
    statuses: Statuses
    quoted: Sequence[Part]
    unpinned: Sequence[Build] = ()
    pin_seconds: float = 0.0

    @classmethod
    def of(
        cls,
        earlier: Earlier,
        now: float,
        news: News,
        reports: Sequence[Report],
        freeze: float,
        new_pins: Sequence[Pin] = (),
        hold: bool | None = None,
    ) -> "Situation":
        """`freeze` is in hours, if the plan has dates."""
        statuses = statuses_of(earlier.instance, earlier.builds, now, reports, news.fleet, news.interview)
        written, schedule = earlier.as_written
        news = dataclasses.replace(news, settings={**news.settings, "packing": earlier.packing})
        news = news if hold is None else dataclasses.replace(news, settings={**news.settings, "hold": hold})
        later = rolled(earlier.instance, (written, numbered(schedule.builds)), now, statuses, news)
        instance, notes = later.instance, later.notes
        for warning in instance.account.warnings:
            warnings.warn(warning, ReadingWarning, stacklevel=3)
        if (planned := after(instance, instance.running)) is None:
            rest, loose = left_after(instance, instance.running), later.under_way * instance.has_floor
            return cls(instance, earlier.packing, set_aside(instance), rest, loose, notes, statuses, later.quoted)
        freeze = values.non_negative("freeze", freeze) * (3600 / instance.clock.unit if instance.clock else 1.0)
        pins = pins_later(earlier.instance, statuses.waiting, statuses.wishes, now, instance, new_pins)
        packing, wished, unpinned = earlier.packing, as_wished(later.waiting, pins.wished), list[Build]()
        moved = [was for was, own in zip(later.waiting, wished, strict=True) if own != was]
        if earlier.instance.hold:
            # These waits are for more orders, and are worked out anew. Only a frozen build keeps its start.
            wished = [dataclasses.replace(own, held=own.held and own.start < freeze) for own in wished]
        if instance.has_floor:
            # What the crew has put off must not come forward by being frozen.
            wished = [
                dataclasses.replace(own, held=True) if freeze and own.number and own.start < freeze else own
                for own in wished
            ]
        kept, seconds = _kept(planned, wished, freeze, packing), 0.0
        if pins.lasting or pins.wished:
            old, nestings = [*kept.frozen, *kept.loose], Nestings()
            with under_control(Caller(), partial(load_repair, instance, packing, has_pins=True)):
                begun = time.perf_counter()
                possible = possible_pins(instance, pins, old, packing, nestings)
                kept = around_pins(dataclasses.replace(planned, pins=possible), kept, packing, nestings)
                seconds = time.perf_counter() - begun
            instance = dataclasses.replace(instance, pins=possible)
            names = {place.id for build in moved for place in build.parts}
            old = [*(own for own in old if own.parts[0].id not in names), *_kept(planned, moved, 0.0, packing).loose]
            frozen = {place.id for build in kept.frozen for place in build.parts}
            unpinned = [own for own in old if own.parts[0].id not in frozen]
        fixed, loose, notes = [*instance.running, *kept.frozen], kept.loose, [*notes, *pins.notes, *kept.notes]
        if instance.has_floor:
            started = [*later.under_way, *(dataclasses.replace(build, frozen=True) for build in kept.frozen)]
            fixed, loose, unpinned = [], [*started, *loose], [*started, *unpinned]
        return cls(
            instance,
            packing,
            fixed,
            left_after(instance, fixed),
            loose,
            notes,
            statuses,
            later.quoted,
            unpinned,
            seconds,
        )

    def whole(self, builds: Sequence[Build]) -> Schedule:
        """With the fixed builds, unchecked."""
        return scheduled(self.instance, [*self.fixed, *builds])

    def finished(
        self, builds: Sequence[Build], instance: Instance | None = None, confidence: float = CONFIDENCE
    ) -> Schedule:
        """As `schedule`, with any holds, and assessed."""
        instance = instance or self.instance
        frozen = {build.number for build in (*self.fixed, *(own for own in self.loose if own.frozen))}
        schedule = with_holds(instance, self.schedule(builds, instance), frozen, confidence)
        return assessed(instance, with_bound(schedule, "tardiness", 0.0), confidence)

    def schedule(self, builds: Sequence[Build], instance: Instance | None = None) -> Schedule:
        """The whole plan, checked. New builds get numbers that none has had."""
        instance = instance or self.instance
        closed = {frozenset(pin.ids) for pin in instance.pins if pin.closed}
        # A build that the planner has moved is still the same build.
        moved = {ids: own.number for own in self.statuses.waiting if (ids := _ids(own)) in closed}
        builds = [dataclasses.replace(own, number=own.number or moved.get(_ids(own)), frozen=False) for own in builds]
        schedule = verified(instance, scheduled(instance, [*self.fixed, *builds]), self.packing)
        return with_bound(schedule, "tardiness", 0.0)


def _ids(build: Build) -> frozenset[str]:
    return frozenset(place.id for place in build.parts)


def _kept(planned: Instance, waiting: Sequence[Build], freeze: float, packing: Packing) -> Kept:
    kept = kept_builds(planned, waiting, freeze, packing)
    if packing != "outline":
        return kept
    frozen, loose = ([with_angles(planned, build) for build in own] for own in (kept.frozen, kept.loose))
    return Kept(frozen, loose, kept.notes)


def _with_waits_held(instance: Instance, schedule: Schedule) -> list[Build]:
    """Its builds, with their numbers."""
    builds, rest = numbered([build.bare for build in schedule.builds]), after(instance, instance.running)
    planned = [build for build in builds if rest and build.parts[0].id in rest.copy_by_id]
    short = shortages(instance, builds)

    def lacked_hands(build: Build, earliest: Build) -> bool:
        until = earliest.start + instance.machine_by_id[build.machine].start_work(material_of(instance, build))
        since = earliest.start if earliest.changeover_start is None else earliest.changeover_start
        return any(start < min(until, build.start) and end > since for start, end in short)

    waiting = {pair[0].number for pair in waiting_unasked(rest, planned) if not lacked_hands(*pair)} if rest else ()
    return [dataclasses.replace(build, held=build.number in waiting) for build in builds]
