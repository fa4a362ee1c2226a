"""Workbooks of Excel 97 to 2003, by xlrd. Unlike calamine, it tells of hidden rows, formats and error values."""

import io
from collections.abc import Sequence
from typing import Any

import xlrd
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from nestsched.model.errors import InputError
from nestsched.reading.sheets.books.number_formats import formatted
from nestsched.reading.sheets.books.pages import Page, error_cell, letters, uncalculated_cell
from nestsched.reading.sheets.grids import filled

_PROTECTED = "the workbook is protected by a password; save it without one"


class XlsBook:
    def __init__(self, data: bytes) -> None:
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(_PROTECTED)
        try:
            self._book = book = xlrd.open_workbook(
                file_contents=data,
                logfile=io.StringIO(),
                formatting_info=True,
                on_demand=True,
                ragged_rows=True,
                ignore_workbook_corruption=True,  # PHPExcel writes such files
            )
        except xlrd.XLRDError as error:
            if "encrypted" in str(error):
                raise InputError(_PROTECTED) from None
            raise
        self._struck_styles = {at for at, own in enumerate(book.xf_list) if book.font_list[own.font_index].struck_out}
        # Spreadsheets, which calculate, also write the document's summary.
        self._is_uncalculated = "SummaryInformation".encode("utf-16-le") not in data
        self.names: list[str] = book.sheet_names()
        self.hidden: set[str] = set()  # known once a sheet has been looked at
        codes = (book.format_map.get(style.format_key) for style in book.xf_list)
        self._formats = [(code and code.format_str) or "General" for code in codes]

    def top(self, name: str, count: int) -> list[Sequence[Any]]:
        sheet = self._book.sheet_by_name(name)
        self.hidden.update([name] * bool(sheet.visibility))
        rows: list[Sequence[Any]] = [self._row(sheet, at) for at in range(min(count, sheet.nrows))]
        if self._book.on_demand:
            self._book.unload_sheet(name)
        return rows

    def page(self, name: str) -> Page:
        sheet = self._book.sheet_by_name(name)
        return Page(
            filled((at + 1, self._row(sheet, at)) for at in range(sheet.nrows)),
            {at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden},
            [(first + 1, stop, position) for first, stop, position, _ in sheet.merged_cells],
            {(link.frowx + 1, link.fcolx): _target(link) for link in sheet.hyperlink_list if link.url_or_path},
            {
                (at + 1, position)
                for at in range(sheet.nrows if self._struck_styles else 0)
                for position in range(sheet.row_len(at))
                if sheet.cell_xf_index(at, position) in self._struck_styles
            },
        )

    def head_if_long(self, name: str) -> list[bytes] | None:
        return None

    def _row(self, sheet: Any, at: int) -> list[Any]:
        row = sheet.row_values(at)
        for position, kind in enumerate(sheet.row_types(at)):
            if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                style = sheet.cell_xf_index(at, position)
                code = self._formats[style] if style < len(self._formats) else "General"
                # The formats of Asian dates are built in without a code.
                code = "yyyy-mm-dd" if kind == xlrd.XL_CELL_DATE and code == "General" else code
                number = int(row[position]) if row[position].is_integer() else row[position]
                epoch = MAC_EPOCH if self._book.datemode else WINDOWS_EPOCH
                row[position] = formatted(number, code, epoch, f"{letters(position)}{at + 1}")
            elif kind == xlrd.XL_CELL_ERROR:
                text = xlrd.error_text_from_code.get(row[position], "#N/A")
                row[position] = error_cell(f"{letters(position)}{at + 1}", text)
            elif kind == xlrd.XL_CELL_TEXT and not row[position]:
                # Only a formula gives an empty text, and programs that cannot calculate store that as its result.
                row[position] = uncalculated_cell(f"{letters(position)}{at + 1}") if self._is_uncalculated else ""
            elif kind == xlrd.XL_CELL_BOOLEAN:
                row[position] = bool(row[position])
        return row


def _target(link: Any) -> str:
    path = link.url_or_path
    return str(path.decode("cp1252", "replace") if isinstance(path, bytes) else path)
