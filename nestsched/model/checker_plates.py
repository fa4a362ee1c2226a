"""The checker's exact geometry: outlines, round plates and no-build zones. It shares no code with the packers."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

from nestsched.model.errors import quoted
from nestsched.model.instance import Machine, Orientation, Part
from nestsched.model.schedule import Placement

Item = tuple[Part, Orientation, Placement]
Fault = tuple[str, str, str | None]
ANGLE_TOLERANCE = 1e-6
MAX_CLASHES = 200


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
    from shapely import affinity

    regions, shapes = {}, []
    for part, orientation, place in items:
        box, angle = shapely.box(0, 0, orientation.length, orientation.width), angle_of(part, place)
        if (key := id(orientation)) not in regions:
            # A sampled outline may cut into its part. It says where the part lies, but the box is what counts.
            is_true = as_outlines and orientation.outline and (not orientation.pose or orientation.encloses)
            rings = map(shapely.Polygon, orientation.outline or ())
            points = [point for ring in orientation.outline or () for point in ring]
            regions[key] = (
                reduce(shapely.symmetric_difference, rings) if is_true else box,
                shapely.multipoints(points).convex_hull if points else box,
            )
        shape, measured = regions[key]
        left, bottom = affinity.rotate(box if place.angle is None else measured, angle, (0, 0)).bounds[:2]
        turned = affinity.rotate(shape, angle, (0, 0))
        shapes.append(affinity.translate(turned, (place.x or 0.0) - left, (place.y or 0.0) - bottom))
    return shapes


def plate_faults(machine: Machine, names: list[str], shapes: list[Any], slack: float) -> Iterator[Fault]:
    import shapely

    for name, shape in zip(names, shapes, strict=True):
        left, bottom, right, top = shape.bounds
        clearance = min(left, bottom, machine.length - right, machine.width - top)
        if machine.diameter:
            radius, points = machine.diameter / 2, shapely.get_coordinates(shape).tolist()
            clearance = radius - max(math.hypot(x - radius, y - radius) for x, y in points)
        if clearance < -slack:
            yield "outside plate", f"sticks out of the plate by {-clearance:g}", name
        elif clearance < machine.margin - slack:
            yield "margin", f"is {clearance:g} from the edge, but the margin is {machine.margin:g}", name
        for number, zone in enumerate(machine.keep_out, 1):
            x, y = zone["x"], zone["y"]
            if "diameter" in zone:
                enters = shape.distance(shapely.Point(x, y)) < zone["diameter"] / 2 - slack
            else:
                inner = shapely.box(x + slack, y + slack, x + zone["length"] - slack, y + zone["width"] - slack)
                enters = shape.intersects(inner)
            if enters:
                yield "keep out", f"reaches into no-build zone {number}, at ({x:g}, {y:g})", name


def clashes(spacing: float, names: list[str], shapes: list[Any], slack: float) -> Iterator[Fault]:
    import shapely

    tree, found = shapely.STRtree(shapes), 0
    for one, shape in enumerate(shapes):
        for other in sorted(own for own in tree.query(shape, "dwithin", distance=spacing + slack) if own > one):
            gap, name = shape.distance(shapes[other]), quoted(names[other])
            if gap == 0 and _overlap(shape, shapes[other], slack):
                yield "overlap", f"overlaps part {name}", names[one]
            elif gap < spacing - slack:
                yield "spacing", f"is {gap:g} from part {name}, but the spacing is {spacing:g}", names[one]
            else:
                continue
            if (found := found + 1) == MAX_CLASHES:
                return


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
