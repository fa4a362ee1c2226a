"""A grid as rows of typed values. Bad cells are collected, not raised."""

import dataclasses
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from nestsched.model.errors import InputError, counted, quoted, some_of
from nestsched.model.questions import Interview, Question, QuestionError
from nestsched.reading.sheets import cells, dates
from nestsched.reading.sheets.books.pages import letters
from nestsched.reading.sheets.cells import text_of
from nestsched.reading.sheets.columns import (
    EXAMPLE_UNITS,
    MASSES,
    TIMES,
    Column,
    is_unit,
    key_of,
    split_header,
    unit_names,
    unit_size,
)
from nestsched.reading.sheets.grids import Columns, Grid
from nestsched.reading.sheets.headers import BOX, match_header, positions_of
from nestsched.reading.sheets.mesh_paths import file_name
from nestsched.reading.sheets.money import Currencies, currency_in, without_currency
from nestsched.reading.sheets.parsing import Cylinder, NeedsTimeZero, Parser
from nestsched.reading.sheets.placeholders import Meant, placeholder
from nestsched.reading.sheets.told import Told

# Stands for a cell that has a fault, so that it is not reported again as missing.
BAD = object()
ROWS_NAMED = 6
# What a row of units has under the other headers.
_NO_UNITS = (
    "",
    "pcs",
    "pc",
    "pieces",
    "stk",
    "stuck",
    "text",
    "date",
    "datum",
    "unit",
    "units",
    "einheit",
    "kg",
    "g",
    "eur",
)
_NUMERIC = (
    "number",
    "count",
    "signed count",
    "priority",
    *(kind for kind in EXAMPLE_UNITS if kind not in ("moment", "spans", "zones")),
)


@dataclass(slots=True)
class Row:
    """Its filled cells by column name. Its `faults` count only if the row does."""

    number: int
    cells: Sequence[Any]
    values: dict[str, Any]
    faults: list[tuple[str, str | Question]]


def rows_named(numbers: Sequence[int]) -> str:
    listed = ", ".join(map(str, numbers[:ROWS_NAMED])) + ", ..." * (len(numbers) > ROWS_NAMED)
    return f"row{'s' * (len(numbers) > 1)} {listed}"


class Table:
    def __init__(self, grid: Grid, columns: Columns, told: Told, interview: Interview, currencies: Currencies) -> None:
        self.currencies = currencies
        self.place, self._grid, self.told, self.interview = grid.place, grid, told, interview
        self.header_row, self.headers = grid.rows[0][0], [text_of(cell) for cell in grid.rows[0][1]]
        self.faults: list[str] = []
        self.warnings: list[str] = []
        self.units: dict[str, str] = {}
        self.compared: set[int] = set()  # columns that are only held against what a plan had written
        self.joined: dict[int, str] = {}  # columns that are read as a part of the named one
        self._columns = {column.name: column for column in columns}
        # The header may be repeated on each page.
        self._body = [(number, row) for number, row in grid.rows[1:] if row != grid.rows[0][1]]
        self._take_units_row()
        matches = match_header(self.headers, columns, told.columns)
        self.positions = {column.name: positions[0] for column, positions in matches.items()}
        self.habits = self._learn_habits()
        for column, positions in matches.items():
            if self._is_something_else(column):
                self.drop(column.name)
            elif positions[1:]:
                self.fault(self.header_row, column.name, f"column {letters(positions[1])} has the same name")

    def ask_for_missing(self) -> None:
        implied = {*BOX * ("size" in self.positions), *("part", "volume", *BOX) * ("file" in self.positions)}
        implied |= {*BOX[:2] * ("diameter" in self.positions)}
        for name in (name for name, own in self._columns.items() if own.required):
            if name not in self.positions and name not in implied:
                self.ask_for_column(name, f"there is no column {name!r}", self.unused_positions, may_lack=False)

    def ask_for_column(self, name: str, doubt: str, candidates: Sequence[int], may_lack: bool = True) -> None:
        choices = {self.headers[at]: f"column {letters(at)}" for at in candidates if self.headers[at]}
        if not choices:
            self.fault(self.header_row, None, doubt)
        else:
            choices |= {"": "none of them: plan without one"} if may_lack else {}
            text, key = f"{doubt}. Which column is it?", f"columns.{name.replace(' ', '_')}"
            self.interview.leave_open(Question(key, text, choices, place=self.where(self.header_row)))

    def leave_out_marked_rows(self, counting: Sequence[int] | None = None) -> None:
        """Hidden and struck rows. Given the rows that would count, it asks about them instead."""
        first = self.positions.get(next(iter(self._columns)), self.positions.get("file"))
        for name, how, is_marked, answer in (
            ("hidden_rows", "hidden or filtered out", self._grid.hidden.__contains__, self.told.hidden_rows),
            ("struck_rows", "struck through", lambda row: (row, first) in self._grid.struck, None),
        ):
            numbers = (number for number, _ in self._body) if counting is None else counting
            if not (self._grid.hidden or self._grid.struck) or not (marked := list(filter(is_marked, numbers))):
                continue
            rows, choices = counted(len(marked), "row is", "rows are"), {"plan": "yes", "skip": "no: leave them out"}
            if counting is not None and not answer:
                self.ask(name, f"{rows} {how} ({rows_named(marked)}). Do such rows count?", choices, row=marked[0])
            elif counting is None and (answer or self.interview.known(name)) == "skip":
                self.warn(f"{rows} {how} ({rows_named(marked)}), and left out")
                self._body = [(number, row) for number, row in self._body if not is_marked(number)]

    def _take_units_row(self) -> None:
        """Units may stand in a row of their own, under the header."""
        first = self._body[0][1] if self._body else ()
        texts = [text_of(cell).strip("()[] ") for cell in first[: len(self.headers)]]
        units = {at: text for at, text in enumerate(texts) if len(text) < 20 and is_unit(text) and self.headers[at]}
        others = [text for at, text in enumerate(texts) if at not in units and key_of(text) not in _NO_UNITS]
        if units.keys() - {0} and not (others and (len(units) < 3 or any(text[0].isdigit() for text in others))):
            for at, unit in units.items():
                stated = split_header(self.headers[at])[1]
                if stated and unit_names(stated) != unit_names(unit):
                    self.faults.append(
                        f"{self.place}: row {self._body[0][0]}, column {letters(at)} ({quoted(self.headers[at])}): "
                        f"the unit {quoted(unit)} contradicts the header"
                    )
                self.headers[at] += f" ({unit})" * (not stated)
            self._body = [(number, row) for number, row in self._body if row != first]

    def length_unit(self) -> str:
        """That of the boxes, or else mm."""
        for name in self.positions.keys() & {"length", "size"}:
            self._parser(self._columns[name])
        return unit_names(self.units.get("length") or self.units.get("size") or "mm")[0]

    def has_header(self, name: str, header: str) -> bool:
        return name in self.positions and bool(positions_of(header, [self.headers[self.positions[name]]]))

    def drop(self, name: str) -> None:
        del self.positions[name]

    def use(self, name: str, position: int) -> None:
        """Read one more column. Where it has a rival, its filled cells go first."""
        if name in self.positions:
            self.join(name, position, lambda own, other: other if text_of(other) else own)
        else:
            self.positions[name] = position
        self.habits = self._learn_habits()

    def join(self, name: str, other: int, joined: Callable[[Any, Any], Any]) -> None:
        """Read each cell of a column together with that at another position."""
        at, self.joined[other] = self.positions[name], name
        for index, (number, row) in enumerate(self._body):
            row = [*row, *[None] * (len(self.headers) - len(row))]
            row[at] = joined(row[at], row[other])
            self._body[index] = number, row

    @property
    def unused_positions(self) -> list[int]:
        used = {*self.positions.values(), *self.compared, *self.joined}
        return [at for at, header in enumerate(self.headers) if at not in used and (header or any(self.filled(at)))]

    @property
    def unused(self) -> list[str]:
        """The columns that have a name or a value, but no meaning here."""
        return [
            quoted(self.headers[at]) if self.headers[at] else f"{letters(at)} (no name)" for at in self.unused_positions
        ]

    def meanings(self) -> str:
        ordered = sorted([*((at, name) for name, at in self.positions.items()), *self.joined.items()])
        return ", ".join(f"{quoted(self.headers[position])} = {name}" for position, name in ordered)

    def where(self, row: int, column: str | int | None = None) -> str:
        """A column goes by its name or by its position."""
        at = (
            self.positions.get(column, self.positions.get("size") if column in BOX else None)
            if isinstance(column, str)
            else column
        )
        return f"{self.place}: row {row}" + ("" if at is None else f", {self.column_at(at)}")

    def column_at(self, position: int) -> str:
        return f"column {letters(position)} ({quoted(self.headers[position])})"

    def fault(self, row: int, name: str | None, trouble: str | Question) -> None:
        if isinstance(trouble, Question):
            self.interview.leave_open(dataclasses.replace(trouble, place=self.where(row, name)))
        else:
            self.faults.append(f"{self.where(row, name)}: {trouble}")

    def ask(
        self,
        name: str,
        text: str,
        choices: Mapping[str, str],
        *,
        row: int | None = None,
        column: str | int | None = None,
        example: str | None = None,
    ) -> str | None:
        """The answer, if there is one yet."""
        return self.interview.ask(Question(name, text, choices, example, self.where(row or self.header_row, column)))

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.place}: {message}")

    def filled(self, position: int) -> Iterator[Any]:
        return (row[position] for _, row in self._body if position < len(row) and text_of(row[position]))

    def reader_of(self, name: str) -> Callable[[Any], Any]:
        """What a cell would mean in that column, however its doubts are settled. None if it would be a fault."""
        habits = cells.Habits(self.habits.decimal_mark or ".", self.habits.date_order or "dmy")
        told = self.told if self.told.now else dataclasses.replace(self.told, now=datetime(2010, 1, 1))
        parser = Parser(self._columns[name], told, habits)

        def read(cell: Any) -> Any:
            with suppress(InputError):
                return parser.parse(cell)
            return None

        return read

    def _is_something_else(self, column: Column) -> bool:
        """'Delivered' may hold counts or dates, and 'Finishing' a time or the name of a surface."""
        position = self.positions[column.name]
        name, unit = split_header(self.headers[position])
        if column.name in self.told.columns or not (column.if_it_reads or name in column.loose):
            return False
        if column.kind == "time":
            return not (unit and unit_size("time", unit))
        return None in map(self.reader_of(column.name), itertools.islice(self.filled(position), 20))

    def _parser(self, column: Column) -> Parser:
        parser, position = Parser(column, self.told, self.habits), self.positions[column.name]
        name, unit = split_header(self.headers[position])
        if column.name == "file" and (unit := unit or self.told.units.get("file")):
            self.units["file"] = unit
        if column.kind == "money":
            return self._money_parser(parser, unit or "")
        if column.kind == "percent":
            return self._percent_parser(parser, unit or self.told.units.get(column.name))
        if column.kind not in EXAMPLE_UNITS:
            return dataclasses.replace(parser, size=0.01) if column.kind == "share" and unit == "%" else parser
        families = {"length": "length", "size": "length", "zones": "length", "volume": "volume"}
        family = column.name if column.name == "layer thickness" else families.get(column.kind, column.name)
        unit = unit or self.told.units.get(column.name) or self.told.units.get(family)
        if column.kind == "zones" and not unit:
            plate = (self.headers[at] for name, at in self.positions.items() if name in ("length", "diameter", "size"))
            unit = next(filter(None, (split_header(header)[1] for header in plate)), None)
        if unit and (size := unit_size(column.kind, unit)):
            self.units[column.name] = unit
            return dataclasses.replace(parser, size=size)
        if column.kind in ("moment", "spans"):
            weeks = bool(
                re.search("week|woche|kw$|^kw", name) or re.fullmatch("kw|cw|week|woche", (unit or "").lower())
            )
            zone, as_days = (
                dates.parse_zone(unit) if unit else None,
                column.name == "due" and self._midnights_are_days(),
            )
            return dataclasses.replace(parser, zone=zone, holds_weeks=weeks, midnight_is_a_day=as_days)
        if not all(self._has_own_unit(parser, cell) for cell in self.filled(position)):
            example = "s" if column.name == "recoat time" else EXAMPLE_UNITS[column.kind]
            cause = f"{quoted(unit)} is not a known unit for it" if unit else "it has no unit"
            name = f"units.{family.replace(' ', '_')}"
            self.fault(self.header_row, column.name, Question(name, f"{cause}. Which is it in?", example=example))
        return parser

    def _money_parser(self, parser: Parser, unit: str) -> Parser:
        """The header may say what an amount is for, like a minute or a pound."""
        name, header = parser.column.name, self.headers[self.positions[parser.column.name]]
        sizes = {"cost per hour": TIMES, "price per kg": MASSES}.get(name, {})
        size = sizes.get(unit_names(without_currency(unit))[-1] if unit else "", 1.0)
        place, usual = self.where(self.header_row, name), currency_in(header)
        # Where a column names the currencies, the reader of the rows converts.
        is_plain = "currency" in self.positions and name == "price"
        return dataclasses.replace(
            parser, worth=lambda own: 1.0 if is_plain else self.currencies.worth(own or usual, place) / size
        )

    def _percent_parser(self, parser: Parser, unit: str | None) -> Parser:
        name = parser.column.name
        is_percent = "%" in self.headers[self.positions[name]] or key_of(unit or "x") in ("", "percent", "prozent")
        is_clear = all(re.search(r"%|^[^1-9]*$", text_of(cell)) for cell in self.filled(self.positions[name]))
        if not (is_percent or is_clear or unit == "share"):
            choices = {"percent": "5 stands for 5%", "share": "0.05 stands for 5%"}
            self.fault(
                self.header_row,
                name,
                Question(f"units.{name.replace(' ', '_')}", "it has no unit. Which is it in?", choices),
            )
        return dataclasses.replace(parser, size=1.0 if unit == "share" else 0.01)

    def _midnights_are_days(self) -> bool:
        """A database writes a day as its midnight. Beside other times of day, it may mean what it says."""
        timed = {cell for cell in self.filled(self.positions["due"]) if isinstance(cell, str) and ":" in cell}
        midnights = [cell for cell in timed if dates.shows_midnight(cell) and placeholder(cell) is None]
        if not midnights or len(timed) == sum(map(dates.shows_midnight, timed)):
            return bool(midnights)
        choices = {"end": "by the end of that day", "start": "by its start"}
        doubt = f"some dates have the time 00:00, like {quoted(min(midnights))}, and others do not. When are those due?"
        return self.ask("midnight", doubt, choices, column="due") == "end"

    @staticmethod
    def _has_own_unit(parser: Parser, cell: Any) -> bool:
        column = parser.column
        with suppress(InputError):
            if column.kind == "time" and parser.spelt_duration(cell) is not None:
                return True
        unit = cells.split_unit(re.split("[x×*]", text_of(cell), flags=re.IGNORECASE)[-1].strip())[1]
        return bool(unit and unit_size(column.kind, unit))

    def _learn_habits(self) -> cells.Habits:
        def written(*kinds: str) -> set[str]:
            positions = [at for name, at in self.positions.items() if self._columns[name].kind in kinds]
            found = {row[at] for _, row in self._body for at in positions if at < len(row)}
            return {cell.strip() for cell in found if isinstance(cell, str)}

        amounts = {without_currency(text).removesuffix("%").strip() for text in written("money", "percent")}
        numbers = (
            written(*_NUMERIC) | amounts | {side for size in written("size") for side in re.findall(r"[\d.,]+", size)}
        )
        marks, moments = cells.decimal_mark_in(numbers), written("moment")
        if not marks and self._grid.delimiter == "," and not any("," in text for text in numbers | moments):
            marks = {"."}
        orders, told = dates.date_order_in(moments), self.told
        mark = {"point": ".", "comma": ","}.get(told.decimal or "") or (marks.pop() if len(marks) == 1 else None)
        return cells.Habits(
            mark, told.date_order or (orders.pop() if len(orders) == 1 else None), bool(told.date_order)
        )

    def rows(self) -> Iterator[Row]:
        body, width, delimiter = self._body, len(self.headers), self._grid.delimiter
        is_cut = (
            bool(delimiter and body[1:]) and len(body[-1][1]) < width and all(len(row) == width for _, row in body[:-1])
        )
        plan: list[tuple[str, int, Parser, dict[Any, Any]]] = [
            (name, position, self._parser(self._columns[name]), {}) for name, position in self.positions.items()
        ]
        meanings: dict[tuple[str, str], list[tuple[int, str]]] = defaultdict(list)
        links, file = self._grid.links, self.positions.get("file", -1)
        for number, row in body:
            if delimiter and len(row) > width and any(map(text_of, row[width:])):
                self.fault(number, None, f"there are more cells than the header has; is there a stray {delimiter!r}?")
                continue
            values, faults = {}, list[tuple[str, str | Question]]()
            if is_cut and number == body[-1][0]:
                faults.append(("", "this last row has fewer cells than all others; is the file cut off?"))
            for name, position, parser, known in plan:
                cell = row[position] if position < len(row) else None
                if (value := known.get(key := cell if type(cell) is str else (type(cell), cell))) is not None:
                    values[name] = value
                elif cell not in (None, "") and text_of(cell):
                    try:
                        if isinstance(value := parser.parse(cell), Meant):
                            meanings[name, value.meaning].append((number, text_of(cell)))
                            values |= {} if value.value is None else {name: value.value}
                        else:
                            values[name] = known[key] = value
                    except InputError as error:
                        values[name] = BAD
                        faults.append((name, trouble_of(error)))
                    except NeedsTimeZero:
                        raise needs_time_zero(self.place) from None
            if links and (number, file) in links and isinstance(values.get("file"), str):
                values["file"] = file_name(values["file"], links[number, file])
            if (size := values.pop("size", None)) is not None:
                values |= dict.fromkeys(BOX, BAD) if size is BAD else zip(BOX, size, strict=True)
                values |= {"diameter": size[0]} if isinstance(size, Cylinder) else {}
            if values:
                yield Row(number, row, values, faults)
        for (name, meaning), found in meanings.items():
            texts = some_of(dict.fromkeys(quoted(text.removesuffix(" 00:00:00")) for _, text in found))
            self.warn(f"{rows_named([number for number, _ in found])}: under {name}, {texts} is taken as {meaning}")

    def take(self, row: Row, needed: Sequence[str] = ()) -> bool:
        """Report a row's faults, and its empty cells among those needed. True if it has neither."""
        for name, message in row.faults:
            self.fault(row.number, name, message)
        missing = [name for name in needed if name not in row.values]
        for name in {("size" if name in BOX and name not in self.positions else name) for name in missing}:
            if "diameter" in self.positions and name not in self.positions:
                self.fault(row.number, "diameter", "the cell is empty")
            elif name in self.positions or "file" in self.positions:
                self.fault(
                    row.number, name, "the cell is empty" if name in self.positions else f"it needs a file or a {name}"
                )
        return not missing and not row.faults and BAD not in row.values.values()


def trouble_of(error: InputError) -> str | Question:
    return error.questions[0] if isinstance(error, QuestionError) else str(error)


def needs_time_zero(place: str) -> QuestionError:
    doubt = "it has dates or shifts. When does the plan begin? 'now' takes the clock."
    return QuestionError([Question("now", doubt, example="2027-03-01T08:00", place=place)])
