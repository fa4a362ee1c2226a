"""Figures of a schedule that summaries, pictures, tables and reports share."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from nestsched.model.builds import Build, Placement
from nestsched.model.calendar import closed_spans
from nestsched.model.changeovers import Changeover, changeovers_of
from nestsched.model.clock import Span
from nestsched.model.footprints import Packing, covered_area, footprint, frame
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.outlines import Point, Rings, moved
from nestsched.model.parts import Orientation, Part
from nestsched.model.schedule import Schedule
from nestsched.model.stations import Station, Workplace
from nestsched.model.timing import late_by, orientation_of, ready_to_ship

MOST_SPANS = 400


@dataclass(frozen=True, slots=True)
class PlacedPart:
    part: Part
    orientation: Orientation
    place: Placement
    late_by: float

    @property
    def frame(self) -> tuple[float, Point]:
        return frame(self.part, self.orientation, self.place)

    @property
    def packing(self) -> Packing:
        return "2d" if self.place.angle is None else "outline"

    @property
    def footprint(self) -> Rings:
        """What was nested, in the orientation's frame."""
        return footprint(self.orientation, self.packing)

    def on_plate(self, rings: Rings) -> list[list[Point]]:
        return moved(rings, *self.frame)


@dataclass(frozen=True, slots=True)
class BuildFigures:
    number: int
    build: Build
    machine: Machine
    parts: list[PlacedPart]
    changeover: Changeover | None

    @property
    def plate_use(self) -> float:
        areas = (covered_area(part.orientation, part.packing) for part in self.parts)
        return sum(areas) / self.machine.plate.bare_area

    @property
    def height(self) -> float:
        return max(part.orientation.height for part in self.parts)

    @property
    def material(self) -> str | None:
        return self.parts[0].part.material

    @property
    def late_count(self) -> int:
        return sum(part.late_by > 0 for part in self.parts)


def build_figures(instance: Instance, schedule: Schedule) -> list[BuildFigures]:
    figures, changes = [], changeovers_of(instance, schedule.builds)
    for number, build in enumerate(schedule.builds, 1):
        parts = []
        for place in build.parts:
            part = instance.copy_by_id[place.id]
            parts.append(PlacedPart(part, orientation_of(part, place), place, late_by(instance, part, build.finished)))
        machine = instance.known_machines[build.machine]
        figures.append(BuildFigures(build.number or number, build, machine, parts, changes.get(number - 1)))
    return figures


def amount(value: float) -> str:
    """Two decimals, or three significant digits where that says more."""
    return f"{value:,.2f}" if value == 0 or abs(value) >= 1 else f"{value:#.3g}"


def tardiness_text(instance: Instance, value: float) -> str:
    """It must not pass for hours on the clock."""
    is_weighted = any(part.weight != 1 for part in instance.parts)
    return f"{amount(value)} {'weighted ' * is_weighted}{instance.units.time}"


def date_of(instance: Instance, time: float) -> datetime | None:
    """A time on the calendar, to the second. None if there is no time zero or the date is out of range."""
    try:
        return instance.clock.date_of(time) if instance.clock else None
    except OverflowError:
        return None


def minute_of(instance: Instance, time: float) -> datetime | None:
    """The date rounded up to the minute, so that a promise is never earlier than the end."""
    when = date_of(instance, whole_minute(instance, time))
    return when.replace(second=0, microsecond=0) if when and when.year < 9999 else None


def promised_minute(instance: Instance, time: float) -> datetime | None:
    """What is ready in the last minute of a day is promised for that day."""
    when = minute_of(instance, time)
    return when - timedelta(minutes=1) if when and when.year > 1 and (when.hour, when.minute) == (0, 0) else when


def moment(instance: Instance, time: float, is_promise: bool = False) -> str:
    when = (promised_minute if is_promise else minute_of)(instance, time)
    return f"{when:%a %Y-%m-%d %H:%M}" if when else f"{amount(time)} {instance.units.time}"


def a_minute(instance: Instance) -> float:
    """The least difference between two times that is worth a word."""
    return 60 / instance.clock.unit if instance.clock else 1e-6


def whole_minute(instance: Instance, time: float) -> float:
    """It counts elapsed seconds, since a date may come twice."""
    if not (when := date_of(instance, time)) or not (clock := instance.clock):
        return time
    return max(time, ((time * clock.unit + 0.5) // 1 + -when.second % 60) / clock.unit)


def rounded(value: float) -> float:
    return round(value, 4) if abs(value) >= 0.1 else float(f"{value:.4g}")


def dated(instance: Instance, *names: str) -> list[str]:
    """The headers of columns of times."""
    return [name if instance.time_zero else f"{name} ({instance.units.time})" for name in names]


def money(value: float) -> str:
    return f"{value:z,.2f}"


def shown_latest_start(instance: Instance, build: Build) -> float | None:
    """Rounded down to the minute, since it must not be passed."""
    if (time := build.latest_start) is None:
        return None
    minute = whole_minute(instance, time)
    return max(build.start, minute - a_minute(instance) * (minute - time > a_minute(instance) / 120))


def time_cell(instance: Instance, time: float | None) -> datetime | float | None:
    return None if time is None else minute_of(instance, time) or rounded(time)


def promise_cell(instance: Instance, time: float | None) -> datetime | float | None:
    return None if time is None else promised_minute(instance, time) or rounded(time)


def due_cell(instance: Instance, part: Part) -> date | float | None:
    """A part that is due at the end of a day is due on that day."""
    cell = time_cell(instance, part.due)
    if isinstance(cell, datetime) and (cell.hour, cell.minute) == (0, 0) and cell.year > 1:
        return cell.date() - timedelta(days=1)
    return cell


def promised_times(instance: Instance, builds: Sequence[Build]) -> dict[str, float]:
    """By the id of each part that the builds have copies of, when the last of those can ship."""
    ends: dict[str, float] = {}
    for build in builds:
        for line in (instance.line_of[place.id] for place in build.parts):
            ends[line.id] = max(ends.get(line.id, -math.inf), build.finished)
    return {part.id: ready_to_ship(instance, part, ends[part.id]) for part in instance.parts if part.id in ends}


def stands(orientation: Orientation, unit: str) -> str:
    """An orientation in an operator's words. For a mesh, it names the axis of its file that points up."""
    low, middle, _ = sorted((orientation.length, orientation.width, orientation.height))
    words = ["flat" if orientation.height == low else "on its side" if orientation.height == middle else "upright"]
    words.append(f"{orientation.height:.4g} {unit} tall")
    if orientation.pose:
        up = orientation.pose[8:11]
        axis = max(range(3), key=lambda index: abs(up[index]))
        tilt = round(math.degrees(math.acos(min(1.0, abs(up[axis]) / (math.hypot(*up) or 1.0)))))
        words.append(f"the file's {'+' if up[axis] > 0 else '-'}{'XYZ'[axis]} up" + f", tilted by {tilt}°" * (tilt > 0))
    return ", ".join(words)


def materials_of(instance: Instance) -> list[str | None]:
    """In an order that stays from plan to plan, so that they keep their colours."""
    return sorted({part.material for part in instance.parts}, key=lambda name: (name is None, name))


def closed_hours(instance: Instance, until: float) -> tuple[list[list[Span]], list[list[Span]]]:
    """For each machine, then each station: when nothing may start, unless too often to draw; and when it is down."""
    closed, down, places = [], [], list[Workplace]([*instance.machines, *instance.stations])
    for machine in places:
        calendar = (instance.station_calendars if isinstance(machine, Station) else instance.calendars).get(machine.id)
        spans = list(itertools.islice(closed_spans(calendar, until), MOST_SPANS + 1)) if calendar else []
        closed.append(spans if len(spans) * len(places) <= 20 * MOST_SPANS and len(spans) <= MOST_SPANS else [])
        down.append([(max(0.0, a), min(until, b)) for a, b in machine.downtime if b > 0 and a < until])
    return closed, down
