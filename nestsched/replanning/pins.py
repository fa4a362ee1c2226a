"""The pins of a later plan: those that last, and those that the planner has asked for since."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nestsched.model.builds import Build, Placement
from nestsched.model.errors import InputError, counted, quoted
from nestsched.model.instance import Instance
from nestsched.model.pins import Pin
from nestsched.model.timing import build_duration, orientation_of
from nestsched.replanning.reports import Remarks, Report

# What a planner may write. Any other pin shows as KEPT.
PIN_WORDS = ("parts", "time", "layout", "no")
KEPT = "kept"


@dataclass(frozen=True)
class Wish:
    """`pin` takes the place of those that the build has; None only lifts them. `place` names it in messages."""

    build: int
    pin: Pin | None
    place: str


def pin_word(instance: Instance, build: Build) -> str | None:
    """The one that would set the build's pin."""
    if not (pins := instance.pins_in(build.parts)):
        return None
    pin = pins[0]
    if not (pin.closed and pin.machine):
        return KEPT
    if not pin.placements:
        return "parts" if pin.start is None else "time"
    return "layout" if pin.start is None and len(pin.placements) == len(pin.ids) else KEPT


def split_wishes(
    instance: Instance, builds: Sequence[Build], now: float, reports: Sequence[Report], remarks: Remarks
) -> tuple[list[Report], list[Wish]]:
    """On a row with a pin, an edited machine or start is an order, unless the build has started."""
    by_number, facts, wishes = {build.number: build for build in builds}, [], dict[int, Wish]()
    reports = [_sliced(instance, by_number.get(own.build), own, now, remarks) for own in reports]
    contents = _contents(instance, by_number, now, reports, remarks)
    for report in reports:
        word, fact, build = report.pin, dataclasses.replace(report, pin=None), by_number.get(report.build)
        if word and build is None:
            remarks.faults.append(f"{report.place}: this plan has no build {report.build} to pin")
        elif word and build:
            is_new = (
                word != (pin_word(instance, build) or "no")
                or report.any_machine
                or bool(report.content or report.slicer_time)
            )
            start = build.start if fact.start is None else fact.start
            is_waiting = fact.status == "not started" or (
                not fact.status and (start >= now or bool(is_new and word != "no" and fact.machine))
            )
            if is_waiting and (is_new or (fact.edits and word != "no")):
                pin = _pin(instance, build, report, contents.get(report.build), now, remarks)
                if wishes.setdefault(report.build, Wish(report.build, pin, report.place)).pin != pin:
                    remarks.faults.append(f"{report.place}: build {report.build} is pinned before, and differently")
                if word != "no":
                    fact = Report(
                        fact.build, "not started", scrap=fact.scrap, scrap_counts=fact.scrap_counts, place=fact.place
                    )
            elif is_new and word != "no":
                advice = "" if fact.status else "; if it has not, give it the status 'not started'"
                remarks.faults.append(f"{report.place}: build {report.build} has started, and cannot be pinned{advice}")
        if not word or fact.status or fact.edits or fact.has_scrap:
            facts.append(fact)
    homes: dict[str, int] = {}
    for wish, name in ((own, name) for own in wishes.values() if own.pin for name in own.pin.ids):
        if (other := homes.setdefault(name, wish.build)) != wish.build:
            remarks.faults.append(f"{wish.place}: {quoted(name)} is pinned into build {other} too")
    return facts, list(wishes.values())


def _sliced(instance: Instance, build: Build | None, report: Report, now: float, remarks: Remarks) -> Report:
    """A slicer's time pins the layout of a build that waits, and says when a running one ends."""
    if not (time := report.slicer_time):
        return report
    if build and (report.status == "not started" or (not report.status and build.start >= now)):
        if report.pin == "no" or report.content or report.any_machine:
            cause = "has a slicer's time, which is that of one layout on one machine; clear it, or keep the build"
            remarks.faults.append(f"{report.place}: build {report.build} {cause}")
        keeps_start = any(pin.start is not None for pin in instance.pins_in(build.parts)) and report.pin in (None, KEPT)
        return dataclasses.replace(report, pin="time" if keeps_start or report.pin == "time" else "layout")
    report = dataclasses.replace(report, slicer_time=None)
    if not build or build.has_left or report.status in ("done", "failed") or report.end is not None:
        return report
    content = [(part := instance.copy_by_id[place.id], orientation_of(part, place)) for place in build.parts]
    machine, start = instance.machine_by_id[build.machine], build.start if report.start is None else report.start
    changeover = max(0.0, build.end - build.start - build_duration(instance, machine, content)) * (build.start >= 0)
    return dataclasses.replace(report, end=start + changeover + machine.rates_for(part.material).setup_time + time)


def _contents(
    instance: Instance, builds: Mapping[int | None, Build], now: float, reports: Sequence[Report], remarks: Remarks
) -> dict[int, list[str]]:
    """The copies of the builds whose content is edited. A count takes the build's own first, then those set free."""
    edited = {report.build: report for report in reports if report.content and report.build in builds}
    named = {name for own in edited.values() for name in (own.content or ((),))[0]}
    pinned = {report.build for report in reports if report.pin not in (None, "no")}
    donors = [own for own in builds.values() if own.number in edited or (own.start >= now and own.number not in pinned)]
    free: dict[str, dict[str, int | None]] = defaultdict(dict)
    for build in sorted(donors if edited else (), key=lambda own: (own.number not in edited, -own.start)):
        for place in (place for place in build.parts if place.id not in named):
            free[instance.line_of[place.id].id][place.id] = build.number
    contents = {number: list((own.content or ((),))[0]) for number, own in edited.items()}
    missing = {
        (number, line): count for number, own in edited.items() for line, count in (own.content or ((), {}))[1].items()
    }
    for takes_any in (False, True):
        for (number, line), count in missing.items():
            taken = [name for name, home in free[line].items() if takes_any or home == number][:count]
            contents[number] += taken
            missing[number, line] -= len(taken)
            for name in taken:
                del free[line][name]
    remarks.faults += [
        f"{edited[number].place}: build {number} lacks {count:,} of {quoted(line)}: no more are waiting"
        for (number, line), count in missing.items()
        if count
    ]
    return contents


def _pin(
    instance: Instance, build: Build, report: Report, content: list[str] | None, now: float, remarks: Remarks
) -> Pin | None:
    if report.pin == "no":
        return None
    start, subject = build.start if report.start is None else report.start, f"{report.place}: build {report.build}"
    machine = None if report.any_machine else report.machine or build.machine
    is_placed = report.pin == "layout" or report.slicer_time
    parts: Sequence[str | Placement] = build.parts if is_placed else [place.id for place in build.parts]
    print_time = report.slicer_time or _print_time(instance, build, report, machine)
    faults = {
        "is to be pinned anew, so its Pin must be 'parts', 'time' or 'layout'": report.pin == KEPT,
        "is pinned to a start that has passed; give it a later one": report.pin == "time" and start < now,
        "has an edited start; to keep that, its Pin must be 'time'": report.start is not None and report.pin != "time",
        "has other parts, and so no layout to keep; write 'parts' or 'time'": content and report.pin == "layout",
        "has an edited end, so it needs a Machine": print_time is not None and machine is None,
        "would end before its setup does": print_time is not None and print_time <= 0,
    }
    if fault := next((text for text, holds in faults.items() if holds), None):
        remarks.faults.append(f"{subject} {fault}")
        return None
    time = max(0.0, start) if report.pin == "time" else None
    return Pin(content or parts, machine=machine, start=time, closed=True, print_time=print_time)


def _print_time(instance: Instance, build: Build, report: Report, machine: str | None) -> float | None:
    """An End that has not moved along with the Start says how long the build takes."""
    start, planned = build.start if report.start is None else report.start, build.end - build.start
    minute = 60 / instance.clock.unit if instance.clock else 1e-4
    if report.end is None or abs(report.end - start - planned) <= 2 * minute:
        earlier = next((own.print_time for own in instance.pins_in(build.parts)), None)
        return earlier if machine == build.machine and not report.content else None
    content = [(part := instance.copy_by_id[place.id], orientation_of(part, place)) for place in build.parts]
    before = instance.machine_by_id[build.machine]
    later = instance.machine_by_id.get(machine or "", before)
    changeover = planned - build_duration(instance, before, content) if later is before else 0.0
    return report.end - start - changeover - later.rates_for(content[0][0].material).setup_time


@dataclass(frozen=True)
class Pins:
    """In the later plan's terms. `names` has a subject for messages about each."""

    lasting: list[Pin]
    wished: list[Pin]
    names: dict[Pin, str]
    notes: list[str]


def pins_later(
    earlier: Instance,
    waiting: Sequence[Build],
    wishes: Sequence[Wish],
    now: float,
    later: Instance,
    given: Sequence[Pin],
) -> Pins:
    """`waiting` are the builds that have not started. The pins of all others have ended.

    `given` are new pins in the later plan's terms. They take their copies out of any others.
    """
    pins, replaced = Pins([], [], {}, []), {wish.build for wish in wishes}
    pins.wished.extend(given := dataclasses.replace(later, pins=given).pins if given else ())
    pins.names.update({pin: str(pin) for pin in given})
    taken = {name for pin in (*given, *(wish.pin for wish in wishes)) if pin for name in pin.ids}
    for build in (own for own in waiting if own.number not in replaced):
        for pin in filter(None, (_without(own, taken) for own in earlier.pins_in(build.parts))):
            name = f"The pin of build {build.number}"
            if pin.start is not None and pin.start < now:
                pins.notes.append(f"{name} no longer fixes its start, which has passed.")
                pin = dataclasses.replace(pin, start=None)
            if pin.machine is not None and pin.machine not in later.machine_by_id:
                pins.notes.append(f"{name} is lifted: there is no machine {quoted(pin.machine)} any more.")
            elif own := _carried(pin, now, later, name, pins.notes):
                pins.lasting.append(own)
                pins.names[own] = name
    for wish in wishes:
        if wish.pin and wish.pin.machine not in (None, *later.machine_by_id):
            known = ", ".join(map(quoted, list(later.machine_by_id)[:8]))
            raise InputError(f"{wish.place}: there is no machine {quoted(wish.pin.machine)}; there are {known}")
        if wish.pin and (own := _carried(wish.pin, now, later, f"The pin of build {wish.build}", pins.notes)):
            pins.wished.append(own)
            pins.names[own] = f"{wish.place}: the pin of build {wish.build}"
    return pins


def _without(pin: Pin, taken: set[str]) -> Pin | None:
    parts = [own for own, name in zip(pin.parts, pin.ids, strict=True) if name not in taken]
    return dataclasses.replace(pin, parts=parts) if parts else None


def _carried(pin: Pin, now: float, later: Instance, name: str, notes: list[str]) -> Pin | None:
    def entry(copy: str) -> str | Placement:
        place = pin.placements.get(copy)
        return place if place and any(o.id == place.orientation for o in later.copy_by_id[copy].orientations) else copy

    if not (parts := [entry(copy) for copy in pin.ids if copy in later.copy_by_id]):
        notes.append(f"{name} is lifted: none of its parts is ordered any more.")
        return None
    if lost := len(pin.ids) - len(parts):
        notes.append(f"{name} loses {counted(lost, 'part that is', 'parts that are')} no longer ordered.")
    if any(own in pin.placements for own in parts):
        notes.append(f"{name} no longer keeps the places of parts that have changed.")
    return dataclasses.replace(pin, parts=parts, start=None if pin.start is None else max(0.0, pin.start - now))
