"""Where a footprint lies when it has a plate to itself. This decides whether a part fits a machine.

Plates without zones are decided by the convex hull. Around zones, places are tried on a grid.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise, product
from typing import Any, NamedTuple

from nestsched.model.outlines import Point, Rings, extent, moved, region, turn_of
from nestsched.model.plates import Plate

# As a share of the plate: less than the checker allows, more than rounding costs.
TOLERANCE = 1e-9
# With free turning, angles are tried at these steps in degrees; around zones, so many of them.
ANGLE_STEP, ZONE_ANGLES, GRID = 0.5, 36, 9


class LonePlace(NamedTuple):
    angle: float
    origin: Point  # of the orientation's frame


@lru_cache(maxsize=4096)
def lone_place(plate: Plate, outline: Rings, angles: Sequence[float] | None) -> LonePlace | None:
    """None if none was found, which `may_fit` tells from a proof."""
    slack, shape = TOLERANCE * max(plate.length, plate.width), region(outline)
    fitting = list(_fitting_angles(plate, shape, angles, slack))
    for angle in fitting[:4] + fitting[4 :: max(1, len(fitting) // ZONE_ANGLES)]:
        for origin in _origins(plate, shape, angle, slack):
            if _is_clear(plate, shape, angle, origin, slack):
                return LonePlace(angle, origin)
    return None


@lru_cache(maxsize=4096)
def may_fit(plate: Plate, outline: Rings, angles: Sequence[float] | None) -> bool:
    """False only if no place exists. Between two tried angles, a side changes by at most the size times the step."""
    size = math.hypot(plate.length, plate.width)
    slack = size * (1e-6 + (angles is None and not plate.is_round) * math.radians(ANGLE_STEP))
    return next(_fitting_angles(plate, region(outline), angles, slack), None) is not None


def _hull(shape: Any) -> list[Point]:
    return list(shape.convex_hull.exterior.coords)


def _fitting_angles(plate: Plate, shape: Any, angles: Sequence[float] | None, slack: float) -> Iterator[float]:
    import shapely

    hull, (length, width) = _hull(shape), plate.usable_sides
    if plate.is_round and 2 * shapely.minimum_bounding_radius(shape) > length + slack:
        return
    if angles is None:
        edges = sorted(pairwise(hull), key=lambda edge: -math.dist(*edge))[:8]
        level = [quarter - math.degrees(math.atan2(b[1] - a[1], b[0] - a[0])) for a, b in edges for quarter in (0, 90)]
        steps = (ANGLE_STEP * step for step in range(int(360 / ANGLE_STEP)))
        angles = list(dict.fromkeys([0.0, 90.0, 180.0, 270.0, *steps, *(angle % 360 for angle in level)]))
    for angle in angles:
        left, bottom, right, top = (0, 0, 0, 0) if plate.is_round else extent(hull, angle)
        if right - left <= length + slack and top - bottom <= width + slack:
            yield angle


def _origins(plate: Plate, shape: Any, angle: float, slack: float) -> Iterator[Point]:
    import shapely

    hull, middle = _hull(shape), plate.length / 2
    left, bottom, right, top = extent(hull, angle)
    if plate.is_round:
        centre = shapely.minimum_bounding_circle(shape).centroid
        ((x, y),) = moved([[(centre.x, centre.y)]], angle, (0.0, 0.0))[0]
        yield middle - x, middle - y
        hull = moved([hull], angle, (0.0, 0.0))[0]

    def stops(low: float, high: float, side: float, axis: int) -> list[float]:
        first, last = plate.margin - low, side - plate.margin - high
        even = [first + (last - first) * step / (GRID - 1) for step in range(GRID)]
        beside = [(zone[axis + 2] + zone.radius - low, zone[axis] - zone.radius - high) for zone in plate.zones[:GRID]]
        return list(dict.fromkeys([*even, *(at for pair in beside for at in pair if first <= at <= last)]))

    for x, y in product(stops(left, right, plate.length, 0), stops(bottom, top, plate.width, 1)):
        reach = middle - plate.margin + slack
        if not plate.is_round or all(math.hypot(x + u - middle, y + v - middle) <= reach for u, v in hull):
            yield x, y


def _is_clear(plate: Plate, shape: Any, angle: float, origin: Point, slack: float) -> bool:
    from shapely import affinity, box

    cos, sin = turn_of(angle)
    placed = affinity.affine_transform(shape, (cos, -sin, sin, cos, *origin))
    return not any(
        placed.distance(zone.core()) < zone.radius - slack
        if zone.radius
        else placed.intersects(box(zone.left + slack, zone.bottom + slack, zone.right - slack, zone.top - slack))
        for zone in plate.zones
    )
