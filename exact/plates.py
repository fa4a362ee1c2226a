"""Nesting the content of one build exactly, in the model's terms, and dominance between orientations.

This is where the proofs know that a footprint is a box. A conflict is reported only with a proof.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nestsched.exact.task import Clock
from nestsched.model.builds import Placement
from nestsched.model.chamber import footprint_area, padded_sides, plate_area
from nestsched.model.footprints import Packing
from nestsched.model.machines import Machine
from nestsched.model.parts import Orientation, Part
from nestsched.packing.decision import Decider
from nestsched.packing.plates import Footprint
from nestsched.packing.workspace import TOLERANCE

OrientedPart = tuple[Part, Orientation]
# The work on one set of footprints before it is left undecided: a few seconds.
PATIENCE = 100
CORNER_TRIALS = 500


@dataclass(frozen=True)
class Nesting:
    """`placements` if the content fits; `conflict`, some of it that provably cannot; or neither."""

    placements: list[Placement] | None = None
    conflict: tuple[OrientedPart, ...] | None = None


def footprint(machine: Machine, part: Part, orientation: Orientation) -> Footprint:
    return Footprint(*padded_sides(machine.chamber, orientation), part.may_turn)


def plate_share(machine: Machine, orientation: Orientation) -> float:
    return footprint_area(chamber := machine.chamber, orientation) / plate_area(chamber)


def is_no_roomier(machine: Machine, other: Machine) -> bool:
    """Whether what cannot be nested on the other's plate cannot on its own."""
    own, known = machine.chamber, other.chamber
    return own.spacing >= known.spacing and own.length <= known.length and own.width <= known.width


def covers(orientation: Orientation, other: Orientation) -> bool:
    return orientation.length >= other.length and orientation.width >= other.width


def _demands(machine: Machine, part: Part, orientation: Orientation, packing: Packing) -> tuple[float, ...]:
    sides = (
        sorted((orientation.length, orientation.width)) if part.may_turn else [orientation.length, orientation.width]
    )
    return orientation.support, orientation.height, *(sides if packing == "2d" else [plate_share(machine, orientation)])


def dominant_orientation(machine: Machine, part: Part, orientation: Orientation, packing: Packing) -> Orientation:
    """The least demanding orientation that fits the machine and matches or beats `orientation` in every respect."""
    demands = {other: _demands(machine, part, other, packing) for other in part.orientations}
    rivals = (
        other
        for other, own in demands.items()
        if machine.holds(other, part.may_turn) and all(a <= b for a, b in zip(own, demands[orientation], strict=True))
    )
    return min(rivals, key=demands.__getitem__, default=orientation)


def useful_orientations(machine: Machine, part: Part, packing: Packing) -> list[Orientation]:
    """The orientations that fit a machine and that no other one can stand in for."""
    orientations = part.orientations if machine.admits(part) else ()
    return [
        o
        for o in orientations
        if machine.holds(o, part.may_turn) and dominant_orientation(machine, part, o, packing) is o
    ]


def around_places(machine: Machine, content: Sequence[OrientedPart], given: Mapping[str, Placement]) -> Nesting:
    """Some parts have their places. The others go into corners, in any order; that decides only for a single one."""
    plate, edge = machine.padded_plate, machine.margin
    slack, sides = TOLERANCE * max(plate), {part.id: padded_sides(machine.chamber, own) for part, own in content}

    def box(place: Placement) -> tuple[float, float, float, float]:
        x, y, (along, across) = place.x or 0.0, place.y or 0.0, sides[place.id][:: -1 if place.rotated else 1]
        return x, y, x + along, y + across

    def is_free(own: tuple[float, ...], boxes: Sequence[tuple[float, ...]]) -> bool:
        is_inside = own[2] <= edge + plate[0] + slack and own[3] <= edge + plate[1] + slack
        return is_inside and all(
            max(b[0] - own[2], b[1] - own[3], own[0] - b[2], own[1] - b[3]) >= -slack for b in boxes
        )

    def placed(places: list[Placement], left: Sequence[OrientedPart]) -> list[Placement] | None:
        boxes = list(map(box, places))
        corners = itertools.product(*(sorted({edge, *(own[side] for own in boxes)}) for side in (2, 3)))
        for (x, y), (at, (part, own)), turned in itertools.product(corners, enumerate(left), (False, True)):
            place = Placement(part.id, own.id, turned, x, y)
            fits = (part.may_turn or not turned) and is_free(box(place), boxes) and next(trials) < CORNER_TRIALS
            if fits and (found := placed([*places, place], [*left[:at], *left[at + 1 :]])):
                return found
        return None if left else places

    places, loose, trials = list(given.values()), [own for own in content if own[0].id not in given], itertools.count()
    if not all(is_free(box(place), list(map(box, places[:at]))) for at, place in enumerate(places)):
        return Nesting(conflict=tuple(content))
    found = placed(places, loose)
    return Nesting(found, tuple(content) if found is None and len(loose) == 1 else None)


class Nester:
    def __init__(self, packing: Packing, clock: Clock, patience: int = PATIENCE) -> None:
        self._decider = Decider(clock.expired, patience) if packing == "2d" else None

    def nest(self, machine: Machine, content: Sequence[OrientedPart]) -> Nesting:
        for part, orientation in content:
            if not machine.holds(orientation, part.may_turn):
                return Nesting(conflict=((part, orientation),))
        if self._decider is None:
            if sum(plate_share(machine, o) for _, o in content) > 1 + TOLERANCE:
                return Nesting(conflict=tuple(content))
            return Nesting([Placement(part.id, o.id) for part, o in content])
        decision = self._decider.decide([footprint(machine, *oriented) for oriented in content], machine.padded_plate)
        if decision.places is None:
            return Nesting(conflict=tuple(content[index] for index in decision.conflict) if decision.conflict else None)
        return Nesting(
            [
                Placement(part.id, o.id, rotated, x + machine.margin, y + machine.margin)
                for (part, o), (x, y, rotated) in zip(content, decision.places, strict=True)
            ]
        )
