"""Outlines: what a part covers when seen from above, and where a placement puts that on the plate.

A point is inside if an odd number of rings surround it. An orientation's own frame has the origin at its box's corner.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import Any, TypeAlias

from nestsched.model import limits, values
from nestsched.model.errors import InputError

Point: TypeAlias = tuple[float, float]
Rings: TypeAlias = Sequence[Sequence[Sequence[float]]]
# An outline may leave its box by this share of the longer side, since files round their numbers.
BOX_SLACK = 1e-4


class _SoundRings(tuple[tuple[Point, ...], ...]):
    """Checked once, and not again for each copy of their orientation. Caches ask for its hash at each placement."""

    bounds: tuple[float, ...]
    known_hash: int

    def __hash__(self) -> int:
        return self.known_hash


# A jagged outline is so many times as long as its convex hull.
JAGGED = 30


def rings(name: str, value: Any) -> tuple[tuple[Point, ...], ...]:
    return tuple(values.pairs(name, ring) for ring in values.items(name, value, object))


def sound_rings(name: str, value: Any, length: float, width: float) -> Rings:
    own = value if isinstance(value, _SoundRings) else _checked(name, rings(name, value))
    left, bottom, right, top = own.bounds
    if (excess := max(-left, -bottom, right - length, top - width)) > BOX_SLACK * max(length, width):
        raise InputError(f"the {name} leaves its box of {length:g} x {width:g} by {excess:.3g}")
    return own


@lru_cache(maxsize=256)
def _checked(name: str, given: tuple[tuple[Point, ...], ...]) -> _SoundRings:
    """Lines of the same part share one outline."""
    import shapely

    limits.require_at_most(sum(map(len, given)), limits.MAX_OUTLINE_POINTS, f"points in the {name}")
    limits.require_at_most(len(given), limits.MAX_OUTLINE_RINGS, f"rings in the {name}")
    for number, ring in enumerate(given, 1):
        if len(set(ring)) < 3:
            raise InputError(f"ring {number} of the {name} needs at least three different points")
        if not (polygon := shapely.Polygon(ring)).is_valid:
            place = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").replace(" ", ", ")
            raise InputError(f"ring {number} of the {name} crosses itself at ({place})")
    own = _SoundRings(given)
    own.bounds, own.known_hash = extent([point for ring in given for point in ring], 0.0), hash(given)
    if len(given) > 1 and region(own).is_empty:
        raise InputError(f"the rings of the {name} cancel each other, and leave nothing inside")
    return own


def box_rings(length: float, width: float) -> Rings:
    return (((0.0, 0.0), (length, 0.0), (length, width), (0.0, width)),)


def region(outline: Rings) -> Any:
    """As a Shapely geometry."""
    import shapely

    return reduce(shapely.symmetric_difference, map(shapely.polygons, outline))


def grown(outline: Rings, distance: float, quad_segs: int) -> Any:
    """Its region with all that lies within the distance, where a quarter circle has so many segments."""
    import shapely

    own = region(outline)
    if not distance or own.length < JAGGED * own.convex_hull.length:
        return own.buffer(distance, quad_segs=quad_segs)
    # The offsets of close spikes cross each other millions of times, unless they are merged a few at a time.
    pieces = [
        shapely.linestrings(ring[at : at + 9]) for ring in map(_closed, outline) for at in range(0, len(ring) - 1, 8)
    ]
    return shapely.union_all([own, shapely.union_all(shapely.buffer(pieces, distance, quad_segs=quad_segs))])


def _closed(ring: Sequence[Sequence[float]]) -> list[Sequence[float]]:
    return [*ring, ring[0]]


def turn_of(angle: float) -> Point:
    """Its cosine and sine; exact for quarter turns."""
    if angle % 90 == 0:
        return ((1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0))[int(angle // 90) % 4]
    return math.cos(math.radians(angle)), math.sin(math.radians(angle))


def extent(points: Sequence[Sequence[float]], angle: float) -> tuple[float, float, float, float]:
    """Left, bottom, right and top, after a turn about the origin."""
    cos, sin = turn_of(angle)
    xs, ys = [cos * x - sin * y for x, y in points], [sin * x + cos * y for x, y in points]
    return min(xs), min(ys), max(xs), max(ys)


def moved(outline: Rings, angle: float, origin: Point) -> list[list[Point]]:
    cos, sin = turn_of(angle)
    return [[(origin[0] + cos * x - sin * y, origin[1] + sin * x + cos * y) for x, y in ring] for ring in outline]
