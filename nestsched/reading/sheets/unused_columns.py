"""Columns whose header is not known, but whose cells may change the plan. Their content decides what is asked.

A header can only acquit a column: a price is no quantity, whatever its numbers.
"""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from nestsched.model.errors import InputError
from nestsched.reading.sheets import dates, headers
from nestsched.reading.sheets.cells import Habits, is_dash, text_of
from nestsched.reading.sheets.columns import key_of, split_header
from nestsched.reading.sheets.placeholders import placeholder
from nestsched.reading.sheets.tables import Row, Table

# An answer, with the column that it stands for, and its meaning in words.
Roles = Mapping[str, tuple[str, str]]
_ALLOY = re.compile(
    r"(?:ss|aisi)?3\d\dl?|1\.[24]\d{3}|\d\d\dph|ti(?:\d|al|gr|tan|cp).*|al(?:si|mg|u).*|(?:in|inconel|alloy)[67]\d\d"
    r"|cocr.*|cu(?:cr|sn|ni).*|pa(?:6|1[12]|2200).*|tpu.*|peek|ms1|h13|hastelloy.*|maraging.*|scalmalloy"
)


class Unused:
    """One such column, in the rows that count."""

    def __init__(self, table: Table, position: int, rows: Sequence[Row]) -> None:
        self.table, self.position, self.header = table, position, table.headers[position]
        self.cells = [row.cells[position] if position < len(row.cells) else None for row in rows]
        self.distinct = [own for own in dict.fromkeys(self.cells) if not is_dash(text_of(own))]
        self.name, self.unit = split_header(self.header)

    def read(self, reader: Callable[[Any], Any]) -> list[Any] | None:
        """Each row's value, or None in an empty one. None if the column is empty, or has a cell of another kind."""
        values = {}
        for cell in self.distinct:
            if (value := reader(cell)) is None:
                return None
            values[cell] = value
        return [values.get(cell) for cell in self.cells] if values else None

    def read_as(self, name: str) -> list[Any] | None:
        return self.read(self.table.reader_of(name))

    def words(self) -> list[str]:
        """Nothing, if there are too many to be a choice among a few."""
        return [text_of(cell) for cell in self.distinct] if len(self.distinct) <= 60 else []

    def holds_dates(self) -> bool:
        return bool(self.read(lambda cell: placeholder(cell) or date_in(cell))) and any(map(date_in, self.distinct))

    def holds_times_of_day(self) -> bool:
        return bool(self.distinct) and all(map(dates.is_time_of_day, self.distinct))

    def names_materials(self, known: Sequence[str]) -> bool:
        keys = {key_of(name) for name in known}
        names = [own.strip() for word in self.words() for own in re.split("[/,;]", word)]
        found = sum(
            key_of(name) in keys or bool(_ALLOY.fullmatch(re.sub(r"[-\s]", "", name.lower()))) for name in names
        )
        return 2 * found >= len(names) > 0 and not all(name.isdigit() for name in names)

    def ask(self, doubt: str, roles: Roles, *answers: str) -> None:
        choices = {answer: roles[answer][1] for answer in answers} | {"ignore": "it does not matter to the plan"}
        self.table.ask(question_name(self.table, self.position), f"{doubt}. What is it?", choices, column=self.position)


def date_in(cell: Any) -> date | dates.Week | None:
    """In either order of day and month. A plain number is none."""
    try:
        return None if re.fullmatch(r"[\d.,]{,7}|\d+", text_of(cell)) else dates.parse_date(cell, Habits(".", None))
    except InputError:
        try:
            return dates.parse_date(cell, Habits(".", "dmy"))
        except InputError:
            return None


def question_name(table: Table, position: int) -> str:
    return f"column.{key_of(table.headers[position]) or f'no-name-{position + 1}'}"


def use_as_answered(table: Table, roles: Roles) -> None:
    for position in table.unused_positions:
        answer = table.interview.known(question_name(table, position)) or ""
        if answer == "time" and "due" in table.positions:
            table.join("due", position, dates.with_time_of_day)
        elif answer in roles and answer != "time":
            table.use(roles[answer][0], position)


def unused_columns(table: Table, rows: Sequence[Row]) -> Iterator[Unused]:
    """Those that have cells, and on which the user has not spoken."""
    asked = (at for at in table.unused_positions if table.interview.known(question_name(table, at)) != "ignore")
    return (column for at in asked if (column := Unused(table, at, rows)).distinct)


def join_time_of_day(table: Table, name: str) -> None:
    """A list may have the day in one column, and the time of day in another whose header says so."""

    def holds_times(at: int) -> bool:
        return any(map(dates.is_time_of_day, itertools.islice(table.filled(at), 200)))

    own = table.positions[name]
    stem = headers.without_date_or_time(table.headers[own])
    for other in table.unused_positions:
        its_stem = headers.without_date_or_time(table.headers[other])
        is_named = its_stem == stem or (other == own + 1 and table.headers[other] and not its_stem)
        if is_named and holds_times(other) != holds_times(own):
            swapped = lambda clock, day: dates.with_time_of_day(day, clock)  # noqa: E731
            table.join(name, other, dates.with_time_of_day if holds_times(other) else swapped)
            return
