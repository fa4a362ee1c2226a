"""Refusing an order list that is past the limit while it is still being read."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_PARTS
from nestsched.reading.sheets.cells import text_of
from nestsched.reading.sheets.columns import ORDER_COLUMNS, Column
from nestsched.reading.sheets.headers import match_header
from nestsched.reading.sheets.statuses import line_state
from nestsched.reading.sheets.told import Told

NumberedRow = tuple[int, Sequence[Any]]
# A row with anything but a zero or a no in one of these may ask for nothing.
_LESSENING = ("closed", "on hold", "made quantity", "from stock")
_NOTHING = (None, "", 0, "0", "no", "No", "nein", "false", "FALSE")


def within_limit(rows: Iterable[NumberedRow], columns: Sequence[Column], told: Told) -> Iterator[NumberedRow]:
    """The same rows, of which the first is the header. It counts the lines that are open beyond doubt."""
    rows, lines = iter(rows), set[tuple[Any, ...]]()
    if (header := next(rows, None)) is None:
        return
    yield header
    found = match_header([text_of(cell) for cell in header[1]], columns, told.columns)
    at = {column.name: positions[0] for column, positions in found.items()}
    may_leave_out = told.hidden_rows == "skip" or any(name.startswith(("column", "struck")) for name in told.answers)
    if columns is not ORDER_COLUMNS or may_leave_out:
        yield from rows
        return
    # Rows that differ only in their box are one line.
    naming = [at[name] for name in ("part", "file", "order", "position", "due", "quantity", "material") if name in at]
    lessening = [at[name] for name in _LESSENING if name in at]
    wanted, delivered, status = (
        at.get("open quantity", at.get("quantity")),
        at.get("delivered quantity"),
        at.get("status"),
    )
    # Most lists end long before there is anything to count.
    yield from (first := list(itertools.islice(rows, MAX_PARTS)))
    for index, numbered in enumerate(itertools.chain(first if len(first) == MAX_PARTS else (), rows)):
        if index >= MAX_PARTS:
            yield numbered
        row = numbered[1]
        with suppress(IndexError, ValueError, TypeError):
            taken = float(row[delivered] or 0) if delivered is not None and "open quantity" not in at else 0
            is_open = (wanted is None or float(row[wanted]) > taken) and all(row[own] in _NOTHING for own in lessening)
            if is_open and naming and row[naming[0]] and (status is None or line_state(row[status] or "") == "open"):
                lines.add(tuple([row[own] for own in naming]))
        if len(lines) > MAX_PARTS + 1:
            raise InputError(f"by row {numbered[0]:,} it has more parts than the limit of {MAX_PARTS:,}")
