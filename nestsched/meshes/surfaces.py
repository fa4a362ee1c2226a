"""Triangles that share their corners, and how they hang together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nestsched.compiled.arrays import Flags, Floats, Indices
from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_NUMBER

_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Surface:
    points: Floats
    faces: Indices

    @cached_property
    def normals(self) -> Floats:
        """Each as long as its face is large."""
        first, second, third = (self.points[self.faces[:, corner]] for corner in range(3))
        return np.cross(second - first, third - first) / 2

    @cached_property
    def areas(self) -> Floats:
        return np.linalg.norm(self.normals, axis=1)

    @cached_property
    def centres(self) -> Floats:
        return sum(self.points[self.faces[:, corner]] for corner in range(3)) / 3  # type: ignore[return-value]

    @cached_property
    def middle(self) -> Floats:
        return np.average(self.centres, axis=0, weights=self.areas + 1e-300)

    @cached_property
    def cones(self) -> Floats:
        """The signed volume between each face and the middle of all."""
        return np.einsum("ij,ij->i", self.centres - self.middle, self.normals) / 3

    @cached_property
    def _edges(self) -> tuple[Indices, Indices, bool]:
        """The two sides of each edge that has just two faces, and whether any has more. Side s is of face s // 3."""
        starts, ends = self.faces.ravel(), np.roll(self.faces, -1, axis=1).ravel()
        keys = np.minimum(starts, ends).astype(np.int64) * len(self.points) + np.maximum(starts, ends)
        order = np.argsort(keys).astype(np.int32)
        same = np.concatenate([[False], np.diff(keys[order]) == 0, [False]])
        pairs = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
        return order[pairs], order[pairs + 1], bool((same[1:] & same[:-1]).any())

    @property
    def has_crowded_edges(self) -> bool:
        return self._edges[2]

    @property
    def is_closed(self) -> bool:
        return 2 * len(self._edges[0]) == self.faces.size

    @property
    def at_an_opening(self) -> Flags:
        """The faces with an edge that has not just one other face."""
        return np.bincount(np.append(*self._edges[:2]) // 3, minlength=len(self.faces)) < 3

    def shells(self) -> tuple[Indices, Flags]:
        """Faces that hang together over edges with two faces, and which of them run against their shell's first.

        Each face has a node as it is and one turned; neighbours link the nodes that agree.
        """
        count, starts, (one, other, _) = len(self.faces), self.faces.ravel(), self._edges
        clash = (starts[one] == starts[other]).astype(np.int32) * count
        rows = np.append(one // 3, one // 3 + count)
        columns = np.append(other // 3 + clash, other // 3 + count - clash)
        as_is, as_turned = _components(rows, columns, 2 * count).reshape(2, -1)
        return np.unique(np.minimum(as_is, as_turned), return_inverse=True)[1], as_is > as_turned

    def pieces(self) -> Indices:
        """Faces that hang together over their corners."""
        return _components(self.faces[:, :2].ravel(), self.faces[:, 1:].ravel(), len(self.points))[self.faces[:, 0]]

    def closes(self) -> Flags:
        """For each face, whether every edge up to it has been run through as often one way as the other."""
        one, other = np.random.default_rng(0).integers(0, 2**63, (2, len(self.points)), np.uint64)
        starts, ends = self.faces, np.roll(self.faces, -1, axis=1)
        return np.asarray(np.cumsum((one[starts] * other[ends] - one[ends] * other[starts]).sum(axis=1)) == 0)

    def apart(self, groups: Indices) -> "Surface":
        """With no corner shared between groups of faces."""
        keys = groups[:, None].astype(np.int64) * len(self.points) + self.faces
        used, faces = np.unique(keys, return_inverse=True)
        return Surface(self.points[used % len(self.points)], faces.reshape(-1, 3).astype(np.int32))

    def only(self, chosen: Flags | Indices | slice) -> "Surface":
        """Some faces, and no corners but theirs."""
        faces = self.faces[chosen]
        if 20 * len(faces) < len(self.points):
            used, numbers = np.unique(faces, return_inverse=True)
            return Surface(self.points[used], numbers.reshape(-1, 3).astype(np.int32))
        is_used = np.bincount(faces.ravel(), minlength=len(self.points)) > 0
        return Surface(self.points[is_used], (np.cumsum(is_used, dtype=np.int32) - 1)[faces])

    def boxes(self, groups: Indices) -> tuple[Floats, Floats]:
        """The lowest and the highest corner of each group of faces."""
        low, high = np.full((groups.max() + 1, 3), np.inf), np.full((groups.max() + 1, 3), -np.inf)
        for axis in range(3):
            along = self.points[:, axis][self.faces]
            np.minimum.at(low[:, axis], groups, along.min(axis=1))
            np.maximum.at(high[:, axis], groups, along.max(axis=1))
        return low, high

    def surrounds(self, point: Floats) -> bool:
        """For a closed surface: seen from inside, it fills the whole sphere."""
        a, b, c = (self.points[self.faces[:, corner]] - point for corner in range(3))
        la, lb, lc = (np.linalg.norm(own, axis=1) for own in (a, b, c))
        below = la * lb * lc + (a * b).sum(axis=1) * lc + (b * c).sum(axis=1) * la + (c * a).sum(axis=1) * lb
        return bool(abs(2 * np.arctan2((a * np.cross(b, c)).sum(axis=1), below).sum()) > 2.4 * np.pi)


def _components(rows: Indices, columns: Indices, count: int) -> Indices:
    links = sparse.coo_array((np.ones(len(rows), bool), (rows, columns)), (count, count))
    return np.asarray(connected_components(links, directed=False)[1])


def require_finite(points: Floats) -> None:
    if not (abs(points) < MAX_NUMBER).all():
        raise InputError("it has coordinates that are not finite numbers")


def welded(corners: Floats) -> Surface:
    """Equal corners become one point. A hash of their bits sorts many times faster than rows do."""
    require_finite(corners)
    flat = corners.reshape(-1, 3) + 0.0
    keys = np.zeros(len(flat), np.uint64)
    for bits in flat.view(f"u{flat.itemsize}").T:
        keys = (keys ^ keys >> np.uint64(29) ^ bits) * _MIXER
        keys ^= keys >> np.uint64(32)
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    faces = numbers.reshape(-1, 3).astype(np.int32)
    return Surface(flat[first].astype(float), faces).only((faces != np.roll(faces, 1, axis=1)).all(axis=1))


def joined(surfaces: Sequence[Surface]) -> Surface:
    firsts = np.cumsum([0, *(len(own.points) for own in surfaces)]).tolist()
    faces = [own.faces.astype(np.int32) + first for own, first in zip(surfaces, firsts, strict=False)]
    return Surface(
        np.concatenate([np.zeros((0, 3)), *(own.points for own in surfaces)]),
        np.concatenate([np.zeros((0, 3), np.int32), *faces]),
    )


def sealed(surfaces: Sequence[Surface]) -> Surface:
    """Closed ones keep the corners that their file gave them, even where they touch. The others are welded."""
    for own in surfaces:
        require_finite(own.points)
    loose = joined([own for own in surfaces if not own.is_closed])
    return joined([*(own for own in surfaces if own.is_closed), welded(loose.points[loose.faces])])
