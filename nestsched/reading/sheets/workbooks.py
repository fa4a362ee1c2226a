"""Finding the tables in a workbook. Of the other sheets, only the top is looked at."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from nestsched.model.errors import InputError, quoted
from nestsched.model.limits import MAX_UNPACKED_BYTES
from nestsched.reading.sheets.columns import key_of
from nestsched.reading.sheets.grids import Columns, Grid, filled, no_header
from nestsched.reading.sheets.headers import HEADER_ROWS, find_header, match_header
from nestsched.reading.sheets.told import Told

ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03", b"\xd0\xcf\x11\xe0"


@contextmanager
def _damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        # Damage can surface from zipfile, zlib, the XML parser or openpyxl, as nearly any exception.
        raise InputError(f"the workbook is damaged or is no .xlsx file ({type(error).__name__})") from None


class Workbook:
    """`unused` are the names of the sheets that have not been asked for."""

    def __init__(self, data: bytes, place: str, told: Told) -> None:
        if data.startswith(OLD_EXCEL_MARK):
            raise InputError("this is an old .xls or a password-protected workbook; save it as plain .xlsx")
        self._place, self._told = place, told
        with _damage():
            self._open(data)
        self.unused = list(self._files)

    def _open(self, data: bytes) -> None:
        from openpyxl.reader.excel import ExcelReader
        from openpyxl.styles.numbers import BUILTIN_FORMATS
        from openpyxl.xml.functions import fromstring

        from nestsched.reading.sheets.worksheets import Context

        self._archive = archive = zipfile.ZipFile(io.BytesIO(data))
        # zipfile never reads more than the stated sizes, so they can be trusted.
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 1_000_000} MB")
        reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        sheets = [(sheet, link.target) for sheet, link in reader.parser.find_sheets() if "chartsheet" not in link.Type]
        self._files = {sheet.name: file for sheet, file in sheets}
        self._hidden = {sheet.name for sheet, _ in sheets if sheet.state != "visible"}
        styles = fromstring(archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else "<none/>")
        codes = BUILTIN_FORMATS | {int(f.get("numFmtId")): f.get("formatCode") for f in styles.findall("{*}numFmts/*")}
        formats = [codes.get(int(style.get("numFmtId", 0))) or "General" for style in styles.findall("{*}cellXfs/*")]
        asks = re.search(rb'fullCalcOnLoad="(?:1|true)"', archive.read(reader.parser.workbook_part_name))
        self._context = Context(reader.shared_strings, formats, reader.wb.epoch, bool(asks))

    def _sheet(self, name: str) -> Any:
        from nestsched.reading.sheets.worksheets import Worksheet

        return Worksheet(self._archive.open(self._files[name]), self._context)

    def _likeliest(self, rows: Sequence[Sequence[Any]], columns: Columns) -> tuple[int, int]:
        return find_header(rows, partial(match_header, columns=columns, told=self._told.columns))

    def table(self, columns: Columns, rivals: Sequence[Columns], wanted: str | None = None, hint: str = "") -> Grid:
        """The one sheet that suits these columns better than any rivals. Hidden sheets are the last resort."""
        if wanted is not None and wanted not in self._files:
            raise InputError(f"there is no sheet {quoted(wanted)}; there are {', '.join(map(quoted, self._files))}")
        suited, damage = [], None
        for name in self.unused if wanted is None else [wanted]:
            try:
                with _damage():
                    top = [row for _, row in itertools.islice(self._sheet(name).rows(), HEADER_ROWS)]
            except InputError as error:
                damage = error
                continue
            score = self._likeliest(top, columns)[0]
            if score > 3 and all(self._likeliest(top, rival)[0] <= score for rival in rivals):
                suited.append(name)
        suited = [name for name in suited if name not in self._hidden] or suited
        if not suited:
            raise damage or InputError(f"{no_header(columns)}{hint}")
        if suited[1:]:
            names, flag = " and ".join(map(repr, suited)), ", or name it with --sheet" * (columns[0].name == "part")
            raise InputError(f"the sheets {names} each list a {columns[0].name} table; keep one or join them{flag}")
        grid = self.whole(suited[0])
        first = self._likeliest([row for _, row in grid.rows[:HEADER_ROWS]], columns)[1]
        return Grid(grid.place, grid.rows[first:], hidden=grid.hidden)

    def named(self, *keys: str) -> Grid | None:
        with suppress(StopIteration):
            return self.whole(next(name for name in self.unused if key_of(name) in keys))
        return None

    def whole(self, name: str) -> Grid:
        self.unused.remove(name)
        with _damage():
            sheet = self._sheet(name)
            sheet.finish(rows := filled(sheet.rows()))
        return Grid(f"{self._place}, sheet {name!r}", rows, hidden=frozenset(sheet.hidden))
