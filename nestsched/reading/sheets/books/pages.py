"""What every format of workbook comes down to."""

import bisect
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from nestsched.model.limits import MAX_SHEET_CELLS, MAX_SHEET_ROWS, require_at_most
from nestsched.reading.sheets.cells import Trouble

_HYPERLINK = re.compile(r'HYPERLINK\(\s*"([^"]+)"\s*[,;)]', re.IGNORECASE)


@dataclass
class Page:
    """One sheet. Rows count from 1, and positions in a row from 0."""

    rows: list[tuple[int, Any]] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # top row, bottom row and position
    links: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and position
    struck: set[tuple[int, int]] = field(default_factory=set)  # the cells that are struck through

    def spread_merged(self) -> None:
        """Give each row of a merged range the range's value."""
        numbers, cells = [number for number, _ in self.rows], 0
        for top, bottom, position in self.merged:
            first, stop = bisect.bisect_left(numbers, top), bisect.bisect_right(numbers, bottom)
            if first >= stop or numbers[first] != top or len(self.rows[first][1]) <= position:
                continue
            for number, row in self.rows[first + 1 : stop]:
                cells += max(1, position + 1 - len(row))
                require_at_most(cells, MAX_SHEET_CELLS, "cells")
                put(row, position, self.rows[first][1][position])
                if (top, position) in self.links:
                    self.links[number, position] = self.links[top, position]

    def note_formula(self, number: int, position: int, formula: str | None) -> None:
        if formula and (link := _HYPERLINK.search(formula)):
            self.links[number, position] = link[1]


class Book(Protocol):
    @property
    def names(self) -> Collection[str]: ...

    @property
    def hidden(self) -> Collection[str]: ...

    def top(self, name: str, count: int) -> list[Sequence[Any]]:
        """The first rows of a sheet."""

    def page(self, name: str) -> Page: ...

    def head_if_long(self, name: str) -> list[bytes] | None:
        """As many first rows as an instance may have parts, halved into two workbooks; none if the sheet ends sooner.

        None for a sheet that is read at once anyway.
        """


@dataclass
class WholeBook:
    """A format that holds all sheets in one text, so that they are read at once. The limits hold for all together."""

    pages: dict[str, Page] = field(default_factory=dict)
    hidden: set[str] = field(default_factory=set)
    _cells: int = 0

    @property
    def names(self) -> Collection[str]:
        return self.pages

    def top(self, name: str, count: int) -> list[Sequence[Any]]:
        return [row for _, row in self.pages[name].rows[:count]]

    def page(self, name: str) -> Page:
        return self.pages[name]

    def head_if_long(self, name: str) -> list[bytes] | None:
        return None

    def new_page(self, name: str | None) -> tuple[str, Page]:
        name = name if name and name not in self.pages else f"{name or 'Sheet'} {len(self.pages) + 1}"
        return name, self.pages.setdefault(name, Page())

    def make_room(self, last_row: int, cells: int) -> None:
        """Before cells are made: a few bytes can stand for millions of them."""
        self._cells += cells
        require_at_most(last_row, MAX_SHEET_ROWS, "rows")
        require_at_most(self._cells, MAX_SHEET_CELLS, "cells")


def put(row: list[Any], position: int, value: Any) -> None:
    row += [None] * (position + 1 - len(row))
    row[position] = value


def letters(position: int) -> str:
    """A column's name in a spreadsheet: A, B, ..., AA."""
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def error_cell(name: str, text: str) -> Trouble:
    return Trouble(text, f"cell {name} shows the error {text}; mend it in the workbook")


def uncalculated_cell(name: str) -> Trouble:
    advice = "open the workbook in Excel or LibreOffice and save it"
    return Trouble("=", f"cell {name} holds a formula without a value; {advice}")
