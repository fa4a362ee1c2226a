"""A grid as rows of typed values in millimetres and hours. Bad cells are collected, not raised."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import Any

from nestsched.model import values
from nestsched.model.errors import InputError, quoted
from nestsched.reading.sheets import cells
from nestsched.reading.sheets.columns import EXAMPLE_UNITS, Column, key_of, match_header, split_header, unit_size
from nestsched.reading.sheets.grids import Grid, text_of

# Stands for a cell that has been reported, so that it is not reported again as missing.
BAD = object()
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt")
_MUST_BE_POSITIVE = ("length", "width", "height", "build rate", "layer thickness")


@dataclass(frozen=True)
class Reading:
    """What the user has said about the files."""

    now: datetime | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def letters(position: int) -> str:
    """A column's name in a spreadsheet: A, B, ..., AA."""
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


class Table:
    def __init__(self, grid: Grid, columns: tuple[Column, ...], reading: Reading) -> None:
        self._grid, self._reading = grid, reading
        self._header_row = grid.rows[0][0]
        self._headers = [text_of(cell) for cell in grid.rows[0][1]]
        self.faults: list[str] = []
        self.positions: dict[str, int] = {}
        self.units: dict[str, str] = {}
        self._sizes: dict[str, float | None] = {}
        matches = match_header(self._headers, columns)
        self._columns = list(matches)
        for column, positions in matches.items():
            self.positions[column.name] = positions[0]
            if positions[1:]:
                self.fault(self._header_row, column.name, f"column {letters(positions[1])} has the same name")
            self._settle_unit(column)
        for column in columns:
            if column.required and column not in matches:
                self.fault(
                    self._header_row,
                    None,
                    f"there is no column {column.name!r}; not recognised: {', '.join(self.unused) or 'none'}",
                )
        self._habits = self._learn_habits()

    @property
    def place(self) -> str:
        return self._grid.place

    @property
    def unused(self) -> list[str]:
        """The columns that have a name or a value, but no meaning here."""
        used = set(self.positions.values())
        return [
            quoted(header) if header else f"{letters(position)} (no name)"
            for position, header in enumerate(self._headers)
            if position not in used and (header or any(self._texts(position)))
        ]

    def fault(self, row: int, name: str | None, message: str) -> None:
        position = self.positions.get(name or "")
        column = "" if position is None else f", column {letters(position)} ({quoted(self._headers[position])})"
        self.faults.append(f"{self.place}: row {row}{column}: {message}")

    def _settle_unit(self, column: Column) -> None:
        if column.kind not in EXAMPLE_UNITS:
            return
        told = {key_of(name): unit for name, unit in self._reading.units.items()}
        family = (
            column.kind if column.kind in ("length", "volume") and column.name != "layer thickness" else column.name
        )
        unit = (
            split_header(self._headers[self.positions[column.name]])[1]
            or told.get(key_of(column.name))
            or told.get(key_of(family))
        )
        self._sizes[column.name] = size = unit_size(column.kind, unit) if unit else None
        example = "s" if column.name == "recoat time" else EXAMPLE_UNITS[column.kind]
        if size and unit:
            self.units[column.name] = unit
        elif column.kind != "moment" and any(self._texts(self.positions[column.name])):
            cause = f"{quoted(unit)} is not a known unit for it" if unit else "it has no unit"
            flag = f"--unit {family.replace(' ', '_')}={example}"
            self.fault(
                self._header_row, column.name, f"{cause}; write one like ({example}) in the header, or say {flag}"
            )

    def _texts(self, position: int) -> Iterator[str]:
        return (text_of(row[position]) for _, row in self._grid.rows[1:] if position < len(row))

    def _learn_habits(self) -> cells.Habits:
        def written(*kinds: str) -> set[str]:
            positions = [self.positions[column.name] for column in self._columns if column.kind in kinds]
            return {
                row[p].strip()
                for _, row in self._grid.rows[1:]
                for p in positions
                if p < len(row) and isinstance(row[p], str)
            }

        marks = cells.decimal_mark_in(written("number", *(kind for kind in EXAMPLE_UNITS if kind != "moment")))
        if (
            not marks
            and self._grid.delimiter == ","
            and not any("," in text for text in written("number", *EXAMPLE_UNITS))
        ):
            marks = {"."}
        orders = cells.date_order_in(written("moment"))
        mark = {"point": ".", "comma": ","}.get(self._reading.decimal or "") or (
            marks.pop() if len(marks) == 1 else None
        )
        return cells.Habits(
            mark,
            self._reading.date_order or (orders.pop() if len(orders) == 1 else None),
            bool(self._reading.date_order),
        )

    def rows(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each row's number, and its filled cells by column name."""
        body, width = self._grid.rows[1:], len(self._headers)
        if (
            self._grid.delimiter
            and body
            and len(body[-1][1]) < width
            and all(len(row) == width for _, row in body[:-1])
            and body[1:]
        ):
            self.fault(body[-1][0], None, "this last row has fewer cells than all others; is the file cut off?")
        plan = [(column, self.positions[column.name], {}) for column in self._columns]  # type: ignore[var-annotated]
        for number, row in body:
            if self._grid.delimiter and any(map(text_of, row[width:])):
                self.fault(
                    number,
                    None,
                    f"there are more cells than the header has; is there a stray {self._grid.delimiter!r}?",
                )
                continue
            record = {}
            for column, position, known in plan:
                cell = row[position] if position < len(row) else None
                if (value := known.get((type(cell), cell))) is not None:
                    record[column.name] = value
                elif text_of(cell):
                    try:
                        record[column.name] = known[type(cell), cell] = self._value(column, cell)
                    except InputError as error:
                        record[column.name] = BAD
                        self.fault(number, column.name, str(error))
            if number == body[-1][0] and str(record.get(self._columns[0].name)).lower().rstrip(":") in _TOTALS:
                self.fault(
                    number, self._columns[0].name, "this looks like a row of totals; delete it, or use another name"
                )
            elif record:
                yield number, record

    def _value(self, column: Column, cell: Any) -> Any:
        if column.kind == "text":
            return values.text("the text", text_of(cell))
        if column.kind == "flag":
            return cells.parse_flag(text_of(cell))
        size = self._sizes.get(column.name, 1.0)
        if column.kind == "moment":
            hours = (
                self._moment(cell, column.name == "due")
                if size is None
                else cells.parse_number(cell, self._habits) * size
            )
            return values.number("the time", hours if column.name == "due" else max(0.0, hours))
        if isinstance(cell, time | timedelta) and column.kind == "time":
            span = cell if isinstance(cell, timedelta) else datetime.combine(datetime.min, cell) - datetime.min
            return span / timedelta(hours=1)
        if isinstance(cell, str) and column.name in self.units:
            cell = cell.strip().removesuffix(self.units[column.name])
        number = cells.parse_number(cell, self._habits)
        if column.name == "quantity":
            return values.whole("the quantity", values.number("the quantity", number))
        rule = values.positive if column.name in _MUST_BE_POSITIVE else values.non_negative
        return rule("the value", number) * (size or 1.0)

    def _moment(self, cell: Any, ends_day: bool) -> float:
        when = cells.parse_date(cell, self._habits)
        now = self._reading.now
        if now is None:
            raise NeedsTimeZero(self.place)
        if isinstance(when, datetime):
            return (when - now) / timedelta(hours=1)
        return (datetime.combine(when, time()) - now) / timedelta(hours=1) + 24 * ends_day


class NeedsTimeZero(Exception):
    """A table has dates or shifts, but the user has not said when the plan begins."""
