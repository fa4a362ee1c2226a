"""STL files, binary and text."""

import re

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_TRIANGLES, require_at_most

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_HEADER = 84
_VERTEX = re.compile(rb"vertex\s+(\S+\s+\S+\s+\S+)")


def read_stl(data: bytes) -> Floats:
    """The corners of each triangle. A binary file may begin with 'solid' too, so its size decides."""
    count = int.from_bytes(data[80:_HEADER], "little")
    holds = max(0, len(data) - _HEADER) // _RECORD.itemsize
    head = data[:2000].removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    is_text = head.startswith(b"solid") and b"\0" not in head
    if is_text and len(data) != _HEADER + count * _RECORD.itemsize:
        return _read_text(data.lower())
    if len(data) < _HEADER:
        raise InputError("it is cut off, or is no STL or 3MF file")
    if count > holds:
        raise InputError(f"it states {count:,} triangles but holds {holds:,}: it is cut off, or is no STL or 3MF file")
    require_at_most(count, MAX_TRIANGLES, "triangles")
    return np.frombuffer(data, _RECORD, count, _HEADER)["corners"]


def _read_text(text: bytes) -> Floats:
    facets = text.count(b"endfacet")
    require_at_most(facets, MAX_TRIANGLES, "triangles")
    if b"endsolid" not in text[text.rfind(b"endfacet") + 1 :]:
        raise InputError("it is cut off: 'endsolid' is missing")
    try:
        # Some programs write the decimal mark of their country.
        words = (word for found in _VERTEX.finditer(text.replace(b",", b".")) for word in found[1].split())
        numbers = np.fromiter(map(float, words), float)
    except ValueError:
        raise InputError("a vertex has something that is not a number") from None
    if len(numbers) != 9 * facets:
        raise InputError("not every facet has three vertices")
    return numbers.reshape(-1, 3, 3)
