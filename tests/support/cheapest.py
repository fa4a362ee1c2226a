"""The least cost and late fees of a tiny shop, by brute force."""

import itertools
from dataclasses import replace

from nestsched import Station
from tests.support.floors import FloorBruteForce
from tests.support.real_shops import BruteForce


def powder(shop, parts):
    prices = {own.id: own.density * own.price * (1 + own.loss) for own in shop.materials}
    return sum(prices.get(part.material, 0) * (part.volume + part.orientations[0].support) for part in parts)


class Priced(BruteForce):
    def spent(self, machine, parts, duration, change):
        setup = (machine.rates or {}).get(parts[0].material, {}).get("setup_time", machine.setup_time)
        work = (machine.attended_time or setup) + change * machine.attended_changeover
        hourly = machine.cost_per_hour * (duration + change) + self.shop.operator_cost * work
        return hourly + machine.cost_per_build + powder(self.shop, parts)


def cheapest(shop):
    """The quickest way to stand need not be the cheapest, so each copy tries them all."""
    force, totals = Priced(shop), []
    groups = [own for line in shop.parts for own in ([line.copies()] if line.one_orientation else zip(line.copies()))]
    for stances in itertools.product(*(group[0].orientations for group in groups)):
        copies = [
            replace(copy, orientations=[own]) for group, own in zip(groups, stances, strict=True) for copy in group
        ]
        totals += [
            cost + shop.late_fee * force.tardiness(ends) for ends, cost in force._plans(shop.machines, tuple(copies))
        ]
    return min(totals)


class PricedFloor(FloorBruteForce):
    def price(self, place, load, time, is_changeover=False):
        shop = self.shop
        wage = sum(own.cost_per_hour for own in shop.people) / len(shop.people) if shop.people else shop.operator_cost
        if isinstance(place, Station):
            return place.cost_per_load + wage * (time if place.by_hand else place.attended_time)
        if is_changeover:
            return (place.cost_per_hour + wage) * time
        return (
            place.cost_per_hour * time
            + place.cost_per_build
            + wage * (place.attended_time or 1)
            + powder(shop, load[0])
        )

    def _value(self, finishes, objective, spent):
        return spent + self.shop.late_fee * super()._value(finishes, "tardiness", spent)


def cheapest_floor(shop):
    return PricedFloor(shop).least("cost")
