"""Looking down through a solid along a grid of vertical lines, for the columns under its overhangs."""

import numpy as np

from nestsched.compiled.arrays import Floats, Indices

LINES = 160
# Lines lie a little off their cells' middles, so that none runs along a diagonal or an edge of a regular shape.
OFFSETS = np.array([0.5013, 0.4971])
# Faces are sent through the grid in batches, which bounds the memory.
BATCH_HITS = 2_000_000


def hits(points: Floats, faces: Indices, lines: int = LINES) -> tuple[Indices, Indices, Floats]:
    """Where lines meet faces: the line, the face and the height. The points lie in a box from the origin."""
    u, v = (points[:, :2] * (lines / points[:, :2].max(axis=0)) - OFFSETS).T
    rows = np.ceil(v).astype(np.int16)
    first, second, third = (rows[faces[:, corner]] for corner in range(3))
    low = np.minimum(np.minimum(first, second), third)
    spans = np.maximum(np.maximum(first, second), third) - low
    crossing = np.flatnonzero(spans)
    batches = np.split(crossing, np.flatnonzero(np.diff(np.cumsum(spans[crossing]) * 8 // BATCH_HITS)) + 1)
    found = [_scan(u, v, points[:, 2], faces, own, low[own], spans[own]) for own in batches]
    row, column, face, height = (np.concatenate(own) for own in zip(*found, strict=True))
    return row * lines + column, face, height


def spread(first: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Each range's numbers, and the range that each belongs to."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return first[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner], owner


def _scan(
    u: Floats, v: Floats, z: Floats, faces: Indices, own: Indices, low: Indices, spans: Indices
) -> tuple[Indices, Indices, Indices, Floats]:
    row, owner = spread(low, spans)
    corners = np.take_along_axis(faces[own], np.argsort(v[faces[own]], axis=1), axis=1)[owner]
    bottom, middle, top = corners.T
    upper = row >= v[middle]

    def crossing(start: Indices, end: Indices) -> tuple[Floats, Floats]:
        share = (row - v[start]) / (v[end] - v[start])
        return u[start] + share * (u[end] - u[start]), z[start] + share * (z[end] - z[start])

    (one, one_z), (other, other_z) = (
        crossing(bottom, top),
        crossing(np.where(upper, middle, bottom), np.where(upper, top, middle)),
    )
    left, right = (np.ceil(edge).astype(int) for edge in (np.minimum(one, other), np.maximum(one, other)))
    column, at = spread(left, right - left)
    height = one_z[at] + (column - one[at]) / (other[at] - one[at]) * (other_z[at] - one_z[at])
    return row[at], column, own[owner[at]], height


def column_volume(points: Floats, faces: Indices, rise: Floats, areas: Floats, overhang: float) -> float:
    """Under the faces that are flatter than `overhang` degrees, down to the plate or the solid.

    `rise` is the upward part of each face's normal, whose length is its area.
    """
    top = points[:, 2].max()
    hanging = np.flatnonzero(-rise > areas * np.cos(np.radians(overhang)) * (1 + 1e-4))
    heights = points[faces[hanging], 2].mean(axis=1)
    hanging, heights = hanging[heights > 1e-5 * top], heights[heights > 1e-5 * top]
    to_plate = float(-rise[hanging] @ heights)
    if not len(hanging):
        return 0.0
    asked = np.append(np.flatnonzero(rise > 0), hanging)
    line, face, height = hits(points, faces[asked])
    hangs = face >= len(asked) - len(hanging)
    # A face that lies on another needs no support, so the lower is sorted first.
    order = np.argsort(line * 2.0 + height / top + 1e-7 * hangs)
    line, height, hangs = line[order], height[order], hangs[order]
    below = np.maximum.accumulate(np.where(hangs, 0, np.arange(len(line))))
    floor = np.where(~hangs[below] & (line[below] == line), height[below], 0.0)[hangs]
    # The lines give the share that is left of the columns to the plate, whose volume is exact.
    return to_plate * max(0.0, 1 - float(floor.sum() / (height[hangs].sum() + 1e-300)))


def share_counted_once(points: Floats, faces: Indices, rise: Floats) -> float:
    """The volume inside a mesh, over the volume that its faces add up to. That counts an overlap twice."""
    line, face, height = hits(points, faces, LINES // 2)
    entering = -np.sign(rise[face])
    # A line through a leak does not come out again.
    sound = np.flatnonzero((np.bincount(line, entering) == 0)[line])
    order = sound[np.lexsort((height[sound], line[sound]))]
    depth, lengths = np.cumsum(entering[order])[:-1], np.diff(height[order])
    return float(lengths @ (depth != 0) / total) if (total := lengths @ depth) > 0 else 1.0
