"""Shops in which something can go wrong, or that have costs."""

import random
from dataclasses import replace

from nestsched import InputError, Material, NoScheduleError, solve
from tests.support.floors import tiny_floor
from tests.support.real_shops import real_shop


def risky(shop, spread=0.05, rate=0.0):
    return replace(shop, machines=[replace(own, time_spread=spread, failure_rate=rate) for own in shop.machines])


def with_costs(shop, seed):
    draw = random.Random(f"costs {seed}")

    def price(*choices):
        return draw.choice([0, *choices])

    machines = [replace(own, cost_per_hour=price(3, 10), cost_per_build=price(5, 40)) for own in shop.machines]
    names = sorted({part.material for part in shop.parts} - {None})
    return replace(
        shop,
        machines=machines,
        stations=[replace(own, cost_per_load=price(8, 30)) for own in shop.stations],
        operators=[replace(own, cost_per_hour=price(4, 9)) for own in shop.people] or shop.operators,
        operator_cost=0 if shop.people else price(6),
        materials=[Material(name, density=0.1, price=price(2, 30), loss=price(0.2)) for name in names],
        late_fee=draw.choice([0.3, 2, 50]),
    )


def small_plans(seeds, copies=6):
    """Of a shop with any mix of rules, and of a floor, for each seed."""
    for shop in (make(seed, copies) for seed in seeds for make in (real_shop, tiny_floor)):
        try:
            yield shop, solve(shop, iterations=30, workers=1).schedule
        except (NoScheduleError, InputError):
            continue
