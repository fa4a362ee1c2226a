"""Instances for tests."""

import random
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from nestsched import InputError, Instance, Machine, Orientation, Part
from nestsched.model.footprints import takes

EXAMPLES = Path(__file__).parents[2] / "examples"
WORKSHOP = EXAMPLES / "workshop.json"
SHOP_RULES = (
    "weight",
    "quantity",
    "material",
    "spacing",
    "margin",
    "available_from",
    "shifts",
    "changeover_time",
    "attended_time",
    "holidays",
    "downtime",
    "machines",
    "finishing_time",
    "time_zone",
)
SHIFTS = ("Mon-Fri 07:00-18:00", "Mon,Wed 08:00-09:00; Sat 10:00-12:00", "daily 22:00-02:00")


def machine(name="M", length=10, width=10, height=10, **rules):
    return Machine(name, length, width, height, 1.0, 0.1, 0.5, **rules)


def part(name, length=4, width=4, height=2, volume=10, **rules):
    return Part(name, volume, [Orientation("1", length, width, height)], **rules)


def random_shop(seed, parts, machines=None, rules=(), scale=1.0):
    """Unlike machines with plates that fill up, release dates, and any of the shop rules."""
    draw = random.Random(seed)
    releases = draw.random() < 0.4
    while True:
        fleet = [_machine(draw, f"M{n}", rules, scale) for n in range(machines or draw.randint(1, 3))]
        orders, left = [], parts
        while left:
            quantity = draw.randint(1, min(left, 3)) if "quantity" in rules else 1
            orders.append(_part(draw, f"P{left}", quantity, parts * 5 / len(fleet), releases, rules, scale))
            if "machines" in rules and draw.random() < 0.4:
                orders[-1] = replace(orders[-1], machines=[m.id for m in draw.sample(fleet, (len(fleet) + 1) // 2)])
            if "finishing_time" in rules:
                orders[-1] = replace(orders[-1], finishing_time=draw.choice([0, 0, 1.5, 8]))
            if any(takes(printer, orders[-1], "2d") for printer in fleet):
                left -= quantity
            else:
                orders.pop()
        try:
            return Instance(fleet, orders, **_calendar(rules))
        except InputError:
            continue


def _calendar(rules):
    """In the zone, the clocks go forward in the night after time zero."""
    if "time_zone" in rules:
        return {"time_zero": datetime(2027, 3, 27, 8), "time_zone": "Europe/Berlin"}
    return {"time_zero": datetime(2027, 3, 1, 8)} if "shifts" in rules or "holidays" in rules else {}


def _machine(draw, name, rules, scale):
    extras = {
        "spacing": draw.choice([0, 0.5, 1]) * scale,
        "margin": draw.choice([0, 0.5]) * scale,
        "available_from": draw.choice([0, 2.5, 40]),
        "shifts": draw.choice([None, *SHIFTS]),
    }
    extras = {rule: value for rule, value in extras.items() if rule in rules}
    if "material" in rules:
        extras["materials"] = draw.choice([None, ["steel"], ["steel", "titanium"]])
    if "changeover_time" in rules:
        extras |= {"changeover_time": draw.choice([0, 1.5, 6]), "loaded_material": draw.choice([None, "steel", "gold"])}
    if "attended_time" in rules:
        extras["attended_time"] = draw.choice([0, 0.5, 2])
    if "holidays" in rules:
        extras["holidays"] = [f"2027-03-{day:02}" for day in (1, 2, 3, 28, 29) if draw.random() < 0.3]
    if "downtime" in rules:
        extras["downtime"] = draw.sample([(-1, 2), (5, 5.5), (7.3, 12), (11, 30)], draw.randint(0, 2))
    sizes = (draw.randint(7, 12) * scale for _ in range(3))
    times = (draw.choice([0, 1, 2.5]), draw.choice([0.05, 0.1]) / scale**3, draw.choice([0.1, 0.4, 0.7]) / scale)
    return Machine(name, *sizes, *times, **extras)


def _part(draw, name, quantity, horizon, releases, rules, scale):
    orientations = [
        Orientation(f"o{n}", *(draw.randint(2, 9) * scale for _ in range(3)), draw.choice([0, 3, 12.5]) * scale**3)
        for n in range(draw.randint(1, 2))
    ]
    return Part(
        name,
        draw.randint(1, 40) * scale**3,
        orientations,
        quantity=quantity,
        rotatable=draw.random() < 0.7,
        due=None if draw.random() < 0.15 else round(draw.uniform(-2, horizon), 1),
        release=draw.choice([0, round(draw.uniform(0, horizon / 2), 1)]) if releases else 0,
        weight=draw.choice([0, 0.5, 1, 3]) if "weight" in rules else 1,
        material=draw.choice([None, "steel", "steel", "titanium"]) if "material" in rules else None,
    )


def plain_shop(seed, parts, every_part_fits=False):
    """The paper's own problem: no release dates, and every part may turn."""
    shop = random_shop(seed, parts, machines=2)
    fleet = [replace(m, length=9, width=10) for m in shop.machines] if every_part_fits else shop.machines
    return Instance(fleet, [replace(p, release=0, rotatable=True) for p in shop.parts])


def any_shop(seed, parts):
    """Any mix of rules, any unit of length, and at times weights far apart."""
    draw = random.Random(seed)
    # Beyond brute force the oracle is the dynamic programme, which has no changeovers.
    rules = [rule for rule in SHOP_RULES if draw.random() < 0.5 and (parts <= 5 or rule != "changeover_time")]
    shop = random_shop(seed, parts, rules=rules, scale=draw.choice([1, 1, 0.1, 25.4]))
    if seed % 3 == 0:
        weighed = [replace(p, weight=draw.choice([0, 1e-6, 1, 1, 1e3, 1e12])) for p in shop.parts]
        shop = replace(shop, parts=weighed)
    return shop
