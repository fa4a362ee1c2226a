"""The relaxed shop: builds limited by area and by clashes, on machines that never close and never change powder.

There a machine does best to run its builds by rising release. It then ends by the makespan exactly if, for each
release, that release and the time of all builds released no sooner do. Times are in hundredths of a known makespan.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nestsched.compiled.arrays import Flags, Floats, Table
from nestsched.compiled.jit import new_record
from nestsched.exact.columns.pricing import CELLS, ITEM, PRICING, find_builds
from nestsched.exact.demands import OrientationTable, clashes
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.timing import earliest_start

# The search for a leader's best build, and for all builds of one call, takes at most so many steps.
PRICING_STEPS, LISTING_STEPS = 4_000, 10_000_000
# Where parts have several orientations, the recursion is done for so many heights.
HEIGHTS = 8
MOST_LISTED_ITEMS = 1_000_000


class Column(NamedTuple):
    machine: int
    items: tuple[int, ...]
    copies: tuple[int, ...]
    level: int
    time: float


@dataclass(frozen=True)
class Multipliers:
    copies: Floats
    hour_costs: list[Floats]  # for each machine, by the level of a build; they never fall

    def profit(self, column: Column) -> float:
        return float(
            self.copies[list(column.copies)].sum() - self.hour_costs[column.machine][column.level] * column.time
        )


@dataclass(frozen=True)
class Station:
    """A machine. Its `releases` rise, and none is before it is free."""

    machine: Machine
    items: Table
    releases: Floats
    clashes: Flags


class Shop:
    def __init__(self, instance: Instance, copies: Sequence[Part], packing: Packing, makespan: float) -> None:
        self.copies, self.unit = copies, makespan / 100
        table = OrientationTable(copies)
        self.stations = [self._station(instance, machine, table, packing) for machine in instance.machines]
        self._search, self._found = new_record(PRICING), np.zeros(MOST_LISTED_ITEMS, np.int32)
        self._table = np.zeros((CELLS + 1) * (1 + max(len(station.items) for station in self.stations)))

    def _station(self, instance: Instance, machine: Machine, table: OrientationTable, packing: Packing) -> Station:
        demands = table.on(machine.chamber, table.rates(machine), table.allowed(machine))
        ranks = np.argsort(np.argsort(-demands["height"], kind="stable"))
        np.maximum.at(lowest := np.zeros(len(self.copies), int), demands["line"], ranks)
        order = np.argsort(lowest[demands["line"]], kind="stable")
        demands, items = demands[order], np.zeros(len(demands), ITEM)
        items["number"], items["copy"], items["rank"] = np.arange(len(items)), demands["line"], ranks[order]
        items["lowest"] = lowest[items["copy"]]
        for name in ("orientation", "material", "area"):
            items[name] = demands[name]
        items["time"], items["fixed"] = demands["time"] / self.unit, demands["fixed"] / self.unit
        ready = np.array([earliest_start(instance, machine, part.release) for part in self.copies])
        items["release"] = ready[items["copy"]] / self.unit
        releases, items["level"] = np.unique(items["release"], return_inverse=True)
        apart = clashes(machine.chamber, demands).ravel() if packing == "2d" else np.zeros(0, bool)
        return Station(machine, items, releases, apart)

    def column(self, machine: int, numbers: Sequence[int]) -> Column:
        items = self.stations[machine].items[list(numbers)]
        time = float(items["fixed"].max() + items["time"].sum())
        return Column(machine, tuple(numbers), tuple(items["copy"].tolist()), int(items["level"].max()), time)

    def most_builds(self, machine: int, cap: float) -> int:
        items = self.stations[machine].items
        np.minimum.at(alone := np.full(len(self.copies), np.inf), items["copy"], items["fixed"] + items["time"])
        return int(np.count_nonzero(np.cumsum(np.sort(alone)) <= cap))

    def best_builds(self, machine: int, multipliers: Multipliers, cap: float) -> tuple[list[Column], float]:
        """Some builds with a profit, and a profit that none exceeds."""
        columns, most = list[Column](), 0.0
        for _ in self._searches(machine, multipliers, cap, 0.0, False):
            columns += self._written(machine)
            most = max(most, float(self._search["most"]))
        return columns, most

    def all_builds(self, multipliers: Multipliers, cap: float, least_profit: float, most: int) -> list[Column] | None:
        """All builds with more than that profit, or None if there are too many."""
        columns: list[Column] = []
        for machine in range(len(self.stations)):
            for _ in self._searches(machine, multipliers, cap, least_profit, True):
                if self._search["cut_short"] or self._search["written"] > 12 * most:
                    return None
                columns += self._written(machine)
                if len(columns) > most:
                    return None
        return columns

    def _searches(
        self, machine: int, multipliers: Multipliers, cap: float, threshold: float, lists_all: bool
    ) -> Iterator[None]:
        """Search once for each material and each run of levels with one cost."""
        station, search, costs = self.stations[machine], self._search, multipliers.hour_costs[machine]
        search["cap"], search["threshold"], search["lists_all"] = cap, threshold, lists_all
        search["width"], firsts = math.isqrt(len(station.clashes)), np.unique(costs, return_index=True)[1].tolist()
        for first, stop in zip(firsts, [*firsts[1:], len(costs)], strict=False):
            released = station.items[station.items["level"] < stop]
            released["profit"] = multipliers.copies[released["copy"]] - costs[first] * released["time"]
            # Without an item that brings nothing, a build is no worse. But a listing must have that build too.
            released = released if lists_all else released[released["profit"] > 0]
            for material in np.unique(released["material"]):
                items = released[released["material"] == material]
                is_plain = (items["rank"] == items["lowest"]).all()
                search["stride"] = math.ceil(len(items) / (1 if is_plain else HEIGHTS))
                search["hour_cost"], search["least_level"] = costs[first], first * lists_all
                search["steps"] = LISTING_STEPS if lists_all else PRICING_STEPS
                find_builds(search, items, np.argsort(items["rank"]), self._table, station.clashes, self._found)
                yield

    def _written(self, machine: int) -> Iterator[Column]:
        found, at = self._found[: self._search["written"]].tolist(), 0
        while at < len(found):
            yield self.column(machine, found[at + 1 : (at := at + 1 + found[at])])
