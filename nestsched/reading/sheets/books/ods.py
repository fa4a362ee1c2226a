"""LibreOffice's workbooks. They are read here, since hidden rows and error values must not go unnoticed."""

import re
from datetime import datetime, timedelta
from typing import IO, Any
from xml.etree.ElementTree import Element

from nestsched.reading.sheets.books.pages import Page, WholeBook, error_cell, letters, uncalculated_cell
from nestsched.reading.sheets.books.parsed_xml import iterparse
from nestsched.reading.sheets.cells import Shown, as_percent
from nestsched.reading.sheets.money import currency_in

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_OWN_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_STRIKE = _STYLE + "text-line-through-style"
_LINK = "{http://www.w3.org/1999/xlink}href"
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_BLANKS = {_TEXT + "s": " ", _TEXT + "tab": "\t", _TEXT + "line-break": "\n"}


def read_ods(source: IO[bytes]) -> WholeBook:
    book, page, number, hidden_styles = WholeBook(), Page(), 0, set()
    struck_styles, depth = set[str | None](), 0
    for event, element in iterparse(source, ("start", "end")):
        if element.tag == _TABLE + "table":
            depth += 1 if event == "start" else -1
        if depth > 1:
            # A chart has a table of its own.
            continue
        if event == "start":
            if element.tag == _TABLE + "table":
                (name, page), number = book.new_page(element.get(_TABLE + "name")), 0
                book.hidden.update([name] * (element.get(_TABLE + "style-name") in hidden_styles))
        elif element.tag == _TABLE + "table-row":
            count = max(1, int(element.get(_TABLE + "number-rows-repeated", 1)))
            if row := _row(element, number + 1, book, page, struck_styles):
                book.make_room(number + count, (count - 1) * len(row))
                page.rows += [(number + 1 + step, list(row) if step else row) for step in range(count)]
                if element.get(_TABLE + "visibility", "visible") != "visible":
                    page.hidden.update(range(number + 1, number + count + 1))
            number += count
            element.clear()
        elif element.tag == _STYLE + "style" and any(own.get(_TABLE + "display") == "false" for own in element):
            hidden_styles.add(element.get(_STYLE + "name"))
        elif element.tag == _STYLE + "style" and any(own.get(_STRIKE, "none") != "none" for own in element):
            struck_styles.add(element.get(_STYLE + "name"))
    return book


def _row(element: Element, number: int, book: WholeBook, page: Page, struck_styles: set[str | None]) -> list[Any]:
    row, position = list[Any](), 0
    for cell in element:
        count = max(1, int(cell.get(_TABLE + "number-columns-repeated", 1)))
        if cell.tag == _TABLE + "table-cell" and (value := _value(cell, number, position)) not in (None, ""):
            book.make_room(number, position + count - len(row))
            row += [None] * (position - len(row)) + [value] * count
            if struck_styles and cell.get(_TABLE + "style-name") in struck_styles:
                page.struck.update((number, position + step) for step in range(count))
            if (rows := int(cell.get(_TABLE + "number-rows-spanned", 1))) > 1:
                page.merged.append((number, number + rows - 1, position))
            if isinstance(value, str):
                page.note_formula(number, position, cell.get(_TABLE + "formula"))
                # A link counts from inside the workbook, as if that were a folder.
                links = (link.get(_LINK, "").removeprefix("../") for link in cell.iter(_TEXT + "a"))
                page.links.update(((number, position), link) for link in links)
        position += count
    return row


def _value(cell: Element, number: int, position: int) -> Any:
    kind, text = cell.get(_OFFICE + "value-type"), "\n".join(_text(own) for own in cell if own.tag == _TEXT + "p")
    if cell.get(_OWN_TYPE) == "error" or (kind != "string" and re.match(r"#[A-Z]|Err:\d", text)):
        return error_cell(f"{letters(position)}{number}", text)
    if kind in ("float", "percentage", "currency"):
        value = float(cell.get(_OFFICE + "value", ""))
        value = int(value) if value.is_integer() else value
        if kind == "percentage":
            return as_percent(value)
        is_name = re.search(r"^0\d|\d-\d|[A-DF-Za-z]", text)
        return Shown(value, text, kind == "currency", currency_in(text)) if is_name or kind == "currency" else value
    if kind == "date":
        return datetime.fromisoformat(cell.get(_OFFICE + "date-value", ""))
    if kind == "time" and (span := _DURATION.fullmatch(cell.get(_OFFICE + "time-value", ""))):
        days, hours, minutes, seconds = (float(own or 0) for own in span.groups())
        return timedelta(days, seconds, minutes=minutes, hours=hours)
    if kind == "boolean":
        return cell.get(_OFFICE + "boolean-value") == "true"
    if kind is None and not len(cell) and cell.get(_TABLE + "formula"):
        return uncalculated_cell(f"{letters(position)}{number}")
    return text or cell.get(_OFFICE + "string-value")


def _text(element: Element) -> str:
    if blank := _BLANKS.get(element.tag):
        return blank * min(int(element.get(_TEXT + "c", 1)), 20)
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)
