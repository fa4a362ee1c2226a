"""CSV files and workbooks as plain grids of cells."""

import codecs
import csv
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from nestsched.formats.storage import decode
from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_SHEET_CELLS, MAX_SHEET_ROWS, MAX_UNPACKED_BYTES, require_at_most
from nestsched.reading.sheets.columns import Column, match_header

# The header is looked for this far down, and this far across.
HEADER_ROWS, HEADER_COLUMNS = 50, 500
ZIP_MARK, OLD_EXCEL_MARK = b"PK", b"\xd0\xcf\x11\xe0"
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


@dataclass(frozen=True)
class Grid:
    """`rows[0]` is the header. Each row has its number in the file; empty rows are left out."""

    place: str
    rows: list[tuple[int, Sequence[Any]]]
    delimiter: str = ""


def text_of(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell).strip()
    # Names that look alike must be alike: text from a web page brings its own spaces and accents.
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\xa0", " ").strip("\u200b\ufeff "))


def _find_header(rows: Iterable[Sequence[Any]], columns: tuple[Column, ...]) -> tuple[int, int]:
    """How many columns the likeliest header row names, and that row's index."""
    counts = [
        len(match_header([text_of(cell) for cell in row[:HEADER_COLUMNS]], columns))
        for row in itertools.islice(rows, HEADER_ROWS)
    ]
    return (max(counts), counts.index(max(counts))) if counts else (0, 0)


def _filled(rows: Iterable[Sequence[Any]], first: int) -> list[tuple[int, Sequence[Any]]]:
    kept, cells = [], 0
    for number, row in enumerate(itertools.islice(rows, first, None), first + 1):
        cells += len(row)
        require_at_most(number, MAX_SHEET_ROWS, "rows")
        require_at_most(cells, MAX_SHEET_CELLS, "cells")
        if any(text_of(cell) for cell in row):
            kept.append((number, row))
    return kept


def _no_header(columns: tuple[Column, ...]) -> InputError:
    required = ", ".join(column.name for column in columns if column.required)
    return InputError(f"no header row was found; it must name the columns {required} (see `nestsched template`)")


def csv_grid(
    data: bytes, place: str, columns: tuple[Column, ...], encoding: str | None, note: Callable[[str], None]
) -> Grid:
    """The delimiter is the one under which the most columns are recognised."""
    try:
        text = decode(data, encoding)
    except InputError:
        if encoding or data.startswith(codecs.BOM_UTF8):
            raise
        text = decode(data, "cp1252")
        note(f"{place}: it is not Unicode, so it was read as Windows-1252; if names look wrong, say --encoding")

    def rows(source: str, delimiter: str, strict: bool) -> Any:
        return csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True, strict=strict)

    head = text[:100_000]
    (count, first), delimiter = max(
        ((_find_header(rows(head, d, False), columns), d) for d in ",;\t|"), key=lambda x: x[0][0]
    )
    if count < 3:
        raise _no_header(columns)
    # A space after a closing quote is harmless, but a quote that never closes would swallow rows.
    reader = rows(re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text), delimiter, True)
    try:
        return Grid(place, _filled(reader, first), delimiter)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: a quotation mark is astray or the file cut off ({error})") from None


def workbook_grids(
    data: bytes, place: str, tables: list[tuple[Column, ...]], rivals: list[tuple[Column, ...]]
) -> tuple[list[Grid], list[str]]:
    """A grid for each table, and the names of the other sheets. A sheet counts as the rival that it suits best."""
    if data.startswith(OLD_EXCEL_MARK):
        raise InputError("this is an old .xls or a password-protected workbook; save it as plain .xlsx")
    try:
        _check_archive(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _read_sheets(data, place, tables, rivals)
    except InputError:
        raise
    except Exception as error:
        # Damage can surface from zipfile, zlib, the XML parser or openpyxl, as nearly any exception.
        raise InputError(f"the workbook is damaged or is no .xlsx file ({type(error).__name__})") from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never reads more than the stated sizes, so they can be trusted.
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 1_000_000} MB")
        for name in archive.namelist():
            content = archive.read(name) if "worksheets/" in name else b""
            if b"<f" in content and (formula := _UNCALCULATED.search(content)):
                raise InputError(
                    f"cell {formula[1].decode()} holds a formula without a value; open the workbook and save it"
                )


def _read_sheets(
    data: bytes, place: str, tables: list[tuple[Column, ...]], rivals: list[tuple[Column, ...]]
) -> tuple[list[Grid], list[str]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    suited: dict[tuple[Column, ...], list[tuple[Any, int]]] = {columns: [] for columns in rivals}
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        top = list(itertools.islice(sheet.values, HEADER_ROWS))
        (count, first), columns = max(
            ((_find_header(top, columns), columns) for columns in rivals), key=lambda x: x[0][0]
        )
        if count > 3:
            suited[columns].append((sheet, first))
    grids, others = [], list(book.sheetnames)
    for columns in tables:
        if not suited[columns]:
            hint = "; or name a file of machines with --machines" if len(tables) > 1 and columns is tables[1] else ""
            raise InputError(f"{_no_header(columns)}{hint}")
        if len(suited[columns]) > 1:
            names = " and ".join(repr(sheet.title) for sheet, _ in suited[columns])
            raise InputError(f"the sheets {names} each list a {columns[0].name} table; keep one, or join them")
        sheet, first = suited[columns][0]
        grids.append(Grid(f"{place}, sheet {sheet.title!r}", _filled(sheet.values, first)))
        others.remove(sheet.title)
    return grids, others
