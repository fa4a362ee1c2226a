"""Finding the tables in a workbook. Of the other sheets, only the top is looked at."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from nestsched.model.errors import InputError, quoted
from nestsched.reading.sheets.books.opening import damage
from nestsched.reading.sheets.books.pages import Book
from nestsched.reading.sheets.columns import PROGRESS_COLUMNS, key_of
from nestsched.reading.sheets.grids import Columns, Grid, filled, no_header
from nestsched.reading.sheets.headers import HEADER_ROWS, find_header, match_header
from nestsched.reading.sheets.told import Told


class Workbook:
    """`unused` are the names of the sheets that have not been asked for."""

    def __init__(self, book: Book, place: str, told: Told) -> None:
        self._book, self._place, self._told = book, place, told
        self.unused = list(book.names)

    def _likeliest(self, rows: Sequence[Sequence[Any]], columns: Columns) -> tuple[int, int]:
        return find_header(rows, partial(match_header, columns=columns, told=self._told.columns))

    def table(self, columns: Columns, rivals: Sequence[Columns], wanted: str | None = None, hint: str = "") -> Grid:
        """The one sheet that suits these columns better than any rivals. Hidden sheets are the last resort."""
        if wanted is not None and wanted not in self._book.names:
            raise InputError(
                f"there is no sheet {quoted(wanted)}; there are {', '.join(map(quoted, self._book.names))}"
            )
        scores, fault = {}, None
        for name in self.unused if wanted is None else [wanted]:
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
        if not suited:
            raise fault or InputError(f"{no_header(columns)}{hint}")
        if suited[1:]:
            names, flag = " and ".join(map(repr, suited)), ", or name it with --sheet" * (columns[0].name == "part")
            raise InputError(f"the sheets {names} each list a {columns[0].name} table; keep one or join them{flag}")
        grid = self.whole(suited[0])
        first = self._likeliest([row for _, row in grid.rows[:HEADER_ROWS]], columns)[1]
        return Grid(grid.place, grid.rows[first:], hidden=grid.hidden, links=grid.links)

    def named(self, *keys: str) -> Grid | None:
        name = next((name for name in self.unused if key_of(name) in keys), None)
        return None if name is None else self.whole(name)

    def whole(self, name: str) -> Grid:
        self.unused.remove(name)
        with damage():
            page = self._book.page(name)
            page.rows = filled(page.rows)
            page.spread_merged()
        return Grid(f"{self._place}, sheet {name!r}", page.rows, hidden=frozenset(page.hidden), links=page.links)
