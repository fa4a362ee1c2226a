"""Refusing an order list that is past the limit while it is still being read."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_PARTS
from nestsched.reading.sheets.cells import text_of
from nestsched.reading.sheets.columns import MACHINE_COLUMNS, ORDER_COLUMNS, Column
from nestsched.reading.sheets.headers import HEADER_ROWS, find_header, match_header
from nestsched.reading.sheets.statuses import line_state
from nestsched.reading.sheets.told import Told

NumberedRow = tuple[int, Sequence[Any]]
_NAMING = ("part", "file", "order", "position", "due", "quantity", "material")
# A row with anything but a zero or a no in one of these may ask for nothing.
_LESSENING = ("closed", "on hold", "made quantity", "from stock")
_NOTHING = (None, "", 0, "0", "no", "No", "nein", "false", "FALSE")


def within_limit(rows: Iterable[NumberedRow], columns: Sequence[Column], told: Told) -> Iterator[NumberedRow]:
    """The same rows, of which the first is the header. It counts the copies that are open beyond doubt."""
    rows = iter(rows)
    if (header := next(rows, None)) is None:
        return
    yield header
    found = match_header([text_of(cell) for cell in header[1]], columns, told.columns)
    at = {column.name: positions[0] for column, positions in found.items()}
    may_leave_out = told.hidden_rows == "skip" or any(name.startswith(("column", "struck")) for name in told.answers)
    if columns is not ORDER_COLUMNS or may_leave_out:
        yield from rows
        return
    tally = _Tally(at)
    for numbered in rows:
        yield numbered
        tally.add(numbered[1])
        if tally.copies > MAX_PARTS:
            raise InputError(f"by row {numbered[0]:,} it has more parts than the limit of {MAX_PARTS:,}")


def require_within_limit(sheets: Iterable[Iterator[NumberedRow]], told: Told) -> None:
    """If just one of the sheets looks like an order list. A row with fewer cells than its header may have shifted."""
    lists, match = [], partial(match_header, columns=ORDER_COLUMNS, told=told.columns)
    for rows in sheets:
        top = list(islice(rows, HEADER_ROWS))
        score, first = find_header([row for _, row in top], match)
        rival = find_header([row for _, row in top], partial(match_header, columns=MACHINE_COLUMNS, told={}))[0]
        if score > max(3, rival - 1):
            lists.append((len(top[first][1]), chain(top[first:], rows)))
    if len(lists) == 1:
        width, body = lists[0]
        deque(within_limit((own for own in body if len(own[1]) >= width), ORDER_COLUMNS, told), 0)


class _Tally:
    """`at` has the position of each column, by its name."""

    def __init__(self, at: Mapping[str, int]) -> None:
        # Rows that differ only in their box are one line.
        naming = [at[name] for name in _NAMING if name in at] or [0]
        self._name, self._line_of = naming[0], itemgetter(*naming)
        self._lessening = [at[name] for name in _LESSENING if name in at]
        self._wanted, self._status = at.get("open quantity", at.get("quantity")), at.get("status")
        self._delivered = None if "open quantity" in at else at.get("delivered quantity")
        self._shape = None if "pieces per unit" in at else at.get("file", at.get("size", at.get("height")))
        # The largest row may be a total, so it is no part of `copies`.
        self._lines, self.copies, self._largest = set[Any](), 0, 0

    def add(self, row: Sequence[Any]) -> None:
        try:
            ordered = 1 if self._wanted is None else float(row[self._wanted])
            taken = 0 if self._delivered is None else float(row[self._delivered] or 0)
            if ordered <= max(taken, 0) or not row[self._name] or (line := self._line_of(row)) in self._lines:
                return
            if self._lessening and any(row[at] not in _NOTHING for at in self._lessening):
                return
            if self._status is None or line_state(row[self._status] or "") == "open":
                # A subtotal has no shape, and a fraction may be thousands.
                copies = int(ordered - taken) if self._shape is not None and row[self._shape] and not taken % 1 else 1
                self._lines.add(line)
                if copies > self._largest:
                    copies, self._largest = self._largest, copies
                self.copies += copies
        except (IndexError, ValueError, TypeError, OverflowError):
            return
