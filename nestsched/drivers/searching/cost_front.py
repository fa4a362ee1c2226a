"""The front of tardiness and cost: its two ends, and then the least total at the slope of each widest gap."""

import dataclasses
import itertools
from collections.abc import Sequence

from nestsched.drivers.controls import Caller, Controls
from nestsched.drivers.searching.local import search
from nestsched.drivers.settings import FrontSettings, SearchSettings
from nestsched.model.costs import Prices
from nestsched.model.fixing import scheduled
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.results.front import undominated

# The shares of the budget for the punctual and the cheap end. The rest goes to so many fees.
ENDS, FEES = (0.3, 0.16), 6
# At the cheap end, a whole makespan's tardiness weighs as this share of the cost, and so only breaks ties.
LEAST_FEE = 1e-5


def cost_front(
    instance: Instance, settings: FrontSettings, initial: Sequence[Schedule], controls: Controls
) -> list[Schedule]:
    common = {name: getattr(settings, name) for name in ("packing", "seed", "workers", "time_limit", "iterations")}
    whole, found = SearchSettings(objective="tardiness", **common), [scheduled(instance, own.builds) for own in initial]

    def cheapest_at(fee: float, share: float) -> None:
        shop = dataclasses.replace(instance, for_cost=True, late_fee=fee / Prices(instance).hours)
        start = min(found, key=lambda own: (own.cost or 0.0) + fee * own.value("tardiness"))
        own = dataclasses.replace(whole.part(share), objective="cost", seed=whole.seed + 1_000_003 * len(found))
        result = search(shop, own, scheduled(shop, start.builds), dataclasses.replace(controls, caller=Caller()))
        found.append(scheduled(instance, result.schedule.builds))

    start = min(found, key=lambda own: own.value("tardiness"), default=None)
    found.append(
        punctual := scheduled(instance, search(instance, whole.part(ENDS[0]), start, controls).schedule.builds)
    )
    cheapest_at(LEAST_FEE * (punctual.cost or 0.0) / (punctual.makespan or 1.0), ENDS[1])
    tried = list[float]()
    for _ in range(FEES):
        points = [(own.cost or 0.0, own.value("tardiness")) for own in undominated(found, "cost")]
        if controls.stop.is_set() or not points[1:]:
            break
        gaps = [(b[0] - a[0], a[1] - b[1]) for a, b in itertools.pairwise(points)]
        cost, late = max(gaps, key=lambda gap: gap[0] * gap[1] / 10 ** tried.count(gap[0] / gap[1]))
        tried.append(cost / late)
        cheapest_at(cost / late, (1 - sum(ENDS)) / FEES)
    return undominated(found, "cost")
