"""The checker's rules for pins."""

from collections.abc import Callable, Iterator

from nestsched.model import checker_plates as geometry
from nestsched.model.builds import Build, Placement
from nestsched.model.errors import quoted
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule

# The message, the part, and the build with its number.
Fault = tuple[str, str | None, Build, int]
PLACE_TOLERANCE = 1e-6


def pin_faults(
    instance: Instance, schedule: Schedule, packing: Packing, slack: Callable[[float], float]
) -> Iterator[Fault]:
    """Copies that are in no build are left to the other rules."""
    homes = {
        place.id: (build, build.number or at, place)
        for at, build in enumerate(schedule.builds if instance.pins else (), 1)
        for place in build.parts
    }
    for pin in instance.pins:
        if not (found := [homes[name] for name in pin.ids if name in homes]):
            continue
        build, number, first = found[0]
        for other, its_number, place in found:
            if other is not build:
                yield f"is pinned to part {quoted(first.id)}, which is in build {number}", place.id, other, its_number
            elif place.id in pin.placements and (fault := _moved(instance, place, pin.placements[place.id], packing)):
                yield fault, place.id, build, number
        if pin.machine not in (None, build.machine):
            yield f"is pinned to machine {quoted(pin.machine)}", first.id, build, number
        if pin.start is not None and abs(build.start - pin.start) > slack(pin.start):
            yield f"starts at {build.start:.9g}, but is pinned to {pin.start:.9g}", None, build, number
        own = set(pin.ids)
        for place in build.parts if pin.closed else ():
            if place.id not in own:
                yield "has joined a build that is pinned as closed", place.id, build, number


def _moved(instance: Instance, place: Placement, pinned: Placement, packing: Packing) -> str | None:
    if place.orientation != pinned.orientation:
        return f"stands in orientation {quoted(place.orientation)}, but is pinned to {quoted(pinned.orientation)}"
    if pinned.x is None or place.x is None or packing == "area" or place == pinned:
        return None
    part = instance.copy_by_id[place.id]
    orientation = next(orientation for orientation in part.orientations if orientation.id == place.orientation)
    angles = [geometry.angle_of(part, own) for own in (place, pinned)]
    # A box and an outline name different corners, so the shapes themselves are compared.
    one, other = geometry.shapes_on_plate([(part, orientation, place), (part, orientation, pinned)], False)
    is_turned = abs((angles[0] - angles[1] + 180) % 360 - 180) > geometry.ANGLE_TOLERANCE
    if is_turned or one.centroid.distance(other.centroid) > PLACE_TOLERANCE * (1 + one.length):
        return f"does not lie where it is pinned, at ({pinned.x:g}, {pinned.y:g}) and {angles[1]:g} degrees"
    return None
