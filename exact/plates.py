"""Nesting the content of one build exactly, in the model's terms."""

from collections.abc import Sequence
from dataclasses import dataclass

from nestsched.exact.task import Clock
from nestsched.model.chamber import footprint_area, padded_sides, plate_area
from nestsched.model.instance import Machine, Orientation, Packing, Part
from nestsched.model.schedule import Placement
from nestsched.packing.decision import Decider
from nestsched.packing.plates import Footprint
from nestsched.packing.workspace import TOLERANCE

Stance = tuple[Part, Orientation]
# The work on one set of footprints before it is left undecided: a few seconds.
PATIENCE = 100


@dataclass(frozen=True)
class Nesting:
    """`placements` if the content fits; `conflict`, some of it that provably cannot; or neither."""

    placements: list[Placement] | None = None
    conflict: tuple[Stance, ...] | None = None


def footprint(machine: Machine, part: Part, way: Orientation) -> Footprint:
    return Footprint(*padded_sides(machine.chamber, way), part.rotatable)


def plate_share(machine: Machine, way: Orientation) -> float:
    return footprint_area(chamber := machine.chamber, way) / plate_area(chamber)


def is_no_roomier(machine: Machine, other: Machine) -> bool:
    """Whether what cannot be nested on the other's plate cannot on its own."""
    own, known = machine.chamber, other.chamber
    return own.spacing >= known.spacing and own.length <= known.length and own.width <= known.width


def covers(way: Orientation, other: Orientation) -> bool:
    return way.length >= other.length and way.width >= other.width


def _demands(machine: Machine, part: Part, way: Orientation, packing: Packing) -> tuple[float, ...]:
    sides = sorted((way.length, way.width)) if part.rotatable else [way.length, way.width]
    return way.support, way.height, *(sides if packing == "2d" else [plate_share(machine, way)])


def stand_in(machine: Machine, part: Part, way: Orientation, packing: Packing) -> Orientation:
    """The least demanding orientation that fits the machine and matches or beats `way` in every respect."""
    demands = {other: _demands(machine, part, other, packing) for other in part.orientations}
    rivals = (
        other
        for other, own in demands.items()
        if machine.holds(other, part.rotatable) and all(a <= b for a, b in zip(own, demands[way], strict=True))
    )
    return min(rivals, key=demands.__getitem__, default=way)


def useful_orientations(machine: Machine, part: Part, packing: Packing) -> list[Orientation]:
    """The orientations that fit a machine and that no other one can stand in for."""
    ways = part.orientations if machine.admits(part) else ()
    return [way for way in ways if machine.holds(way, part.rotatable) and stand_in(machine, part, way, packing) is way]


class Nester:
    def __init__(self, packing: Packing, clock: Clock, patience: int = PATIENCE) -> None:
        self._decider = Decider(clock.expired, patience) if packing == "2d" else None

    def nest(self, machine: Machine, content: Sequence[Stance]) -> Nesting:
        for part, way in content:
            if not machine.holds(way, part.rotatable):
                return Nesting(conflict=((part, way),))
        if self._decider is None:
            if sum(plate_share(machine, way) for _, way in content) > 1 + TOLERANCE:
                return Nesting(conflict=tuple(content))
            return Nesting([Placement(part.id, way.id) for part, way in content])
        decision = self._decider.decide([footprint(machine, *stance) for stance in content], machine.padded_plate)
        if decision.places is None:
            return Nesting(conflict=tuple(content[index] for index in decision.conflict) if decision.conflict else None)
        return Nesting(
            [
                Placement(part.id, way.id, rotated, x + machine.margin, y + machine.margin)
                for (part, way), (x, y, rotated) in zip(content, decision.places, strict=True)
            ]
        )
