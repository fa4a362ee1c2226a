"""Column generation: the least makespan if builds may be run in fractions.

Weigh each machine's limits, one for each release, with multipliers that add up to 1. A build then has a cost for its
time, and the makespan is at least the weighted releases plus the cost of all builds. That cost is the sum of the
copies' multipliers less the builds' profits, and pricing says how high a profit can be. So the bound holds for any
multipliers. It is worked out here, and does not rest on the solver.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from nestsched.exact.columns.shop import Column, Multipliers, Shop
from nestsched.exact.highs import optimal_duals

# It ends once the bound is within this share of the LP's value.
CONVERGED = 2e-5
NEW_COLUMNS = 12
# Pricing takes multipliers this far from the LP's towards the best so far, which damps their swings.
SMOOTHING = 0.7


@dataclass(frozen=True)
class Dual:
    """No schedule within the cap is shorter than `bound` plus the loss of any one of its builds."""

    multipliers: Multipliers
    bound: float


class RestrictedMaster:
    """The LP over the known columns. A machine's row for a level says when the builds of the next level may start."""

    def __init__(self, shop: Shop, least_makespan: float) -> None:
        import highspy

        self.shop, self.known, self._solver = shop, set[Column](), highspy.Highs()
        solver, copies, infinity = self._solver, len(shop.copies), highspy.kHighsInf
        solver.silent()
        solver.setOptionValue("threads", 1)
        solver.setOptionValue("simplex_strategy", 4)
        # A machine that stays idle ends no later than any schedule does.
        self.releases = [np.minimum(station.releases, least_makespan) for station in shop.stations]
        self._firsts = copies + np.cumsum([0, *map(len, self.releases)])
        lower = (np.arange(self._firsts[-1]) < copies).astype(float)
        solver.addRows(len(lower), lower, np.full(len(lower), infinity), 0, [], [], np.zeros(0))
        lasts = np.unique(self._firsts)[1:] - 1
        solver.addCol(1.0, 0.0, infinity, len(lasts), lasts, np.ones(len(lasts)))
        for first, releases in zip(self._firsts, self.releases, strict=False):
            for level, release in enumerate(releases):
                size = 1 + (level > 0)
                solver.addCol(
                    0.0, release, infinity, size, first + level - np.arange(size), np.array([-1.0, 1.0])[:size]
                )
        # Leaving a copy out costs more than a whole schedule.
        for copy in range(copies):
            solver.addCol(200.0, 0.0, infinity, 1, np.array([copy]), np.ones(1))

    def add(self, columns: Iterable[Column]) -> int:
        new = [column for column in dict.fromkeys(columns) if column not in self.known]
        for column in new:
            rows = np.array([*column.copies, self._firsts[column.machine] + column.level])
            self._solver.addCol(0.0, 0.0, np.inf, len(rows), rows, np.append(np.ones(len(rows) - 1), -column.time))
        self.known.update(new)
        return len(new)

    def solve(self) -> tuple[float, Multipliers] | None:
        if (duals := optimal_duals(self._solver)) is None:
            return None
        # Rounding keeps noise from splitting a run of levels with one cost.
        copies, *costs, _ = np.split(np.maximum(0.0, duals).round(10), self._firsts)
        return self._solver.getObjectiveValue(), Multipliers(copies, [np.maximum.accumulate(own) for own in costs])


def generate(shop: Shop, least: float, cap: float, stopped: Callable[[Dual], bool]) -> Dual:
    """The best bound on schedules within the cap. `least` is a known one. `stopped` is asked after each round."""
    master = RestrictedMaster(shop, least)
    best = Dual(Multipliers(np.zeros(len(shop.copies)), [0 * own for own in master.releases]), 0.0)
    most_builds = [shop.most_builds(machine, cap) for machine in range(len(shop.stations))]
    while solved := master.solve():
        value, own = solved
        for share in (SMOOTHING, 0.0):
            trial, columns = _between(own, best.multipliers, share * (best.bound > 0)), []
            bound = trial.copies.sum()
            for machine, (releases, costs) in enumerate(zip(master.releases, trial.hour_costs, strict=True)):
                found, profit = shop.best_builds(machine, trial, cap)
                bound += np.diff(costs, prepend=0.0) @ releases - most_builds[machine] * profit
                ranked = sorted(((own.profit(column), column) for column in found), reverse=True)
                columns += [column for gain, column in ranked[:NEW_COLUMNS] if gain > 1e-7]
            bound /= max(1.0, sum(costs[-1] for costs in trial.hour_costs if len(costs)))
            best = Dual(trial, float(bound)) if bound > best.bound else best
            if stopped(best) or best.bound >= min(cap, value * (1 - CONVERGED)):
                return best
            if master.add(columns):
                break
        else:
            break
    return best


def _between(own: Multipliers, other: Multipliers, share: float) -> Multipliers:
    costs = [(1 - share) * a + share * b for a, b in zip(own.hour_costs, other.hour_costs, strict=True)]
    return Multipliers((1 - share) * own.copies + share * other.copies, costs)
