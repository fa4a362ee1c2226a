"""The bare texts of the rows in a web page or an XML workbook, found without parsing. It serves to refuse a long list.

A row whose cells cannot be told for sure is left out, so the texts never ask for more than the file does.
"""

import itertools
import re
from collections.abc import Iterator

Rows = Iterator[tuple[int, list[str]]]
# The top shows which tags a file uses. A chunk fits the processor's cache.
_TOP, _CHUNK = 1 << 20, 1 << 16
_SHEETS = (b"<table:table ", b"<Worksheet ", b"<ss:Worksheet ")
_CELLS = ("td", "TD", "th", "TH", "Cell", "ss:Cell", "table:table-cell")
_ROWS = ("tr", "TR", "Row", "ss:Row", "table:table-row")
_CELL_END, _ROW_END = "\0", "\1"
# Within a row, only an empty cell can end so, right before the next cell or the row's end.
_EMPTY_CELL = re.compile(r"/>(?=\s*+(?:<table:(?:covered-)?table-cell|<(?:ss:)?Cell\b|\x01|\Z))")
# Columns of one width are repeated too, in a tag that closes itself.
_REPEATED = re.compile(r'number-columns-repeated="(\d{1,2})"[^<>]*+(?<!/)>([^\0\x01]*+\0)')
_TAGS = re.compile(r"<[^>]*+>(?:<[^>]*+>)*+")


def skimmed(data: bytes) -> list[Rows]:
    """For each sheet, its rows with their rough numbers. They are found as they are asked for."""
    tag = next((own for own in _SHEETS if data.find(own, 0, _TOP) >= 0), None)
    starts = [data.find(tag) if tag else 0]
    while tag and (start := data.find(tag, starts[-1] + 1)) >= 0:
        starts.append(start)
    return [enumerate(_rows(data, *span), 1) for span in itertools.pairwise([*starts, len(data)])]


def _rows(data: bytes, start: int, stop: int) -> Iterator[list[str]]:
    marks = {f"{inner}</{tag}>": _CELL_END for inner in ("</text:p>", "</Data>", "") for tag in _CELLS}
    marks |= {f"</{tag}>": _ROW_END for tag in _ROWS}
    rest, used = "", [tag for tag in marks if data.find(tag.encode(), start, start + _TOP) >= 0]
    for at in range(start, stop, _CHUNK):
        text = rest + data[at : min(stop, at + _CHUNK)].decode(errors="replace")
        for tag in used:
            text = text.replace(tag, marks[tag])
        text, _, rest = text.rpartition(_ROW_END)
        if len(rest) > _TOP or "<!--" in text[text.find(_ROW_END) :]:
            return
        text = _REPEATED.sub(lambda cell: ">" + cell[2] * int(cell[1]), _EMPTY_CELL.sub(f">{_CELL_END}", text))
        for row in _TAGS.sub("", text).split(_ROW_END) if text else ():
            yield list(map(str.strip, row.split(_CELL_END)[:-1]))
