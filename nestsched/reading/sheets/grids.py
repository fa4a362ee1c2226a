"""A table as a plain grid of cells, and reading one from a CSV file."""

import codecs
import csv
import itertools
import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from nestsched.formats.storage import decode
from nestsched.model.advice import advice
from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_SHEET_CELLS, MAX_SHEET_ROWS, require_at_most
from nestsched.reading.sheets.cells import text_of
from nestsched.reading.sheets.columns import Column
from nestsched.reading.sheets.headers import find_header, foreign_header, match_header
from nestsched.reading.sheets.oversize import within_limit
from nestsched.reading.sheets.told import Told

Note = Callable[[str], None]
Columns = tuple[Column, ...]


@dataclass(frozen=True)
class Grid:
    """`rows[0]` is the header. Each row has its number in the file; empty rows are left out."""

    place: str
    rows: list[tuple[int, Sequence[Any]]]
    delimiter: str = ""
    hidden: frozenset[int] = field(default_factory=frozenset)
    links: Mapping[tuple[int, int], str] = field(default_factory=dict)  # by row number and position
    struck: Container[tuple[int, int]] = frozenset()  # likewise


def filled(rows: Iterable[tuple[int, Sequence[Any]]]) -> list[tuple[int, Sequence[Any]]]:
    kept, cells = [], 0
    for number, row in rows:
        cells += len(row)
        require_at_most(number, MAX_SHEET_ROWS, "rows")
        require_at_most(cells, MAX_SHEET_CELLS, "cells")
        if any(map(text_of, row)):
            kept.append((number, row))
    return kept


def no_header(columns: Columns) -> InputError:
    required = ", ".join(column.name for column in columns if column.required)
    return InputError(f"no header row was found; it must name the columns {required} (see `nestsched template`)")


def text_in(data: bytes, declared: str | None, place: str, told: Told, warn: Note) -> str:
    """`declared` is the encoding that the file names. Exports often name the wrong one."""
    if told.encoding or data.startswith(codecs.BOM_UTF8):
        return decode(data, told.encoding)
    for encoding in (None, declared):
        with suppress(InputError):
            return decode(data, encoding)
    text = decode(data, "cp1252")
    remedy = advice("say --encoding", "fill in its encoding")
    warn(f"{place}: it is not Unicode, so it was read as Windows-1252; if names look wrong, {remedy}")
    return text


def csv_grid(text: str, place: str, columns: Columns, told: Told) -> Grid:
    """The delimiter is the one under which the most columns are recognised."""

    def rows(source: str, delimiter: str, strict: bool) -> Any:
        return csv.reader(_lines(source), delimiter=delimiter, skipinitialspace=True, strict=strict)

    head, match = text[:100_000], partial(match_header, columns=columns, told=told.columns)
    (count, first), delimiter = max(
        ((find_header(rows(head, d, False), match), d) for d in ",;\t|"), key=lambda x: x[0][0]
    )
    if count < 3:
        (count, first), delimiter = max((foreign_header(rows(head, d, False)), d) for d in ",;\t|")
        if not count:
            raise no_header(columns)
    # A space after a closing quote is harmless, but a quote that never closes would swallow rows.
    reader = rows(re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text), delimiter, True)
    try:
        return Grid(
            place, filled(within_limit(itertools.islice(enumerate(reader, 1), first, None), columns, told)), delimiter
        )
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: a quotation mark is astray or the file cut off ({error})") from None


def _lines(text: str) -> Iterator[str]:
    """Unlike a StringIO, this makes no copy of a long text."""
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
