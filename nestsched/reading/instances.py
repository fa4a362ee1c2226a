"""Reading instances in any of their formats."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

from nestsched.formats.folders import finish_replacing
from nestsched.formats.instance_json import instance_from_json
from nestsched.formats.instance_text import instance_from_text
from nestsched.formats.json_syntax import parse_json
from nestsched.formats.storage import PathLike, decode, read_bytes
from nestsched.model.errors import InputError, ReadingWarning, located
from nestsched.model.instance import Instance
from nestsched.model.machines import with_risk
from nestsched.model.materials import Material
from nestsched.model.parts import with_one_orientation
from nestsched.model.questions import Interview, QuestionError
from nestsched.model.stations import Operator, Station
from nestsched.reading.moved_meshes import with_meshes_found
from nestsched.reading.sheets.materials import Spellings
from nestsched.reading.sheets.mesh_paths import MeshSource
from nestsched.reading.sheets.meshed import Progress
from nestsched.reading.sheets.reader import SHEET_SUFFIXES, Reader, Renamed, read_sheets
from nestsched.reading.sheets.told import MONEY_FLAGS, RISK_FLAGS, SHOP_FLAGS, Told


def read_instance(
    path: PathLike,
    *,
    machines: PathLike | None = None,
    now: datetime | str | None = None,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_zone: str | None = None,
    holidays: Sequence[date | str] | None = None,
    priority: str | None = None,
    hidden_rows: str | None = None,
    sheet: str | None = None,
    overhang: float | None = None,
    support_density: float | None = None,
    on_hold: str | None = None,
    lateness: str | None = None,
    one_orientation: bool | None = None,
    attended_changeover: bool | None = None,
    spacing: float | None = None,
    operators: int | PathLike | Sequence[Operator] | None = None,
    stations: PathLike | Sequence[Station] | None = None,
    materials: PathLike | Sequence[Material] | None = None,
    time_spread: float | None = None,
    failure_rate: float | None = None,
    late_fee: float | None = None,
    operator_cost: float | None = None,
    answers: Mapping[str, str] | None = None,
) -> Instance:
    """Read a JSON instance, the literature's text format, or an order list in CSV or a workbook.

    The keywords go with an order list, and are the command line's flags: `units` like {"length": "mm"}, and `columns`
    like {"quantity": "Losgr."}. The instance's `account` tells how the list was read. Its warnings are also issued
    as Python warnings. `lateness`, `one_orientation` and those from `operators` on go with any format. `operators`,
    `stations` and `materials` take a list's file, and `operators` also a number.

    Where a list is unclear, it raises `QuestionError`. `answers` then has an answer under each question's name.
    """
    told = {name: value for name, value in locals().items() if name != "path"}
    instance = load_instance(path, **told)
    for warning in instance.account.warnings if is_sheet(path, machines) else ():
        warnings.warn(warning, ReadingWarning, stacklevel=2)
    return instance


def is_sheet(path: PathLike, machines: PathLike | None) -> bool:
    suffix = Path(path).suffix.lower()
    return suffix in SHEET_SUFFIXES or (machines is not None and suffix != ".json")


def load_instance(
    path: PathLike,
    progress: Progress = lambda *_: None,
    *,
    machines: PathLike | None = None,
    meshes: MeshSource | None = None,
    **told: Any,
) -> Instance:
    name = (
        Path(str(path) if isinstance(path, Renamed) else path).stem.encode(errors="replace").decode().strip()
        or "instance"
    )
    if is_sheet(path, machines):
        own = None if machines is None or Path(machines) == Path(path) else machines
        return read_sheets(path, own, name, Told.of(**told), progress, meshes)
    finish_replacing(Path(path).parent)
    flags = Told.of(
        **{
            name: told.pop(name, None)
            for name in (*SHOP_FLAGS, *["answers"] * any(map(told.get, ("stations", "operators", "materials"))))
        }
    )
    with located(path):
        if machines is not None or any(told.values()):
            raise InputError(
                "--machines, --now and the like go with an order list in CSV or a workbook, and this is none"
            )
        text = decode(read_bytes(path))
        if text.lstrip().startswith(("{", "[")) or Path(path).suffix.lower() == ".json":
            instance = instance_from_json(document := parse_json(text), name)
            return _as_told(with_meshes_found(instance, Path(path).parent, document.get("folder")), flags)
        return _as_told(instance_from_text(text, name), flags)


def _as_told(instance: Instance, flags: Told) -> Instance:
    changes: dict[str, Any] = {"lateness": flags.lateness} if flags.lateness else {}
    if risk := flags.given(RISK_FLAGS):
        changes["machines"] = [with_risk(machine, risk) for machine in instance.machines]
    if flags.given(("operators", "stations", "materials", *MONEY_FLAGS)):
        changes |= _floor_as_told(instance, flags)
    if flags.one_orientation is not None:
        changes["parts"] = with_one_orientation(instance.parts, flags.one_orientation, instance.account)
        told = {name: own for name, own in instance.account.told.items() if name != "one_orientation"}
        changes["account"] = dataclasses.replace(
            instance.account, told=told | {"one_orientation": True} if flags.one_orientation else told
        )
    return dataclasses.replace(instance, **changes) if changes else instance


def _floor_as_told(instance: Instance, flags: Told) -> dict[str, Any]:
    materials = [part.material for part in instance.parts] + [
        name for own in instance.machines for name in own.materials or ()
    ]
    told = dataclasses.replace(
        flags, now=instance.time_zero, time_zone=instance.time_zone, currency=instance.account.told.get("currency")
    )
    reader = Reader(told, lambda *_: None, Interview(flags.answers), Spellings(materials))
    if any(tables := reader.floor_tables()) and instance.units.time != "h":
        raise InputError(f"a list of stations or operators needs an instance in hours, not {instance.units.time}")
    try:
        floor = dict(
            zip(("stations", "operators"), reader.floor(tables, instance.machines, instance.parts), strict=True)
        )
    except QuestionError as error:
        raise InputError(f"{error.questions[0].place}: its dates and shifts need the instance's time_zero") from None
    floor |= reader.money(reader.material_table(), instance.units.length, instance.parts)
    for warning in reader.account().warnings:
        warnings.warn(warning, ReadingWarning, stacklevel=5)
    return {name: own for name, own in floor.items() if own is not None}
