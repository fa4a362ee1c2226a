"""One sheet of a workbook, as Excel shows it.

openpyxl reads the workbook's strings and styles. Its quick mode hides merged cells and hidden rows, and its full mode
makes an object for each merged cell, so the sheet's own XML is read here.
"""

import bisect
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import IO, Any
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse
from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import from_excel, from_ISO8601

from nestsched.model.limits import MAX_SHEET_CELLS, MAX_SHEET_ROWS, require_at_most
from nestsched.reading.sheets.cells import Shown, Trouble

_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^]]*\]|[_*].|.', re.DOTALL)
_MONEY = re.compile(r"[€$£¥](?!-)|EUR|USD|CHF|^[#,]*0\.00(?![0#])")
_SAVE_IT = "holds a formula without a value; open the workbook in Excel or LibreOffice and save it"


@dataclass(frozen=True)
class Context:
    """What a sheet needs of its workbook. One that `asks_to_calculate` may hold zeros in place of results."""

    strings: Sequence[str]
    formats: Sequence[str]  # by style
    epoch: datetime
    asks_to_calculate: bool


class Worksheet:
    def __init__(self, source: IO[bytes], context: Context) -> None:
        self._source, self._context = source, context
        self.hidden: set[int] = set()
        self._merged: list[str] = []
        self._zeros: list[tuple[list[Any], int, str]] = []
        self._has_results = False
        self._kinds = [_kind_of(code) for code in context.formats] or [""]

    def rows(self) -> Iterator[tuple[int, list[Any]]]:
        """Each row that the file holds, with its number."""
        number, space = 0, ""
        for _, element in iterparse(self._source):
            tag = element.tag
            if tag.endswith("}row"):
                number, space = int(element.get("r") or number + 1), tag[:-3]
                require_at_most(number, MAX_SHEET_ROWS, "rows")
                if element.get("hidden") in ("1", "true"):
                    self.hidden.add(number)
                yield number, self._cells(element, number, space)
                element.clear()
            elif tag.endswith("}mergeCell"):
                self._merged.append(element.get("ref", ""))

    def _cells(self, element: Element, number: int, space: str) -> list[Any]:
        row: list[Any] = []
        position, value_tag, formula_tag = -1, space + "v", space + "f"
        for cell in element:
            name, kind, text = cell.get("r"), cell.get("t"), cell.findtext(value_tag)
            position = _position(name.rstrip("0123456789")) if name else position + 1
            is_formula = cell.find(formula_tag) is not None
            if kind == "inlineStr":
                runs = (*cell.iterfind(f"{space}is/{space}t"), *cell.iterfind(f"{space}is/{space}r/{space}t"))
                value: Any = "".join(run.text or "" for run in runs)
            elif text:
                value = self._value(text, kind, int(cell.get("s") or 0), name or f"of row {number}")
            elif is_formula and kind != "str":
                value = Trouble("=", f"cell {name or ''} {_SAVE_IT}")
            else:
                continue
            if position == len(row):
                row.append(value)
            else:
                row += [None] * (position + 1 - len(row))
                row[position] = value
            if is_formula and text == "0":
                self._zeros.append((row, position, name or ""))
            elif is_formula and text:
                self._has_results = True
        return row

    def _value(self, text: str, kind: str | None, style: int, name: str) -> Any:
        if kind == "s":
            return self._context.strings[int(text)]
        if kind == "e":
            return Trouble(text, f"cell {name} shows the error {text}; mend it in the workbook")
        if kind in ("str", "b", "d"):
            return text if kind == "str" else text != "0" if kind == "b" else from_ISO8601(text)
        number, shape = float(text) if "." in text or not text.lstrip("-").isdigit() else int(text), self._kinds[style]
        if shape in ("date", "span"):
            try:
                return from_excel(number, self._context.epoch, timedelta=shape == "span")
            except (OverflowError, ValueError):
                return Trouble(text, f"cell {name} is formatted as a date, but {text} is none")
        return Shown(number, _shown(number, self._context.formats[style]), shape == "money") if shape else number

    def finish(self, rows: list[tuple[int, Any]]) -> None:
        """After `rows`: mark placeholder results, and give each row of a merged range the range's value."""
        for row, position, name in self._zeros if self._context.asks_to_calculate and not self._has_results else ():
            row[position] = Trouble("=", f"cell {name} {_SAVE_IT}")
        numbers, cells = [number for number, _ in rows], 0
        for reference in self._merged:
            column, top, _, bottom = range_boundaries(reference)
            first, stop = bisect.bisect_left(numbers, top or 1), bisect.bisect_right(numbers, bottom or MAX_SHEET_ROWS)
            if column is None or first == stop or numbers[first] != top or len(rows[first][1]) < column:
                continue
            for _, row in rows[first + 1 : stop]:
                cells += max(1, column - len(row))
                require_at_most(cells, MAX_SHEET_CELLS, "cells")
                row += [None] * (column - len(row))
                row[column - 1] = rows[first][1][column - 1]


@cache
def _position(letters: str) -> int:
    return column_index_from_string(letters) - 1


def _kind_of(code: str) -> str:
    if is_date_format(code):
        return "span" if is_timedelta_format(code) else "date"
    if _MONEY.search(code):
        return "money"
    return (
        "name"
        if re.search(r'00|"|\\', code.split(";")[0]) and not re.search("[%E?]", re.sub(r'"[^"]*"|\\.', "", code))
        else ""
    )


def _shown(number: float, code: str) -> str:
    """Formats of zeros and fixed text, as part numbers have them. Any other shows the plain number."""
    tokens = [token for token in _TOKEN.findall(code.split(";")[0]) if token[0] not in "[_*"]
    if decimals := re.fullmatch(r"(0+)\.(0+)", "".join(tokens)):
        return f"{number:0{len(decimals[0])}.{len(decimals[2])}f}"
    if number < 0 or number % 1 or "." in tokens or "," in tokens or "0" not in tokens:
        return str(number)
    digits, text = list(str(int(number))), []
    first = min(at for at, token in enumerate(tokens) if token in "0#")
    for at, token in reversed(list(enumerate(tokens))):
        if token in "0#":
            text.append(("".join(digits) if at == first else digits.pop()) if digits else token.strip("#"))
        else:
            text.append(token[1:-1] if token[0] == '"' else token[-1])
    return "".join(reversed(text))
