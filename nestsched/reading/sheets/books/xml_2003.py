"""Excel 2003's XML, which many order systems write under the ending .xls."""

from datetime import datetime
from typing import IO, Any
from xml.etree.ElementTree import Element

from openpyxl.utils.datetime import WINDOWS_EPOCH

from nestsched.reading.sheets.books.number_formats import formatted
from nestsched.reading.sheets.books.pages import Page, WholeBook, error_cell, letters, put, uncalculated_cell
from nestsched.reading.sheets.books.parsed_xml import iterparse

_OWN = "{urn:schemas-microsoft-com:office:spreadsheet}"
# A time of day, or a length of time, is written as a date that counts from here.
_NO_DAY = datetime(1899, 12, 31)
_NAMED_FORMATS = {"Short Date": "yyyy-mm-dd", "General Date": "yyyy-mm-dd hh:mm", "Short Time": "hh:mm"}
_NAMED_FORMATS |= {"Currency": "$0.00", "Euro Currency": "€0.00", "Fixed": "0.00", "Percent": "0%"}


def read_xml_2003(source: IO[bytes]) -> WholeBook:
    book, name, page, number, formats = WholeBook(), "", Page(), 0, dict[str | None, str]()
    struck = set[str | None]()
    for event, element in iterparse(source, ("start", "end")):
        if event == "start":
            if element.tag == _OWN + "Worksheet":
                (name, page), number = book.new_page(_get(element, "Name")), 0
        elif element.tag == _OWN + "Row":
            number = max(number + 1, int(_get(element, "Index") or 0))
            if row := _row(element, number, book, page, formats, struck):
                page.rows.append((number, row))
                page.hidden.update([number] * (_get(element, "Hidden") == "1"))
            number += int(_get(element, "Span") or 0)
            element.clear()
        elif element.tag == _OWN + "Style":
            if any(_get(font, "StrikeThrough") == "1" for font in element.iterfind(_OWN + "Font")):
                struck.add(_get(element, "ID"))
            for code in (_get(own, "Format") or "" for own in element.iterfind(_OWN + "NumberFormat")):
                is_code = any(mark in code for mark in ("0", "#", "yy", ":"))
                formats[_get(element, "ID")] = code if is_code else _NAMED_FORMATS.get(code, "General")
        elif element.tag.endswith("}Visible") and "Hidden" in (element.text or ""):
            book.hidden.add(name)
    return book


def _get(element: Element, name: str) -> str | None:
    return element.get(_OWN + name) or element.get(name)


def _row(
    element: Element, number: int, book: WholeBook, page: Page, formats: dict[str | None, str], struck: set[str | None]
) -> list[Any]:
    row, position = list[Any](), 0
    for cell in element.iterfind(_OWN + "Cell"):
        position = max(position, int(_get(cell, "Index") or 0) - 1)
        value = _value(cell, formats.get(_get(cell, "StyleID"), "General"), f"{letters(position)}{number}")
        if value is not None:
            book.make_room(number, position + 1 - len(row))
            put(row, position, value)
            page.note_formula(number, position, _get(cell, "Formula"))
            page.struck.update([(number, position)] * (_get(cell, "StyleID") in struck))
            if below := int(_get(cell, "MergeDown") or 0):
                page.merged.append((number, number + below, position))
            if link := _get(cell, "HRef"):
                page.links[number, position] = link
        position += 1 + max(0, int(_get(cell, "MergeAcross") or 0))
    return row


def _value(cell: Element, code: str, name: str) -> Any:
    if (data := cell.find(_OWN + "Data")) is None:
        return uncalculated_cell(name) if _get(cell, "Formula") else None
    kind, text = _get(data, "Type"), "".join(data.itertext())
    try:
        if kind == "Number":
            return formatted(int(number) if (number := float(text)).is_integer() else number, code, WINDOWS_EPOCH, name)
        if kind == "DateTime":
            date = datetime.fromisoformat(text.strip())
            return date - _NO_DAY if _NO_DAY <= date < datetime(1900, 1, 1) or "[h" in code else date
    except (ValueError, TypeError):
        # Programs that are not Excel mistype cells. As text, it is read or refused where it is needed.
        return text or None
    return error_cell(name, text) if kind == "Error" else text == "1" if kind == "Boolean" else text or None
