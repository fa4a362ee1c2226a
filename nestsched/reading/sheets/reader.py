"""From an order list and a machine list to an instance, with an account of how they were read."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from types import MappingProxyType
from typing import Any

from nestsched.formats.storage import PathLike, read_bytes
from nestsched.model.account import Account
from nestsched.model.advice import advice
from nestsched.model.errors import InputError, counted, located, quoted, some_of
from nestsched.model.instance import Instance, Units
from nestsched.model.ledger import Ledger, LedgerLine
from nestsched.model.machines import USUAL_SPREAD, Machine
from nestsched.model.parts import Part
from nestsched.model.questions import Interview, Question
from nestsched.model.roster import require_staff, roster_of
from nestsched.model.shifts import DAY, shift_periods, written_shifts
from nestsched.model.stations import Operator, Station
from nestsched.model.units import LENGTHS
from nestsched.model.working_days import shop_holidays
from nestsched.reading.sheets.books.opening import book_of
from nestsched.reading.sheets.books.skimming import skimmed
from nestsched.reading.sheets.columns import (
    MACHINE_COLUMNS,
    MATERIAL_COLUMNS,
    OPERATOR_COLUMNS,
    ORDER_COLUMNS,
    STATION_COLUMNS,
    key_of,
)
from nestsched.reading.sheets.floor_lists import read_operators, read_stations
from nestsched.reading.sheets.grids import Columns, Grid, csv_grid, text_in
from nestsched.reading.sheets.machines import Fleet, read_machines
from nestsched.reading.sheets.material_list import read_materials
from nestsched.reading.sheets.materials import Spellings
from nestsched.reading.sheets.mesh_paths import MeshFinder, MeshSource
from nestsched.reading.sheets.meshed import Progress
from nestsched.reading.sheets.money import Currencies
from nestsched.reading.sheets.order_doubts import settle_columns
from nestsched.reading.sheets.orders import Orders, read_orders
from nestsched.reading.sheets.oversize import require_within_limit
from nestsched.reading.sheets.side_sheets import SideSheets
from nestsched.reading.sheets.tables import Table
from nestsched.reading.sheets.told import MONEY_FLAGS, USUAL_SPACING, Told
from nestsched.reading.sheets.workbooks import FLOOR_SHEETS, Workbook
from nestsched.runtime.garbage import uncollected

SHEET_SUFFIXES = (
    ".csv",
    ".tsv",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".fods",
    ".xml",
    ".html",
    ".htm",
    ".mhtml",
    ".mht",
)
_NO_MACHINES = "; or give the list of machines as a file of its own"


@dataclass(frozen=True)
class Renamed(os.PathLike[str]):
    """A file that messages call by another name than its own."""

    path: Path
    name: str

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return self.name


@dataclass
class Reader:
    """Reads tables, and keeps what there is to say about them. `account` raises all faults and questions at once."""

    told: Told
    progress: Progress
    interview: Interview
    spellings: Spellings = field(default_factory=Spellings)
    _tables: list[Table] = field(default_factory=list)
    _books: dict[Path, Workbook] = field(default_factory=dict)
    _facts: list[str] = field(default_factory=list)
    _warnings: list[str] = field(default_factory=list)
    _places: list[str] = field(default_factory=list)
    _orders: Orders | None = None
    _machine_rows: tuple[Table | None, Mapping[str, int]] = (None, MappingProxyType({}))

    @cached_property
    def _currencies(self) -> Currencies:
        return Currencies(self.interview, self.told.currency)

    def table(self, source: PathLike, columns: Columns, hint: str = "") -> Table:
        path, place = Path(source), str(source if isinstance(source, Renamed) else Path(source))
        with located(place):
            data = b"" if path in self._books else read_bytes(path)
            decode = partial(text_in, place=place, told=self.told, warn=self.warn)
            if data and (book := book_of(data, decode, self._screen)) is not None:
                self._books[path] = Workbook(book, data, place, self.told)
            if path in self._books:
                if columns in FLOOR_SHEETS and (own := self._books[path].floor_table(columns)):
                    return self._table_of(own, columns, place)
                rivals = [other for other in (ORDER_COLUMNS, MACHINE_COLUMNS) if other is not columns]
                wanted = self.told.sheet if columns is ORDER_COLUMNS else None
                grid = self._books[path].table(columns, rivals, wanted, hint)
            elif hint:
                remedy = advice("give their list too, with --machines", "drop their list too")
                raise InputError(f"an order list needs its machines; {remedy}")
            else:
                grid = csv_grid(decode(data, None), place, columns, self.told)
            return self._table_of(grid, columns, place)

    def _table_of(self, grid: Grid, columns: Columns, place: str) -> Table:
        self._tables.append(Table(grid, columns, self.told, self.interview, self._currencies))
        self._places.append(place)
        return self._tables[-1]

    def _side_table(self, source: object, columns: Columns) -> Table | None:
        """A file of its own, or else a sheet of the workbooks so far."""
        if source is not None:
            return self.table(source, columns) if isinstance(source, str | os.PathLike) else None
        grids = ((book.floor_table(columns), book.place) for book in self._books.values())
        return next((self._table_of(grid, columns, place) for grid, place in grids if grid), None)

    def floor_tables(self) -> list[Table | None]:
        """Those of the stations and of the operators."""
        told = self.told
        return [self._side_table(told.stations, STATION_COLUMNS), self._side_table(told.operators, OPERATOR_COLUMNS)]

    def material_table(self) -> Table | None:
        return self._side_table(self.told.materials, MATERIAL_COLUMNS)

    def money(self, table: Table | None, unit: str, parts: Sequence[Part]) -> dict[str, Any]:
        """The fields of an instance of which something was said."""
        said = self.told.given(("materials", *MONEY_FLAGS))
        if table and unit not in LENGTHS:
            raise InputError(f"{table.place}: densities need an instance in a known length, not {unit}")
        if table:
            ordered = sorted({part.material for part in parts if part.material})
            said["materials"] = read_materials(table, unit, ordered, self.spellings)
            self.tell(table, counted(len(said["materials"]), "material"))
        return said

    def floor(
        self, tables: Sequence[Table | None], machines: Sequence[Machine], parts: Sequence[Part]
    ) -> tuple[Sequence[Station] | None, int | Sequence[Operator] | None]:
        """The stations and the crew, each None if nothing was said of it. The shop's holidays close stations too."""
        (station_table, crew_table), row_of = tables, dict[str, int]()
        stations: Any = self.told.stations
        crew: Any = self.told.operators
        materials = {own.material for own in parts} | {name for own in machines for name in own.materials or ()}
        if station_table:
            closed = sorted(shop_holidays(machines))
            stations, row_of = read_stations(station_table, closed, sorted(filter(None, materials)), self.spellings)
            steps = some_of(dict.fromkeys(own.step for own in stations), 12)
            self.tell(station_table, counted(len(stations), "station") + f": {steps}" * bool(steps))
        if crew_table:
            crew = read_operators(crew_table) or None
            self.tell(crew_table, counted(len(crew or ()), "operator"))
            if crew is None and self.told.operators and not crew_table.faults and not self.interview.open:
                crew_table.faults.append(f"{crew_table.place}: there are no operators")
        if crew_table and crew and not self.faults:
            places = [(own, self._machine_rows) for own in machines] + [
                (own, (station_table, row_of)) for own in stations or ()
            ]
            clock, ordered = self.told.clock, {own.material for own in parts}
            for place, (table, rows) in places:
                try:
                    require_staff(roster_of(tuple(crew), clock), place, ordered, clock, "h")
                except InputError as error:
                    where = table.where(rows[place.id]) if table and place.id in rows else crew_table.place
                    crew_table.faults.append(f"{where}: {error}")
        return stations, crew

    def _screen(self, markup: bytes) -> None:
        require_within_limit(skimmed(markup), self.told)

    def machines(self, table: Table, unit: str) -> Fleet:
        fleet = self.with_side_sheets(read_machines(table, unit, self.told.holidays, self.spellings))
        self.told, self._machine_rows = dataclasses.replace(self.told, machine_groups=fleet.groups), (table, fleet.rows)
        days = shop_holidays(fleet.machines)
        self.tell(table, counted(len(fleet.machines), "machine") + f", {counted(len(days), 'holiday')}" * bool(days))
        for name, text in (("time_spread", f"times spread by {USUAL_SPREAD:.0%}"), ("failure_rate", "no build fails")):
            if unsure := [quoted(own.id) for own in fleet.machines if name in own.assumed]:
                where = f" on {some_of(unsure)}" * (len(unsure) < len(fleet.machines))
                self._facts.append(f"  assumed, until finished builds show otherwise: {text}{where}")
        return fleet.spaced((self.told.spacing or 0.0) / LENGTHS[unit])

    def with_side_sheets(self, fleet: Fleet) -> Fleet:
        sheets = SideSheets(self.told, self.interview, fleet)
        for book in self._books.values() if fleet.machines else ():
            sheets.read(book)
        return dataclasses.replace(fleet, machines=sheets.machines())

    def tell(self, table: Table, sizes: str) -> None:
        self._facts += [f"{table.place}: {sizes}", f"  columns: {table.meanings()}"]

    def orders(self, table: Table, unit: str, fleet: Fleet, meshes: MeshSource, *, is_first: bool) -> Orders:
        # Sizes without a unit, or machines that could not be read, would make every part a misfit.
        shop = Fleet(()) if self.faults else fleet
        self._orders = read_orders(table, unit, shop, self.spellings, meshes, self.progress, is_first=is_first)
        self._facts[:0] = self._orders.facts
        return self._orders

    def warn(self, warning: str) -> None:
        self._warnings.append(warning)

    def other_sheet(self, path: PathLike, name: str) -> Grid | None:
        with located(path):
            return self._books[Path(path)].named(key_of(name)) if Path(path) in self._books else None

    def other_table(self, path: PathLike, name: str, columns: Columns) -> Table | None:
        grid = self.other_sheet(path, name)
        return self._table_of(grid, columns, str(path)) if grid and grid.rows else None

    def has_header(self, name: str, header: str) -> bool:
        return any(table.has_header(name, header) for table in self._tables)

    @property
    def faults(self) -> list[str]:
        return list(dict.fromkeys(fault for table in self._tables for fault in table.faults))

    def account(self, more_faults: Sequence[str] = ()) -> Account:
        if self.told.now and self.told.now_is_in_doubt:
            doubt = f"the clock shows {self.told.now:%H:%M} twice that night. At which does the plan begin?"
            self.interview.ask(Question("repeated_hour", doubt, {"first": "in summer time", "second": "an hour later"}))
        self.interview.conclude([*more_faults, *self.faults], "spreadsheets")
        warnings = [*self._warnings, *(warning for table in self._tables for warning in table.warnings)]
        warnings += [f"{t.place}: columns not used: {', '.join(t.unused)}" for t in self._tables if t.unused]
        warnings += [
            f"{book.place}: sheets not used: {', '.join(map(quoted, book.unused))}"
            for book in self._books.values()
            if book.unused
        ]
        facts, warnings = (list(map(self._by_name, lines)) for lines in (self._facts, warnings))
        said = (tuple(self._orders.may_mix), tuple(self._orders.stand_alike)) if self._orders else ((), ())
        told = dataclasses.replace(self.told, currency=self._currencies.own)
        return Account(tuple(facts), tuple(warnings), told.lasting(), *said)

    def _by_name(self, line: str) -> str:
        """The account goes into reports that are passed on, so it has no folders."""
        return next(
            (Path(place).name + line.removeprefix(place) for place in self._places if line.startswith(place)), line
        )


@uncollected()
def read_sheets(
    orders: PathLike, machines: PathLike | None, name: str, told: Told, progress: Progress, meshes: MeshSource | None
) -> Instance:
    """Without `machines`, `orders` is a workbook with a sheet for each table."""
    usual = {own: getattr(told, own) is not False for own in ("one_orientation", "attended_changeover")}
    reader = Reader(dataclasses.replace(told, assumes_risk=True, **usual), progress, Interview(told.answers))  # type: ignore[arg-type]
    order_table = reader.table(orders, ORDER_COLUMNS)
    machine_table = reader.table(machines or orders, MACHINE_COLUMNS, "" if machines else _NO_MACHINES)
    floor_tables, material_table = reader.floor_tables(), reader.material_table()
    settle_columns(order_table)
    if (
        told.spacing is None
        and "file" in order_table.positions
        and any(order_table.filled(order_table.positions["file"]))
    ):
        reader.told = dataclasses.replace(reader.told, spacing=USUAL_SPACING)
    unit = order_table.length_unit()
    fleet = reader.machines(machine_table, unit)
    read = reader.orders(order_table, unit, fleet, meshes or MeshFinder(Path(orders).parent), is_first=True)
    parts = read.parts
    stations, crew = reader.floor(floor_tables, fleet.machines, parts)
    money = reader.money(material_table, unit, parts)
    week = working_week(fleet.machines, parts, reader.interview, machine_table.place)
    unheard = [(own, header) for own, header in told.columns.items() if header and not reader.has_header(own, header)]
    account = reader.account([f"--column: no header for {own} is called {quoted(header)}" for own, header in unheard])
    lines = tuple(LedgerLine.opened(own) for own in read.listed if own.delivered or not own.part)
    with located(orders):
        return Instance(
            fleet.machines,
            parts,
            name=name,
            units=Units(unit, "h"),
            time_zero=told.now,
            time_zone=told.time_zone,
            lateness=told.lateness or ("order" if any(part.order for part in parts) else "copy"),
            operators=crew,
            stations=stations or (),
            working_week=week or Instance.working_week,
            packing="outline"
            if any(orientation.outline for part in parts for orientation in part.orientations)
            else "2d",
            kept_meshes=read.files,
            account=account,
            **money,
            ledger=Ledger(lines, counts_deliveries=any(own.delivered is not None for own in read.listed)),
        )


def working_week(machines: Sequence[Machine], parts: Sequence[Part], interview: Interview, place: str) -> str | None:
    """It is in doubt where finishing takes working days, and no machine has a shift on one of Monday to Friday."""
    if (
        not machines
        or not all(machine.shifts for machine in machines)
        or not any(part.finishing_days for part in parts)
    ):
        return None
    days = {opens // DAY for machine in machines for opens, _ in shift_periods(machine.shifts or "")[-1][1]}
    if days >= set(range(5)):
        return None
    own = written_shifts((day * DAY, day * DAY + 60) for day in days).partition(" ")[0]
    choices = {own: "the days of the shifts", "Mon-Fri": ""}
    doubt = "the shifts leave out one of Monday to Friday. Which are the working days for finishing?"
    return interview.ask(Question("working_week", doubt, choices, "Sun-Thu", place))
