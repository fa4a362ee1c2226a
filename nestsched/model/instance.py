"""A shop and its orders. Every type validates itself when it is made."""

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, get_args

from nestsched.model import limits, values
from nestsched.model.errors import InputError, quoted
from nestsched.model.shifts import StartWindows, parse_shifts

Objective = Literal["tardiness", "makespan"]
Packing = Literal["2d", "area"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)
PACKINGS: tuple[Packing, ...] = get_args(Packing)

SECONDS_PER_UNIT = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
# Sizes that differ by less than this fraction of the plate are equal: 0.1 + 0.2 fits in 0.3.
FIT_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Units:
    """Labels for the numbers of an instance. Volumes are in the length unit cubed."""

    length: str = "cm"
    time: str = "h"

    def __post_init__(self) -> None:
        values.settle(self, "units", length=values.text, time=values.text)


@dataclass(frozen=True, slots=True)
class Orientation:
    """One way for a part to stand: its bounding box and the volume of its supports."""

    id: str
    length: float
    width: float
    height: float
    support: float = 0.0

    def __post_init__(self) -> None:
        size = values.positive
        values.settle(
            self, "orientation", id=values.text, length=size, width=size, height=size, support=values.non_negative
        )


@dataclass(frozen=True, slots=True)
class Part:
    """A part to print, `quantity` times. Without a `due` date it is never late."""

    id: str
    volume: float
    orientations: Sequence[Orientation]
    _: KW_ONLY
    due: float | None = None
    release: float = 0.0
    rotatable: bool = True
    weight: float = 1.0
    quantity: int = 1
    material: str | None = None

    def __post_init__(self) -> None:
        values.settle(
            self,
            "part",
            id=values.text,
            volume=values.non_negative,
            orientations=_orientations,
            due=values.optional(values.number),
            release=values.non_negative,
            rotatable=values.flag,
            weight=values.non_negative,
            quantity=_quantity,
            material=values.optional(values.text),
        )

    def copy_ids(self) -> list[str]:
        """The ids under which a schedule lists this part."""
        if self.quantity == 1:
            return [self.id]
        return [f"{self.id}#{number}" for number in range(1, self.quantity + 1)]


@dataclass(frozen=True, slots=True)
class Machine:
    """A printer: its build chamber, its times and its shop rules."""

    id: str
    length: float
    width: float
    height: float
    setup_time: float
    time_per_volume: float
    time_per_height: float
    _: KW_ONLY
    materials: Sequence[str] | None = None
    spacing: float = 0.0
    margin: float = 0.0
    available_from: float = 0.0
    shifts: str | None = None

    def __post_init__(self) -> None:
        size, amount = values.positive, values.non_negative
        values.settle(
            self,
            "machine",
            id=values.text,
            length=size,
            width=size,
            height=size,
            setup_time=amount,
            time_per_volume=amount,
            time_per_height=amount,
            materials=values.optional(_materials),
            spacing=amount,
            margin=amount,
            available_from=amount,
            shifts=values.optional(_shifts),
        )
        if 2 * self.margin >= min(self.length, self.width):
            raise InputError(f"machine {quoted(self.id)}: a margin of {self.margin:g} leaves no plate")

    @property
    def padded_plate(self) -> tuple[float, float]:
        """The plate on which footprints, each grown by `spacing`, may touch each other and the edge."""
        change = self.spacing - 2 * self.margin
        return self.length + change, self.width + change

    def prints(self, material: str | None) -> bool:
        return material is None or self.materials is None or material in self.materials

    def holds(self, orientation: Orientation, rotatable: bool) -> bool:
        """Whether a part in this orientation fits the empty chamber."""
        if orientation.height > self.height * (1 + FIT_TOLERANCE):
            return False
        length, width = self.padded_plate
        room = FIT_TOLERANCE * max(length, width) - self.spacing
        length, width = length + room, width + room
        if orientation.length <= length and orientation.width <= width:
            return True
        return rotatable and orientation.width <= length and orientation.length <= width

    def takes(self, part: Part) -> bool:
        return self.prints(part.material) and any(self.holds(way, part.rotatable) for way in part.orientations)


@dataclass(frozen=True)
class Instance:
    """Machines and parts. `time_zero` is the calendar date of time 0; shifts need it."""

    machines: Sequence[Machine]
    parts: Sequence[Part]
    _: KW_ONLY
    name: str = field(default="instance", compare=False)
    units: Units = field(default_factory=Units)
    time_zero: datetime | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "machines", values.items("machines", self.machines, Machine))
        object.__setattr__(self, "parts", values.items("parts", self.parts, Part))
        values.text("name", self.name)
        values.items("units", [self.units], Units)
        self._check_counts()
        values.require_unique("machine", [machine.id for machine in self.machines])
        values.require_unique("part", [part.id for part in self.parts])
        values.require_unique("part", [name for part in self.parts for name in part.copy_ids()])
        self._check_calendar()
        self._check_fit()

    def _check_counts(self) -> None:
        if not self.machines or not self.parts:
            raise InputError(f"there are no {'parts' if self.machines else 'machines'}")
        limits.require_at_most(len(self.machines), limits.MAX_MACHINES, "machines")
        limits.require_at_most(sum(part.quantity for part in self.parts), limits.MAX_PARTS, "parts")
        orientations = sum(len(part.orientations) for part in self.parts)
        limits.require_at_most(orientations, limits.MAX_ORIENTATIONS, "orientations")
        materials = {part.material for part in self.parts} - {None}
        limits.require_at_most(len(materials), limits.MAX_MATERIALS, "materials")

    def _check_calendar(self) -> None:
        if self.time_zero is None:
            for machine in self.machines:
                if machine.shifts:
                    raise InputError(f"machine {quoted(machine.id)}: shifts need the instance's time_zero")
        elif not isinstance(self.time_zero, datetime) or self.time_zero.tzinfo is not None:
            raise InputError("time_zero must be a date and time on the shop's clock, without a time zone")
        else:
            values.one_of("with a time_zero, the time unit", self.units.time, tuple(SECONDS_PER_UNIT))

    def _check_fit(self) -> None:
        # The machine that took the last part is asked first, which keeps large fleets quick.
        likely = self.machines[0]
        for part in self.parts:
            if likely.takes(part):
                continue
            taker = next((machine for machine in self.machines if machine.takes(part)), None)
            if taker is None:
                raise InputError(f"part {quoted(part.id)}: {misfit(part, self.machines, self.units.length)}")
            likely = taker

    @cached_property
    def copies(self) -> tuple[Part, ...]:
        """The parts as they are scheduled: one for each copy."""
        return tuple(_single(part, name) for part in self.parts for name in part.copy_ids())

    @cached_property
    def copy_by_id(self) -> dict[str, Part]:
        return {part.id: part for part in self.copies}

    @cached_property
    def machine_by_id(self) -> dict[str, Machine]:
        return {machine.id: machine for machine in self.machines}

    @cached_property
    def start_windows(self) -> dict[str, StartWindows]:
        """By machine id, for the machines that have shifts."""
        if self.time_zero is None:
            return {}
        unit = SECONDS_PER_UNIT[self.units.time]
        return {m.id: StartWindows.of(m.shifts, self.time_zero, unit) for m in self.machines if m.shifts}


def misfit(part: Part, machines: Sequence[Machine], unit: str) -> str:
    """Why no machine takes a part."""
    if not any(machine.prints(part.material) for machine in machines):
        return f"fits no machine: none prints its material {quoted(part.material)}"
    boxes = ", ".join(f"{o.length:g} x {o.width:g} x {o.height:g}" for o in part.orientations[:3])
    which = f" that prints {quoted(part.material)}" if part.material else ""
    turn = "" if part.rotatable else ", and it may not be turned"
    return f"fits no machine{which} in any orientation ({boxes} {unit}){turn}"


def _single(part: Part, name: str) -> Part:
    if part.quantity == 1:
        return part
    single = copy.copy(part)
    object.__setattr__(single, "id", name)
    object.__setattr__(single, "quantity", 1)
    return single


def _orientations(name: str, value: Any) -> tuple[Orientation, ...]:
    orientations = values.items(name, value, Orientation)
    if not orientations:
        raise InputError("needs at least one orientation")
    limits.require_at_most(len(orientations), limits.MAX_ORIENTATIONS_PER_PART, name)
    values.require_unique("orientation", [orientation.id for orientation in orientations])
    return orientations


def _quantity(name: str, value: Any) -> int:
    values.number(name, value)
    return values.whole(name, value)


def _materials(name: str, value: Any) -> tuple[str, ...]:
    materials = tuple(values.text("a material", material) for material in values.items(name, value, str))
    if not materials:
        raise InputError("materials is empty; leave it out for a machine that prints them all")
    return materials


def _shifts(name: str, value: Any) -> str:
    parse_shifts(values.text(name, value))
    return value
