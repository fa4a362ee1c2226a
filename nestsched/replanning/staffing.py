"""The stations and the crew at a later moment. As for machines, a new list keeps what was told about their time."""

import dataclasses
from collections.abc import Collection, Sequence
from typing import TypeVar

from nestsched.model.instance import Instance
from nestsched.model.stations import Operator, Station
from nestsched.model.working_days import shop_holidays
from nestsched.replanning.decisions import Decision
from nestsched.replanning.fleet import Later, LaterFleet, together

Listed = TypeVar("Listed", Station, Operator)
Crew = int | Sequence[Operator] | None


def floor_at(instance: Instance, now: float, taken_back: Collection[Decision] = ()) -> tuple[list[Station], Crew]:
    """As their lists would say them then."""
    later = Later(instance, now, {own[:3] for own in taken_back})
    stations = [
        dataclasses.replace(own, **later.calendar_of(own))
        for own in instance.stations
        if ("station", own.id, "") not in later.void
    ]
    people = [
        dataclasses.replace(
            own,
            absent=later.ahead("absent", own.id, own.absent),
            extra_shifts=later.ahead("extra-shift", own.id, own.extra_shifts),
        )
        for own in instance.people
        if ("operator", own.id, "") not in later.void
    ]
    return stations, people or instance.operators


def with_floor(
    fleet: LaterFleet,
    instance: Instance,
    now: float,
    stations: Sequence[Station] | None,
    crew: Crew,
    taken_back: Collection[Decision],
) -> LaterFleet:
    """`stations` and `crew` are new lists, if there are any. The shop's holidays close the stations too."""
    old_stations, old_crew = floor_at(instance, now, taken_back)
    added = {(change.kind, change.machine) for change in fleet.changes}

    def kept(kind: str, listed: Sequence[Listed], before: Sequence[Listed], *spans: str) -> list[Listed]:
        known = {own.id: own for own in before}
        return [
            dataclasses.replace(own, **{name: together(getattr(own, name), getattr(was, name)) for name in spans})  # type: ignore[arg-type]
            if (was := known.pop(own.id, None))
            else own
            for own in listed
        ] + [own for own in known.values() if (kind, own.id) in added]

    later = old_stations if stations is None else kept("station", stations, old_stations, "downtime", "extra_shifts")
    closed = shop_holidays(fleet.machines) - shop_holidays(instance.machines if stations is None else ())
    later = [dataclasses.replace(own, holidays=[*own.holidays, *closed]) for own in later]
    if isinstance(crew, Sequence) and isinstance(old_crew, Sequence):
        crew = kept("operator", crew, old_crew, "absent", "extra_shifts")
    return dataclasses.replace(fleet, stations=later, operators=old_crew if crew is None else crew)
