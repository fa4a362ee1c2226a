"""Tiny shops whose machines cannot start a build at time zero, and shops that lean on one rule."""

import random
from dataclasses import replace
from datetime import datetime

from nestsched import Instance, Machine, Orientation, Part, Pin

NOON = datetime(2027, 3, 1, 11, 30)


def _parts(draw, materials, count):
    return [
        Part(
            f"p{n}",
            draw.randint(5, 40) / 10,
            [Orientation("flat", draw.randint(3, 8), 10, draw.randint(1, 3))],
            material=draw.choice(materials),
            due=draw.randint(2, 36),
            weight=draw.choice([1, 1, 2, 5]),
        )
        for n in range(count)
    ]


def late_shop(seed):
    draw = random.Random(f"late {seed}")
    hindrances = {
        "available_from": lambda: draw.choice([2, 5.5, 9]),
        "downtime": lambda: [(draw.choice([-2, 0, 0, 1]), draw.choice([3, 6, 11]))],
        "shifts": lambda: draw.choice(["daily 06:00-14:00", "daily 15:00-22:00", "daily 00:00-02:30, 11:00-13:00"]),
        "holidays": lambda: ["2027-03-01"],
    }
    machines = [
        Machine(
            f"M{n}",
            *(10, 10, 10, draw.choice([1, 2, 4]), 1, draw.choice([0, 0.5])),
            changeover_time=draw.choice([0, 2, 2, 6]),
            attended_changeover=draw.random() < 0.75,
            loaded_material=draw.choice([None, "a", "a", "b", "c"]),
            attended_time=draw.choice([0, 2]),
            **{rule: hindrances[rule]() for rule in draw.sample(sorted(hindrances), draw.randint(1, 2))},
        )
        for n in range(draw.choice([1, 1, 2]))
    ]
    return Instance(machines, _parts(draw, "abb", draw.randint(2, 4)), time_zero=NOON)


_NIGHTS, _CHANGE = {"shifts": "daily 22:00-03:00"}, {"changeover_time": 3}
_TWO_WAYS = [Orientation("flat", 6, 10, 1, 3), Orientation("tall", 3, 10, 6)]
# What the first machine gets, the first part, and the instance.
_USES = {
    "due": ({}, {}, {}),
    "quantity": ({}, {"quantity": 2}, {}),
    "support": ({}, {"orientations": _TWO_WAYS}, {}),
    "release": ({}, {"release": 7}, {}),
    "rotatable": ({"length": 11}, {"rotatable": False, "orientations": [Orientation("across", 10, 2, 1)]}, {}),
    "weight": ({}, {"weight": 9}, {}),
    "material": ({}, {"material": "a"}, {}),
    "materials": ({"materials": ["a"]}, {"material": "b"}, {}),
    "machines": ({}, {"machines": ["slow"]}, {}),
    "spacing": ({"spacing": 1.5}, {}, {}),
    "margin": ({"margin": 0.5, "width": 11}, {}, {}),
    "available_from": ({"available_from": 6}, {}, {}),
    "finishing_time": ({}, {"finishing_time": 30}, {}),
    "finishing_days": ({}, {"finishing_days": 2}, {}),
    "working_week": ({}, {"finishing_days": 1}, {"working_week": "Sun-Thu"}),
    "angles": ({}, {"angles": [0, 180]}, {}),
    "rates": ({"rates": {"a": {"time_per_volume": 3}}}, {"material": "a"}, {}),
    "shifts": ({"shifts": "daily 11:00-13:00; from 2027-03-02 daily 05:00-09:00"}, {}, {}),
    "attended_time": ({"shifts": "daily 11:00-16:00", "attended_time": 3}, {}, {}),
    "extra_shifts": (_NIGHTS | {"extra_shifts": [(2, 4)]}, {}, {}),
    "holidays": ({"holidays": ["2027-03-01"]}, {}, {}),
    "holidays_by_shift": (_NIGHTS | {"holidays": ["2027-03-01"], "holidays_by_shift": True}, {}, {}),
    "time_zone": (_NIGHTS, {}, {"time_zone": "Europe/Berlin"}),
    "downtime": ({"downtime": [(3, 9)]}, {}, {}),
    "weekly_downtime": ({"weekly_downtime": "daily 15:00-18:00"}, {}, {}),
    "changeover_time": (_CHANGE, {"material": "a"}, {}),
    "loaded_material": (_CHANGE | {"loaded_material": "c"}, {"material": "a"}, {}),
    "attended_changeover": (_NIGHTS | _CHANGE | {"attended_changeover": True}, {"material": "a"}, {}),
    "lateness": ({}, {"quantity": 2}, {"lateness": "order"}),
    "one_orientation": ({}, {"quantity": 2, "orientations": _TWO_WAYS, "one_orientation": True}, {}),
    "pins": ({}, {}, {"pins": [Pin(["p0"], machine="slow", start=2)]}),
    "print_time": ({}, {"volume": 9}, {"pins": [Pin(["p0"], machine="fast", closed=True, print_time=0.5)]}),
    "diameter": ({"diameter": 40, "length": None, "width": None}, {}, {}),
    "keep_out": ({"length": 12, "keep_out": [{"x": 10, "y": 0, "length": 2, "width": 10}]}, {}, {}),
}


def shop_with(rule, seed):
    """The paper's problem, and as little more as it takes to use the rule."""
    draw, (of_machine, of_part, of_shop) = random.Random(f"{rule} {seed}"), _USES[rule]
    parts = _parts(draw, ["b"] if "material" in of_part else [None], 3)
    first, *others = (replace(part, due=draw.randint(1, 8), weight=1) for part in parts)
    fast = replace(Machine("fast", 10, 10, 10, 2, 1, 0.5), **of_machine)
    machines = [fast, Machine("slow", 10, 10, 10, 9, 3, 0.5)]
    return Instance(machines, [replace(first, **of_part), *others], time_zero=NOON, **of_shop)
