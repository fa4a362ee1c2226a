"""The checker's exact geometry: outlines, round plates and no-build zones. It shares no code with the packers."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import compress, islice
from typing import Any

from nestsched.model.builds import Placement
from nestsched.model.errors import quoted
from nestsched.model.machines import Machine
from nestsched.model.parts import Orientation, Part

Item = tuple[Part, Orientation, Placement]
Fault = tuple[str, str, str | None]
ANGLE_TOLERANCE = 1e-6
MAX_CLASHES = 200
SHAPES_AT_ONCE = 32


def angle_of(part: Part, place: Placement) -> float:
    """A box that may lie at 180 degrees, and not at 0, does so."""
    if place.angle is not None:
        return place.angle
    angle = 90.0 * place.rotated
    return angle if is_allowed(part, angle) or not is_allowed(part, angle + 180) else angle + 180


def is_allowed(part: Part, angle: float) -> bool:
    allowed = part.angles if part.rotatable else (0.0,)
    return allowed is None or any(abs((angle - own + 180) % 360 - 180) <= ANGLE_TOLERANCE for own in allowed)


def shapes_on_plate(items: Sequence[Item], as_outlines: bool) -> list[Any]:
    import shapely

    shapes = []
    for part, orientation, place in items:
        drawn, is_true = orientation.outline or orientation.silhouette, bool(as_outlines and orientation.outline)
        box, by_box = (orientation.length, orientation.width), place.angle is None
        shape, points, corner = _turned(drawn, is_true, box, angle_of(part, place), by_box)
        shift = (place.x or 0.0) - corner[0], (place.y or 0.0) - corner[1]
        shapes.append(shapely.set_coordinates(shape, points + shift))
    return shapes


@lru_cache(maxsize=512)
def _turned(drawn: Any, is_true: bool, size: tuple[float, float], angle: float, by_box: bool) -> tuple[Any, Any, Any]:
    """What must keep clear, its points, and the corner that a placement gives."""
    import shapely
    from shapely import affinity

    shape, hull, box = _regions(drawn, is_true, size)
    shape, corner = affinity.rotate(shape, angle, (0, 0)), affinity.rotate(box if by_box else hull, angle, (0, 0))
    return shape, shapely.get_coordinates(shape), corner.bounds[:2]


@lru_cache(maxsize=512)
def _regions(drawn: Any, is_true: bool, size: tuple[float, float]) -> tuple[Any, Any, Any]:
    """What must keep clear, the outline's convex hull, and the box.

    A silhouette may cut into its part. It says where the part lies, but the box is what counts.
    """
    import shapely

    box = shapely.box(0, 0, *size)
    if not drawn:
        return box, box, box
    rings = [shapely.polygons(ring) for ring in drawn]
    hull = shapely.geometrycollections(rings).convex_hull
    return reduce(shapely.symmetric_difference, rings) if is_true else box, hull, box


def plate_faults(machine: Machine, names: list[str], shapes: list[Any], slack: float) -> Iterator[Fault]:
    import shapely

    if machine.diameter:
        radius = machine.diameter / 2
        # From a point, this is the distance to the farthest corner.
        clearances = (radius - shapely.hausdorff_distance(shapes, shapely.Point(radius, radius))).tolist()
    else:
        clearances = [
            min(left, bottom, machine.length - right, machine.width - top)
            for left, bottom, right, top in shapely.bounds(shapes).tolist()
        ]
    entered = [_enter(shapes, zone, slack) for zone in machine.keep_out]
    for at, (name, clearance) in enumerate(zip(names, clearances, strict=True)):
        if clearance < -slack:
            yield "outside plate", f"sticks out of the plate by {-clearance:g}", name
        elif clearance < machine.margin - slack:
            yield "margin", f"is {clearance:g} from the edge, but the margin is {machine.margin:g}", name
        for number, (zone, enters) in enumerate(zip(machine.keep_out, entered, strict=True), 1):
            if enters[at]:
                yield "keep out", f"reaches into no-build zone {number}, at ({zone['x']:g}, {zone['y']:g})", name


def _enter(shapes: list[Any], zone: Mapping[str, float], slack: float) -> Any:
    import shapely

    x, y = zone["x"], zone["y"]
    if "diameter" in zone:
        return shapely.distance(shapes, shapely.Point(x, y)) < zone["diameter"] / 2 - slack
    inner = shapely.box(x + slack, y + slack, x + zone["length"] - slack, y + zone["width"] - slack)
    return shapely.intersects(shapes, inner)


def clashes(spacing: float, names: list[str], shapes: list[Any], slack: float) -> Iterator[Fault]:
    def faults() -> Iterator[Fault]:
        for one, other, gap in _close_pairs(shapes, spacing - slack):
            if gap == 0 and _overlap(shapes[one], shapes[other], slack):
                yield "overlap", f"overlaps part {quoted(names[other])}", names[one]
            elif gap < spacing - slack:
                yield (
                    "spacing",
                    f"is {gap:g} from part {quoted(names[other])}, but the spacing is {spacing:g}",
                    names[one],
                )

    return islice(faults(), MAX_CLASHES)


def _close_pairs(shapes: list[Any], least: float) -> Iterator[tuple[int, int, float]]:
    """Those that touch or are closer than `least`, in order, each with its gap."""
    import shapely

    tree, reach = shapely.STRtree(shapes), max(least, 0.0)
    # A prepared shape has an index of its edges. Without one, each edge would be measured against each other.
    shapely.prepare(tree.geometries)
    # A few at a time, since parts on one spot would make millions of pairs.
    for first in range(0, len(shapes), SHAPES_AT_ONCE):
        left, bottom, right, top = shapely.bounds(shapes[first : first + SHAPES_AT_ONCE]).T
        near = tree.query(shapely.box(left - reach, bottom - reach, right + reach, top + reach)).T.tolist()
        pairs = sorted((first + one, other) for one, other in near if first + one < other)
        ones, others = ([shapes[pair[side]] for pair in pairs] for side in (0, 1))
        for one, other in compress(pairs, shapely.dwithin(ones, others, reach)):
            touches = shapes[one].intersects(shapes[other])
            if (gap := 0.0 if touches else shapely.shortest_line(shapes[one], shapes[other]).length) < least or touches:
                yield one, other, gap


def _overlap(shape: Any, other: Any, slack: float) -> bool:
    """Deeper than the slack. Each is shrunk first, since overlays of edges that coincide are not robust."""
    return bool(shape.buffer(-slack).intersects(other) or other.buffer(-slack).intersects(shape))


def available_area(machine: Machine) -> float:
    """The usable plate less its zones, for boxes that are grown by half the spacing."""
    import shapely

    half = machine.spacing / 2
    edge = machine.margin - half
    plate = shapely.box(edge, edge, machine.length - edge, machine.width - edge)
    if machine.diameter:
        plate = plate.centroid.buffer(machine.diameter / 2 - edge, quad_segs=4096)
    for zone in machine.keep_out:
        x, y = zone["x"], zone["y"]
        if "diameter" in zone:
            plate -= shapely.Point(x, y).buffer(zone["diameter"] / 2 - half, quad_segs=256)
        else:
            plate -= shapely.box(x, y, x + zone["length"], y + zone["width"]).buffer(-half)
    return float(plate.area)
