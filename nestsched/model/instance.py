"""A shop and its orders. Every type validates itself when it is made."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Literal, get_args

from nestsched.model import limits, values
from nestsched.model.account import Account
from nestsched.model.advice import advice
from nestsched.model.builds import Build, Placement
from nestsched.model.calendar import Calendar
from nestsched.model.clock import SECONDS_PER_UNIT, ShopClock, zone_named
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.footprints import Packing, takes
from nestsched.model.ledger import Ledger
from nestsched.model.machines import Machine
from nestsched.model.materials import Material
from nestsched.model.parts import Part, with_days_ahead
from nestsched.model.pins import Pin, pins_of
from nestsched.model.roster import Roster, require_staff, roster_of
from nestsched.model.shifts import weekdays_in
from nestsched.model.stations import Operator, Station, Workplace, crew_of, named, steps_ahead
from nestsched.model.weekly_downtime import written_out
from nestsched.model.working_days import WorkingDays

Lateness = Literal["copy", "order"]
LATENESSES: tuple[Lateness, ...] = get_args(Lateness)
PACKINGS: tuple[Packing, ...] = get_args(Packing)


@dataclass(frozen=True)
class Units:
    """Labels for the numbers of an instance. Volumes are in the length unit cubed."""

    length: str = "cm"
    time: str = "h"

    def __post_init__(self) -> None:
        values.settle(self, "units", length=values.text, time=values.text)


@dataclass(frozen=True)
class Instance:
    """Machines and parts. `time_zero` is the date of time 0 on the shop's clock; shifts and holidays need it.

    `running` builds began before time zero, and every schedule has them. `account` tells how an order list was read,
    and `ledger` what earlier plans have built. `lateness` says whether each copy counts, or each order. Every
    schedule keeps the `pins`. A plate passes the `stations` after its printer, and counts as running until it has.
    `operators` is a number of people, or a list of them; no more work goes on at once than they can do.
    `former_machines` get no builds, but printed plates that are still running.
    Finishing days count in the `working_week`. A job that is given no packing takes `packing`. `kept_meshes` has the
    files of a stored plan's meshes, by their digests. Only a plan of which everything is built has no parts.

    `materials` have the prices of powders, and `operator_cost` is that of an hour's work where no people are listed.
    `late_fee` is for each hour of tardiness. Later plans go on as this one was made: they `hold` builds that have
    room, or are made `for_cost`. `under_way` has the time of each machine's last build that a job has set aside.
    """

    machines: Sequence[Machine]
    parts: Sequence[Part]
    _: KW_ONLY
    name: str = field(default="instance", compare=False)
    units: Units = field(default_factory=Units)
    time_zero: datetime | None = None
    time_zone: str | None = None
    running: Sequence[Build] = ()
    lateness: Lateness = "copy"
    operators: int | Sequence[Operator] | None = None
    stations: Sequence[Station] = ()
    former_machines: Sequence[Machine] = ()
    pins: Sequence[Pin] = ()
    working_week: str = "Mon-Fri"
    materials: Sequence[Material] = ()
    operator_cost: float = 0.0
    late_fee: float | None = None
    packing: Packing = field(default="2d", compare=False)
    hold: bool = field(default=False, compare=False)
    for_cost: bool = field(default=False, compare=False)
    under_way: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)
    kept_meshes: Mapping[str, Path] = field(default_factory=dict, compare=False, repr=False)
    account: Account = field(default=Account(), compare=False, repr=False)
    ledger: Ledger = field(default=Ledger(), compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "machines", values.items("machines", self.machines, Machine))
        object.__setattr__(self, "parts", values.items("parts", self.parts, Part))
        values.text("name", self.name)
        values.items("units", [self.units], Units)
        values.one_of("packing", self.packing, PACKINGS)
        values.one_of("lateness", self.lateness, LATENESSES)
        object.__setattr__(self, "operators", crew_of("operators", self.operators))
        object.__setattr__(self, "stations", values.items("stations", self.stations, Station))
        object.__setattr__(self, "former_machines", values.items("former_machines", self.former_machines, Machine))
        self._check_money()
        self._check_counts()
        values.require_unique("machine", [machine.id for machine in self.machines])
        values.require_unique("part", [part.id for part in self.parts])
        if any("#" in part.id for part in self.parts):
            values.require_unique("part", [name for part in self.parts for name in part.copy_ids()])
        self._check_calendar()
        self._place_finishing_days()
        self._check_running()
        self._check_machine_sets()
        self._check_pins()
        self._check_fit()
        if self.has_floor:
            self._check_floor()

    def _check_money(self) -> None:
        object.__setattr__(self, "materials", values.items("materials", self.materials, Material))
        values.require_unique("material", [material.id for material in self.materials])
        object.__setattr__(self, "operator_cost", values.non_negative("operator_cost", self.operator_cost))
        object.__setattr__(self, "late_fee", values.optional(values.non_negative)("late_fee", self.late_fee))
        values.flag("hold", self.hold)
        if values.flag("for_cost", self.for_cost) and self.late_fee is None:
            remedy = advice("--late-fee", "a late fee")
            raise InputError(f"the objective cost needs a late_fee, or any lateness would be free; give {remedy}")

    def _check_counts(self) -> None:
        if not self.machines or not (self.parts or self.ledger.lines):
            raise InputError(f"there are no {'parts' if self.machines else 'machines'}")
        limits.require_at_most(len(self.machines), limits.MAX_MACHINES, "machines")
        limits.require_at_most(sum(part.quantity for part in self.parts), limits.MAX_PARTS, "parts")
        orientations = sum(len(part.orientations) for part in self.parts)
        limits.require_at_most(orientations, limits.MAX_ORIENTATIONS, "orientations")
        materials = {part.material for part in self.parts} - {None}
        limits.require_at_most(len(materials), limits.MAX_MATERIALS, "materials")
        limits.require_at_most(len(self.stations), limits.MAX_STATIONS, "stations")

    def _check_calendar(self) -> None:
        if self.time_zero is None:
            owners: list[Workplace | Operator] = [*self.machines, *self.stations, *self.people]
            for owner in owners:
                rules = ("shifts", "holidays", "weekly_downtime")
                if rule := next((own for own in rules if getattr(owner, own, None)), ""):
                    raise InputError(f"{named(owner)}: {rule} need the instance's time_zero")
        elif not isinstance(self.time_zero, datetime) or self.time_zero.tzinfo is not None:
            raise InputError("time_zero must be a date and time on the shop's clock, without a time zone")
        else:
            values.one_of("with a time_zero, the time unit", self.units.time, tuple(SECONDS_PER_UNIT))
        if self.time_zone is not None:
            zone_named(values.text("time_zone", self.time_zone))
        weekdays_in(values.text("working_week", self.working_week))
        object.__setattr__(self, "machines", tuple(written_out(machine, self.clock) for machine in self.machines))
        object.__setattr__(self, "stations", tuple(written_out(station, self.clock) for station in self.stations))
        # Making the calendars checks them.
        _ = self.calendars, self.work_calendars, self.station_calendars, self.hand_calendars

    def _place_finishing_days(self) -> None:
        def placed(part: Part) -> Part:
            if not part.finishing_days:
                return part
            if self.working_days is None:
                raise InputError(f"part {quoted(part.id)}: finishing_days need the instance's time_zero")
            due = part.due or 0.0
            return with_days_ahead(part, due - self.working_days.before(due, part.finishing_days))

        object.__setattr__(self, "parts", tuple(map(placed, self.parts)))
        if any(part.finishing_days for part in self.ledger.idle_parts):
            built = tuple(map(placed, self.ledger.idle_parts))
            object.__setattr__(self, "ledger", dataclasses.replace(self.ledger, idle_parts=built))

    def _check_machine_sets(self) -> None:
        began = {place.id for build in self.running for place in build.parts}
        waiting = (
            part for part in reversed(self.parts) if part.machines and not (began and began >= {*part.copy_ids()})
        )
        sets = {part.machines or (): part for part in waiting}
        limits.require_at_most(len(sets), limits.MAX_MACHINE_SETS, "different lists of allowed machines")
        for names, part in sets.items():
            if unknown := [name for name in names if name not in self.machine_by_id]:
                raise InputError(f"part {quoted(part.id)}: there is no machine {quoted(unknown[0])}")

    def _check_running(self) -> None:
        object.__setattr__(self, "running", values.items("running", self.running, Build))
        values.require_unique("running: machine", [build.machine for build in self.running if not build.has_left])
        values.require_unique("running: part", [place.id for build in self.running for place in build.parts])
        for build in self.running:
            machines = self.known_machines if build.has_left else self.machine_by_id
            if build.machine not in machines or not (build.start < 0 and build.start <= build.end and build.parts):
                raise InputError("a running build needs a known machine, parts, a start before 0 and an end after it")
            times = [build.end, *(time for visit in build.route for time in (visit.start, visit.end))]
            if any(visit.start >= 0 or not visit.step for visit in build.route) or times != sorted(times):
                raise InputError("the route of a running build has the steps that began before 0, in their order")
            for place in build.parts:
                part = self.copy_by_id.get(place.id)
                if part is None or all(o.id != place.orientation for o in part.orientations):
                    raise InputError(f"running: there is no part {quoted(place.id)} with that orientation")
            if build.finished <= 0 and not self.steps_left(build):
                raise InputError("a running build needs an end after 0, or a step that its plate has yet to finish")

    def _check_floor(self) -> None:
        values.require_unique("station", [station.id for station in self.stations])
        limits.require_at_most(len(self.steps), limits.MAX_STEPS, "steps")
        copies = sum(part.quantity for part in self.parts)
        limits.require_at_most(copies, limits.MAX_FLOOR_PARTS, "parts on a floor with stations or operators")
        materials = {part.material for part in self.parts}
        for place in (*self.machines, *self.stations) if self.people and self.roster else ():
            require_staff(self.roster, place, materials, self.clock, self.units.time)  # type: ignore[arg-type]

    def _check_pins(self) -> None:
        """Only that they name what exists. Whether they can be kept depends on the packing, so the job finds out."""
        object.__setattr__(self, "pins", pins_of(self.pins))
        if self.pins:
            limits.require_at_most(len(self.pins), limits.MAX_PINS, "pins")
        held = {place.id: "running" for build in self.running for place in build.parts}
        for number, pin in enumerate(self.pins, 1):
            with located(f"pin {number}"):
                if pin.machine is not None and pin.machine not in self.machine_by_id:
                    raise InputError(f"there is no machine {quoted(pin.machine)}")
                for name in pin.ids:
                    if (part := self.copy_by_id.get(name)) is None:
                        copies = [own.copy_ids()[0] for own in self.parts if own.id == name]
                        advice = f"; name its copies, like {quoted(copies[0])}" if copies else ""
                        raise InputError(f"there is no copy {quoted(name)}{advice}")
                    if name in held:
                        raise InputError(f"part {quoted(name)} is {held[name]} already")
                    held[name], place = f"in pin {number}", pin.placements.get(name)
                    if place and all(o.id != place.orientation for o in part.orientations):
                        raise InputError(f"part {quoted(name)} has no orientation {quoted(place.orientation)}")

    def _check_fit(self) -> None:
        # The machine that took the last part is asked first, which keeps large fleets quick.
        likely, running = self.machines[0], {place.id for build in self.running for place in build.parts}
        for part in self.parts:
            if takes(likely, part) or (running and running.issuperset(part.copy_ids())):
                continue
            taker = next((machine for machine in self.machines if takes(machine, part)), None)
            if taker is None:
                raise InputError(f"part {quoted(part.id)}: {misfit(part, self.machines, self.units.length)}")
            likely = taker

    def is_plain(self, packing: Packing) -> bool:
        """Whether boxes go on free rectangles, and none is forced to turn. The exact methods know no more."""
        return packing != "outline" and self._has_plain_plates

    @cached_property
    def _has_plain_plates(self) -> bool:
        return all(m.plate.is_plain for m in self.machines) and all(part.may_lie_straight for part in self.parts)

    @cached_property
    def copies(self) -> tuple[Part, ...]:
        """The parts as they are scheduled: one for each copy."""
        return tuple(single for part in self.parts for single in part.copies())

    @property
    def known_parts(self) -> tuple[Part, ...]:
        """Also those that are wanted, but have no copy in the plan."""
        return *self.parts, *self.ledger.idle_parts

    @cached_property
    def copy_by_id(self) -> dict[str, Part]:
        return {part.id: part for part in self.copies}

    @cached_property
    def pin_of(self) -> dict[str, Pin]:
        """By the id of each copy that has one."""
        return {name: pin for pin in self.pins for name in pin.ids}

    def pins_in(self, places: Sequence[Placement]) -> list[Pin]:
        found = (self.pin_of.get(place.id) for place in (places if self.pins else ()))
        return list({id(pin): pin for pin in found if pin}.values())

    @cached_property
    def machine_by_id(self) -> dict[str, Machine]:
        return {machine.id: machine for machine in self.machines}

    @cached_property
    def known_machines(self) -> dict[str, Machine]:
        """With the former ones."""
        return {machine.id: machine for machine in self.former_machines} | self.machine_by_id

    @cached_property
    def line_of(self) -> dict[str, Part]:
        """By the id of a copy, the part that it is a copy of."""
        return {name: part for part in self.parts for name in part.copy_ids()}

    @cached_property
    def clock(self) -> ShopClock | None:
        if self.time_zero is None:
            return None
        return ShopClock(self.time_zero, SECONDS_PER_UNIT[self.units.time], self.time_zone)

    @cached_property
    def calendars(self) -> dict[str, Calendar]:
        """By machine id, for the machines that cannot start a build at any time."""
        bound = [machine for machine in self.machines if machine.shifts or machine.holidays or machine.downtime]
        return {machine.id: Calendar.of(machine, self.clock) for machine in bound}

    @cached_property
    def work_calendars(self) -> dict[str, Calendar]:
        """By machine id, for the machines whose changeovers are attended."""
        attended = [machine for machine in self.machines if machine.attended_changeover and machine.changeover_time]
        return {machine.id: Calendar.of_work(machine, self.clock, machine.changeover_time) for machine in attended}

    @property
    def has_floor(self) -> bool:
        """Whether more than the printers decides when a part is finished."""
        return bool(self.stations) or self.operators is not None

    @cached_property
    def is_risky(self) -> bool:
        return any(machine.time_spread or machine.failure_rate for machine in self.machines)

    @cached_property
    def has_costs(self) -> bool:
        """Whether one plan can cost more than another, late fees aside."""
        prices = [price for machine in self.machines for price in (machine.cost_per_hour, machine.cost_per_build)]
        prices += [self.operator_cost, *(person.cost_per_hour for person in self.people)]
        prices += [station.cost_per_load for station in self.stations]
        return any(prices) or any(material.cost_per_volume for material in self.materials)

    @cached_property
    def has_money(self) -> bool:
        return self.has_costs or self.late_fee is not None or any(part.price is not None for part in self.parts)

    @property
    def people(self) -> Sequence[Operator]:
        """The operators, if they are listed."""
        return () if self.operators is None or isinstance(self.operators, int) else self.operators

    @cached_property
    def roster(self) -> Roster | None:
        return None if self.operators is None else roster_of(self.operators, self.clock)

    @cached_property
    def station_by_id(self) -> dict[str, Station]:
        return {station.id: station for station in self.stations}

    @cached_property
    def station_calendars(self) -> dict[str, Calendar]:
        return {station.id: Calendar.of(station, self.clock) for station in self.stations}

    @cached_property
    def hand_calendars(self) -> dict[str, Calendar]:
        """By station id, the shift hours of those whose loads are done by hand."""
        by_hand = (station for station in self.stations if station.by_hand)
        count = sum(part.quantity for part in self.parts)
        return {own.id: Calendar.of_work(own, self.clock, own.longest_time(count)) for own in by_hand}

    @cached_property
    def steps(self) -> dict[str, list[Station]]:
        """In their order, each with its stations."""
        steps: dict[str, list[Station]] = {}
        for station in self.stations:
            steps.setdefault(station.step, []).append(station)
        return steps

    def steps_left(self, build: Build) -> list[str]:
        """Of a running build: those that come after all that it has begun."""
        material = self.copy_by_id[build.parts[0].id].material
        return steps_ahead(self.stations, material, [visit.step for visit in build.route])

    @cached_property
    def working_days(self) -> WorkingDays | None:
        return WorkingDays.of(self.clock, self.machines, self.working_week) if self.clock else None

    @cached_property
    def shipments(self) -> list[list[Part]]:
        """The lines of one order that share a due date. A line without an order stands alone."""
        groups: dict[object, list[Part]] = {}
        for part in self.parts:
            groups.setdefault(part.id if part.order is None else (part.order, part.due), []).append(part)
        return list(groups.values())

    @cached_property
    def shipment_of(self) -> dict[str, int]:
        """By the id of a line, its shipment's place in `shipments`."""
        return {part.id: number for number, lines in enumerate(self.shipments) for part in lines}

    @cached_property
    def twins(self) -> list[tuple[Machine, ...]]:
        """The machines, grouped where they differ in name only."""
        sets = list(dict.fromkeys(part.machines for part in self.parts if part.machines))
        groups: dict[object, list[Machine]] = {}
        for machine in self.machines:
            named_by = tuple(machine.id in names for names in sets)
            groups.setdefault((dataclasses.replace(machine, id="twin"), named_by), []).append(machine)
        return list(map(tuple, groups.values()))

    @cached_property
    def has_changeovers(self) -> bool:
        materials = {part.material for part in self.parts} - {None}
        return any(
            len({*filter(machine.prints, materials), machine.loaded_material} - {None}) > 1
            for machine in self.machines
            if machine.changeover_time
        )


def require_plain(instance: Instance, packing: Packing, what: str) -> None:
    if packing == "outline":
        raise InputError(f"{what} cannot honour --packing outline; give --packing 2d")
    if instance.pins:
        raise InputError(f"{what} cannot honour pins")
    if instance.has_floor:
        raise InputError(f"{what} cannot honour {'stations' if instance.stations else 'operators'}")
    for machine in instance.machines:
        if not machine.plate.is_plain:
            rule = "diameter" if machine.diameter else "keep_out"
            raise InputError(f"{what} cannot honour the {rule} of machine {quoted(machine.id)}")
    if part := next((part for part in instance.parts if not part.may_lie_straight), None):
        raise InputError(f"{what} cannot honour the angles of part {quoted(part.id)}, which force a turn")


def require_fit(instance: Instance, packing: Packing) -> None:
    """An instance may have parts that fit only as outlines."""
    likely, running = instance.machines[0], {place.id for build in instance.running for place in build.parts}
    for part in instance.parts if packing != "outline" else ():
        if takes(likely, part, packing) or (running and running.issuperset(part.copy_ids())):
            continue
        if (taker := next((m for m in instance.machines if takes(m, part, packing)), None)) is None:
            cause = misfit(part, instance.machines, instance.units.length)
            remedy = advice("with --packing outline", "as an outline")
            raise InputError(f"part {quoted(part.id)}: as a box it {cause}; it does fit {remedy}")
        likely = taker


def misfit(part: Part, machines: Sequence[Machine], unit: str) -> str:
    """Why no machine takes a part."""
    if not any(machine.prints(part.material) for machine in machines):
        return f"fits no machine: none prints its material {quoted(part.material)}"
    if not any(machine.admits(part) for machine in machines):
        return f"fits no machine: none of those that it allows prints its material {quoted(part.material)}"
    boxes = ", ".join(f"{o.length:g} x {o.width:g} x {o.height:g}" for o in part.orientations[:3])
    which = f" that prints {quoted(part.material)}" if part.material else ""
    which += " among those that it allows" * bool(part.machines)
    turn = (", at the angles that it allows" if part.angles else "") if part.rotatable else ", and it may not be turned"
    return f"fits no machine{which} in any orientation ({boxes} {unit}){turn}"
