"""Finding the tables in a workbook. Of the other sheets, only the top is looked at."""

import dataclasses
import io
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any

from nestsched.model.errors import InputError, quoted
from nestsched.model.questions import Question, QuestionError
from nestsched.reading.sheets.books.opening import damage
from nestsched.reading.sheets.books.pages import Book
from nestsched.reading.sheets.cells import text_of
from nestsched.reading.sheets.columns import (
    MACHINE_COLUMNS,
    MATERIAL_COLUMNS,
    OPERATOR_COLUMNS,
    ORDER_COLUMNS,
    PROGRESS_COLUMNS,
    STATION_COLUMNS,
    key_of,
)
from nestsched.reading.sheets.grids import Columns, Grid, filled, no_header
from nestsched.reading.sheets.headers import HEADER_ROWS, find_header, foreign_header, match_header
from nestsched.reading.sheets.oversize import require_within_limit
from nestsched.reading.sheets.told import Told

FLOOR_SHEETS: dict[Columns, tuple[str, ...]] = {
    STATION_COLUMNS: ("stations", "station", "stationen", "arbeitsplatze", "postprocessing", "nachbearbeitung"),
    OPERATOR_COLUMNS: ("operators", "operator", "crew", "staff", "bediener", "mitarbeiter", "personal"),
    MATERIAL_COLUMNS: ("materials", "material", "powders", "materialien", "werkstoffe", "pulver"),
}


class Workbook:
    """`unused` are the names of the sheets that have not been asked for."""

    def __init__(self, book: Book, data: bytes, place: str, told: Told) -> None:
        self._book, self._data, self.place, self._told = book, data, place, told
        self.unused = list(book.names)
        # The sheets of the floor go by their names, and must not be taken for another table.
        self._of_floor = {
            name: columns for columns, keys in FLOOR_SHEETS.items() for name in book.names if key_of(name) in keys
        }

    def _likeliest(self, rows: Sequence[Sequence[Any]], columns: Columns) -> tuple[int, int]:
        return find_header(rows, partial(match_header, columns=columns, told=self._told.columns))

    def table(self, columns: Columns, rivals: Sequence[Columns], wanted: str | None = None, hint: str = "") -> Grid:
        """The one sheet that suits these columns better than any rivals. Hidden sheets are the last resort."""
        if wanted is not None and wanted not in self._book.names:
            raise InputError(
                f"there is no sheet {quoted(wanted)}; there are {', '.join(map(quoted, self._book.names))}"
            )
        scores, fault = {}, None
        for name in [own for own in self.unused if not self._is_of_floor(own)] if wanted is None else [wanted]:
            try:
                with damage():
                    top = self._book.top(name, HEADER_ROWS)
            except InputError as error:
                fault = error
                continue
            score = self._likeliest(top, columns)[0]
            if score > 3 and all(self._likeliest(top, rival)[0] <= score for rival in rivals):
                scores[name] = score
        suited = [name for name in scores if name not in self._book.hidden] or list(scores)
        if columns is PROGRESS_COLUMNS:
            # Other sheets of a plan's own workbook name builds too, but give no status.
            suited = [name for name in suited if scores[name] // 10 == max(scores[own] for own in suited) // 10]
        foreign = self._foreign(wanted) if not (suited or fault or hint) else None
        if not suited and not foreign:
            raise fault or InputError(f"{no_header(columns)}{hint}")
        if suited[1:]:
            doubt = f"the sheets {' and '.join(map(repr, suited))} each list a {columns[0].name} table"
            if columns is not ORDER_COLUMNS:
                raise InputError(f"{doubt}; keep one or join them")
            raise QuestionError([Question("sheet", f"{doubt}. Which has the orders?", dict.fromkeys(suited, ""))])
        name, first = foreign or (suited[0], None)
        if columns is ORDER_COLUMNS:
            self._require_within_limit(name)
        grid = self.whole(name)
        if first is None:
            first = self._likeliest([row for _, row in grid.rows[:HEADER_ROWS]], columns)[1]
        return dataclasses.replace(grid, rows=grid.rows[first:])

    def _is_of_floor(self, name: str) -> bool:
        """Whether it has such a name, the columns that are required, and at least two."""
        if (columns := self._of_floor.get(name)) is None or not (top := self.top(name)):
            return False
        found = match_header(list(map(text_of, top[self._likeliest(top, columns)[1]])), columns, self._told.columns)
        is_other = any(
            self._likeliest(top, own)[0] > self._likeliest(top, columns)[0] for own in (ORDER_COLUMNS, MACHINE_COLUMNS)
        )
        return all(own in found for own in columns if own.required) and len(found) > 1 and not is_other

    def floor_table(self, columns: Columns) -> Grid | None:
        if not (names := [own for own in self.unused if self._of_floor.get(own) is columns and self._is_of_floor(own)]):
            return None
        grid = self.whole(names[0])
        return dataclasses.replace(
            grid, rows=grid.rows[self._likeliest([row for _, row in grid.rows[:HEADER_ROWS]], columns)[1] :]
        )

    def _require_within_limit(self, name: str) -> None:
        """calamine reads ten times as fast as we do, but drops what we need. It serves to refuse a long sheet."""
        with damage():
            if (head := self._book.head_if_long(name)) is None:
                return
        from python_calamine import CalamineError, CalamineWorkbook

        def sheet_of(book: bytes) -> Any:
            return CalamineWorkbook.from_filelike(io.BytesIO(book)).get_sheet_by_name(name, load_merged_cells=False)

        # It reads a sheet whole, and the head mostly has enough open lines.
        for books in (head, [self._data]):
            with suppress(CalamineError), ThreadPoolExecutor() as pool:
                sheets = [sheet for sheet in pool.map(sheet_of, books) if sheet.start]
                # Rows begin at a sheet's first filled column, and are padded up to its first filled row.
                aligned = [sheet for sheet in sheets if sheet.start[1] == sheets[0].start[1]]
                parts = (islice(sheet.iter_rows(), sheet.start[0] * (at > 0), None) for at, sheet in enumerate(aligned))
                require_within_limit([enumerate(chain.from_iterable(parts), 1)], self._told)

    def _foreign(self, wanted: str | None) -> tuple[str, int] | None:
        """The first sheet that looks like a table, though its headers are not known, and the index of their row."""
        for name in [wanted] if wanted else [own for own in self.unused if own not in self._book.hidden]:
            width, first = foreign_header(row for row in self._book.top(name, HEADER_ROWS) if any(map(text_of, row)))
            if width:
                return name, first
        return None

    def top(self, name: str) -> list[Sequence[Any]]:
        """Nothing for a hidden or damaged sheet."""
        with suppress(InputError), damage():
            rows = self._book.top(name, HEADER_ROWS)
            return [] if name in self._book.hidden else rows
        return []

    def place_of(self, name: str) -> str:
        return f"{self.place}, sheet {name!r}"

    def named(self, *keys: str) -> Grid | None:
        name = next((name for name in self.unused if key_of(name) in keys), None)
        return None if name is None else self.whole(name)

    def whole(self, name: str) -> Grid:
        self.unused.remove(name)
        with damage():
            page = self._book.page(name)
            page.rows = filled(page.rows)
            page.spread_merged()
        return Grid(self.place_of(name), page.rows, hidden=frozenset(page.hidden), links=page.links, struck=page.struck)
