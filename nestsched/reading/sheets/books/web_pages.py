"""The tables of a web page, which many order systems write under the ending .xls. Excel shows them as one sheet."""

import re
from datetime import datetime, timedelta
from html.parser import HTMLParser
from typing import Any

from nestsched.model.errors import InputError
from nestsched.reading.sheets.books.pages import WholeBook, put
from nestsched.reading.sheets.cells import Shown

# The most that a browser takes.
MOST_COLUMNS_SPANNED = 1000
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")
_VOID = ("br", "img", "input", "hr", "col", "meta", "link", "wbr")
_HIDDEN = re.compile(r"display\s*:\s*none", re.IGNORECASE)


def read_web_page(text: str) -> WholeBook:
    tables = _Tables()
    tables.feed(text)
    if tables.depth > 0:
        raise InputError("the file is cut off: its table does not end")
    return tables.book


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.book, self.depth = WholeBook(), 0
        self._page = self.book.new_page("table")[1]
        self._position, self._texts, self._is_code = 0, list[str](), False
        self._cell: int | None = None  # the position of the open one
        self._number: str | None = None  # the value that the open cell states beside its text
        self._hiding: list[str] = []  # the open tags within a hidden one
        self._is_struck_row = False
        self._covered_until: dict[int, int] = {}  # by position, the last row that a cell above reaches

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        own, rows = dict(attrs), self._page.rows
        self._is_code = tag in ("script", "style")
        is_hidden = "hidden" in own or bool(_HIDDEN.search(own.get("style") or ""))
        is_struck = tag in ("s", "strike", "del") or "line-through" in (own.get("style") or "")
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
            self.depth += tag == "table"
        if tag == "tr" or (tag in ("td", "th") and not rows):
            rows.append((len(rows) + 1, []))
            self._position, self._is_struck_row = 0, is_struck
            if is_hidden:
                self._page.hidden.add(len(rows))
        if tag in ("td", "th"):
            self._begin_cell(min(_count(own.get("colspan")), MOST_COLUMNS_SPANNED), _count(own.get("rowspan")))
            self._number, self._hiding = own.get("x:num") or own.get("sdval"), []
        elif self._cell is not None and tag not in _VOID and (is_hidden or self._hiding):
            self._hiding.append(tag)
        elif tag in ("br", "p", "div"):
            self._texts.append(" ")
        elif tag == "a" and self._cell is not None and (link := own.get("href")):
            self._page.links[len(rows), self._cell] = link
        if self._cell is not None and (is_struck or self._is_struck_row):
            self._page.struck.add((len(rows), self._cell))

    def _begin_cell(self, columns: int, rows: int) -> None:
        number, first = len(self._page.rows), self._position
        while self._covered_until.get(self._position, 0) >= number:
            self._position += 1
        self._cell, self._texts = self._position, []
        self._position += columns
        self.book.make_room(number, self._position - first)
        if rows > 1:
            self._page.merged.append((number, number + rows - 1, self._cell))
            self._covered_until |= dict.fromkeys(range(self._cell, self._position), number + rows - 1)

    def _end_cell(self) -> None:
        if self._cell is not None:
            text, number = " ".join("".join(self._texts).split()), self._number or ""
            put(self._page.rows[-1][1], self._cell, _value(text, float(number)) if _NUMBER.fullmatch(number) else text)
        self._cell = None

    def handle_endtag(self, tag: str) -> None:
        self._is_code = False
        if tag in self._hiding:
            del self._hiding[len(self._hiding) - 1 - self._hiding[::-1].index(tag) :]
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table":
            self.depth, self._covered_until = self.depth - 1, {}

    def handle_data(self, data: str) -> None:
        if self._cell is not None and not (self._is_code or self._hiding):
            self._texts.append(data)


def _value(text: str, number: float) -> Any:
    """A time is stated as a share of a day, and a date as a count of days."""
    if ":" in text and number < 1000:
        return timedelta(seconds=round(number * 86_400))
    if re.search(r"^\d+[./-]\d+[./-]\d|\d[- ][^\W\d]{3}|^[^\W\d]{3,} \d", text) and 30_000 <= number <= 80_000:
        return datetime(1899, 12, 30) + timedelta(minutes=round(number * 1440))
    return text if text.lower() in ("true", "false", "wahr", "falsch") else Shown(number, text)


def _count(text: str | None) -> int:
    return max(1, int(text)) if text and re.fullmatch(r"[0-9]{1,9}", text) else 1
