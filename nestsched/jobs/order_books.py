"""Made-up order books: what a job shop has on its desk on a Monday morning."""

import dataclasses
import math
import random
from datetime import datetime
from typing import Any

from nestsched.model import limits, values
from nestsched.model.errors import InputError
from nestsched.model.instance import Instance, Units
from nestsched.model.machines import Machine
from nestsched.model.parts import Orientation, Part
from nestsched.model.stations import Station
from nestsched.model.timing import quickest_alone

MONDAY_MORNING = datetime(2027, 3, 1, 7)
MATERIALS = ("AlSi10Mg", "316L", "Ti6Al4V")
SHIFTS = ("Mon-Fri 07:00-18:00", "Mon-Fri 07:00-16:00", "Mon-Fri 07:00-17:00", "Mon-Fri 06:00-22:00; Sat 08:00-12:00")
# Length, width and height in mm; hours for setup, for a cm3 and for a mm of height.
_MODELS = (
    (400, 400, 420, 2.0, 0.028, 0.075),
    (250, 250, 325, 1.0, 0.040, 0.060),
    (420, 280, 365, 1.5, 0.025, 0.080),
    (290, 290, 400, 1.2, 0.033, 0.070),
)
# Orders are due at 17:00 on a working day, from the second day on.
FIRST_DUE = 34
MOST_COPIES, MOST_SERIES_HOURS = 60, 25
MAX_ORDERS = 10_000
# From 07:00 to 13:00.
FIRST_SATURDAY = (120, 126)
MACHINES_PER = {"operator": 3, "Depowdering": 10, "Furnace": 4, "Saw": 4}
_SLOWNESS = dict(zip(MATERIALS, (0.8, 1.1, 1.0), strict=True))


def generate_order_book(
    orders: int,
    machines: int = 3,
    *,
    load: float = 0.8,
    seed: int = 0,
    lines: int = 1,
    shop_rules: bool = False,
    floor: bool = False,
) -> Instance:
    """A shop with shifts and materials, and its orders: single parts, series, rush orders and a few huge parts.

    `load` is the work's share of the machines' hours until the last due date. Higher is more urgent. With `lines`
    above 1, up to so many of the parts form one order, and lateness counts by order. `shop_rules` adds rates by
    material, attended changeovers, an extra shift, finishing days and lines with one orientation. `floor` adds a crew,
    the stations that plates go through, and two working days to each due date for those.
    """
    orders, machines = values.whole("orders", orders), values.whole("machines", machines)
    limits.require_at_most(orders, MAX_ORDERS, "orders")
    limits.require_at_most(machines, limits.MAX_MACHINES, "machines")
    if not 0.1 <= values.number("load", load) <= 10:
        raise InputError(f"load is a share of the machines' hours, from 0.1 to 10, not {load:g}")
    draw = random.Random(f"order book {values.whole('seed', seed, 0)}")
    shifts = draw.choice(SHIFTS)
    fleet = [_machine(number, machines, shifts) for number in range(machines)]
    undated = [_order(f"order-{number + 1}", fleet, draw) for number in range(orders)]
    work = sum(part.quantity * _hours_of_a_copy(part, fleet[0]) for part in undated)
    dates = [due for due in range(FIRST_DUE, max(FIRST_DUE, int(work / machines / load)) + 24, 24) if due % 168 < 120]
    parts = [_dated(part, dates, fleet, draw) for part in undated]
    if values.whole("lines", lines) > 1:
        parts = _in_orders(parts, lines, draw)
    if values.flag("shop_rules", shop_rules):
        fleet, parts = [_as_it_is(machine, draw) for machine in fleet], [_as_ordered(part, draw) for part in parts]
    if values.flag("floor", floor):
        parts = [
            dataclasses.replace(part, due=_a_working_day_later(_a_working_day_later(part.due or 0.0))) for part in parts
        ]
    return Instance(
        fleet,
        parts,
        stations=_stations(machines, shifts) if floor else (),
        operators=math.ceil(machines / MACHINES_PER["operator"]) if floor else None,
        lateness="order" if lines > 1 else "copy",
        name=f"book-{orders}x{machines}-{seed}",
        units=Units("mm", "h"),
        time_zero=MONDAY_MORNING,
    )


def _machine(number: int, count: int, shifts: str) -> Machine:
    length, width, height, setup, per_cm3, per_height = _MODELS[number % len(_MODELS)]
    materials = [MATERIALS[(number + step) % len(MATERIALS)] for step in range(2)] if count > 1 else None
    return Machine(
        f"M{number + 1}",
        *(length, width, height, setup, per_cm3 / 1000, per_height),
        materials=materials,
        spacing=4,
        margin=5,
        shifts=shifts,
    )


def _order(name: str, fleet: list[Machine], draw: random.Random) -> Part:
    """Most parts are flat and take minutes. One in fifty is massive and takes days."""
    massive = draw.random() < 0.02
    size = draw.uniform(130, 200) if massive else draw.lognormvariate(4.1, 0.6)
    stretch = draw.lognormvariate(0, 0.15 if massive else 0.35)
    flatness = draw.uniform(0.5, 0.8) if massive else draw.lognormvariate(-1.3, 0.8)
    sides = [round(min(230.0, max(2.0, side)), 1) for side in (size * stretch, size / stretch, size * flatness)]
    box = math.prod(sides)
    volume = round(box * (draw.uniform(0.25, 0.45) if massive else draw.uniform(0.15, 0.6) / (1 + box / 6e5)))
    orientations = []
    for number in range(draw.choice((1, 1, 2))):
        length, width, height = sides[number:] + sides[:number]
        support = round(volume * draw.uniform(0, 0.25) / (1 + number))
        orientations.append(Orientation(str(number + 1), length, width, height, support))
    part = Part(name, volume, orientations, weight=draw.choice((1, 1, 1, 2, 5)), material=draw.choice(MATERIALS))
    series = round(math.exp(draw.uniform(math.log(3), math.log(MOST_COPIES))))
    wanted = draw.choices((1, 2, series), (55, 25, 20))[0]
    affordable = max(1, int(MOST_SERIES_HOURS / _hours_of_a_copy(part, fleet[0])))
    return dataclasses.replace(part, quantity=min(wanted, affordable))


def _hours_of_a_copy(part: Part, machine: Machine) -> float:
    """Its scanning time, and its share of the fixed time of a half-filled plate."""
    orientation = part.orientations[0]
    share = 2 * orientation.length * orientation.width / (machine.length * machine.width)
    fixed = machine.setup_time + machine.time_per_height * orientation.height
    return machine.time_per_volume * (part.volume + orientation.support) + share * fixed


def _dated(part: Part, dates: list[int], fleet: list[Machine], draw: random.Random) -> Part:
    """Nobody promises a date that a part would miss even in an empty shop. Some files arrive only later."""
    soonest = min(quickest_alone(machine, part) for machine in fleet[: len(_MODELS) * len(MATERIALS)])
    due = draw.choice([date for date in dates if date >= soonest] or [168 * math.ceil(soonest / 168) + FIRST_DUE])
    release = 24 * int(draw.uniform(0, due - soonest) / 48) if draw.random() < 0.05 else 0
    return dataclasses.replace(part, due=due, release=release)


def _in_orders(parts: list[Part], most: int, draw: random.Random) -> list[Part]:
    """Parts of one material that are due at about the same time go together, at the last of their dates."""
    waiting, ordered = sorted(parts, key=lambda part: (part.material, part.due)), dict[str, Part]()
    while waiting:
        order = [part for part in waiting[: draw.randint(1, most)] if part.material == waiting[0].material]
        shared: dict[str, Any] = {"order": f"SO-{len(ordered) + 1}", "due": order[-1].due, "weight": order[0].weight}
        ordered |= {part.id: dataclasses.replace(part, **shared) for part in order}
        del waiting[: len(order)]
    return [ordered[part.id] for part in parts]


def _as_it_is(machine: Machine, draw: random.Random) -> Machine:
    materials = machine.materials or MATERIALS
    return dataclasses.replace(
        machine,
        rates={name: {"time_per_volume": machine.time_per_volume * _SLOWNESS[name]} for name in materials},
        changeover_time=draw.choice((4, 6, 8)),
        attended_changeover=True,
        loaded_material=materials[0],
        extra_shifts=[FIRST_SATURDAY] * (draw.random() < 0.5),
    )


def _as_ordered(part: Part, draw: random.Random) -> Part:
    """It is due a working day later, and needs that day for finishing."""
    due = _a_working_day_later(part.due or 0.0)
    return dataclasses.replace(part, due=due, finishing_days=1, one_orientation=draw.random() < 0.7)


def _a_working_day_later(due: float) -> float:
    return due + 24 + 48 * ((due + 24) % 168 >= 120)


def _stations(machines: int, shifts: str) -> list[Station]:
    kinds = (
        Station("Depowdering", step="depowder", time=1, by_hand=True),
        Station(
            "Furnace", step="stress relief", time=8, times={"Ti6Al4V": 13, "AlSi10Mg": 5}, plates=3, attended_time=0.5
        ),
        Station("Saw", step="cut-off", time=3, attended_time=0.5),
    )
    return [
        dataclasses.replace(kind, id=f"{kind.id} {number + 1}", shifts=shifts)
        for kind in kinds
        for number in range(math.ceil(machines / MACHINES_PER[kind.id]))
    ]
