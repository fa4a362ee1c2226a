"""An outline that contains all of a mesh, seen from above. Supports stand under the mesh, so it contains them too.

Turn every face to run counter-clockwise, and cancel the edges that two faces run both ways. The rest wind around just
what is covered, even if the mesh leaks. They are drawn on a grid, whose contour is grown by more than drawing and
simplifying can lose.
"""

import math
from typing import Any

import contourpy
import numpy as np
import shapely

from nestsched.compiled.arrays import Floats, Indices
from nestsched.meshes.analysis import rounded_side
from nestsched.meshes.columns import BATCH_HITS, spread

CELLS, MOST_POINTS = 640, 160
# In cells: how far the mesh can reach beyond the contour, and the first tolerance of simplifying.
REACH, FINEST = 1.0, 1.0
# A hole is filled if it is smaller than this share of the outline's box.
LEAST_HOLE = 0.004


class Silhouettes:
    """Of one mesh, in any orientation."""

    def __init__(self, faces: Indices) -> None:
        starts, ends = faces.astype(np.int64), np.roll(faces, -1, axis=1).astype(np.int64)
        count = int(faces.max()) + 1
        keys, edge_of = np.unique(np.minimum(starts, ends) * count + np.maximum(starts, ends), return_inverse=True)
        self._edges, self._edge_of = np.stack(np.divmod(keys, count), axis=1), edge_of.ravel()
        self._ways = np.sign(ends - starts).astype(np.int8)

    def outline(self, points: Floats, rise: Floats) -> list[list[list[float]]]:
        """The points lie in a box from the origin. `rise` is the upward part of each face's normal."""
        sides = points[:, :2].max(axis=0)
        cell, box = float(sides.max()) / CELLS, shapely.box(0, 0, *map(rounded_side, sides.tolist()))
        turns = np.bincount(self._edge_of, np.where(rise[:, None] < 0, -self._ways, self._ways).ravel())
        rims = np.flatnonzero(turns)
        covered = _covered(points[:, :2][self._edges[rims]] / cell + 1, turns[rims], (sides / cell).astype(int) + 3)
        grown = shapely.transform(_grown(_contour(covered)), lambda at: (at - 1) * cell)
        digits = 10.0 ** math.floor(math.log10(cell / 8))
        shape = shapely.set_precision(shapely.set_precision(grown, digits), 0).intersection(box)
        polygons = [part for part in shapely.get_parts(shape) if part.area > 0]
        return [np.round(ring.coords[:-1], 9).tolist() for ring in shapely.get_rings(polygons or [box])]


def _covered(edges: Floats, turns: np.ndarray, size: Indices) -> np.ndarray:
    """The cells whose middles are wound around, and those that an edge runs through."""
    windings, touched = np.zeros(size[::-1]), np.zeros(size[::-1], bool)
    steps = np.ceil(4 * np.abs(edges[:, 1] - edges[:, 0]).max(axis=1, initial=0)).astype(int) + 2
    for own in np.split(np.arange(len(edges)), np.flatnonzero(np.diff(np.cumsum(steps) // BATCH_HITS)) + 1):
        start, way = edges[own, 0], edges[own, 1] - edges[own, 0]
        step, edge = spread(np.zeros(len(own), int), steps[own])
        column, row = (start[edge] + way[edge] * (step / (steps[own][edge] - 1))[:, None]).astype(int).T
        touched[row, column] = True
        low, high = np.sort(np.ceil(edges[own, :, 1] - 0.5).astype(int), axis=1).T
        row, edge = spread(low, high - low)
        crossing = start[edge, 0] + (row + 0.5 - start[edge, 1]) / way[edge, 1] * way[edge, 0]
        np.add.at(windings, (row, np.ceil(crossing - 0.5).astype(int)), turns[own][edge] * np.sign(way[edge, 1]))
    return touched | (np.cumsum(windings, axis=1) != 0)


def _contour(covered: np.ndarray) -> Any:
    pieces = contourpy.contour_generator(z=covered.astype(float), fill_type="OuterOffset").filled(0.5, 2.0)
    polygons = []
    for points, offsets in zip(*pieces, strict=True):
        shell, *holes = np.split(np.asarray(points) + 0.5, np.asarray(offsets)[1:-1])
        large = [hole for hole in holes if shapely.Polygon(hole).area > LEAST_HOLE * covered.size]
        polygons.append(shapely.Polygon(shell, large))
    return shapely.union_all(polygons) if polygons else shapely.box(0, 0, *covered.shape[::-1])


def _grown(contour: Any) -> Any:
    tolerance = FINEST
    while True:
        shape = contour.buffer(1.1 * (tolerance + REACH), quad_segs=2).simplify(tolerance)
        is_simple = shapely.get_num_coordinates(shape) <= MOST_POINTS
        if is_simple and shape.covers(contour) and not shapely.dwithin(shape.boundary, contour.boundary, REACH):
            return shape
        tolerance *= 1.5
