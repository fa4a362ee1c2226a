"""The lines that the searches see. Pinned copies are lines of their own, so that a lot is pinned as a whole or not."""

import dataclasses
from dataclasses import dataclass

from nestsched.model.builds import Placement
from nestsched.model.fixing import standing, with_copies
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.pin_rules import as_timed


@dataclass(frozen=True)
class Line:
    """`part` keeps the id of the one that it comes from."""

    part: Part
    pin: int = 0  # counted from 1
    is_placed: bool = False


def lines_of(instance: Instance, packing: Packing) -> list[Line]:
    """Those of one part stand together."""
    numbers = {name: number for number, pin in enumerate(instance.pins, 1) for name in pin.ids}
    places = {name: place for pin in instance.pins for name, place in pin.placements.items()}
    pinned = {instance.line_of[name].id for name in numbers}
    return [
        dataclasses.replace(line, part=as_timed(instance, instance.pins[line.pin - 1], line.part)) if line.pin else line
        for part in instance.parts
        for line in (_split(part, numbers, places, packing) if part.id in pinned else [Line(part)])
    ]


def _split(part: Part, pins: dict[str, int], places: dict[str, Placement], packing: Packing) -> list[Line]:
    groups: dict[tuple[int, str | None, bool], list[int]] = {}
    for number, name in zip(part.copy_numbers, part.copy_ids(), strict=True):
        place = places.get(name)
        is_placed = place is not None and place.x is not None and packing != "area"
        groups.setdefault((pins.get(name, 0), place.orientation if place else None, is_placed), []).append(number)
    if part.one_orientation:
        part = standing(part, {orientation or "" for _, orientation, _ in groups})
    return [
        Line(standing(with_copies(part, numbers), {orientation or ""}), pin, is_placed)
        for (pin, orientation, is_placed), numbers in groups.items()
    ]
