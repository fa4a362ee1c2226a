"""STL files, binary and text."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nestsched.compiled.arrays import Floats
from nestsched.model.errors import InputError, counted
from nestsched.model.limits import MAX_TRIANGLES, require_at_most

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_HEADER = 84
_VERTEX = re.compile(rb"vertex\s+(\S+\s+\S+\s+\S+)")


def fits_binary_stl(data: bytes) -> bool:
    """Its header may hold any text, so only its size tells."""
    return len(data) == _HEADER + int.from_bytes(data[80:_HEADER], "little") * _RECORD.itemsize


def read_stl(data: bytes, remark: Callable[[str], None]) -> Floats:
    """The corners of each triangle."""
    head = data[:2000].removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if head.startswith(b"solid") and b"\0" not in head and not fits_binary_stl(data):
        return _read_text(data.lower())
    count, (holds, left_over) = (
        int.from_bytes(data[80:_HEADER], "little"),
        divmod(len(data) - _HEADER, _RECORD.itemsize),
    )
    if holds < 0 or (b"\0" not in data[:2000] and count > holds):
        raise InputError("it is cut off, or is no STL, 3MF or OBJ file")
    if count > holds:
        raise InputError(
            f"it states {counted(count, 'triangle')} but holds {holds:,}: it is cut off, or is no STL file"
        )
    require_at_most(holds, MAX_TRIANGLES, "triangles")
    corners = np.frombuffer(data, _RECORD, holds, _HEADER)["corners"]
    if not corners[count:].any():
        return corners[:count]
    # Some programs never fill the count in. Others append data of their own, whose corners meet no others.
    more = corners[count:].reshape(-1, 3).view(np.uint32)[:, 0]
    if left_over == 0 and (count == 0 or np.isin(more, corners[:count].view(np.uint32)).all() or _repeats(more)):
        remark(f"it states {counted(count, 'triangle')} but holds {holds:,}, and all are read")
        return corners
    remark(f"it holds more data after the {counted(count, 'triangle')} that it states, which is not read")
    return corners[:count]


def _repeats(numbers: NDArray[np.uint32]) -> bool:
    """Whether they come again as the corners of a closed mesh do."""
    return len(numbers) >= 12 and 1 < len(np.unique(numbers)) <= len(numbers) / 3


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
