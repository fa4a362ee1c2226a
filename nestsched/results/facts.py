"""Figures of a schedule that summaries, pictures, tables and reports share."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from nestsched.model.clock import SECONDS_PER_UNIT
from nestsched.model.instance import Instance, Machine, Orientation, Part
from nestsched.model.schedule import Build, Placement, Schedule
from nestsched.model.timing import lateness, orientation_of


@dataclass(frozen=True, slots=True)
class PlacedPart:
    part: Part
    way: Orientation
    place: Placement
    late_by: float

    @property
    def sides(self) -> tuple[float, float]:
        """Its extent along x and y."""
        return (self.way.width, self.way.length) if self.place.rotated else (self.way.length, self.way.width)


@dataclass(frozen=True, slots=True)
class BuildFigures:
    number: int  # from 1, in the order of the schedule
    build: Build
    machine: Machine
    parts: list[PlacedPart]

    @property
    def plate_use(self) -> float:
        return sum(p.way.length * p.way.width for p in self.parts) / (self.machine.length * self.machine.width)

    @property
    def height(self) -> float:
        return max(part.way.height for part in self.parts)

    @property
    def late_count(self) -> int:
        return sum(part.late_by > 0 for part in self.parts)


def build_figures(instance: Instance, schedule: Schedule) -> list[BuildFigures]:
    figures = []
    for number, build in enumerate(schedule.builds, 1):
        parts = []
        for place in build.parts:
            part = instance.copy_by_id[place.id]
            parts.append(PlacedPart(part, orientation_of(part, place), place, lateness(part, build.end)))
        figures.append(BuildFigures(number, build, instance.machine_by_id[build.machine], parts))
    return figures


def amount(value: float) -> str:
    """Two decimals, or three significant digits where that says more."""
    return f"{value:,.2f}" if value == 0 or abs(value) >= 1 else f"{value:#.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def date_of(instance: Instance, time: float) -> datetime | None:
    """A time on the calendar, to the second. None if there is no time zero or the date is out of range."""
    if instance.time_zero is None:
        return None
    try:
        return instance.time_zero + timedelta(seconds=math.floor(time * SECONDS_PER_UNIT[instance.units.time] + 0.5))
    except OverflowError:
        return None


def minute_of(instance: Instance, time: float) -> datetime | None:
    """The date rounded up to the minute, so that a promise is never earlier than the end."""
    date = date_of(instance, time)
    return (date + timedelta(seconds=59)).replace(second=0, microsecond=0) if date and date.year < 9999 else None


def moment(instance: Instance, time: float) -> str:
    date = minute_of(instance, time)
    return f"{date:%a %Y-%m-%d %H:%M}" if date else f"{amount(time)} {instance.units.time}"
