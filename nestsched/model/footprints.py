"""A part's footprint under each packing: which machines hold it, and where a placement puts it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from nestsched.model.builds import Placement
from nestsched.model.chamber import FIT_TOLERANCE, Chamber, fits
from nestsched.model.lone_places import LonePlace, lone_place, may_fit
from nestsched.model.machines import Machine
from nestsched.model.outlines import Point, Rings, box_rings, extent, region
from nestsched.model.parts import Orientation, Part
from nestsched.model.plates import Plate, clear_rectangle

Packing = Literal["2d", "area", "outline"]
DETAILED = 500


def footprint(orientation: Orientation, packing: Packing) -> Rings:
    own = orientation.outline if packing == "outline" else None
    return own or box_rings(orientation.length, orientation.width)


def covered_area(orientation: Orientation, packing: Packing) -> float:
    own = orientation.outline if packing == "outline" else None
    return _area(own) if own else orientation.length * orientation.width


@lru_cache(maxsize=8192)
def _area(outline: Rings) -> float:
    return float(region(outline).area)


def allowed_angles(part: Part, packing: Packing) -> Sequence[float] | None:
    """None for any."""
    if packing == "outline":
        return part.angles if part.rotatable else (0.0,)
    return tuple(angle for rotated in (False, True) if (angle := part.box_angle(rotated)) is not None)


def clear_chamber(machine: Machine) -> Chamber:
    """The chamber over the plate's clear rectangle, where boxes can be nested as on a plain plate."""
    return machine.chamber if machine.plate.is_plain else _clear_chamber(machine.plate, machine.height, machine.spacing)


@lru_cache(maxsize=1024)
def _clear_chamber(plate: Plate, height: float, spacing: float) -> Chamber:
    left, bottom, right, top = clear_rectangle(plate)
    return Chamber(max(0.0, right - left) + spacing, max(0.0, top - bottom) + spacing, height, spacing)


def box_fits(machine: Machine, part: Part, orientation: Orientation) -> bool:
    """On the clear rectangle, and without a forced turn."""
    return part.may_lie_straight and fits(clear_chamber(machine), orientation, part.may_turn, FIT_TOLERANCE)


def place_alone(machine: Machine, part: Part, orientation: Orientation, packing: Packing) -> LonePlace | None:
    return lone_place(machine.plate, footprint(orientation, packing), allowed_angles(part, packing))


def holds(machine: Machine, part: Part, orientation: Orientation, packing: Packing) -> bool:
    """Whether a place for it is known."""
    if box_fits(machine, part, orientation):
        return True
    return (
        _has_hope(machine, part, orientation, packing) and place_alone(machine, part, orientation, packing) is not None
    )


def may_hold(machine: Machine, part: Part, orientation: Orientation, packing: Packing) -> bool:
    """False only if there is none, as a bound needs it."""
    if box_fits(machine, part, orientation):
        return True
    if not _has_hope(machine, part, orientation, packing):
        return False
    return may_fit(machine.plate, footprint(orientation, packing), allowed_angles(part, packing))


def takes(machine: Machine, part: Part, packing: Packing = "outline") -> bool:
    """Outlines take whatever boxes take."""
    if not machine.admits(part):
        return False
    own = part.orientations
    for orientation in own:
        if box_fits(machine, part, orientation):
            return True
    return any(holds(machine, part, o, packing) for o in own)


def _has_hope(machine: Machine, part: Part, orientation: Orientation, packing: Packing) -> bool:
    """Whether what does not fit as a plain box may fit otherwise."""
    is_plain = packing != "outline" and machine.plate.is_plain and part.may_lie_straight
    return not is_plain and orientation.height <= machine.height * (1 + FIT_TOLERANCE)


def corner(orientation: Orientation, angle: float, of_box: bool = False) -> Point:
    """The lower left corner of the box around the turned outline, from the origin of the orientation's frame."""
    own = (not of_box and orientation.drawing) or box_rings(orientation.length, orientation.width)
    return _corner(own, angle)


@lru_cache(maxsize=16_384)
def _corner(rings: Rings, angle: float) -> Point:
    return extent(_hull(rings), angle)[:2]


@lru_cache(maxsize=8192)
def _hull(rings: Rings) -> list[Sequence[float]]:
    """The points that can lie outermost. Finding them pays only on a detailed outline."""
    if len(points := [point for ring in rings for point in ring]) < DETAILED:
        return points
    import shapely

    return shapely.get_coordinates(shapely.linestrings(points).convex_hull).tolist()


def frame(part: Part, orientation: Orientation, place: Placement) -> tuple[float, Point]:
    """The angle and the origin of the orientation's frame on the plate."""
    angle = place.angle if place.angle is not None else part.box_angle(place.rotated)
    angle = 90.0 * place.rotated if angle is None else angle
    left, bottom = corner(orientation, angle, of_box=place.angle is None)
    return angle, ((place.x or 0.0) - left, (place.y or 0.0) - bottom)


def placed_at(part: Part, orientation: Orientation, angle: float, origin: Point, has_angle: bool) -> Placement:
    """The reverse of `frame`."""
    left, bottom = corner(orientation, angle, of_box=not has_angle)
    x, y = origin[0] + left, origin[1] + bottom
    if has_angle:
        return Placement(part.id, orientation.id, False, x, y, angle)
    return Placement(part.id, orientation.id, angle % 180 == 90, x, y)
