"""Small shops of the kinds that random ones rarely are, each made to tempt a proof into a shortcut."""

import random
from dataclasses import replace
from datetime import datetime, timedelta

from nestsched import Instance, Machine, Orientation, Part
from tests.support.shops import SHIFTS, SHOP_RULES, random_shop

# A zone, and the wall time at which its clocks are changed.
CLOCK_CHANGES = (
    ("Europe/Berlin", datetime(2027, 3, 28, 2)),
    ("Europe/Berlin", datetime(2027, 10, 31, 3)),
    ("America/New_York", datetime(2027, 11, 7, 2)),
    ("America/Santiago", datetime(2027, 4, 4, 0)),
    ("America/Santiago", datetime(2027, 9, 5, 0)),
    ("America/Havana", datetime(2027, 11, 7, 1)),
    ("Australia/Lord_Howe", datetime(2027, 4, 4, 2)),
)
MONDAY = datetime(2027, 3, 1, 7)


def _part(draw, name, largest=9, **rules):
    orientations = [
        Orientation(
            f"o{n}", draw.randint(3, largest), draw.randint(3, largest), draw.randint(1, 9), draw.choice([0, 6])
        )
        for n in range(draw.choice([1, 1, 2]))
    ]
    return Part(name, draw.randint(1, 40), orientations, **rules)


def _machine(draw, name, **rules):
    times = draw.choice([0.5, 1, 2.5]), draw.choice([0.03, 0.1]), draw.choice([0.1, 0.5])
    return Machine(name, draw.randint(9, 12), draw.randint(9, 12), 10, *times, **rules)


def idle_changeovers(seed):
    """Parts that cannot be late, changeovers, and something to wait for."""
    draw = random.Random(seed)
    wait = draw.choice(["release", "release", "shifts", "downtime", "nothing"])
    calendar = {
        "shifts": {"shifts": "daily 07:00-09:00, 19:00-20:00"},
        "downtime": {"downtime": [(draw.randint(8, 12), 20)]},
    }
    fleet = [
        _machine(
            draw,
            f"M{n}",
            changeover_time=draw.choice([2, 5]),
            loaded_material=draw.choice([None, "A", "A", "C"]),
            **calendar.get(wait, {}),
        )
        for n in range(draw.choice([1, 1, 2]))
    ]
    parts = []
    for n in range(draw.randint(1, 3)):
        release = draw.randint(0, 25) * (wait == "release")
        parts.append(
            _part(draw, f"d{n}", material=draw.choice("ABB"), release=release, due=release + draw.randint(0, 9))
        )
    for n in range(draw.randint(1, 2)):
        never_late = draw.choice([{}, {"due": 0, "weight": 0}])
        material = draw.choice(["A", "B", "B", "C", None])
        parts.append(_part(draw, f"u{n}", material=material, quantity=draw.randint(1, 2), **never_late))
    return Instance(fleet, parts, time_zero=MONDAY)


def twins_with_series(seed):
    """The tree can split on no part and on no machine."""
    draw = random.Random(seed)
    model = _machine(draw, "M", shifts=draw.choice([None, *SHIFTS]), changeover_time=draw.choice([0, 0, 3]))
    materials = draw.choice([[None], ["A", "B"]])
    parts = [
        _part(draw, f"p{n}", quantity=count, due=draw.randint(0, 20), material=draw.choice(materials))
        for n, count in enumerate(draw.choice([(2, 2, 2), (2, 2, 3), (3, 4), (2, 3, 3), (2, 2, 2, 2)]))
    ]
    return Instance([replace(model, id=f"M{n}") for n in range(draw.choice([2, 2, 3]))], parts, time_zero=MONDAY)


def calendar_at_a_clock_change(draw):
    """A machine's rules and an instance's, with an edge of a shift in or at the hour that is skipped or repeated."""
    zone, change = draw.choice(CLOCK_CHANGES)
    edge = change + timedelta(minutes=15 * draw.randint(-5, 5))
    other = edge + timedelta(hours=draw.choice([-9, -3, -0.5, 0.25, 0.5, 3, 9]))
    opens, closes = sorted((edge, other))
    shifts = f"{opens:%a %H:%M}-{closes:%H:%M}" + draw.choice(["", "; Mon-Thu 12:00-16:00"])
    rules = {"shifts": shifts, "attended_time": draw.choice([0, 0, 0.25, 1.5]) * (closes - opens > timedelta(hours=2))}
    if draw.random() < 0.2:
        rules = draw.choice([rules, {}]) | {"holidays": [f"{change + timedelta(days=draw.randint(-1, 0)):%Y-%m-%d}"]}
    zero = change + timedelta(hours=draw.choice([-5, -3, -2, -0.5, -0.25, 0.25]))
    return rules, {"time_zone": zone, "time_zero": zero.replace(fold=draw.randint(0, 1))}


def clock_changes(seed):
    draw = random.Random(seed)
    rules, clock = calendar_at_a_clock_change(draw)
    if "shifts" in rules:
        # A week's wait would only make the grid long.
        rules["shifts"] = rules["shifts"].partition(";")[0] + "; Sun-Thu 14:00-16:00"
    fleet = [
        Machine(f"M{n}", 10, 10, 10, draw.choice([0.6, 1.3]), 0.01, 0.05, **rules) for n in range(draw.randint(1, 2))
    ]
    parts = [
        _part(
            draw, f"p{n}", due=draw.randint(0, 6), release=draw.choice([0, draw.randint(0, 24) / 4, draw.uniform(0, 6)])
        )
        for n in range(draw.randint(1, 4))
    ]
    return Instance(fleet, parts, **clock)


def twin_parts(seed):
    """Parts that differ only in their dates, among any rules."""
    draw = random.Random(seed)
    shop = random_shop(seed, 3, draw.randint(1, 2), [rule for rule in SHOP_RULES if draw.random() < 0.4])
    twins = [replace(p, id=f"twin {p.id}", due=(p.due or 0) + draw.uniform(-4, 4)) for p in shop.copies[:2]]
    return replace(shop, parts=[*shop.copies, *twins])


def any_rules(seed):
    draw = random.Random(seed)
    return random_shop(seed, draw.randint(4, 6), rules=[rule for rule in SHOP_RULES if draw.random() < 0.5])


KINDS = (idle_changeovers, twins_with_series, clock_changes, twin_parts, any_rules)
