"""The builds that each machine could run. A lot is the copies of a line that are interchangeable.

A build's time is first that by areas. It is nested only when a plan needs it.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from nestsched.exact.plates import Nester, Nesting, OrientedPart, around_places
from nestsched.exact.quickest import BuildTimer, Quickest
from nestsched.exact.task import Clock
from nestsched.model.fixing import standing
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.pin_rules import machine_fault, pinned_copies
from nestsched.model.timing import build_duration


class Lot(NamedTuple):
    line: Part
    copies: Sequence[Part]

    @property
    def stances(self) -> list[str | None]:
        """The orientations to branch on. None stands for any that each copy likes."""
        is_tied = self.line.one_orientation and self.line.quantity > 1 and len(self.line.orientations) > 1
        return [orientation.id for orientation in self.copies[0].orientations] if is_tied else [None]


class Share(NamedTuple):
    """The first so many `copies` of the lot with this number, in one of its stances."""

    lot: int
    stance: str | None
    copies: Sequence[Part]


def lots_of(instance: Instance) -> list[Lot]:
    pinned = [Lot(instance.line_of[c.id], [c]) for pin in instance.pins for c in pinned_copies(instance, pin)]
    free = (Lot(line, [c for c in line.copies() if c.id not in instance.pin_of]) for line in instance.parts)
    return pinned + [lot for lot in free if lot.copies]


def option_count(instance: Instance) -> int:
    """At least as many as all machines have."""
    lots, count = lots_of(instance), 0
    for machine, material in itertools.product(instance.machines, {part.material for part in instance.parts}):
        own = (lot for lot in lots if lot.line.material == material and machine.admits(lot.line))
        count += math.prod(1 + len(lot.copies) * len(lot.stances) for lot in own) - 1
    return count


class PinnedNester(Nester):
    """It leaves pinned copies in their places."""

    def __init__(self, instance: Instance, packing: Packing, clock: Clock, patience: int) -> None:
        super().__init__(packing, clock, patience)
        places = (place for pin in instance.pins for place in pin.placements.values())
        self._places = {place.id: place for place in places if place.x is not None and packing == "2d"}

    def nest(self, machine: Machine, content: Sequence[OrientedPart]) -> Nesting:
        nesting = super().nest(machine, content)
        given = {part.id: self._places[part.id] for part, _ in content if part.id in self._places}
        return around_places(machine, content, given) if given and not nesting.conflict else nesting


class Builds:
    """Of one machine."""

    def __init__(self, instance: Instance, machine: Machine, packing: Packing, nester: Nester, clock: Clock) -> None:
        self._instance, self._machine, self._timer = instance, machine, BuildTimer(machine, packing, nester, clock)
        self._barred = {n for pin in instance.pins if machine_fault(instance, pin, machine, packing) for n in pin.ids}

    def options(self, lots: Sequence[Lot]) -> Iterator[tuple[list[Share], float]]:
        """Each with a time that it cannot beat. Full ones come first."""
        for material in dict.fromkeys(lot.line.material for lot in lots):
            choices = [[*self._shares(n, lot), None] for n, lot in enumerate(lots) if lot.line.material == material]
            for choice in itertools.product(*choices):
                shares = [share for share in choice if share]
                if shares and self._keeps_pins(parts := _parts(shares)):
                    time = self._timer.optimistic(parts)
                    yield shares, time if time == math.inf else self._told_time(parts) or time

    def nested(self, shares: Sequence[Share]) -> Quickest:
        found, told = self._timer.quickest(parts := _parts(shares)), self._told_time(parts)
        if told and found.bound < math.inf:
            return dataclasses.replace(found, bound=told, time=told if found.placements else math.inf)
        return found

    def _shares(self, number: int, lot: Lot) -> Iterator[Share]:
        for stance in lot.stances if lot.copies[0].id not in self._barred else ():
            copies = [standing(copy, [stance] if stance else []) for copy in lot.copies]
            if self._timer.orientations(copies[0]):
                yield from (Share(number, stance, copies[:count]) for count in range(len(copies), 0, -1))

    def _keeps_pins(self, parts: Sequence[Part]) -> bool:
        names = {part.id for part in parts}
        pins = [self._instance.pin_of[name] for name in names if name in self._instance.pin_of]
        is_whole = all(names == set(pin.ids) if pin.closed else names >= set(pin.ids) for pin in pins)
        return is_whole and len({pin.start for pin in pins} - {None}) <= 1

    def _told_time(self, parts: Sequence[Part]) -> float | None:
        pin = self._instance.pin_of.get(parts[0].id)
        if not (pin and pin.print_time):
            return None
        return build_duration(self._instance, self._machine, [(part, part.orientations[0]) for part in parts])


def _parts(shares: Sequence[Share]) -> list[Part]:
    return [copy for share in shares for copy in share.copies]
