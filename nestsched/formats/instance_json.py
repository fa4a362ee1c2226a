"""The JSON instance format. Its fields are those of the model's types."""

import dataclasses
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from nestsched.formats.json_syntax import check_format, entry_name, fields_of, list_field
from nestsched.formats.schedules import build_to_json, builds_from_json, placement_to_json
from nestsched.formats.typed_json import from_json, to_json
from nestsched.formats.upgrades.instances import stored_orientation, upgraded_instance, upgraded_orientation
from nestsched.model import limits, values
from nestsched.model.account import Account
from nestsched.model.builds import Build, Visit
from nestsched.model.clock import zone_named
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.instance import Instance, Units
from nestsched.model.ledger import Ledger
from nestsched.model.machines import NEEDED_FIELDS, Machine
from nestsched.model.materials import Material
from nestsched.model.parts import Orientation, Part
from nestsched.model.pins import Pin
from nestsched.model.stations import Operator, Station

# The versions differ only in the ledger, so an instance without one is still written as the first.
FORMAT, LEDGER_FORMAT = "nestsched.instance/1", "nestsched.instance/2"
_PLAIN = ("operator_cost", "late_fee", "hold", "for_cost")
_EXTRAS = (
    "time_zone",
    "holidays",
    "running",
    "reading",
    "ledger",
    "folder",
    "lateness",
    "operators",
    "stations",
    "former_machines",
    "pins",
    "working_week",
    "packing",
    "materials",
    *_PLAIN,
)
T = TypeVar("T")


def instance_from_json(document: Any, default_name: str) -> Instance:
    if (
        isinstance(document, dict)
        and document.get("format", FORMAT) == FORMAT
        and isinstance(document.get("parts"), list)
    ):
        document = upgraded_instance(document)
    elif not isinstance(document, dict) or document.get("format") != FORMAT:
        check_format(document, LEDGER_FORMAT)
    top = fields_of(document, ("machines", "parts"), ("format", "name", "units", "time_zero", *_EXTRAS))
    machines, parts = list_field(top, "machines"), list_field(top, "parts")
    limits.require_at_most(len(machines), limits.MAX_MACHINES, "machines")
    limits.require_at_most(len(parts), limits.MAX_PARTS, "parts")
    with located("units"):
        units = fields_of(top.get("units", {}), (), ("length", "time"))
    fleet = _entries(Machine, machines)
    stations, crew = _entries(Station, list_field(top, "stations") if "stations" in top else []), top.get("operators")
    if "holidays" in top:
        fleet = [dataclasses.replace(m, holidays=[*m.holidays, *list_field(top, "holidays")]) for m in fleet]
        stations = [dataclasses.replace(own, holidays=[*own.holidays, *top["holidays"]]) for own in stations]
    with located("running"):
        running = _running(list_field(top, "running")) if "running" in top else []
    with located("reading"):
        account = from_json(top["reading"], Account) if top.get("reading") else Account()
    with located("ledger"):
        ledger = _ledger(fields_of(top["ledger"], (), None)) if top.get("ledger") else Ledger()
    lines = _entries(Part, parts)
    said_no = [part.id for part, entry in zip(lines, parts, strict=True) if entry.get("one_orientation") is False]
    return Instance(
        fleet,
        lines,
        name=top.get("name", default_name),
        units=Units(**units),
        time_zero=_time_zero(top.get("time_zero"), top.get("time_zone")),
        time_zone=top.get("time_zone"),
        running=running,
        lateness=top.get("lateness", "copy"),
        operators=_entries(Operator, crew) if isinstance(crew, list) else crew,
        stations=stations,
        former_machines=_entries(Machine, list_field(top, "former_machines") if "former_machines" in top else []),
        pins=top.get("pins", ()),
        packing=top.get("packing", "2d"),
        working_week=top.get("working_week", Instance.working_week),
        account=dataclasses.replace(account, may_mix=tuple(dict.fromkeys([*account.may_mix, *said_no]))),
        ledger=ledger,
        materials=_entries(Material, list_field(top, "materials") if "materials" in top else []),
        **{name: top[name] for name in _PLAIN if name in top},
    )


def _running(entries: list[Any]) -> list[Build]:
    builds = builds_from_json(entries)
    routes = (list_field(entry, "route") if entry.get("route") else [] for entry in entries)
    return [dataclasses.replace(b.bare, route=_entries(Visit, route)) for b, route in zip(builds, routes, strict=True)]


def _running_to_json(build: Build) -> dict[str, Any]:
    return build_to_json(build) | ({"route": list(map(_entry, build.route))} if build.route else {})


def _ledger(fields: dict[str, Any]) -> Ledger:
    idle_parts = _entries(Part, list(values.items("idle_parts", fields.pop("idle_parts", ()), object)))
    return dataclasses.replace(from_json(fields, Ledger), idle_parts=tuple(idle_parts))


def _ledger_to_json(ledger: Ledger) -> dict[str, Any]:
    idle_parts = {"idle_parts": list(map(_entry, ledger.idle_parts))} if ledger.idle_parts else {}
    return to_json(dataclasses.replace(ledger, idle_parts=())) | idle_parts


@cache
def _defaults(kind: type, is_round: bool = False) -> tuple[list[str], dict[str, Any]]:
    """A type's required fields, and its optional ones with their defaults."""
    fields = [field for field in dataclasses.fields(kind) if field.init]
    optional = {field.name: field.default for field in fields if field.default is not dataclasses.MISSING}
    if kind is Machine:
        optional = {name: own for name, own in optional.items() if name not in NEEDED_FIELDS[2 * is_round :]}
    return [field.name for field in fields if field.name not in optional], optional


def _entries(kind: type[T], entries: list[Any]) -> list[T]:
    result = []
    for number, entry in enumerate(entries, 1):
        is_round = isinstance(entry, dict) and entry.get("diameter") is not None
        try:
            fields = fields_of(entry, *_defaults(kind, is_round))  # type: ignore[arg-type]
            if kind is Part:
                orientations = list_field(fields, "orientations")
                limits.require_at_most(len(orientations), limits.MAX_ORIENTATIONS_PER_PART, "orientations")
                fields["orientations"] = _entries(Orientation, list(map(upgraded_orientation, orientations)))
        except InputError as error:
            raise InputError(f"{entry_name(kind.__name__.lower(), entry, number)}: {error}") from None
        result.append(kind(**fields))
    return result


def _time_zero(value: Any, zone: Any) -> datetime | None:
    """An offset says which of the two hours is meant that autumn repeats."""
    shop = zone_named(zone) if isinstance(zone, str) and zone else None
    try:
        zero = None if value is None else datetime.fromisoformat(value)
        return zero.astimezone(shop).replace(tzinfo=None) if zero and zero.tzinfo and shop else zero
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"time_zero must look like '2027-03-01T08:00', not {quoted(value)}") from None


def instance_to_json(instance: Instance, folder: Path | None = None) -> dict[str, Any]:
    """`folder` is where it will lie, so that its meshes can be found after both have been moved."""
    tag = FORMAT if instance.ledger == Ledger() else LEDGER_FORMAT
    document = {"format": tag, "name": instance.name, "units": dataclasses.asdict(instance.units)}
    if zero := instance.time_zero:
        zone = zone_named(instance.time_zone) if zero.fold and instance.time_zone else None
        document["time_zero"] = zero.replace(tzinfo=zone).isoformat()
    if instance.time_zone:
        document["time_zone"] = instance.time_zone
    if folder and any(part.mesh for part in instance.known_parts):
        document["folder"] = str(folder.resolve()).encode(errors="replace").decode()
    extras = {
        "lateness": instance.lateness != "copy" and instance.lateness,
        "packing": instance.packing != "2d" and instance.packing,
        "operators": list(map(_entry, instance.people)) or instance.operators,
        "former_machines": list(map(_entry, instance.former_machines)),
        "stations": list(map(_entry, instance.stations)),
        "working_week": instance.working_week != Instance.working_week and instance.working_week,
        "materials": list(map(_entry, instance.materials)),
        "pins": list(map(_pin_to_json, instance.pins)),
        "running": list(map(_running_to_json, instance.running)),
        "reading": instance.account != Account()
        and {name: value for name, value in vars(instance.account).items() if value},
        "ledger": instance.ledger != Ledger() and _ledger_to_json(instance.ledger),
    }
    lists = {"machines": list(map(_entry, instance.machines)), "parts": list(map(_entry, instance.parts))}
    document |= {name: own for name in _PLAIN if (own := getattr(instance, name)) != getattr(Instance, name)}
    return document | lists | {name: value for name, value in extras.items() if value}


def _pin_to_json(pin: Pin) -> dict[str, Any]:
    parts = [part if isinstance(part, str) else placement_to_json(part) for part in pin.parts]
    entry = {"machine": pin.machine, "parts": parts, "start": pin.start, "closed": pin.closed or None}
    entry["print_time"] = pin.print_time
    return {name: value for name, value in entry.items() if value is not None}


def _entry(item: Any) -> dict[str, Any]:
    required, optional = _defaults(item.__class__)
    names = required + [
        name for name, default in optional.items() if name == "support" or getattr(item, name) != default
    ]
    entry = {name: getattr(item, name) for name in names}
    if "diameter" in entry:
        del entry["length"], entry["width"]
    if isinstance(item, Part):
        entry["orientations"] = [stored_orientation(_entry(own)) for own in entry.pop("orientations")]
    return entry
