"""The pins of a later plan: those that last, and those that the planner has asked for since."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from nestsched.model.builds import Build, Placement
from nestsched.model.errors import InputError, counted, quoted
from nestsched.model.instance import Instance
from nestsched.model.pins import Pin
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
    for report in reports:
        word, fact, build = report.pin, dataclasses.replace(report, pin=None), by_number.get(report.build)
        if word and build is None:
            remarks.warnings.append(f"{report.place}: this plan has no build {report.build}, so its pin is not used")
        elif word and build:
            is_new, start = (
                word != (pin_word(instance, build) or "no"),
                build.start if fact.start is None else fact.start,
            )
            is_waiting = fact.status == "not started" or (
                not fact.status and (start >= now or bool(is_new and word != "no" and fact.machine))
            )
            if is_waiting and (is_new or (fact.edits and word != "no")):
                wish = Wish(report.build, _pin(build, report, now, remarks), report.place)
                if wishes.setdefault(report.build, wish).pin != wish.pin:
                    remarks.faults.append(f"{report.place}: build {report.build} is pinned before, and differently")
                if word != "no":
                    fact = Report(
                        fact.build, "not started", scrap=fact.scrap, scrap_counts=fact.scrap_counts, place=fact.place
                    )
            elif is_new and word != "no":
                advice = "" if fact.status else "; if it has not, give it the status 'not started'"
                remarks.warnings.append(
                    f"{report.place}: build {report.build} has started, so its pin is not used{advice}"
                )
        if not word or fact.status or fact.edits or fact.has_scrap:
            facts.append(fact)
    return facts, list(wishes.values())


def _pin(build: Build, report: Report, now: float, remarks: Remarks) -> Pin | None:
    if report.pin == "no":
        return None
    start, subject = build.start if report.start is None else report.start, f"{report.place}: build {report.build}"
    if report.pin == KEPT:
        remarks.faults.append(f"{subject} is to be pinned anew, so its Pin must be 'parts', 'time' or 'layout'")
    elif report.pin == "time" and start < now:
        remarks.faults.append(f"{subject} is pinned to a start that has passed; give it a later one")
    elif unused := [name for name in report.edits if name == "end" or (name == "start" and report.pin != "time")]:
        advice = "; to keep a start, write 'time'" * (report.pin != "time")
        remarks.warnings.append(f"{subject} is pinned, but its edited {' and '.join(unused)} is not used{advice}")
    parts = build.parts if report.pin == "layout" else [place.id for place in build.parts]
    time = max(0.0, start) if report.pin == "time" else None
    return Pin(parts, machine=report.machine or build.machine, start=time, closed=True)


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
    taken = {name for pin in given for name in pin.ids}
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
