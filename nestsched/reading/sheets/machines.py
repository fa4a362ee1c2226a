"""From a machine list to machines."""

import dataclasses
import itertools
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from nestsched.model import limits
from nestsched.model.calendar import Calendar
from nestsched.model.errors import InputError, quoted, some_of
from nestsched.model.machines import LEARNABLE, USUAL_SPREAD, Machine
from nestsched.model.questions import Question
from nestsched.model.rates import Rates
from nestsched.model.shifts import DAY, WEEK, shift_periods
from nestsched.model.units import LENGTHS
from nestsched.reading.sheets.cells import is_dash
from nestsched.reading.sheets.columns import key_of
from nestsched.reading.sheets.headers import BOX
from nestsched.reading.sheets.machine_doubts import ROLES, ask_about_unused
from nestsched.reading.sheets.machine_rows import by_machine
from nestsched.reading.sheets.materials import Spellings
from nestsched.reading.sheets.shift_cells import ALWAYS, shifts_in
from nestsched.reading.sheets.statuses import machine_state
from nestsched.reading.sheets.tables import BAD, Row, Table, needs_time_zero, trouble_of
from nestsched.reading.sheets.told import Told
from nestsched.reading.sheets.unused_columns import use_as_answered

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt")


@lru_cache(maxsize=32_768)
def tidy(value: float) -> float:
    """Without the noise of a unit conversion, so that equal data in other units gives an equal instance."""
    return float(value) if value % 1 == 0 and value < 1e13 else float(f"{value:.13g}")


def split_names(text: str) -> list[str] | None:
    """None stands for all."""
    names = [name.strip() for name in text.translate(dict.fromkeys(map(ord, ",;|\n"), "/")).split("/")]
    return None if text.lower() in ("", "all", "any", "alle") else [name for name in names if name]


@dataclass(frozen=True)
class Fleet:
    """`groups` has the machines of each row that does not stand for just one: none if it is out of service.

    The list says nothing on the spacing of those in `unspaced`, and on when those in `undated` are available.
    """

    machines: Sequence[Machine]
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    unspaced: frozenset[str] = frozenset()
    undated: frozenset[str] = frozenset()
    rows: Mapping[str, int] = field(default_factory=dict)  # of each machine in its list

    def spaced(self, spacing: float) -> "Fleet":
        machines = [dataclasses.replace(m, spacing=spacing) if m.id in self.unspaced else m for m in self.machines]
        return dataclasses.replace(self, machines=machines) if spacing else self

    @cached_property
    def by_name(self) -> dict[str, Sequence[str]]:
        singles: dict[str, Sequence[str]] = {machine.id.casefold(): [machine.id] for machine in self.machines}
        return singles | {name.casefold(): ids for name, ids in self.groups.items()}

    @property
    def absences(self) -> str:
        absent = [quoted(name) for name, ids in self.groups.items() if not ids]
        return f"; out of service: {some_of(absent)}" * bool(absent)


def refuse_totals(table: Table, rows: list[Row], name: str) -> None:
    if rows and str(rows[-1].values.get(name)).lower().rstrip(":") in _TOTALS:
        table.fault(rows.pop().number, name, "this looks like a row of totals; delete it, or use another name")


def read_machines(table: Table, unit: str, holidays: Sequence[str], spelt: Spellings) -> Fleet:
    """Lengths become `unit`, and every machine gets the shop's `holidays`. Faults go to the table."""
    fleet, groups, row_of = dict[str, Machine](), dict[str, list[str]](), dict[str, int]()
    use_as_answered(table, ROLES)
    table.ask_for_missing()
    table.leave_out_marked_rows()
    rows, working, cells_of = list(table.rows()), list[Row](), dict[str, Mapping[str, Any]]()
    if holidays and table.told.now is None:
        raise needs_time_zero(table.place)
    refuse_totals(table, rows, "machine")
    for row, later_rows in by_machine(table, rows):
        name, count = row.values.get("machine"), row.values.get("quantity", 1)
        if isinstance(name, str) and (count == 0 or is_out_of_service(table, row)):
            table.warn(f"row {row.number}: machine {quoted(name)} is out of service, and gets no builds")
            groups[name] = []
            continue
        working += [row, *later_rows]
        _settle_plate(table, row)
        complete = table.take(row, ("machine", *BOX, "setup"))
        rates, shifts = _rates(table, row, LENGTHS[unit]), shifts_of(table, row)
        if not complete or rates is None:
            continue
        try:
            limits.require_at_most(len(fleet) + count, limits.MAX_MACHINES, "machines")
            machine = _machine(row.values, LENGTHS[unit], rates, shifts, holidays)
            machine = _with_defaults(machine, row.values, table.told)
            for later in later_rows:
                machine = _with_material(table, machine, later, _rates(table, later, LENGTHS[unit]), spelt)
            machine = machine.slowed(1 + bias) if (bias := row.values.get("time bias")) else machine
            # Making its calendars checks them, while the row is still known.
            if machine.extra_shifts or machine.shifts:
                Calendar.of(machine, table.told.clock)
            if machine.attended_changeover:
                Calendar.of_work(machine, table.told.clock, machine.changeover_time)
            # The first keeps its name, so that its builds stay its own when the count changes.
            alike = [machine, *(dataclasses.replace(machine, id=f"{name} ({n})") for n in range(2, count + 1))]
        except InputError as error:
            table.fault(row.number, None, str(error))
            continue
        if repeated := [own.id for own in alike if own.id in fleet]:
            table.fault(row.number, "machine", f"the name {quoted(repeated[0])} is repeated")
        fleet |= {own.id: own for own in alike}
        cells_of |= {own.id: row.values for own in alike}
        row_of |= {own.id: row.number for own in alike}
        groups |= {machine.id: [own.id for own in alike]} if count > 1 else {}
    table.leave_out_marked_rows([row.number for row in working])
    ask_about_unused(table, working)
    if not fleet and not table.faults and not table.interview.open:
        table.faults.append(f"{table.place}: there are no machines" + " in service" * bool(rows))
    groups = {name: ids for name, ids in groups.items() if ids or name not in fleet}
    unspaced, undated = (
        frozenset(machine for machine in fleet if name not in cells_of[machine])
        for name in ("spacing", "available from")
    )
    return Fleet(_with_one_spelling(list(fleet.values()), spelt), groups, unspaced, undated, row_of)


def is_out_of_service(table: Table, row: Row) -> bool:
    if row.values.get("in service") is False or row.values.get("out of service") is True:
        return True
    if not isinstance(status := row.values.get("status"), str):
        return False
    doubt = f"the status {quoted(status)} is not known. Is such a machine in service?"
    choices, name = {"in": "yes: it is in service", "out": "no: it is out of service"}, key_of(status) or status
    state = machine_state(status) or table.ask(
        f"machine_status.{name}", doubt, choices, row=row.number, column="status"
    )
    return state == "out"


def _settle_plate(table: Table, row: Row) -> None:
    """Sides that stand beside a diameter are those around the plate, or else of the part of it that is used."""
    cells = row.values
    if (diameter := cells.get("diameter")) is None:
        return
    sides = [cells[side] for side in BOX[:2] if side in cells]
    if diameter is BAD or BAD in sides or all(tidy(side) == tidy(diameter) for side in sides):
        cells |= {side: cells.get(side, diameter) for side in BOX[:2]}
    elif len(sides) == 1:
        table.fault(row.number, "diameter", "give a diameter, or a length and a width")
    else:
        doubt = "it has a diameter, and a length and a width that differ from that. What shape is the plate?"
        choices = {"round": "round, with that diameter", "rectangle": "a rectangle with those sides"}
        if table.ask(f"plate.{cells.get('machine')}", doubt, choices, row=row.number, column="diameter") == "round":
            cells |= dict.fromkeys(BOX[:2], diameter)
        else:
            del cells["diameter"]


def _zone(numbers: Sequence[float], unit: float) -> dict[str, float]:
    names = ("x", "y", "diameter") if len(numbers) == 3 else ("x", "y", "length", "width")
    return {name: tidy(number / unit) for name, number in zip(names, numbers, strict=True)}


def _rates(table: Table, row: Row, unit: float) -> Rates | None:
    per_volume = _either(table, row, "time per volume", ("build rate",), lambda rate: 1 / rate)
    per_height = _either(table, row, "time per height", ("recoat time", "layer thickness"), lambda a, b: a / b)
    if per_volume is None or per_height is None or row.values.get("setup", BAD) is BAD:
        return None
    return Rates(
        tidy(row.values["setup"] + (more if isinstance(more := row.values.get("more setup"), float) else 0)),
        tidy(per_volume * unit**3),
        tidy(per_height * unit),
    )


def _with_material(table: Table, machine: Machine, row: Row, rates: Rates | None, spelt: Spellings) -> Machine:
    """With what a later row says."""
    known = [spelt(name) for name in (*(machine.materials or ()), *(machine.rates or ()))]
    if not (names := split_names(row.values["materials"])):
        table.fault(
            row.number, "materials", f"machine {quoted(machine.id)} is repeated, so this row must name a material"
        )
    elif twice := [name for name in names if spelt(name) in known]:
        table.fault(
            row.number, "machine", f"the name {quoted(machine.id)} is repeated, with the material {quoted(twice[0])}"
        )
    elif rates:
        differing = {name: rate for name, rate in rates._asdict().items() if rate != getattr(machine, name)}
        return dataclasses.replace(
            machine,
            materials=machine.materials and [*machine.materials, *names],
            rates={**(machine.rates or {}), **dict.fromkeys(names if differing else (), differing)},
        )
    return machine


def _with_defaults(machine: Machine, cells: Mapping[str, Any], told: Told) -> Machine:
    """What a list means where it says nothing. An instance in JSON has none of this."""
    is_usual = bool(told.attended_changeover and machine.shifts and machine.changeover_time)
    attended = cells.get("attended changeover", is_usual)
    said = {name: cells.get(name.replace("_", " "), getattr(told, name, None)) for name in LEARNABLE}
    spread = USUAL_SPREAD * told.assumes_risk if said["time_spread"] is None else said["time_spread"]
    return dataclasses.replace(
        machine,
        attended_changeover=attended,
        holidays_by_shift=has_nights(machine.shifts),
        time_spread=spread,
        failure_rate=said["failure_rate"] or 0.0,
        assumed=[name for name, own in said.items() if own is None and told.assumes_risk],
    )


def has_nights(shifts: str | None) -> bool:
    weeks = [week for _, week in shift_periods(shifts)] if shifts else []
    return any(opens // DAY < (closes - 1) // DAY for week in weeks for opens, closes in week)


def _machine(cells: dict[str, Any], unit: float, rates: Rates, shifts: str | None, holidays: Sequence[str]) -> Machine:
    numbers: dict[str, Any] = {name: tidy(cells.get(name, 0.0) / unit) for name in (*BOX, "spacing", "margin")}
    numbers |= {
        name.replace(" ", "_"): tidy(cells.get(name, 0.0))
        for name in ("changeover time", "attended time", "cost per hour", "cost per build")
    }
    if "holidays" in cells:
        holidays = [*holidays, *cells["holidays"]]
    return Machine(
        cells["machine"],
        materials=split_names(cells.get("materials", "")),
        available_from=cells.get("available from", 0.0),
        shifts=shifts,
        loaded_material=cells.get("loaded material"),
        holidays=holidays,
        downtime=cells.get("downtime", ()),
        weekly_downtime=getattr(cells.get("downtime"), "weekly", None),
        extra_shifts=cells.get("extra shifts", ()),
        diameter=numbers["length"] if "diameter" in cells else None,
        keep_out=[_zone(zone, unit) for zone in cells.get("keep out", ())],
        **rates._asdict(),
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


def shifts_of(table: Table, row: Row) -> str | None:
    """None if they leave no gap in the week."""
    text, breaks = (own if isinstance(own := row.values.get(name), str) else "" for name in ("shifts", "breaks"))
    breaks = "" if is_dash(breaks) else breaks
    is_dated = "holidays" in row.values or hasattr(row.values.get("downtime"), "weekly")
    if table.told.now is None and (is_dated or breaks or text.lower() not in ("", "always", "24/7")):
        raise needs_time_zero(table.place)

    def ask(question: Question) -> str | None:
        return table.interview.ask(dataclasses.replace(question, place=table.where(row.number, "shifts")))

    try:
        text = shifts_in(text or ALWAYS, breaks, table.habits, ask)
        (_, week), *changes = shift_periods(text)
    except InputError as error:
        table.fault(row.number, "shifts", trouble_of(error))
        return None
    shifts = sorted(week)
    reached = itertools.accumulate((closes for _, closes in shifts), max)
    openings = [*(opens for opens, _ in shifts[1:]), shifts[0][0] + WEEK]
    return text if changes or any(map(operator.lt, reached, openings)) else None


def _with_one_spelling(fleet: list[Machine], spelt: Spellings) -> list[Machine]:
    printed = [[own for name in machine.materials or () for own in spelt.all_of(name)] for machine in fleet]
    return [
        dataclasses.replace(
            machine,
            materials=machine.materials and list(dict.fromkeys(materials)),
            loaded_material=machine.loaded_material and spelt(machine.loaded_material),
            rates={own: rates for name, rates in (machine.rates or {}).items() for own in spelt.all_of(name)},
        )
        for machine, materials in zip(fleet, printed, strict=True)
    ]
