"""A mesh as a solid: shared vertices, faces that all look outwards, its bodies and its volume."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nestsched.compiled.arrays import Floats, Indices
from nestsched.meshes.stl import read_stl
from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_NUMBER

# The volume is in doubt if the mesh's holes leave this share of it open.
DOUBT = 0.02
FLAT = 1e-6


@dataclass(frozen=True)
class Solid:
    """In mm. `unit` is how many of them the file's own numbers were taken for, if it states no unit."""

    points: Floats
    faces: Indices
    bodies: int
    supports_left_out: int = 0
    unit: float | None = None

    @cached_property
    def normals(self) -> Floats:
        """Each as long as its face is large."""
        first, second, third = (self.points[self.faces[:, corner]] for corner in range(3))
        return np.cross(second - first, third - first) / 2

    @cached_property
    def centres(self) -> Floats:
        return sum(self.points[self.faces[:, corner]] for corner in range(3)) / 3  # type: ignore[return-value]

    @cached_property
    def _cones(self) -> Floats:
        """The signed volume between each face and the middle of all."""
        return np.einsum("ij,ij->i", self.centres - self._middle, self.normals) / 3

    @cached_property
    def _middle(self) -> Floats:
        return np.average(self.centres, axis=0, weights=np.linalg.norm(self.normals, axis=1) + 1e-300)

    @property
    def volume(self) -> float:
        return abs(float(self._cones.sum()))

    @property
    def volume_is_sure(self) -> bool:
        """That of a closed mesh is the same by the columns along each axis."""
        by_axis = ((self.centres - self._middle) * self.normals).sum(axis=0)
        open_area = float(np.linalg.norm(self.normals.sum(axis=0)))
        doubt = max(float(np.ptp(by_axis)), open_area * float(np.ptp(self.points, axis=0).max()) / 6)
        return doubt <= DOUBT * self.volume

    @cached_property
    def centre_of_mass(self) -> Floats:
        if not self.volume_is_sure:
            return self._middle
        return self._middle + 0.75 * self._cones @ (self.centres - self._middle) / self._cones.sum()


def solid_of(path: Path, data: bytes, unit: float) -> Solid:
    """`unit` is in mm, and is for STL files."""
    if not data.strip():
        raise InputError("the file is empty")
    is_3mf = data.startswith(b"PK") and (data[2:4] == b"\x03\x04" or path.suffix.lower() == ".3mf")
    if is_3mf:
        from nestsched.meshes.reading_3mf import read_3mf

        corners, left_out = read_3mf(path, data)
    else:
        corners, left_out = read_stl(data), 0
    if not len(corners):
        raise InputError("it has no triangles" + ", only supports" * bool(left_out))
    if not (abs(corners) < MAX_NUMBER).all():
        raise InputError("it has coordinates that are not finite numbers")
    points, faces = _welded(corners)
    points = points * (1.0 if is_3mf else unit)
    extents = np.linalg.svd(points[:: 1 + len(points) // 200_000] - points.mean(axis=0), compute_uv=False)
    if not len(faces) or len(extents) < 3 or extents[2] <= FLAT * extents[0]:
        raise InputError("it is flat: it has no thickness")
    faces, bodies = _outwards(points, faces)
    return Solid(points, faces, bodies, left_out, None if is_3mf else unit)


def _welded(corners: Floats) -> tuple[Floats, Indices]:
    """Equal corners become one point. A hash of their bits sorts many times faster than rows do."""
    flat = corners.reshape(-1, 3) + 0.0
    keys = np.zeros(len(flat), np.uint64)
    for bits in flat.view(f"u{flat.itemsize}").T:
        keys = (keys ^ keys >> np.uint64(29) ^ bits) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(32)
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    faces = numbers.reshape(-1, 3).astype(np.int32)
    return flat[first].astype(float), faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def _outwards(points: Floats, faces: Indices) -> tuple[Indices, int]:
    """Turn faces that disagree with most of their shell, and shells that are inside out. Also counts the bodies."""
    shell, turned = _shells(faces, len(points))
    solid = Solid(points, faces, 0)
    areas = np.linalg.norm(solid.normals, axis=1)
    turned ^= (np.bincount(shell, areas * (2 * turned - 1)) > 0)[shell]
    volumes = np.bincount(shell, solid._cones * (1 - 2 * turned))
    if volumes[abs(volumes).argmax()] < 0:
        turned, volumes = ~turned, -volumes
    # Within the box of the outward shells, an inward one is a cavity.
    outer = solid.centres[volumes[shell] > 0]
    outside = (
        (solid.centres < outer.min(axis=0, initial=np.inf)) | (solid.centres > outer.max(axis=0, initial=-np.inf))
    ).any(axis=1)
    stray = (volumes < 0) & (np.bincount(shell, outside) > 0.5 * np.bincount(shell))
    turned ^= stray[shell]
    links = sparse.coo_array(
        (np.ones(2 * len(faces), bool), (faces[:, :2].ravel(), faces[:, 1:].ravel())), (len(points),) * 2
    )
    body = connected_components(links, directed=False)[1][faces[:, 0]]
    sizes = np.bincount(body, solid._cones * (1 - 2 * turned))
    return np.where(turned[:, None], faces[:, ::-1], faces), max(1, int((sizes > 1e-6 * sizes.max()).sum()))


def _shells(faces: Indices, point_count: int) -> tuple[Indices, np.ndarray]:
    """Faces that hang together over edges with two faces, and which of them run against their shell's first.

    Each face has a node as it is and one turned; neighbours link the nodes that agree.
    """
    count, starts, ends = len(faces), faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(starts, ends).astype(np.int64) * point_count + np.maximum(starts, ends)
    order = np.argsort(keys).astype(np.int32)
    same = np.concatenate([[False], np.diff(keys[order]) == 0, [False]])
    pairs = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
    one, other = order[pairs], order[pairs + 1]
    clash = (starts[one] == starts[other]).astype(np.int32) * count
    rows, columns = np.append(one // 3, one // 3 + count), np.append(other // 3 + clash, other // 3 + count - clash)
    links = sparse.coo_array((np.ones(len(rows), bool), (rows, columns)), (2 * count,) * 2)
    as_is, as_turned = connected_components(links, directed=False)[1].reshape(2, -1)
    return np.unique(np.minimum(as_is, as_turned), return_inverse=True)[1], as_is > as_turned
