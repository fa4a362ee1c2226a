"""From the lists of stations and of operators to the model's. Faults go to their tables."""

import dataclasses
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from typing import Any, TypeVar

from nestsched.model import limits
from nestsched.model.calendar import Calendar
from nestsched.model.errors import InputError, quoted, some_of
from nestsched.model.stations import Operator, Station
from nestsched.reading.sheets.columns import key_of, unit_size
from nestsched.reading.sheets.machine_doubts import are_hours
from nestsched.reading.sheets.machines import has_nights, is_out_of_service, refuse_totals, shifts_of, split_names, tidy
from nestsched.reading.sheets.materials import Spellings
from nestsched.reading.sheets.tables import Row, Table
from nestsched.reading.sheets.unused_columns import Roles, Unused, unused_columns, use_as_answered

Named = TypeVar("Named", Station, Operator)
# The template's rows have names that begin so.
EXAMPLE = "example "
_STATION_ROLES: Roles = {
    "time": ("time", "the time of a load"),
    "each": ("time per part", "a time for each part in a load"),
    "attended": ("attended time", "how long an operator must stay after a start"),
    "plates": ("plates", "how many plates a load takes"),
    "quantity": ("quantity", "how many such stations there are"),
    "by-hand": ("by hand", "whether an operator does all of it"),
    "materials": ("materials", "the materials that it takes"),
    "shifts": ("shifts", "the shifts"),
    "downtime": ("downtime", "downtime, in which no load runs"),
}
_OPERATOR_ROLES: Roles = {
    "shifts": ("shifts", "when the operator is there"),
    "absent": ("absent", "when the operator is away"),
}


def listed_rows(table: Table, name: str, roles: Roles) -> list[Row]:
    """These lists are short and made for us, so any column that might be one of those that they lack is asked about."""
    use_as_answered(table, roles)
    table.ask_for_missing()
    table.leave_out_marked_rows()
    refuse_totals(table, rows := list(table.rows()), name)
    if examples := [row.number for row in rows if str(row.values.get(name)).startswith(EXAMPLE)]:
        table.warn(f"the template's example in row {some_of(examples)} is left out")
    rows = [row for row in rows if row.number not in examples]
    table.leave_out_marked_rows([row.number for row in rows])
    for column in unused_columns(table, rows):
        lacking = {answer: own for answer, (own, _) in roles.items() if own not in table.positions}
        fitting = [answer for answer, own in lacking.items() if _may_be(column, own)]
        if fitting:
            column.ask("its header is not known", roles, *fitting)
    return rows


def _may_be(column: Unused, name: str) -> bool:
    words = column.words()
    if name in ("time", "time per part", "attended time"):
        return bool(column.unit and unit_size("time", column.unit))
    if name == "shifts":
        return bool(words) and all(map(are_hours, words))
    if name == "materials":
        return bool(column.names_materials(()))
    values = column.read_as(name) or ()
    is_plain = not column.unit and not (name in ("plates", "quantity") and max(filter(None, values), default=0) > 50)
    return is_plain and any(values)


def _alike(table: Table, row: Row, first: Named, known: dict[str, Named], most: int) -> list[Named]:
    """As many as its row says. The first keeps its name, so that its work stays its own when the count changes."""
    count: int = row.values.get("quantity", 1)
    limits.require_at_most(len(known) + count, most, f"{type(first).__name__.lower()}s")
    names = [first.id, *(f"{first.id} ({number})" for number in range(2, count + 1))]
    alike = [dataclasses.replace(first, id=name) for name in names]
    if repeated := [own.id for own in alike if own.id in known]:
        raise InputError(f"the name {quoted(repeated[0])} is repeated")
    return alike[:count]


def read_operators(table: Table) -> list[Operator]:
    crew: dict[str, Operator] = {}
    for row in listed_rows(table, "operator", _OPERATOR_ROLES):
        cells, shifts = row.values, shifts_of(table, row)
        if not table.take(row, ("operator",)):
            continue
        if getattr(cells.get("absent"), "weekly", None):
            table.fault(row.number, "absent", "it names days of the week; leave those out of the shifts instead")
        try:
            spans = {"absent": cells.get("absent", ()), "extra_shifts": cells.get("extra shifts", ())}
            person = Operator(cells["operator"], shifts=shifts, cost_per_hour=cells.get("cost per hour", 0.0), **spans)
            Calendar.of_work(person, table.told.clock)
            crew |= {own.id: own for own in _alike(table, row, person, crew, limits.MAX_OPERATORS)}
        except InputError as error:
            table.fault(row.number, None, str(error))
    return list(crew.values())


def read_stations(
    table: Table, holidays: Sequence[str], materials: Collection[str], spelt: Spellings
) -> tuple[list[Station], dict[str, int]]:
    """With the row of each. `materials` are those of the machines and the orders."""
    stations, row_of, idle, steps = (
        dict[str, Station](),
        dict[str, int](),
        dict[str, tuple[int, Station]](),
        dict[str, str](),
    )
    for row, later_rows in _by_station(table, listed_rows(table, "station", _STATION_ROLES)):
        cells, shifts = row.values, shifts_of(table, row)
        if not table.take(row, ("station",)):
            continue
        if not cells.keys() & {"time", "time per part"}:
            table.fault(row.number, "time", "give the time of a load, or a time per part; 0 is one too")
        try:
            step = cells.get("step", cells["station"])
            station = _station(cells, steps.setdefault(key_of(step) or step, step), shifts, holidays)
            station = _with_materials(station, [row, *later_rows], spelt)
            Calendar.of(station, table.told.clock)
            if station.by_hand:
                Calendar.of_work(station, table.told.clock, station.longest_time(1))
            alike = [] if is_out_of_service(table, row) else _alike(table, row, station, stations, limits.MAX_STATIONS)
        except InputError as error:
            table.fault(row.number, None, str(error))
            continue
        idle |= {} if alike else {station.id: (row.number, station)}
        stations |= {own.id: own for own in alike}
        row_of |= {own.id: row.number for own in alike}
    working = _with_known_materials(table, list(stations.values()), row_of, materials)
    for number, station in idle.values():
        rivals = [own for own in working if own.step == station.step]
        if any(station.takes(name) and not any(own.takes(name) for own in rivals) for name in materials or [""]):
            cause = f"no other station does its step {quoted(station.step)}, so plates would skip it"
            table.fault(number, None, f"it is out of service, and {cause}; give it a downtime, or delete the row")
        table.warn(f"row {number}: station {quoted(station.id)} is out of service, and gets no loads")
    return working, row_of


def _name_of(row: Row) -> str:
    return unicodedata.normalize("NFKC", str(row.values.get("station"))).casefold().rstrip(".")


def _by_station(table: Table, rows: Sequence[Row]) -> Iterator[tuple[Row, list[Row]]]:
    """A later row of a station gives another material, and may give its time. Its name may be left out."""
    found: list[tuple[Row, list[Row]]] = []
    for row in rows:
        cells = row.values
        named = [own for own in found if "station" not in cells or _name_of(own[0]) == _name_of(row)]
        if not (named and "materials" in cells):
            found.append((row, []))
        elif table.take(row):
            first, later_rows = named[-1]
            own = cells.keys() - {"station", "materials", "time"}
            if differing := sorted(column for column in own if cells[column] != first.values.get(column)):
                cause = (
                    f"it differs from row {first.number}, the first of station {quoted(first.values.get('station'))}"
                )
                table.fault(row.number, differing[0], f"{cause}; only the time can differ by material")
            later_rows.append(row)
    return iter(found)


def _station(cells: dict[str, Any], step: str, shifts: str | None, holidays: Sequence[str]) -> Station:
    times: dict[str, Any] = {
        name.replace(" ", "_"): tidy(cells.get(name, 0.0)) for name in ("time", "time per part", "attended time")
    }
    return Station(
        cells["station"],
        step=step,
        plates=cells.get("plates", 1),
        by_hand=cells.get("by hand", False),
        cost_per_load=cells.get("cost per load", 0.0),
        shifts=shifts,
        holidays=[*holidays, *cells.get("holidays", ())],
        holidays_by_shift=has_nights(shifts),
        downtime=cells.get("downtime", ()),
        weekly_downtime=getattr(cells.get("downtime"), "weekly", None),
        extra_shifts=cells.get("extra shifts", ()),
        **times,
    )


def _with_materials(station: Station, rows: Sequence[Row], spelt: Spellings) -> Station:
    """A station whose first row names no material takes them all."""
    times: dict[str, float] = {}
    for row in rows:
        for name in (own for text in split_names(row.values.get("materials", "")) or () for own in spelt.all_of(text)):
            if name in times:
                raise InputError(f"station {quoted(station.id)} has the material {quoted(name)} twice")
            times[name] = tidy(row.values.get("time", station.time))
    takes_all = split_names(rows[0].values.get("materials", "")) is None
    own_times = {name: time for name, time in times.items() if time != station.time}
    return dataclasses.replace(station, materials=None if takes_all else list(times), times=own_times)


def _with_known_materials(
    table: Table, stations: list[Station], row_of: dict[str, int], materials: Collection[str]
) -> list[Station]:
    """Under another name than the orders', a material would skip its step or get another's time, without a word."""

    def meant(station: Station, name: str) -> str:
        named = {
            own
            for other in stations
            if other.step == station.step
            for own in (*(other.materials or ()), *(other.times or ()))
        }
        if name in materials or not (left := [own for own in materials if own not in named]):
            return name
        doubt = f"no machine or order has the material {quoted(name)}. Is it one of these?"
        choices = dict.fromkeys(left, "") | {"other": "no: it is another material"}
        answer = table.ask(f"station_material.{name}", doubt, choices, row=row_of[station.id], column="materials")
        return name if answer in (None, "other") else answer or name

    return [
        dataclasses.replace(
            own,
            materials=own.materials and [meant(own, name) for name in own.materials],
            times={meant(own, name): time for name, time in (own.times or {}).items()},
        )
        for own in stations
    ]
