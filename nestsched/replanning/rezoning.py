"""A plan that was made without a time zone, once the shop's is told."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from nestsched.model.builds import Build
from nestsched.model.clock import Span
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.stations import Station
from nestsched.model.weekly_downtime import single_downtimes


def in_zone(instance: Instance, builds: Sequence[Build], zone: str) -> tuple[Instance, list[Build]]:
    """Every date stays what it was on the wall clock, and every build as long as it was."""
    if (plain := instance.clock) is None:
        return instance, list(builds)
    zoned = dataclasses.replace(plain, zone=zone)

    def moved(time: float) -> float:
        try:
            return time + (zoned.time_of(date := plain.date_of(time)) - plain.time_of(date))
        except OverflowError:
            return time

    def part_in_zone(part: Part) -> Part:
        return dataclasses.replace(part, due=part.due and moved(part.due), release=max(0.0, moved(part.release)))

    def spans(own: Sequence[Sequence[float]]) -> list[Span]:
        return [(moved(a), moved(b)) for a, b in own if moved(a) < moved(b)]

    def hours(place: Machine | Station) -> dict[str, Any]:
        return {"downtime": spans(single_downtimes(place, plain)), "extra_shifts": spans(place.extra_shifts)}

    machines = [
        dataclasses.replace(own, available_from=max(0.0, moved(own.available_from)), **hours(own))
        for own in instance.machines
    ]
    floor: dict[str, Any] = {
        "stations": [dataclasses.replace(own, **hours(own)) for own in instance.stations],
        "operators": [
            dataclasses.replace(own, absent=spans(own.absent), extra_shifts=spans(own.extra_shifts))
            for own in instance.people
        ]
        or instance.operators,
    }
    ledger = dataclasses.replace(
        instance.ledger,
        lines=[
            dataclasses.replace(line, due=line.due and moved(line.due), promised=line.promised and moved(line.promised))
            for line in instance.ledger.lines
        ],
        machine_changes=[
            dataclasses.replace(change, since=change.since and moved(change.since))
            for change in instance.ledger.machine_changes
        ],
        builds=[dataclasses.replace(b, start=moved(b.start), end=moved(b.end)) for b in instance.ledger.builds],
        idle_parts=list(map(part_in_zone, instance.ledger.idle_parts)),
    )
    parts = list(map(part_in_zone, instance.parts))
    pins = [dataclasses.replace(pin, start=pin.start and moved(pin.start)) for pin in instance.pins]
    instance = dataclasses.replace(
        instance, machines=machines, parts=parts, time_zone=zone, ledger=ledger, pins=pins, **floor
    )
    return instance, [build.shifted(moved(build.start) - build.start) for build in builds]
