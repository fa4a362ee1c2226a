"""Excel workbooks, in their usual and their strict form.

openpyxl's quick mode hides merged cells and hidden rows, its full mode makes an object for each merged cell, and both
drop the sheets of the strict form. So the XML is read here, and openpyxl gives the meaning of formats and references.
"""

import io
import itertools
import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_ISO8601

from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_PARTS, MAX_SHEET_ROWS, require_at_most
from nestsched.reading.sheets.books.number_formats import formatted
from nestsched.reading.sheets.books.pages import Page, error_cell, put, uncalculated_cell
from nestsched.reading.sheets.books.parsed_xml import iterparse
from nestsched.reading.sheets.grids import filled

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


class XlsxBook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._members = archive, {name.lower(): name for name in archive.namelist()}
        main = dict(self._links("").values()).get("officeDocument", "xl/workbook.xml")
        if main.endswith(".bin"):
            raise InputError("this is a binary .xlsb workbook; save it as .xlsx")
        book, links = fromstring(archive.read(self._members[main.lower()])), self._links(main)
        sheets = [(sheet, links.get(_link_id(sheet), ("", ""))) for sheet in book.iterfind("{*}sheets/*")]
        self._files = {sheet.get("name", ""): file for sheet, (kind, file) in sheets if kind == "worksheet"}
        self.names = list(self._files)
        self.hidden = {sheet.get("name", "") for sheet, _ in sheets if sheet.get("state", "visible") != "visible"}
        parts = {"sharedStrings": "xl/sharedStrings.xml", "styles": "xl/styles.xml"} | dict(links.values())
        self._strings, styles = self._shared_strings(parts["sharedStrings"]), self._xml(parts["styles"])
        codes = BUILTIN_FORMATS | {
            int(f.get("numFmtId", 0)): f.get("formatCode") for f in styles.findall("{*}numFmts/*")
        }
        self._formats = [codes.get(int(own.get("numFmtId", 0))) or "General" for own in styles.findall("{*}cellXfs/*")]
        struck = {at for at, font in enumerate(styles.findall("{*}fonts/*")) if _is_struck(font)}
        fonts = (int(own.get("fontId", 0)) for own in styles.findall("{*}cellXfs/*"))
        self._struck_styles = {str(style) for style, font in enumerate(fonts) if font in struck}
        self._epoch = MAC_EPOCH if _is_set(book, "workbookPr", "date1904") else WINDOWS_EPOCH
        # Such a workbook may hold zeros in place of results.
        self._asks_to_calculate = _is_set(book, "calcPr", "fullCalcOnLoad")
        self._zeros: list[tuple[list[Any], int, str]] = []
        self._has_results = False

    def _xml(self, name: str) -> Element:
        member = self._members.get(name.lower())
        return fromstring(self._archive.read(member)) if member else Element("none")

    def _links(self, owner: str) -> dict[str, tuple[str, str]]:
        """By their ids, the kinds and the targets of a member's relationships."""
        folder, name = posixpath.split(owner)
        links = {}
        for link in self._xml(posixpath.join(folder, "_rels", f"{name}.rels")):
            target = link.get("Target", "")
            if link.get("TargetMode") != "External":
                target = posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")
            links[link.get("Id", "")] = (link.get("Type", "").rpartition("/")[2], target)
        return links

    def _shared_strings(self, name: str) -> list[str]:
        strings = []
        if member := self._members.get(name.lower()):
            for _, element in iterparse(self._archive.open(member)):
                if element.tag.endswith("}si"):
                    strings.append(_text(element, element.tag[:-2]))
                    element.clear()
        return strings

    def top(self, name: str, count: int) -> list[Sequence[Any]]:
        return [row for _, row in itertools.islice(self._rows(name, Page()), count)]

    def head_if_long(self, name: str) -> list[bytes] | None:
        sheet, rows, chunks = self._archive.getinfo(self._members[self._files[name].lower()]), 0, list[bytes]()
        if sheet.file_size < 20 * MAX_PARTS:
            return None
        with self._archive.open(sheet) as file:
            while rows <= 1.01 * MAX_PARTS and (chunk := file.read(1 << 18)):
                chunks.append(chunk)
                rows += chunk.count(b"row>")
        head = b"".join(chunks)
        first, middle, last = head.find(b"<row"), head.rfind(b"</row>", 0, len(head) // 2), head.rfind(b"</row>")
        if rows <= MAX_PARTS or middle < 0:
            return []
        view = memoryview(head)
        return [
            self._with_sheet(sheet.filename, view[:first], own) for own in (view[first:middle], view[middle + 6 : last])
        ]

    def _with_sheet(self, member: str, opening: memoryview, rows: memoryview) -> bytes:
        with zipfile.ZipFile(book := io.BytesIO(), "w") as archive:
            with archive.open(member, "w") as sheet:
                sheet.writelines((opening, rows, b"</row></sheetData></worksheet>"))
            for other in self._archive.namelist():
                if other != member and not other.startswith("xl/worksheets/"):
                    archive.writestr(other, self._archive.read(other))
        return book.getvalue()

    def page(self, name: str) -> Page:
        page, self._zeros, self._has_results = Page(), [], False
        page.rows = filled(self._rows(name, page))
        for row, position, cell in self._zeros if self._asks_to_calculate and not self._has_results else ():
            row[position] = uncalculated_cell(cell)
        return page

    def _rows(self, name: str, page: Page) -> Iterator[tuple[int, list[Any]]]:
        """Each row that the file holds, with its number. All else goes to the page."""
        number, links = 0, cache(lambda: self._links(self._files[name]))
        for _, element in iterparse(self._archive.open(self._members[self._files[name].lower()])):
            tag = element.tag
            if tag.endswith("}row"):
                number = int(element.get("r") or number + 1)
                require_at_most(number, MAX_SHEET_ROWS, "rows")
                if element.get("hidden") in ("1", "true"):
                    page.hidden.add(number)
                yield number, self._cells(element, number, tag[:-3], page)
                element.clear()
            elif tag.endswith(("}mergeCell", "}hyperlink")):
                column, top, _, bottom = range_boundaries(element.get("ref", ""))
                if column and tag.endswith("}mergeCell"):
                    page.merged.append((top or 1, bottom or MAX_SHEET_ROWS, column - 1))
                elif column and top and _link_id(element) in links():
                    page.links[top, column - 1] = links()[_link_id(element)][1]

    def _cells(self, element: Element, number: int, space: str, page: Page) -> list[Any]:
        row: list[Any] = []
        position, value_tag, formula_tag = -1, space + "v", space + "f"
        for cell in element:
            name, kind, text = cell.get("r"), cell.get("t"), cell.findtext(value_tag)
            position = _position(name.rstrip("0123456789")) if name else position + 1
            formula = cell.findtext(formula_tag)
            if kind == "inlineStr":
                value: Any = "".join(_text(own, space) for own in cell.iterfind(space + "is"))
            elif text:
                value = self._value(text, kind, int(cell.get("s") or 0), name or f"of row {number}")
            elif formula is not None and kind != "str":
                value = uncalculated_cell(name or "")
            else:
                continue
            if self._struck_styles and cell.get("s") in self._struck_styles:
                page.struck.add((number, position))
            if position == len(row):
                row.append(value)
            else:
                put(row, position, value)
            if formula is not None:
                page.note_formula(number, position, formula)
                self._zeros += [(row, position, name or "")] * (text == "0")
                self._has_results |= bool(text) and text != "0"
        return row

    def _value(self, text: str, kind: str | None, style: int, name: str) -> Any:
        if kind == "s":
            return self._strings[int(text)]
        if kind == "e":
            return error_cell(name, text)
        if kind in ("str", "b", "d"):
            return _unescaped(text) if kind == "str" else text != "0" if kind == "b" else from_ISO8601(text)
        number = float(text) if "." in text or not text.lstrip("-").isdigit() else int(text)
        code = self._formats[style] if self._formats else "General"
        return number if code == "General" else formatted(number, code, self._epoch, name)


def _text(element: Element, space: str) -> str:
    """Without the readings that Japanese text may carry."""
    if len(element) == 1 and element[0].tag == space + "t":
        return _unescaped(element[0].text or "")
    runs = (*element.iterfind(space + "t"), *element.iterfind(f"{space}r/{space}t"))
    return _unescaped("".join(run.text or "" for run in runs))


def _unescaped(text: str) -> str:
    """Excel writes a character that XML would lose, like a carriage return, as _x000D_."""
    if "_x" not in text:
        return text
    plain = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return plain.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _is_struck(font: Element) -> bool:
    return any(own.get("val") not in ("0", "false") for own in font.iterfind("{*}strike"))


def _link_id(element: Element) -> str:
    return next((value for name, value in element.items() if name.endswith("}id")), "")


def _is_set(book: Element, tag: str, name: str) -> bool:
    return any(own.get(name) in ("1", "true") for own in book.iterfind("{*}" + tag))


@cache
def _position(letters: str) -> int:
    return column_index_from_string(letters) - 1
