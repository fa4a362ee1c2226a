"""From an order list and a machine list to an instance, with an account of how they were read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from nestsched.formats.storage import read_bytes
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.history import Account
from nestsched.model.instance import Instance, Machine, Units
from nestsched.reading.sheets import dates
from nestsched.reading.sheets.cells import Habits, text_of
from nestsched.reading.sheets.columns import MACHINE_COLUMNS, ORDER_COLUMNS, unit_names
from nestsched.reading.sheets.grids import Columns, csv_grid
from nestsched.reading.sheets.machines import read_machines
from nestsched.reading.sheets.meshed import Progress
from nestsched.reading.sheets.orders import Orders, read_orders
from nestsched.reading.sheets.tables import Table
from nestsched.reading.sheets.told import Told
from nestsched.reading.sheets.workbooks import OLD_EXCEL_MARK, ZIP_MARK, Workbook
from nestsched.runtime.garbage import uncollected

SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
MOST_FAULTS_LISTED = 200
_NO_MACHINES = "; or name a file of machines with --machines"


@dataclass
class Reader:
    """Reads tables, and keeps what there is to say about them. All their faults are raised at once, by `account`."""

    told: Told
    progress: Progress
    _tables: list[Table] = field(default_factory=list)
    _books: dict[Path, Workbook] = field(default_factory=dict)
    _facts: list[str] = field(default_factory=list)
    _warnings: list[str] = field(default_factory=list)
    _paths: list[Path] = field(default_factory=list)
    _delivered: dict[str, int] = field(default_factory=dict)

    def table(self, path: Path, columns: Columns, hint: str = "") -> Table:
        with located(path):
            data = b"" if path in self._books else read_bytes(path)
            if data.startswith((ZIP_MARK, OLD_EXCEL_MARK)) or (data and path.suffix.lower() in SHEET_SUFFIXES[2:]):
                self._books[path] = Workbook(data, str(path), self.told)
            if path in self._books:
                rivals = [other for other in (ORDER_COLUMNS, MACHINE_COLUMNS) if other is not columns]
                grid = self._books[path].table(
                    columns, rivals, self.told.sheet if columns is ORDER_COLUMNS else None, hint
                )
            elif hint:
                raise InputError("an order list needs its machines; name their file with --machines")
            else:
                grid = csv_grid(data, str(path), columns, self.told, self._warnings.append)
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

    def machines(self, table: Table, unit: str, holidays: Sequence[str]) -> list[Machine]:
        fleet = read_machines(table, unit, holidays)
        days = f", {len(set(holidays)):,} holiday{'s' * (len(set(holidays)) > 1)}" * bool(holidays)
        self._facts += [
            f"{table.place}: {len(fleet):,} machine{'s' * (len(fleet) != 1)}{days}",
            f"  columns: {table.meanings()}",
        ]
        return fleet

    def orders(self, table: Table, unit: str, fleet: Sequence[Machine], folder: Path) -> Orders:
        # Sizes without a unit, or machines that could not be read, would make every part a misfit.
        trusted = not any(own.faults for own in self._tables)
        orders = read_orders(table, unit, fleet if trusted else (), folder, self.progress)
        self._facts[:0], self._delivered = orders.facts, orders.delivered
        return orders

    def account(self, is_whole: bool = True) -> Account:
        """If the tables are not the `whole` instance, a header that was told may belong to another."""
        faults = list(dict.fromkeys(fault for table in self._tables for fault in table.faults))
        for name, header in self.told.columns.items() if is_whole else ():
            if header and not any(table.has_header(name, header) for table in self._tables):
                faults.insert(0, f"--column: no header for {name} is called {quoted(header)}")
        if faults:
            more = [f"... and {len(faults) - MOST_FAULTS_LISTED:,} more"] * (len(faults) > MOST_FAULTS_LISTED)
            listed = InputError(f"{len(faults):,} problems in the spreadsheets:", faults[:MOST_FAULTS_LISTED] + more)
            raise listed if faults[1:] else InputError(faults[0])
        warnings = [*self._warnings, *(warning for table in self._tables for warning in table.warnings)]
        warnings += [f"{t.place}: columns not used: {', '.join(t.unused)}" for t in self._tables if t.unused]
        warnings += [
            f"{path}: sheets not used: {', '.join(map(quoted, book.unused))}"
            for path, book in self._books.items()
            if book.unused
        ]
        facts, warnings = (list(map(self._by_name, lines)) for lines in (self._facts, warnings))
        return Account(tuple(facts), tuple(warnings), self.told.lasting(), self._delivered)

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
            fleet,
            parts,
            name=name,
            units=Units(unit, "h"),
            time_zero=told.now,
            time_zone=told.time_zone,
            account=account,
        )
