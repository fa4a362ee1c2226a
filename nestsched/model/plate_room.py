"""How much of a build's plate is left for more parts."""

from nestsched.model.builds import Build
from nestsched.model.footprints import covered_area
from nestsched.model.instance import Instance
from nestsched.model.plates import padded_area
from nestsched.model.timing import orientation_of

# No packer fills a plate, so one with less room than this counts as full.
LEAST_ROOM = 0.3


def room_of(instance: Instance, build: Build) -> float:
    """The share of the plate's usable area that neither a footprint nor its spacing takes."""
    machine, taken = instance.known_machines[build.machine], 0.0
    for place in build.parts:
        own = orientation_of(instance.line_of[place.id], place)
        spaced = (own.length + machine.spacing) * (own.width + machine.spacing) - own.length * own.width
        taken += covered_area(own, "2d" if place.angle is None else "outline") + spaced
    return max(0.0, 1 - taken / padded_area(machine.plate, machine.spacing)[0])


def can_take_more(instance: Instance, build: Build) -> bool:
    is_closed = build.start < 0 or any(pin.closed for pin in instance.pins_in(build.parts))
    return not is_closed and room_of(instance, build) >= LEAST_ROOM


def is_held(instance: Instance, build: Build) -> bool:
    """Whether it waits until its latest start for more orders."""
    return instance.hold and build.latest_start == build.start > 0 and can_take_more(instance, build)
