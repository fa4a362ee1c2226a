"""A lower bound on what a plan costs.

Each copy pays for its powder and its scanning. It also takes a share of a plate's area, and the shares in one build add
up to 1 at most. So it pays that share of all else that a build as tall as itself costs, and of its plate's loads.
"""

import dataclasses
import math
from collections import defaultdict

from nestsched.exact.relaxing import LEEWAY, relaxed
from nestsched.model.chamber import footprint_area, plate_area
from nestsched.model.costs import Prices, build_costs
from nestsched.model.fixing import after
from nestsched.model.footprints import Packing, may_hold
from nestsched.model.instance import Instance
from nestsched.model.rates import fixed_time, scan_time


def least_total(instance: Instance, packing: Packing, least_tardiness: float) -> float:
    return least_cost(instance, packing) + Prices(instance).fee * least_tardiness


def least_cost(instance: Instance, packing: Packing) -> float:
    running = math.fsum(build_costs(instance, [dataclasses.replace(own, route=()) for own in instance.running]))
    if (rest := after(instance, instance.running)) is None:
        return running * (1 - LEEWAY)
    # A pin's own time need not be that of the rates, so such copies are left out.
    timed = {name for pin in rest.pins if pin.print_time for name in pin.ids}
    plain, packing = relaxed(dataclasses.replace(rest, pins=()), packing)
    prices = Prices(instance)
    by_shares, alone, plates = (defaultdict[str | None, float](float) for _ in range(3))
    openings: dict[str | None, float] = {}
    for part in plain.parts:
        count, route, choices = len(set(part.copy_ids()) - timed), _route(instance, part.material), []
        for machine in filter(lambda own: own.admits(part), plain.machines):
            tariff, rates = prices.tariff(machine, part.material), machine.rates_for(part.material)
            for own in (o for o in part.orientations if may_hold(machine, part, o, packing)):
                volume = part.volume + own.support
                share = min(1.0, footprint_area(machine.chamber, own) / plate_area(machine.chamber))
                opening = tariff.per_build + tariff.per_time * fixed_time(rates, own.height) + route
                choices.append(
                    (tariff.per_volume * volume + tariff.per_time * scan_time(rates, volume), share, opening)
                )
        if count:
            by_shares[part.material] += count * min(own + share * opening for own, share, opening in choices)
            least = [min(column) for column in zip(*choices, strict=True)]
            alone[part.material] += count * least[0]
            plates[part.material] += count * least[1]
            openings[part.material] = min(least[2], openings.get(part.material, math.inf))
    # Each material also needs a whole number of builds.
    whole = {name: alone[name] + math.ceil(plates[name] * (1 - LEEWAY)) * cost for name, cost in openings.items()}
    return (running + math.fsum(max(cost, by_shares[name]) for name, cost in whole.items())) * (1 - LEEWAY)


def _route(instance: Instance, material: str | None) -> float:
    """The least that a plate pays for its steps, in full loads."""
    prices = Prices(instance)
    steps = ([own for own in stations if own.takes(material)] for stations in instance.steps.values())
    return sum(min(prices.of_load(own, material, 0) / own.plates for own in step) for step in steps if step)
