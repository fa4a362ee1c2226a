"""3MF packages in which a mesh may stand many times. Its text is made and compressed only once."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.model.errors import printable

MODEL = "3D/3dmodel.model"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE, _FORMAT = "http://schemas.openxmlformats.org/package/2006", "http://schemas.microsoft.com/3dmanufacturing"
_FIXED_PARTS = {
    "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>',
    "_rels/.rels": f'<Relationships xmlns="{_PACKAGE}/relationships">'
    f'<Relationship Id="rel0" Target="/{MODEL}" Type="{_FORMAT}/2013/01/3dmodel"/></Relationships>',
}
ROWS_AT_ONCE = 50_000


class Mesh:
    """Its points are in mm, and are written to a tenth of a micrometre."""

    def __init__(self, points: Floats, faces: np.ndarray) -> None:
        vertices = _rows(b'<vertex x="%.4f" y="%.4f" z="%.4f"/>', points)
        triangles = _rows(b'<triangle v1="%d" v2="%d" v3="%d"/>', faces)
        self.text = b"<mesh><vertices>%s</vertices><triangles>%s</triangles></mesh>" % (vertices, triangles)
        self.block = _block(self.text)


class Item(NamedTuple):
    """Items with the same `mesh` and `mesh_name` share one object. `transform` has the rows of 3MF's matrix."""

    name: str
    mesh: Mesh
    mesh_name: str
    transform: Floats


def _rows(pattern: bytes, rows: np.ndarray) -> bytes:
    pieces = (rows[first : first + ROWS_AT_ONCE] for first in range(0, len(rows), ROWS_AT_ONCE))
    return b"".join(pattern * len(piece) % tuple(piece.ravel().tolist()) for piece in pieces)


def _block(text: bytes) -> bytes:
    """Deflated so that any other block may follow it."""
    compressor = zlib.compressobj(wbits=-zlib.MAX_WBITS)
    return compressor.compress(text) + compressor.flush(zlib.Z_FULL_FLUSH)


class _Blocks:
    """Stands in for zipfile's compressor, which would work through each copy of a mesh anew."""

    def __init__(self, known: Mapping[bytes, bytes]) -> None:
        self._known = known

    def compress(self, text: bytes) -> bytes:
        return self._known.get(text) or _block(text)

    def flush(self) -> bytes:
        return zlib.compress(b"", wbits=-zlib.MAX_WBITS)


def package(items: Sequence[Item], metadata: Mapping[str, str], comment: bytes) -> bytes:
    pieces, stream = list(_model(items, metadata)), io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = comment
        for name, text in _FIXED_PARTS.items():
            archive.writestr(name, _DECLARATION + text)
        with archive.open(MODEL, "w", force_zip64=sum(map(len, pieces)) > zipfile.ZIP64_LIMIT) as model:
            model._compressor = _Blocks({own.mesh.text: own.mesh.block for own in items})  # type: ignore[attr-defined]
            for piece in pieces:
                model.write(piece)
    return stream.getvalue()


def _model(items: Sequence[Item], metadata: Mapping[str, str]) -> Iterator[bytes]:
    facts = "".join(f'<metadata name="{name}">{escape(printable(text))}</metadata>' for name, text in metadata.items())
    yield f'{_DECLARATION}<model xmlns="{_FORMAT}/core/2015/02" unit="millimeter">{facts}<resources>'.encode()
    numbers: dict[tuple[Mesh, str], int] = {}
    for item in items:
        if (key := (item.mesh, item.mesh_name)) not in numbers:
            numbers[key] = len(numbers) + 1
            yield f'<object id="{numbers[key]}" name={quoteattr(printable(item.mesh_name))} type="model">'.encode()
            yield from (item.mesh.text, b"</object>\n")
    objects, placed = [], []
    for number, item in enumerate(items, len(numbers) + 1):
        name, matrix = (
            quoteattr(printable(item.name)),
            " ".join(f"{own:.8f}" for own in item.transform.ravel().tolist()),
        )
        component = f'<component objectid="{numbers[item.mesh, item.mesh_name]}"/>'
        objects.append(f'<object id="{number}" name={name} type="model"><components>{component}</components></object>')
        placed.append(f'<item objectid="{number}" partnumber={name} transform="{matrix}"/>')
    yield "\n".join([*objects, "</resources><build>", *placed, "</build></model>"]).encode()
