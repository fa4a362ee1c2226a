"""Tables as CSV files and workbooks, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from nestsched.formats.storage import whole_file, write_text

EXCEL_CELL_LENGTH = 32_767


@dataclass(frozen=True)
class Sheet:
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by header, what a workbook offers


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, str):
        return _as_text(cell)
    if isinstance(cell, float):
        return f"{cell:.12g}"
    return cell.isoformat(" ", "minutes") if isinstance(cell, datetime) else cell


@lru_cache(maxsize=4096)
def _as_text(cell: str) -> str:
    # A spreadsheet would run such text as a formula; the apostrophe stops that.
    if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")):
        cell = "'" + cell
    # Where it splits at semicolons or tabs, it may begin a cell there in spite of the quotation marks.
    return re.sub(r"""([;\t])(?=[ "]*[=+@-])""", r"\1'", cell)


def write_csv(sheet: Sheet, path: Path, *, for_excel: bool = True) -> None:
    """Excel takes a file for UTF-8 only if it begins with a byte order mark."""
    text = io.StringIO()
    rows = [[_csv_cell(cell) for cell in row] for row in (sheet.header, *sheet.rows)]
    plain, guarded = (
        csv.writer(text, lineterminator="\n", quoting=quoting) for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    )
    for row in rows:
        # Where Excel splits at semicolons or tabs, what follows one would begin a cell.
        risky = any(isinstance(cell, str) and (";" in cell or "\t" in cell or "\r" in cell) for cell in row)
        (guarded if risky else plain).writerow(row)
    write_text(path, "\ufeff" * for_excel + text.getvalue())


def write_workbook(sheets: Sequence[Sheet], path: Path) -> None:
    import xlsxwriter

    with whole_file(path) as scratch:
        content = io.BytesIO()
        with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
            bold = book.add_format({"bold": True})
            codes = {datetime: "yyyy-mm-dd hh:mm", date: "yyyy-mm-dd"}
            dated = {kind: book.add_format({"num_format": code, "align": "left"}) for kind, code in codes.items()}
            for sheet in sheets:
                _fill(book.add_worksheet(sheet.name), sheet, bold, dated)
        scratch.write_bytes(content.getvalue())


def _fill(page: Any, sheet: Sheet, bold: Any, dated: Any) -> None:
    for column, name in enumerate(sheet.header):
        page.write_string(0, column, name, bold)
        sample = [
            len(row[column]) if isinstance(row[column], str) else 16 * isinstance(row[column], date)
            for row in sheet.rows[:200]
        ]
        page.set_column(column, column, min(60 if sheet.header[1:] else 160, max(len(name) + 2, *sample, 6) + 2))
    for number, row in enumerate(sheet.rows, 1):
        for column, cell in enumerate(row):
            if isinstance(cell, str):
                page.write_string(
                    number, column, cell if len(cell) <= EXCEL_CELL_LENGTH else cell[: EXCEL_CELL_LENGTH - 1] + "…"
                )
            elif isinstance(cell, date):
                page.write_datetime(number, column, cell, dated[type(cell)])
            elif cell is not None:
                page.write_number(number, column, cell)
    for name, choices in sheet.choices.items():
        # Other words are understood too, so they are not refused.
        at, offer = list(sheet.header).index(name), {"validate": "list", "source": list(choices), "show_error": False}
        page.data_validation(1, at, max(1, len(sheet.rows)), at, offer)
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, len(sheet.rows), len(sheet.header) - 1)
