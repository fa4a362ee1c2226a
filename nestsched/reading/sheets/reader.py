"""From an order list and a machine list to an instance."""

import dataclasses
from collections.abc import Callable
from datetime import datetime, time
from pathlib import Path
from typing import Any

from nestsched.formats.storage import read_bytes
from nestsched.model import limits, values
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.instance import Instance, Machine, Orientation, Part, Units, misfit
from nestsched.model.shifts import parse_shifts
from nestsched.reading.sheets import cells
from nestsched.reading.sheets.columns import LENGTHS, MACHINE_COLUMNS, ORDER_COLUMNS, Column, key_of, unit_names
from nestsched.reading.sheets.grids import OLD_EXCEL_MARK, ZIP_MARK, Grid, csv_grid, workbook_grids
from nestsched.reading.sheets.tables import BAD, NeedsTimeZero, Reading, Table

SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
MOST_FAULTS_LISTED = 200
_OWN_CELLS = ("quantity", "material", "due", "release", "weight", "rotatable", "volume")
_BOX = ("length", "width", "height")
Note = Callable[[str], None]


def checked_reading(
    now: datetime | str | None, units: Any, date_order: str | None, decimal: str | None, encoding: str | None
) -> Reading:
    values.one_of("the date order", date_order or "dmy", ("dmy", "mdy"))
    values.one_of("the decimal mark", decimal or "point", ("point", "comma"))
    known = {key_of(column.name) for column in ORDER_COLUMNS + MACHINE_COLUMNS}
    for name in units or {}:
        if key_of(name) not in known:
            raise InputError(f"--unit: there is no column {quoted(name)}")
    if isinstance(now, str):
        with located("--now"):
            when = (
                datetime.now().replace(second=0, microsecond=0)
                if now == "now"
                else cells.parse_date(now, cells.Habits(".", date_order, bool(date_order)))
            )
        now = when if isinstance(when, datetime) else datetime.combine(when, time())
    if now is not None and (not isinstance(now, datetime) or now.tzinfo):
        raise InputError("now must be a date and time on the shop's clock, without a time zone")
    return Reading(now, units or {}, date_order, decimal, encoding)


def read_sheets(orders: Path, machines: Path | None, name: str, reading: Reading, note: Note) -> Instance:
    """Without `machines`, `orders` is a workbook with a sheet for each table."""
    if machines is None or machines == orders:
        grids = _grids(orders, [ORDER_COLUMNS, MACHINE_COLUMNS], reading, note)
    else:
        grids = _grids(orders, [ORDER_COLUMNS], reading, note) + _grids(machines, [MACHINE_COLUMNS], reading, note)
    order_table, machine_table = tables = [
        Table(*pair, reading) for pair in zip(grids, (ORDER_COLUMNS, MACHINE_COLUMNS), strict=True)
    ]
    unit = unit_names(order_table.units.get("length", "mm"))[0]
    try:
        fleet = _machines(machine_table, LENGTHS[unit], reading)
        parts = _parts(order_table, LENGTHS[unit], fleet, note)
    except NeedsTimeZero as error:
        raise InputError(
            f"{error}: it has dates or shifts; say when the plan begins, like --now 2027-03-01T08:00 or --now now"
        ) from None
    if not machine_table.faults and fleet:
        _check_fit(order_table, parts, fleet, unit)
    if faults := order_table.faults + machine_table.faults:
        more = [f"... and {len(faults) - MOST_FAULTS_LISTED:,} more"] * (len(faults) > MOST_FAULTS_LISTED)
        raise (
            InputError(faults[0])
            if len(faults) == 1
            else InputError(f"{len(faults):,} problems in the spreadsheets:", faults[:MOST_FAULTS_LISTED] + more)
        )
    for table in tables:
        if table.unused:
            note(f"{table.place}: columns not used: {', '.join(table.unused)}")
    with located(orders if fleet else machine_table.place):
        return Instance(fleet, list(parts.values()), name=name, units=Units(unit, "h"), time_zero=reading.now)


def _grids(path: Path, tables: list[tuple[Column, ...]], reading: Reading, note: Note) -> list[Grid]:
    with located(path):
        data = read_bytes(path)
        if data.startswith((ZIP_MARK + b"\x03", OLD_EXCEL_MARK)) or path.suffix.lower() in SHEET_SUFFIXES[2:]:
            grids, others = workbook_grids(data, str(path), tables, [ORDER_COLUMNS, MACHINE_COLUMNS])
            if others:
                note(f"{path}: sheets not used: {', '.join(map(quoted, others))}")
            return grids
        if len(tables) > 1:
            raise InputError("an order list needs its machines; name their file with --machines")
        return [csv_grid(data, str(path), tables[0], reading.encoding, note)]


def _tidy(value: float) -> float:
    """Without the noise of a unit conversion, so that equal data in other units gives an equal instance."""
    return float(f"{value:.13g}")


def _is_complete(table: Table, row: int, record: dict[str, Any], needed: tuple[str, ...]) -> bool:
    for name in needed:
        if name not in record and name in table.positions:
            table.fault(row, name, "the cell is empty")
    return all(name in record for name in needed) and BAD not in record.values()


def _machines(table: Table, unit: float, reading: Reading) -> list[Machine]:
    fleet: dict[str, Machine] = {}
    for row, record in table.rows():
        complete = _is_complete(table, row, record, ("machine", *_BOX, "setup"))
        per_volume = _either(table, row, record, "time per volume", ("build rate",), lambda rate: 1 / rate)
        per_height = _either(
            table, row, record, "time per height", ("recoat time", "layer thickness"), lambda a, b: a / b
        )
        shifts = _shifts(table, row, record.get("shifts"), reading)
        if not complete or per_volume is None or per_height is None:
            continue
        if record["machine"] in fleet:
            table.fault(row, "machine", f"the name {quoted(record['machine'])} is repeated")
        lengths = {name: _tidy(record.get(name, 0.0) / unit) for name in (*_BOX, "spacing", "margin")}
        try:
            limits.require_at_most(len(fleet) + 1, limits.MAX_MACHINES, "machines")
            fleet[record["machine"]] = Machine(
                record["machine"],
                setup_time=_tidy(record["setup"]),
                time_per_volume=_tidy(per_volume * unit**3),
                time_per_height=_tidy(per_height * unit),
                materials=_materials(record.get("materials", "")),
                available_from=record.get("available from", 0.0),
                shifts=shifts,
                **lengths,
            )
        except InputError as error:
            table.fault(row, None, str(error))
    return list(fleet.values())


def _either(
    table: Table, row: int, record: dict[str, Any], direct: str, sources: tuple[str, ...], derive: Callable[..., float]
) -> float | None:
    """A time that is given directly, or as a data sheet gives it."""
    if any(record.get(name) is BAD for name in (direct, *sources)):
        return None
    derived = derive(*(record[name] for name in sources)) if all(name in record for name in sources) else None
    given = record.get(direct, derived)
    if given is None:
        missing = next(name for name in sources if name not in record)
        table.fault(row, missing, f"give {' and '.join(sources)}, or {direct}")
    elif derived is not None and abs(given - derived) > 0.01 * derived:
        table.fault(row, direct, f"it contradicts {' and '.join(sources)}; give one or the other")
    return given


def _shifts(table: Table, row: int, text: Any, reading: Reading) -> str | None:
    if not isinstance(text, str) or text.lower() in ("always", "24/7"):
        return None
    if reading.now is None:
        raise NeedsTimeZero(table.place)
    try:
        parse_shifts(text)
    except InputError as error:
        table.fault(row, "shifts", str(error))
        return None
    return text


def _materials(text: str) -> list[str] | None:
    names = [name.strip() for name in text.translate(dict.fromkeys(map(ord, ",;|\n"), "/")).split("/")]
    return None if text.lower() in ("", "all", "any", "alle") else [name for name in names if name]


def _parts(table: Table, unit: float, fleet: list[Machine], note: Note) -> dict[int, Part]:
    """Parts by the number of their first row."""
    groups: dict[str, list[tuple[int, dict[str, Any]]]] = {}
    for row, record in table.rows():
        if _is_complete(table, row, record, ("part", *_BOX)) or isinstance(record.get("part"), str):
            groups.setdefault(record["part"], []).append((row, record))
    with located(table.place):
        limits.require_at_most(len(groups), limits.MAX_PARTS, "parts")
    spellings = {name.casefold(): name for machine in reversed(fleet) for name in machine.materials or ()}
    _unify_materials(fleet, spellings)
    parts = {}
    for name, rows in groups.items():
        own = _own_cells(table, rows)
        sound = all(BAD not in record.values() and all(side in record for side in _BOX) for _, record in rows)
        if not (_is_complete(table, rows[0][0], own, ("volume",)) and sound):
            continue
        if "material" in own:
            own["material"] = spellings.setdefault(own["material"].casefold(), own["material"])
        try:
            ways = [_orientation(number, record, unit) for number, (_, record) in enumerate(rows, 1)]
            parts[rows[0][0]] = Part(name, _tidy(own.pop("volume") / unit**3), ways, **own)
        except InputError as error:
            table.fault(rows[0][0], None, str(error))
            continue
        if len(ways) > 1 and len({(way.length, way.width, way.height, way.support) for way in ways}) < len(ways):
            note(
                f"{table.place}: part {quoted(name)} has identical rows. "
                "They count as one part; for more copies, raise its quantity"
            )
    return parts


def _unify_materials(fleet: list[Machine], spellings: dict[str, str]) -> None:
    for number, machine in enumerate(fleet):
        if machine.materials:
            fleet[number] = dataclasses.replace(
                machine, materials=[spellings[name.casefold()] for name in machine.materials]
            )


def _own_cells(table: Table, rows: list[tuple[int, dict[str, Any]]]) -> dict[str, Any]:
    own: dict[str, Any] = {}
    for row, record in rows:
        for name in _OWN_CELLS:
            value = record.get(name)
            if value is not None and own.setdefault(name, value) != value and BAD not in (value, own[name]):
                advice = "rows with one name are orientations of one part, so give another order another name"
                table.fault(row, name, f"it differs from an earlier row of part {quoted(record['part'])}; {advice}")
    return own


def _orientation(number: int, record: dict[str, Any], unit: float) -> Orientation:
    length, width, height = (_tidy(record[side] / unit) for side in _BOX)
    return Orientation(
        record.get("orientation", str(number)), length, width, height, _tidy(record.get("support", 0.0) / unit**3)
    )


def _check_fit(table: Table, parts: dict[int, Part], fleet: list[Machine], unit: str) -> None:
    if "length" in table.units:
        for row, part in parts.items():
            if not any(machine.takes(part) for machine in fleet):
                table.fault(row, "part", f"part {quoted(part.id)} {misfit(part, fleet, unit)}")
