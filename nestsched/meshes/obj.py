"""OBJ files: their points and faces."""

import re
from array import array

import numpy as np

from nestsched.compiled.arrays import Floats, Indices
from nestsched.meshes.surfaces import Surface, require_finite, sealed
from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_TRIANGLES, require_at_most

_POINT = re.compile(rb"(?:^|\r)(?:\xef\xbb\xbf)?[ \t]*v[ \t]+[-+.\d]", re.MULTILINE)
_LINE = re.compile(rb"^[ \t]*(v|f|surf)[ \t]+([^#\r\n]*)", re.MULTILINE)


def is_obj(data: bytes) -> bool:
    return b"\0" not in data[:2000] and bool(_POINT.search(data[:100_000]))


def read_obj(data: bytes) -> Surface:
    data = data if b"\n" in data else data.replace(b"\r", b"\n")
    require_at_most(data.count(b"\nf "), MAX_TRIANGLES, "faces")
    require_at_most(data.count(b"\nv "), 3 * MAX_TRIANGLES, "points")
    # A form feed stands for the end of a line that goes on in the next.
    text = re.sub(rb"\\\r?\n", b"\f", data.removeprefix(b"\xef\xbb\xbf"))
    numbers, corners, sizes = array("d"), array("q"), array("q")
    for line in _LINE.finditer(text):
        words = line[2].split()
        try:
            if line[1] == b"surf":
                raise InputError("it has free-form surfaces; export it as a mesh of polygons")
            if len(words) < 3:
                raise ValueError
            if line[1] == b"v":
                numbers.extend(float(word.replace(b",", b".")) for word in words[:3])
                continue
            own = [int(word.partition(b"/")[0]) for word in words]
            corners.extend(number - 1 if number >= 0 else len(numbers) // 3 + number for number in own)
            sizes.append(len(own))
        except (ValueError, OverflowError) as error:
            cause = error if isinstance(error, InputError) else "it needs three numbers or more; is the file cut off?"
            raise InputError(f"line {sum(text.count(end, 0, line.start()) for end in (10, 12)) + 1}: {cause}") from None
        require_at_most(len(corners) - 2 * len(sizes), MAX_TRIANGLES, "triangles")
    points, indices = np.array(numbers).reshape(-1, 3), np.array(corners, np.int64)
    require_finite(points)
    if ((indices < 0) | (indices >= len(points))).any():
        raise InputError("a face names a point that it does not have")
    faces = _triangles(points, indices, np.array(sizes, np.int64))
    return sealed([Surface(points, faces).only((faces != np.roll(faces, 1, axis=1)).all(axis=1))])


def _triangles(points: Floats, corners: Indices, sizes: Indices) -> Indices:
    """Polygons become fans, in the order of the file. A fan would cover a dent, so such polygons are cut properly."""
    firsts, counts = np.cumsum(sizes) - sizes, sizes - 2
    polygon, offsets = np.repeat(np.arange(len(sizes)), counts), np.cumsum(counts) - counts
    second = firsts[polygon] + 1 + np.arange(len(polygon)) - offsets[polygon]
    faces = corners[np.column_stack([firsts[polygon], second, second + 1])].astype(np.int32)
    if (sizes > 3).any():
        from manifold3d import triangulate

        normals = Surface(points, faces).normals
        facing = np.add.reduceat(normals, offsets)
        for dented in np.unique(polygon[np.einsum("ij,ij->i", normals, facing[polygon]) < 0]).tolist():
            ring, up = corners[firsts[dented] : firsts[dented] + sizes[dented]], abs(facing[dented]).argmax()
            axes = [(up + 1) % 3, (up + 2) % 3][:: 1 if facing[dented, up] > 0 else -1]
            cut = triangulate([np.ascontiguousarray(points[ring][:, axes])])
            if len(cut) == counts[dented]:
                faces[offsets[dented] : offsets[dented] + len(cut)] = ring[cut]
    return faces
