"""An outline that contains all of a mesh, seen from above. Supports stand under the mesh, so it contains them too.

Turn every face to run counter-clockwise, and cancel the edges that two faces run both ways. The rest wind around just
what is covered, even if the mesh leaks. That shadow is exact, and is then thinned outwards.
"""

from typing import Any

import numpy as np
import shapely
from manifold3d import CrossSection

from nestsched.compiled.arrays import Floats, Indices
from nestsched.meshes.analysis import rounded_side
from nestsched.model.limits import MAX_OUTLINE_POINTS, MAX_OUTLINE_RINGS

# In mm. An outline reaches at most so far beyond the shadow, unless it would then pass the limits on outlines.
TOLERANCE = 0.1
# In mm. A hole is filled if no circle so wide fits into it.
NARROWEST_HOLE = 3.0
# In mm. Files round their points by less.
NOISE = 1e-5


class Silhouettes:
    """Of one mesh, in any orientation."""

    def __init__(self, faces: Indices) -> None:
        starts, ends = faces.astype(np.int64), np.roll(faces, -1, axis=1).astype(np.int64)
        count = int(faces.max()) + 1
        keys, edge_of = np.unique(np.minimum(starts, ends) * count + np.maximum(starts, ends), return_inverse=True)
        self._edges, self._edge_of = np.stack(np.divmod(keys, count), axis=1), edge_of.ravel()
        self._ways = np.sign(ends - starts).astype(np.int8)
        self._open_edges = self._edges[np.bincount(self._edge_of) % 2 == 1]

    def outline(self, points: Floats, rise: Floats) -> list[list[list[float]]]:
        """The points lie in a box from the origin. `rise` is the upward part of each face's normal."""
        flat = points[:, :2]
        box = shapely.box(0, 0, *map(rounded_side, flat.max(axis=0).tolist()))
        shadow, tolerance = _with_sheets(_wound(flat, self._rims(rise)), flat[self._open_edges]), TOLERANCE
        while True:
            shape = _thinned(_without_narrow_holes(shadow, tolerance), tolerance).intersection(box)
            shape = shapely.set_precision(shape, NOISE / 10)
            rings = shapely.get_rings([part for part in shapely.get_parts(shape) if part.area > 0] or [box])
            if len(rings) <= MAX_OUTLINE_RINGS and shapely.get_num_coordinates(rings).sum() <= MAX_OUTLINE_POINTS:
                return [np.round(ring.coords[:-1], 9).tolist() for ring in rings]
            tolerance *= 2

    def _rims(self, rise: Floats) -> Indices:
        """The edges that do not cancel, from start to end."""
        turns = np.bincount(self._edge_of, np.where(rise[:, None] < 0, -self._ways, self._ways).ravel()).astype(int)
        rims = np.flatnonzero(turns)
        return np.repeat(
            np.where(turns[rims, None] > 0, self._edges[rims], self._edges[rims, ::-1]),
            np.abs(turns[rims]).astype(int),
            0,
        )


def _wound(points: Floats, rims: Indices) -> Any:
    """What the edges wind around. As many of them end at each point as start there, so they close into loops."""
    following = np.empty(len(rims), int)
    following[np.argsort(rims[:, 1])] = np.argsort(rims[:, 0])
    unvisited, loops = dict(enumerate(following.tolist())), []
    while unvisited:
        edge, after = unvisited.popitem()
        loop = [edge]
        while after in unvisited:
            loop.append(after)
            after = unvisited.pop(after)
        loops.append(points[rims[loop, 0]])
    pieces = (sorted(piece.to_polygons(), key=_area, reverse=True) for piece in CrossSection(loops).decompose())
    # Slivers between faces are not worth a look.
    polygons = [
        shapely.Polygon(shell, [own for own in holes if _area(own) > 1]) for shell, *holes in filter(None, pieces)
    ]
    return shapely.union_all(shapely.make_valid(polygons, method="structure", keep_collapsed=False))


def _area(ring: Floats) -> float:
    return abs(float(ring[:, 0] @ np.roll(ring[:, 1], 1) - ring[:, 1] @ np.roll(ring[:, 0], 1))) / 2


def _with_sheets(shadow: Any, open_edges: Floats) -> Any:
    """An upright sheet covers no area, but is in the way."""
    if not len(open_edges):
        return shadow
    lines, grown = shapely.linestrings(open_edges), shadow.buffer(NOISE, join_style="mitre")
    shapely.prepare(grown)
    return shapely.union_all([shadow, *shapely.buffer(lines[~shapely.covers(grown, lines)], 100 * NOISE, quad_segs=1)])


def _without_narrow_holes(shadow: Any, tolerance: float) -> Any:
    radius = NARROWEST_HOLE / 2 * tolerance / TOLERANCE
    return shapely.union_all(
        [
            shapely.Polygon(part.exterior, [own for own in part.interiors if shapely.Polygon(own).buffer(-radius).area])
            for part in shapely.get_parts(shadow)
            if part.area > 0
        ]
    )


def _thinned(shadow: Any, tolerance: float) -> Any:
    """Straight edges stay where they are, unless the outline also has curves that are worth thinning."""
    exact = shadow.simplify(NOISE)
    # Simplifying strays either way by up to its distance, and a mitred corner by up to a fifth more than the buffer.
    grown = exact.buffer(0.45 * tolerance, join_style="mitre", mitre_limit=1.2).simplify(0.43 * tolerance)
    is_worth = shapely.get_num_coordinates(grown) < shapely.get_num_coordinates(exact) or tolerance > TOLERANCE
    return grown.union(exact) if is_worth and not grown.covers(exact) else grown if is_worth else exact
