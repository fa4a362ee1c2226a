"""From a machine list to machines."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

from nestsched.model import limits
from nestsched.model.errors import InputError, quoted
from nestsched.model.instance import Machine
from nestsched.model.shifts import parse_shifts
from nestsched.reading.sheets.columns import LENGTHS
from nestsched.reading.sheets.headers import BOX
from nestsched.reading.sheets.tables import BAD, Row, Table, needs_time_zero

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt")


def tidy(value: float) -> float:
    """Without the noise of a unit conversion, so that equal data in other units gives an equal instance."""
    return float(f"{value:.13g}")


def split_names(text: str) -> list[str] | None:
    """None stands for all."""
    names = [name.strip() for name in text.translate(dict.fromkeys(map(ord, ",;|\n"), "/")).split("/")]
    return None if text.lower() in ("", "all", "any", "alle") else [name for name in names if name]


def read_machines(table: Table, unit: str, holidays: Sequence[str]) -> list[Machine]:
    """Lengths become `unit`, and every machine gets the shop's `holidays`. Faults go to the table."""
    fleet: dict[str, Machine] = {}
    rows = list(table.rows())
    if holidays and table.told.now is None:
        raise needs_time_zero(table.place)
    if rows and str(rows[-1].values.get("machine")).lower().rstrip(":") in _TOTALS:
        table.fault(rows.pop().number, "machine", "this looks like a row of totals; delete it, or use another name")
    for row in rows:
        complete = table.take(row, ("machine", *BOX, "setup"))
        per_volume = _either(table, row, "time per volume", ("build rate",), lambda rate: 1 / rate)
        per_height = _either(table, row, "time per height", ("recoat time", "layer thickness"), lambda a, b: a / b)
        shifts = _shifts(table, row)
        if not complete or per_volume is None or per_height is None:
            continue
        if row.values["machine"] in fleet:
            table.fault(row.number, "machine", f"the name {quoted(row.values['machine'])} is repeated")
        try:
            limits.require_at_most(len(fleet) + 1, limits.MAX_MACHINES, "machines")
            fleet[row.values["machine"]] = _machine(row.values, LENGTHS[unit], per_volume, per_height, shifts, holidays)
        except InputError as error:
            table.fault(row.number, None, str(error))
    if not rows:
        table.faults.append(f"{table.place}: there are no machines")
    return _with_one_spelling(list(fleet.values()))


def _machine(
    cells: dict[str, Any],
    unit: float,
    per_volume: float,
    per_height: float,
    shifts: str | None,
    holidays: Sequence[str],
) -> Machine:
    numbers: dict[str, Any] = {name: tidy(cells.get(name, 0.0) / unit) for name in (*BOX, "spacing", "margin")}
    numbers |= {name.replace(" ", "_"): tidy(cells.get(name, 0.0)) for name in ("changeover time", "attended time")}
    if "holidays" in cells:
        holidays = [*holidays, *cells["holidays"]]
    return Machine(
        cells["machine"],
        setup_time=tidy(cells["setup"]),
        time_per_volume=tidy(per_volume * unit**3),
        time_per_height=tidy(per_height * unit),
        materials=split_names(cells.get("materials", "")),
        available_from=cells.get("available from", 0.0),
        shifts=shifts,
        loaded_material=cells.get("loaded material"),
        holidays=holidays,
        downtime=cells.get("downtime", ()),
        **numbers,
    )


def _either(
    table: Table, row: Row, direct: str, sources: tuple[str, ...], derive: Callable[..., float]
) -> float | None:
    """A time that is given directly, or as a data sheet gives it."""
    cells = row.values
    if any(cells.get(name) is BAD for name in (direct, *sources)):
        return None
    derived = derive(*(cells[name] for name in sources)) if all(name in cells for name in sources) else None
    given = cells.get(direct, derived)
    if given is None:
        missing = next(name for name in sources if name not in cells)
        table.fault(row.number, missing, f"give {' and '.join(sources)}, or {direct}")
    elif derived is not None and abs(given - derived) > 0.01 * derived:
        table.fault(row.number, direct, f"it contradicts {' and '.join(sources)}; give one or the other")
    return given


def _shifts(table: Table, row: Row) -> str | None:
    text = row.values.get("shifts")
    if table.told.now is None and "holidays" in row.values:
        raise needs_time_zero(table.place)
    if not isinstance(text, str) or text.lower() in ("always", "24/7"):
        return None
    if table.told.now is None:
        raise needs_time_zero(table.place)
    try:
        parse_shifts(text)
    except InputError as error:
        table.fault(row.number, "shifts", str(error))
        return None
    return text


def _with_one_spelling(fleet: list[Machine]) -> list[Machine]:
    """Of each material, the first."""
    spellings = {name.casefold(): name for machine in reversed(fleet) for name in machine.materials or ()}
    return [
        dataclasses.replace(
            machine,
            materials=machine.materials and [spellings[name.casefold()] for name in machine.materials],
            loaded_material=(name := machine.loaded_material) and spellings.setdefault(name.casefold(), name),
        )
        for machine in fleet
    ]
