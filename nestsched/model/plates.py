"""A plate as it is: square or round, with a margin and no-build zones."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from nestsched.model import limits, values
from nestsched.model.errors import InputError, located, quoted

_RECTANGLE, _CIRCLE = ("x", "y", "length", "width"), ("x", "y", "diameter")
# A quarter circle is drawn with so many edges, which loses less than this share of its area.
QUARTER_EDGES, CIRCLE_LOSS = 64, 2e-4


class Zone(NamedTuple):
    """All within `radius` of a rectangle. A round zone has a point for that, and any other has no radius."""

    left: float
    bottom: float
    right: float
    top: float
    radius: float = 0.0

    @classmethod
    def of(cls, entry: Mapping[str, float]) -> "Zone":
        x, y = entry["x"], entry["y"]
        return cls(x, y, x + entry.get("length", 0.0), y + entry.get("width", 0.0), entry.get("diameter", 0.0) / 2)

    def distance(self, x: float, y: float) -> float:
        return math.hypot(max(self.left - x, x - self.right, 0), max(self.bottom - y, y - self.top, 0)) - self.radius

    def core(self) -> Any:
        import shapely

        return shapely.Point(self.left, self.bottom) if self.radius else shapely.box(*self[:4])


class Plate(NamedTuple):
    length: float
    width: float
    is_round: bool
    margin: float
    spacing: float
    zones: tuple[Zone, ...]

    @property
    def is_plain(self) -> bool:
        return not (self.is_round or self.zones)

    @property
    def usable_sides(self) -> tuple[float, float]:
        return self.length - 2 * self.margin, self.width - 2 * self.margin

    @property
    def bare_area(self) -> float:
        return self.length * self.width * (math.pi / 4 if self.is_round else 1.0)

    def has(self, zone: Zone) -> bool:
        """Whether some of the zone lies on it."""
        if self.is_round:
            return zone.distance(self.length / 2, self.length / 2) < self.length / 2
        if zone.radius:
            return Zone(0, 0, self.length, self.width).distance(zone.left, zone.bottom) < zone.radius
        return zone.left < self.length and zone.bottom < self.width and zone.right > 0 and zone.top > 0


@lru_cache(maxsize=4096)
def padded_area(plate: Plate, spacing: float) -> tuple[float, float]:
    """The area that footprints share when each is grown by half the spacing: at least and at most."""
    length, width = (side + spacing for side in plate.usable_sides)
    whole = length * width * (math.pi / 4 if plate.is_round else 1.0)
    if not plate.zones:
        return whole, whole
    import shapely

    edge, half = plate.margin - spacing / 2, spacing / 2
    inside = shapely.box(edge, edge, edge + length, edge + width)
    if plate.is_round:
        inside = inside.centroid.buffer(length / 2, quad_segs=16 * QUARTER_EDGES)
    shrunk = [zone.core().buffer(zone.radius - half, quad_segs=4 * QUARTER_EDGES) for zone in plate.zones]
    barred = shapely.union_all(shrunk).intersection(inside).area
    return max(1e-9 * whole, whole - barred - CIRCLE_LOSS * whole), whole - barred * (1 - CIRCLE_LOSS)


@lru_cache(maxsize=4096)
def clear_rectangle(plate: Plate) -> tuple[float, float, float, float]:
    """Left, bottom, right and top of a large rectangle that is free all over. It may be empty."""
    inset = plate.margin + plate.is_round * (plate.length / 2 - plate.margin) * (1 - math.sqrt(0.5))
    sides = inset, inset, plate.length - inset, plate.width - inset
    for zone in plate.zones:
        left, bottom, right, top = sides
        reach = zone.radius
        low, high = (zone.left - reach, zone.bottom - reach), (zone.right + reach, zone.top + reach)
        if low[0] < right and low[1] < top and high[0] > left and high[1] > bottom:
            cuts = [(high[0], bottom, right, top), (left, bottom, low[0], top)]
            cuts += [(left, high[1], right, top), (left, bottom, right, low[1])]
            sides = max(cuts, key=lambda cut: max(0.0, cut[2] - cut[0]) * max(0.0, cut[3] - cut[1]))
    return sides


def keep_out(name: str, value: Any) -> tuple[dict[str, float], ...]:
    entries = values.items(name, value, object)
    limits.require_at_most(len(entries), limits.MAX_ZONES, "no-build zones")
    zones = []
    for number, entry in enumerate(entries, 1):
        with located(f"zone {number} of {name}"):
            if not isinstance(entry, Mapping) or set(entry) not in (set(_RECTANGLE), set(_CIRCLE)):
                raise InputError(f"it needs x, y, length and width, or x, y and diameter, but is {quoted(entry)}")
            keys = _CIRCLE if "diameter" in entry else _RECTANGLE
            zones.append({key: (values.number if key in "xy" else values.positive)(key, entry[key]) for key in keys})
    return tuple(zones)
