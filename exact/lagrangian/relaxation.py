"""The Lagrangian function on one grid, and its gradient.

It is the sum of the parts' multipliers, less the most that each machine can profit alone. A real schedule collects each
multiplier once and pays its tardiness, and is one of the machines' choices. So the function is at most that tardiness.
"""

import threading
from dataclasses import dataclass

import numpy as np

from nestsched.compiled.arrays import Fields, Flags, Floats, Indices, Table
from nestsched.compiled.jit import Entry, new_record
from nestsched.exact.lagrangian.backward import backward_pass
from nestsched.exact.lagrangian.grid import Grid
from nestsched.exact.lagrangian.knapsack_trees import Kind
from nestsched.exact.lagrangian.paths import flow_backwards, forward_pass
from nestsched.exact.lagrangian.powder_paths import flow_by_powder, forward_by_powder
from nestsched.exact.lagrangian.powders import powders_of
from nestsched.exact.lagrangian.records import DUAL, NEVER, PATHS
from nestsched.exact.lagrangian.shop import Shop
from nestsched.exact.task import Unfinished

# Rounding errors of sums are taken to be at most this share of their terms.
ROUNDING = 1e-12
# Threads pay from this much work in an evaluation on.
THREAD_WORK = 2e6
MOST_CELLS = 5_000_000
MEASURES = ("area", "dff_area")
NO_FLAGS, NO_NUMBERS = np.zeros(0, bool), np.zeros(0)
_own = threading.local()


@dataclass(frozen=True)
class Multipliers:
    """Of each line, and by build class and tick of time and of the plate."""

    lines: Floats
    time: Floats  # for one step of the grid
    plate: Floats  # of its area and, where that is measured, its DFF area


class Subproblem:
    """One kind of machine on the grid. `allowed`, unless empty, says by line and tick where a line may end."""

    def __init__(self, shop: Shop, grid: Grid, kind: Kind, lines: Table, first_build_class: int) -> None:
        self.kind, self.count, self._clock = kind, len(kind.machines), shop.clock
        self.nodes, self.ticks, self.lines = grid.nodes(kind), grid.ticks(shop.instance, kind), lines.copy()
        self.repeats = grid.repeats(kind, self.nodes, len(shop.instance.copies))
        self.classes, self.spans = (slice(first_build_class, first_build_class + len(kind.classes)), grid.classes(kind))
        self.duals = np.zeros((len(kind.classes), grid.count), DUAL)
        self.duals["best"] = NEVER
        self.powders = None if shop.for_proof or self.repeats else powders_of(kind, self.ticks, grid.step)
        self.earliest = self.ticks["earliest"].copy()
        self.allowed: Flags = NO_FLAGS
        self.spread: Floats = NO_NUMBERS
        self.work, self.partially = 0, False
        self.has_looked_ahead = False  # whether the ticks hold true profits, both ways and by the same multipliers

    @property
    def last_rivals(self) -> Indices | int:
        """For each build class, the last of those that it is weighed against."""
        return self.powders.powders["stop"][self.kind.classes["material"]] - 1 if self.powders else -1

    def look_ahead(self) -> Floats:
        """After `profit`: fill in the ticks' `after`. Returns the best path by line and tick, where that is known."""
        reach = np.full((len(self.lines), len(self.ticks)), NEVER)
        self.ticks["after"] = 0.0
        self.run(backward_pass, 0.0, len(self.ticks) - 1, reach.reshape(-1))
        self.has_looked_ahead = self._smoothing == 0 and not self.partially
        return np.full_like(reach, np.inf) if self.repeats else reach

    def profit(self, smoothing: float) -> float:
        """That of all its machines. If it is smoothed, what the paths use is added up too."""
        self._smoothing, self.has_looked_ahead = smoothing, False
        forward, flow = (forward_by_powder, flow_by_powder) if self.powders else (forward_pass, flow_backwards)
        self.run(forward, smoothing, 0, *(more := self.powders or ()))
        if smoothing > 0:
            self.ticks["flow"][-1] = self.count
            self.lines["usage"] = self.lines["usage_ticks"] = self.lines["most"] = 0.0
            self.run(flow, smoothing, len(self.ticks) - 1, *more, self.spread.reshape(-1))
        return self.count * float(self.ticks["before"][-1])

    def run(self, loop: Entry, smoothing: float, cursor: int, *more: object) -> None:
        if not hasattr(_own, "state"):
            _own.state = new_record(PATHS)
        state: Fields = _own.state
        state["smoothing"], state["curve"] = smoothing, 0.25 / smoothing if smoothing else 0.0
        state["repeats"], state["tick_count"], state["cursor"] = self.repeats, len(self.ticks), cursor
        state["partially"] = self.partially
        arrays = (self.nodes, self.spans, self.lines, self.allowed.reshape(-1), self.duals.reshape(-1), self.ticks)
        while not self._clock.expired():
            done = loop(state, *arrays, *more)
            self.work += int(state["work"])
            if done:
                return
        raise Unfinished


class Relaxation:
    def __init__(self, shop: Shop, grid: Grid) -> None:
        self.shop, self.grid = shop, grid
        self.quantity = np.array([float(part.quantity) for part in shop.parts])
        self.lines = grid.lines(shop.parts, 100 * shop.upper)
        firsts = np.cumsum([0, *(len(kind.classes) for kind in shop.kinds)]).tolist()
        self.subproblems = [
            Subproblem(shop, grid, kind, self.lines, at) for kind, at in zip(shop.kinds, firsts, strict=False)
        ]
        self.class_count, self.evaluations = shop.class_count, 0
        # A part may also end after the grid, so it is never worth more than it costs there.
        self.last_cost = self.lines["weight"] * np.maximum(0.0, grid.count - 1 - self.lines["due"])
        self.lift_restrictions()

    def lift_restrictions(self) -> None:
        self.ceiling = np.where(self.shop.cap < np.inf, np.inf, self.last_cost)
        for subproblem in self.subproblems:
            subproblem.allowed, subproblem.ticks["earliest"] = NO_FLAGS, subproblem.earliest

    def restrict(self, cells: Flags, earliest: Indices) -> None:
        """Keep to a `Region`."""
        for subproblem, own, starts in zip(self.subproblems, cells, earliest, strict=True):
            subproblem.allowed = np.zeros_like(own)
            subproblem.allowed[:, :-1] = own[:, :-1]
            subproblem.allowed[:, 1:] |= own[:, :-1]
            subproblem.ticks["earliest"] = np.where(
                subproblem.allowed.any(axis=0), np.maximum(starts, subproblem.earliest), len(starts)
            )
        self.ceiling = np.where(cells[:, :, -1].any(axis=0), self.last_cost, np.inf)

    def bound(self, multipliers: Multipliers) -> float:
        """It holds for any multipliers, as long as those of time and area are not negative."""
        multipliers = Multipliers(np.minimum(multipliers.lines, self.ceiling), multipliers.time, multipliers.plate)
        return float(self.quantity @ multipliers.lines) - self._profit(multipliers, 0.0) - self._noise(multipliers)

    def _noise(self, multipliers: Multipliers) -> float:
        """What rounding errors can add to a bound, with the lateness that the timing rule takes for one."""
        grid, machines = self.grid, len(self.shop.instance.machines)
        terms = self.quantity @ abs(multipliers.lines) + machines * grid.count * (
            abs(multipliers.time).max() + 2 * multipliers.plate.max()
        )
        overlooked = 1e-12 * (abs(grid.origin) / grid.step + grid.count) * (self.quantity @ self.lines["weight"])
        return float(ROUNDING * terms + overlooked)

    def smoothed_bound(
        self, multipliers: Multipliers, smoothing: float, partially: bool = False
    ) -> tuple[float, Multipliers]:
        """A smooth function that lies a little below the bound, and its slopes.

        If `partially`, only the builds on the shortlist are weighed. That is several times quicker, but gives no bound.
        """
        room = np.minimum(self.ceiling - multipliers.lines, smoothing)
        worth = np.minimum(multipliers.lines, self.ceiling) - _rounded_corner(room, smoothing)
        value = (
            float(self.quantity @ worth) - self._profit(multipliers, smoothing, partially) - self._noise(multipliers)
        )
        builds, time = self._joined("builds"), -self._joined("spare_time")
        bend = (
            0.25 * (builds[:, :-1] + builds[:, 1:]) * np.clip(0.5 - 0.5 * np.diff(multipliers.time) / smoothing, 0, 1)
        )
        time[:, :-1] -= bend
        time[:, 1:] += bend
        usage = sum(subproblem.lines["usage"] for subproblem in self.subproblems)
        plate = np.array([-self._joined(f"spare_{measure}") for measure in MEASURES[: len(multipliers.plate)]])
        return value, Multipliers(self.quantity * np.maximum(0.5 + 0.5 * room / smoothing, 0.0) - usage, time, plate)

    def _joined(self, field: str) -> Floats:
        return np.concatenate([subproblem.duals[field] for subproblem in self.subproblems])

    def shortlist(self, smoothing: float) -> float:
        """List anew, after full pricing. Returns the share of its builds that the old list missed."""
        builds = missed = 0.0
        for subproblem in self.subproblems:
            duals = subproblem.duals
            builds, missed = builds + duals["builds"].sum(), missed + duals["builds"].sum(where=~duals["listed"])
            leader = np.maximum(duals["best"], duals["rival"])[subproblem.last_rivals]
            duals["listed"] = (duals["best"] > leader - self.shop.parameters.shortlist_margin * smoothing).any(axis=2)
        return missed / (builds + 1e-300)

    @property
    def can_spread(self) -> bool:
        """Whether there is room for tables by kind, line and tick."""
        return len(self.subproblems) * len(self.lines) * self.grid.count <= MOST_CELLS

    def spread(self, multipliers: Multipliers, smoothing: float) -> Floats:
        """The copies on the best paths, by kind, line and tick."""
        spread = np.zeros((len(self.subproblems), len(self.lines), self.grid.count))
        for subproblem, own in zip(self.subproblems, spread, strict=True):
            subproblem.spread = own
        try:
            self._profit(multipliers, smoothing)
        finally:
            for subproblem in self.subproblems:
                subproblem.spread = NO_NUMBERS
        return spread

    def _profit(self, multipliers: Multipliers, smoothing: float, partially: bool = False) -> float:
        bonus = _bonus(multipliers.time, smoothing)
        self.evaluations += 1
        for subproblem in self.subproblems:
            subproblem.lines["multiplier"], duals, own = multipliers.lines, subproblem.duals, subproblem.classes
            duals["spare_time"] = duals["spare_area"] = duals["spare_dff_area"] = duals["builds"] = 0.0
            subproblem.partially = partially
            duals["time"], duals["bonus"] = multipliers.time[own], bonus[own]
            for measure, multiplier in zip(MEASURES, multipliers.plate, strict=False):
                duals[measure] = multiplier[own]
        each = self.shop.each if self.work > THREAD_WORK * self.evaluations else map
        return sum(each(lambda subproblem: subproblem.profit(smoothing), self.subproblems))

    @property
    def work(self) -> int:
        return sum(subproblem.work for subproblem in self.subproblems)


def _rounded_corner(lead: Floats, smoothing: float) -> Floats:
    """What smoothing adds to the maximum of two values, of which one leads by so much."""
    return np.maximum(smoothing - abs(lead), 0.0) ** 2 / (4 * smoothing or 1.0)


def _bonus(time_multipliers: Floats, smoothing: float) -> Floats:
    """A build that is rounded down overruns its time, at the earlier tick's multiplier. This gives the excess back."""
    drops = -np.diff(time_multipliers)
    drops = np.maximum(drops, 0.0) + _rounded_corner(drops, smoothing)
    bonus = np.zeros_like(time_multipliers)
    bonus[:, :-1] += 0.25 * drops
    bonus[:, 1:] += 0.25 * drops
    return bonus
