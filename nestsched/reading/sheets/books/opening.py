"""Which format a file has. Its content says that, since order systems write anything under the ending .xls."""

import email
import io
import re
import shutil
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_SHEET_CELLS, MAX_SHEET_ROWS, MAX_UNPACKED_BYTES, require_at_most
from nestsched.reading.sheets.books.pages import Book

_OLD_EXCEL = re.compile(rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00")
_WEB_PAGE = re.compile(r"(?s)\s*<.*<(?:table|html|body)\b|\s*<(?:table|html|body)\b", re.IGNORECASE)
# From a file's bytes, and the encoding that it declares, to its text.
Decoder = Callable[[bytes, str | None], str]
# It sees the markup of a format that is parsed whole, and may refuse it first.
Screen = Callable[[bytes], None]


@contextmanager
def damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        # Damage can surface from zipfile, zlib, the XML parser or xlrd, as nearly any exception.
        raise InputError(f"the workbook is damaged, cut off, or no workbook ({type(error).__name__})") from None


@damage()
def book_of(data: bytes, decode: Decoder, screen: Screen) -> Book | None:
    """None for plain text."""
    if data.startswith(b"PK\x03"):
        return _archived(data, screen)
    if _OLD_EXCEL.match(data):
        from nestsched.reading.sheets.books.xls import XlsBook

        return XlsBook(data)
    head = data[:20_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    if re.match(r"\s*MIME-Version:", head, re.IGNORECASE):
        parts = [part for part in email.message_from_bytes(data).walk() if part.get_content_type() == "text/html"]
        data = b"".join(own for part in parts if isinstance(own := part.get_payload(decode=True), bytes))
        return _web_page(decode(data, parts[0].get_content_charset()), screen)
    if not head.lstrip().startswith("<"):
        return None
    if re.search(r"<(?:\w+:)?Workbook\b[^>]*urn:schemas-microsoft-com:office:spreadsheet", head):
        from nestsched.reading.sheets.books.xml_2003 import read_xml_2003

        return read_xml_2003(_xml(data, "Row", "Cell", screen))
    if "opendocument:xmlns:office" in head:
        from nestsched.reading.sheets.books.ods import read_ods

        return read_ods(_xml(data, "table-row", "table-cell", screen))
    if _WEB_PAGE.match(head):
        charset = re.search(r"""charset\s*=\s*["']?(?!unicode|utf-16)([-\w]+)""", head, re.IGNORECASE)
        # Browsers take Latin-1 for Windows-1252, so pages that name it use that.
        return _web_page(
            decode(data, charset and re.sub(r"(?i)^(iso-?8859-1|latin-?1)$", "cp1252", charset[1])), screen
        )
    if head.lstrip().startswith("<?xml"):
        raise InputError("this XML file is no spreadsheet; export the list as CSV or .xlsx")
    return None


def _archived(data: bytes, screen: Screen) -> Book:
    archive = zipfile.ZipFile(io.BytesIO(data))
    # zipfile never reads more than the stated sizes, so they can be trusted.
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 1_000_000} MB")
    if "content.xml" in archive.namelist():
        from nestsched.reading.sheets.books.ods import read_ods

        # Unpacked at once, it would take twice the memory and time.
        shutil.copyfileobj(archive.open("content.xml"), unpacked := io.BytesIO(), 1 << 18)
        if not (content := unpacked.getvalue()).lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<"):
            raise InputError("the workbook is protected by a password; save it without one")
        return read_ods(_xml(content, "table-row", "table-cell", screen))
    from nestsched.reading.sheets.books.xlsx import XlsxBook

    return XlsxBook(archive)


def _xml(data: bytes, row: str, cell: str, screen: Screen) -> io.BytesIO:
    """Counting tags refuses too large a file far sooner than parsing would."""
    screen(data)
    for tag, limit, what in ((row, MAX_SHEET_ROWS, "rows"), (cell, MAX_SHEET_CELLS, "cells")):
        require_at_most(sum(data.count(f"</{space}{tag}>".encode()) for space in ("", "ss:", "table:")), limit, what)
    return io.BytesIO(data.removeprefix(b"\xef\xbb\xbf").lstrip())


def _web_page(text: str, screen: Screen) -> Book:
    from nestsched.reading.sheets.books.web_pages import read_web_page

    screen(text.encode(errors="replace"))
    lower = text.lower()
    require_at_most(lower.count("<tr"), MAX_SHEET_ROWS, "rows")
    require_at_most(lower.count("<td"), MAX_SHEET_CELLS, "cells")
    return read_web_page(text)
