"""schedule.json. Other programs write it too, so fields that we do not know are let through."""

import dataclasses
from pathlib import Path
from typing import Any

from nestsched.formats.folders import finish_replacing
from nestsched.formats.json_syntax import check_format, dump_json, entry_name, fields_of, list_field, read_json
from nestsched.formats.storage import PathLike, write_text
from nestsched.formats.typed_json import from_json, to_json
from nestsched.model import limits, values
from nestsched.model.builds import Build, Placement, Visit
from nestsched.model.chances import Shipment
from nestsched.model.errors import InputError, located
from nestsched.model.schedule import Schedule

# A schedule with angles has a version of its own, which a reader of boxes refuses.
FORMAT, OUTLINE_FORMAT = "nestsched.schedule/1", "nestsched.schedule/2"
_CLAIMS = ("status", "lower_bound", "total_tardiness", "makespan")
_FIGURES = ("cost", "late_fees", "expected_tardiness", "confidence")
_PLACEMENT = ("id", "orientation", "rotated", "x", "y")
_OUTLINE_PLACEMENT = ("id", "orientation", "x", "y", "angle")


def read_schedule(path: PathLike) -> Schedule:
    """Read a schedule as it is written; `check` says whether it is valid."""
    finish_replacing(Path(path).parent)
    with located(path):
        return schedule_from_json(read_json(path))


def write_schedule(schedule: Schedule, path: PathLike) -> None:
    write_text(path, dump_json(schedule_to_json(schedule)))


def schedule_from_json(document: Any) -> Schedule:
    tag = document.get("format") if isinstance(document, dict) else None
    if tag != FORMAT:
        check_format(document, OUTLINE_FORMAT)
    top = fields_of(document, ("builds",), None)
    builds = builds_from_json(list_field(top, "builds"), tag)
    if tag == OUTLINE_FORMAT and all(place.angle is None for build in builds for place in build.parts):
        builds = list(map(_with_quarter_turns, builds))
    if "loads" in top:
        builds = _with_routes(builds, list_field(top, "loads"))
    top["status"] = "optimal" if top.get("status") == "optimal" else "feasible"
    with located("shipments"):
        shipments = [_shipment(entry) for entry in list_field(top, "shipments")] if "shipments" in top else []
    return Schedule(builds, shipments=shipments, **{name: top[name] for name in _CLAIMS + _FIGURES if name in top})


def _shipment(entry: Any) -> Shipment:
    fields = {"due": None} | fields_of(entry, (), None)
    return from_json(
        {own.name: fields[own.name] for own in dataclasses.fields(Shipment) if own.name in fields}, Shipment
    )


def _with_routes(builds: list[Build], loads: list[Any]) -> list[Build]:
    routes = {build.number or place: list[Visit]() for place, build in enumerate(builds, 1)}
    limits.require_at_most(len(loads), limits.MAX_STEPS * limits.MAX_FLOOR_PARTS, "loads")
    for number, entry in enumerate(loads, 1):
        with located(f"load {number}"):
            fields = fields_of(entry, ("station", "start", "end", "builds"), None)
            if not list_field(fields, "builds"):
                raise InputError("it has no builds")
            for member in fields["builds"]:
                if (route := routes.get(values.whole("a build's number", member))) is None:
                    raise InputError(f"there is no build {member}")
                route.append(Visit(fields["station"], fields["start"], fields["end"], number))
    return [
        dataclasses.replace(build, route=sorted(route, key=lambda visit: (visit.start, visit.end)))
        for build, route in zip(builds, routes.values(), strict=True)
    ]


def _with_quarter_turns(build: Build) -> Build:
    return dataclasses.replace(build, parts=[dataclasses.replace(p, angle=90.0 * p.rotated) for p in build.parts])


def _placement(entry: Any, number: int, tag: str | None) -> Placement:
    with located(entry_name("part", entry, number)):
        fields = fields_of(entry, ("id", "orientation"), None)
        angle, quarter = fields.get("angle"), 90.0 * (fields.get("rotated") is True)
        if tag == FORMAT and isinstance(angle, int | float) and angle % 180 != quarter:
            raise InputError(f"it has an angle of {angle:g}, so the format must be {OUTLINE_FORMAT!r}")
    # A build that was begun as boxes stays so in an outline plan, and says `rotated`.
    if tag == OUTLINE_FORMAT and angle is None and "rotated" not in fields:
        angle = 0.0
    return Placement(
        **{name: fields[name] for name in _PLACEMENT if name in fields}, angle=None if tag == FORMAT else angle
    )


def builds_from_json(entries: list[Any], tag: str | None = None) -> list[Build]:
    builds, placed = [], 0
    for number, entry in enumerate(entries, 1):
        with located(f"build {number}"):
            fields = fields_of(entry, ("machine", "start", "end", "parts"), None)
            placed += max(1, len(list_field(fields, "parts")))
            limits.require_at_most(placed, 2 * limits.MAX_PARTS, "placed parts")
            parts = [_placement(part, position, tag) for position, part in enumerate(fields["parts"], 1)]
            times = fields["start"], fields["end"]
            figures: dict[str, Any] = {name: fields.get(name) for name in ("changeover_start", "latest_start", "cost")}
            builds.append(Build(fields["machine"], *times, parts, **figures))
    # Another program may mean something else by `number`; ours are whole, positive and all different.
    numbers = [entry.get("number") for entry in entries]
    if all(type(number) is int and number > 0 for number in numbers) and len(set(numbers)) == len(numbers):
        return [dataclasses.replace(build, number=number) for build, number in zip(builds, numbers, strict=True)]
    return builds


def placement_to_json(place: Placement) -> dict[str, Any]:
    return {name: getattr(place, name) for name in (_PLACEMENT if place.angle is None else _OUTLINE_PLACEMENT)}


def build_to_json(build: Build, has_latest_start: bool = False) -> dict[str, Any]:
    entry = {name: getattr(build, name) for name in ("number", "machine", "changeover_start", "start", "end", "cost")}
    stated = {name: value for name, value in entry.items() if value is not None}
    stated |= {"latest_start": build.latest_start} if has_latest_start else {}
    return stated | {"parts": list(map(placement_to_json, build.parts))}


def schedule_to_json(schedule: Schedule) -> dict[str, Any]:
    claims = {name: getattr(schedule, name) for name in _CLAIMS}
    claims |= {name: own for name in _FIGURES if (own := getattr(schedule, name)) != getattr(Schedule, name)}
    has_latest_starts = schedule.cost is not None or any(own.latest_start is not None for own in schedule.builds)
    lists = {
        "shipments": list(map(to_json, schedule.shipments)),
        "loads": [load._asdict() | {"builds": list(load.builds)} for load in schedule.loads],
    }
    return {
        "format": OUTLINE_FORMAT if schedule.packing == "outline" else FORMAT,
        **claims,
        "builds": [build_to_json(build, has_latest_starts) for build in schedule.builds],
        **{name: own for name, own in lists.items() if own},
    }
