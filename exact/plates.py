"""Nesting the content of one build exactly, in the model's terms, and dominance between orientations.

This is where the proofs know that a footprint is a box. A conflict is reported only with a proof.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from nestsched.exact.task import Clock
from nestsched.model.chamber import footprint_area, padded_sides, plate_area
from nestsched.model.instance import Machine, Orientation, Packing, Part
from nestsched.model.schedule import Placement
from nestsched.packing.decision import Decider
from nestsched.packing.plates import Footprint
from nestsched.packing.workspace import TOLERANCE

OrientedPart = tuple[Part, Orientation]
# The work on one set of footprints before it is left undecided: a few seconds.
PATIENCE = 100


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
