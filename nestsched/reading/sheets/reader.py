"""From an order list and a machine list to an instance, with an account of how they were read."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from nestsched.formats.storage import read_bytes
from nestsched.model.clock import zone_named
from nestsched.model.errors import InputError, counted, located, quoted
from nestsched.model.history import Account
from nestsched.model.instance import Instance, Units
from nestsched.reading.sheets import dates
from nestsched.reading.sheets.books.opening import book_of
from nestsched.reading.sheets.cells import Habits, text_of
from nestsched.reading.sheets.columns import MACHINE_COLUMNS, ORDER_COLUMNS, key_of, unit_names
from nestsched.reading.sheets.grids import Columns, Grid, csv_grid, text_in
from nestsched.reading.sheets.machines import Fleet, read_machines
from nestsched.reading.sheets.materials import Spellings
from nestsched.reading.sheets.meshed import Progress
from nestsched.reading.sheets.orders import Orders, read_orders
from nestsched.reading.sheets.tables import Table
from nestsched.reading.sheets.told import Told
from nestsched.reading.sheets.workbooks import Workbook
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
MOST_FAULTS_LISTED = 200
_NO_MACHINES = "; or name a file of machines with --machines"


@dataclass
class Reader:
    """Reads tables, and keeps what there is to say about them. All their faults are raised at once, by `account`."""

    told: Told
    progress: Progress
    spellings: Spellings = field(default_factory=Spellings)
    _tables: list[Table] = field(default_factory=list)
    _books: dict[Path, Workbook] = field(default_factory=dict)
    _facts: list[str] = field(default_factory=list)
    _warnings: list[str] = field(default_factory=list)
    _paths: list[Path] = field(default_factory=list)
    _delivered: dict[str, int] = field(default_factory=dict)
    _may_mix: Sequence[str] = ()

    def table(self, path: Path, columns: Columns, hint: str = "") -> Table:
        with located(path):
            data = b"" if path in self._books else read_bytes(path)
            decode = partial(text_in, place=str(path), told=self.told, warn=self.warn)
            if data and (book := book_of(data, decode)) is not None:
                self._books[path] = Workbook(book, str(path), self.told)
            if path in self._books:
                rivals = [other for other in (ORDER_COLUMNS, MACHINE_COLUMNS) if other is not columns]
                grid = self._books[path].table(
                    columns, rivals, self.told.sheet if columns is ORDER_COLUMNS else None, hint
                )
            elif hint:
                raise InputError("an order list needs its machines; name their file with --machines")
            else:
                grid = csv_grid(decode(data, None), str(path), columns, self.told)
            self._tables.append(Table(grid, columns, self.told))
        self._paths.append(path)
        return self._tables[-1]

    def holidays(self) -> list[str]:
        """Those that were told, and those in the first column of any sheet that is named for them."""
        days, habits = list(self.told.holidays), Habits(".", self.told.date_order, bool(self.told.date_order))
        for path, book in self._books.items():
            with located(path):
                grid = book.named("holidays", "holiday", "feiertage", "betriebsferien")
            for at, (number, row) in enumerate(grid.rows if grid else ()):
                if grid and text_of(row[0]) and (at or any(map(str.isdigit, text_of(row[0])))):
                    with located(f"{grid.place}: row {number}, column A"):
                        days += dates.parse_days(row[0], habits)
        return days

    def machines(self, table: Table, unit: str, holidays: Sequence[str]) -> Fleet:
        fleet = read_machines(table, unit, holidays, self.spellings)
        self.told = dataclasses.replace(self.told, machine_groups=fleet.groups)
        days = f", {counted(len(set(holidays)), 'holiday')}" * bool(holidays)
        self.tell(table, counted(len(fleet.machines), "machine") + days)
        return fleet

    def tell(self, table: Table, sizes: str) -> None:
        self._facts += [f"{table.place}: {sizes}", f"  columns: {table.meanings()}"]

    def orders(self, table: Table, unit: str, fleet: Fleet, folder: Path) -> Orders:
        # Sizes without a unit, or machines that could not be read, would make every part a misfit.
        trusted = not any(own.faults for own in self._tables)
        orders = read_orders(table, unit, fleet if trusted else Fleet(()), self.spellings, folder, self.progress)
        self._facts[:0], self._delivered, self._may_mix = orders.facts, orders.delivered, orders.may_mix
        return orders

    def warn(self, warning: str) -> None:
        self._warnings.append(warning)

    def other_sheet(self, path: Path, name: str) -> Grid | None:
        with located(path):
            return self._books[path].named(key_of(name)) if path in self._books else None

    def has_header(self, name: str, header: str) -> bool:
        return any(table.has_header(name, header) for table in self._tables)

    def account(self, is_whole: bool = True) -> Account:
        """If the tables are not the `whole` instance, a header that was told may belong to another."""
        faults = list(dict.fromkeys(fault for table in self._tables for fault in table.faults))
        for name, header in self.told.columns.items() if is_whole else ():
            if header and not self.has_header(name, header):
                faults.insert(0, f"--column: no header for {name} is called {quoted(header)}")
        if faults:
            more = [f"... and {len(faults) - MOST_FAULTS_LISTED:,} more"] * (len(faults) > MOST_FAULTS_LISTED)
            listed = InputError(f"{len(faults):,} problems in the spreadsheets:", faults[:MOST_FAULTS_LISTED] + more)
            raise listed if faults[1:] else InputError(faults[0])
        warnings = [
            *self._warnings,
            *self._doubt_about_now(),
            *(warning for table in self._tables for warning in table.warnings),
        ]
        warnings += [f"{t.place}: columns not used: {', '.join(t.unused)}" for t in self._tables if t.unused]
        warnings += [
            f"{path}: sheets not used: {', '.join(map(quoted, book.unused))}"
            for path, book in self._books.items()
            if book.unused
        ]
        facts, warnings = (list(map(self._by_name, lines)) for lines in (self._facts, warnings))
        return Account(tuple(facts), tuple(warnings), self.told.lasting(), self._delivered, tuple(self._may_mix))

    def _doubt_about_now(self) -> list[str]:
        clock, now = self.told.clock, self.told.now
        if not (clock and now and self.told.now_is_in_doubt):
            return []
        other = now.replace(fold=1 - now.fold, tzinfo=zone_named(clock.zone or "UTC")).isoformat(timespec="minutes")
        taken = "second" if now.fold else "first"
        return [f"--now: the clock shows {now:%H:%M} twice that night, and the {taken} was taken; the other is {other}"]

    def _by_name(self, line: str) -> str:
        """The account goes into reports that are passed on, so it has no folders."""
        return next(
            (path.name + line.removeprefix(str(path)) for path in self._paths if line.startswith(str(path))), line
        )


@uncollected()
def read_sheets(orders: Path, machines: Path | None, name: str, told: Told, progress: Progress) -> Instance:
    """Without `machines`, `orders` is a workbook with a sheet for each table."""
    reader = Reader(told, progress)
    order_table = reader.table(orders, ORDER_COLUMNS)
    machine_table = reader.table(machines or orders, MACHINE_COLUMNS, "" if machines else _NO_MACHINES)
    unit = unit_names(order_table.units.get("length") or order_table.units.get("size") or "mm")[0]
    fleet = reader.machines(machine_table, unit, reader.holidays())
    parts = reader.orders(order_table, unit, fleet, orders.parent).parts
    account = reader.account()
    with located(orders):
        return Instance(
            fleet.machines,
            parts,
            name=name,
            units=Units(unit, "h"),
            time_zero=told.now,
            time_zone=told.time_zone,
            lateness=told.lateness or "copy",
            operators=told.operators,
            account=account,
        )
