"""Which cells of a plan's own lists have been edited. A spreadsheet that only saves them changes their spelling."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from nestsched.formats.tables import EXCEL_CELL_LENGTH, Sheet
from nestsched.formats.upgrades.folders import row_as_written
from nestsched.model.errors import InputError, quoted, some_of
from nestsched.reading.sheets.cells import Habits, parse_number, text_of
from nestsched.reading.sheets.columns import key_of
from nestsched.reading.sheets.dates import parse_date
from nestsched.reading.sheets.grids import Grid
from nestsched.reading.sheets.tables import rows_named

MINUTE = timedelta(minutes=1)


def is_unedited(cell: Any, written: Any, habits: Habits) -> bool:
    text = text_of(cell)
    if not text or cell == written:
        return True
    if isinstance(written, str):
        # Saving drops leading zeros, and the apostrophe that guards a formula.
        length = EXCEL_CELL_LENGTH - 2
        return key_of(text[:length]).lstrip("0") == key_of(written[:length]).lstrip("0") or (
            len(text) >= length and written.startswith(text[1:length])
        )
    with suppress(InputError):
        if isinstance(written, date):
            read = parse_date(cell, habits)
            return isinstance(read, date) and abs(_moment(read) - _moment(written)) <= MINUTE
        if written is not None:
            numbers = (parse_number(cell, Habits(mark, None)) for mark in ".,")
            return any(abs(number - written) <= min(0.051, 0.01 * abs(written)) for number in numbers)
    return False


def _moment(day: date) -> datetime:
    return day.replace(tzinfo=None) if isinstance(day, datetime) else datetime.combine(day, time())


def edits_named(edits: Iterable[tuple[int, str]]) -> str:
    """Each is a row's number and a header."""
    rows, headers = (list(dict.fromkeys(own)) for own in zip(*edits, strict=True))
    return f"{rows_named(rows)}: cells under {some_of(list(map(quoted, headers)))} differ from the plan"


def edits_in(grid: Grid, own: Sheet) -> list[tuple[int, str]]:
    """Rows go by their part, or their first cell, and may have been sorted. A user's own columns are no edits."""
    headers, habits = [text_of(cell) for cell in grid.rows[0][1]] if grid.rows else [], Habits(".", None)
    if (key := "Part" if "Part" in own.header else own.header[0]) not in headers:
        return [(1, key)] * bool(grid.rows)
    written: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for row in own.rows:
        cells = row_as_written(dict(zip(own.header, row, strict=True)), headers)
        written[text_of(cells[key])].append(cells)

    def edited(row: Sequence[Any], cells: dict[str, Any]) -> list[str]:
        named = zip(headers, row, strict=False)
        return [name for name, cell in named if name in cells and not is_unedited(cell, cells[name], habits)]

    edits = []
    for number, row in grid.rows[1:]:
        rivals = written.get(text_of(dict(zip(headers, row, strict=False)).get(key)), [])
        # Unless the list was sorted, the first is the one.
        if rivals and not edited(row, rivals[0]):
            rivals.append(rivals.pop(0))
            continue
        edits += [
            (number, name) for name in min((edited(row, cells) for cells in rivals[:200]), key=len, default=[key])
        ]
    return edits
