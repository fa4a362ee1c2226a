"""The grid of ticks, and parts and machines in its terms.

A real schedule is brought onto the grid by rounding all its times up or down with one random offset. On average
nothing is then lost, so a bound for every rounded schedule is one for the real schedule.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nestsched.compiled.arrays import Floats, Table
from nestsched.exact.demands import LEEWAY
from nestsched.exact.lagrangian.knapsack_trees import Kind
from nestsched.exact.lagrangian.records import BEGIN, FINISH, LINE, SPAN, TICK
from nestsched.model.calendar import CLOSING_TOLERANCE
from nestsched.model.clock import SECONDS_PER_UNIT
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.timing import earliest_start, first_work

# A weight above this many times the median is heavy.
HEAVY = 20.0


@dataclass(frozen=True)
class Grid:
    origin: float
    step: float
    count: int

    @classmethod
    def covering(cls, instance: Instance, horizon: float, most_ticks: float, ends_there: bool) -> "Grid":
        """The finest grid within so many ticks. Full hours lie on it, unless it `ends_there` and has no shifts."""
        first = min(first_work(instance, machine) for machine in instance.machines)
        span, hour, offset = max(horizon - first, 1e-6 * horizon, 1e-30), 1.0, 0.0
        if ends_there and not instance.calendars:
            return cls(first, span / (int(most_ticks) - 1), int(most_ticks))
        if zero := instance.time_zero:
            hour = 3600 / SECONDS_PER_UNIT[instance.units.time]
            offset = -(zero.minute / 60 + zero.second / 3600) * hour
        step = hour * 2.0 ** math.ceil(math.log2(span / (most_ticks - 3) / hour))
        origin = offset + math.floor((first - offset) / step) * step if instance.calendars else first
        return cls(origin, step, math.ceil((first + span - origin) / step) + 1)

    @property
    def times(self) -> Floats:
        return self.origin + self.step * np.arange(self.count)

    def position(self, time: Floats | float) -> Floats:
        return (np.asarray(time) - self.origin) / self.step

    def lines(self, parts: Sequence[Part], most_cost: float) -> Table:
        """No copy's cost rises by more than `most_cost` a tick, which keeps the numbers in a sound range.

        Between the two ticks around a due date, their mean cost is above the true one. Both are lowered to make up for
        it. For a heavy part that would be a large reward, so there only the later one is.
        """
        lines = np.zeros(len(parts), LINE)
        weight = np.array([0.0 if part.latest_end is None else part.weight for part in parts])
        lines["weight"] = np.minimum(weight * self.step, most_cost)
        lines["due"] = np.minimum(self.position(np.array([part.latest_end or 0.0 for part in parts])), self.count)
        lines["kink"] = np.floor(np.maximum(lines["due"], -2))
        late = np.ceil(lines["due"]) - lines["due"]
        heavy = weight > HEAVY * np.median(weight[weight > 0]) if weight.any() else weight > 0
        lines["dips"][:, 0] = lines["weight"] * np.where(heavy, 0.0, late * (1 - late)) * (lines["due"] > -1)
        lines["dips"][:, 1] = lines["weight"] * np.where(heavy, late, late * (1 - late)) * (lines["due"] > -1)
        return lines

    def nodes(self, kind: Kind) -> Table:
        nodes = kind.nodes.copy()
        nodes["time"] /= self.step
        nodes["ticks"] = np.minimum(nodes["time"] * (1 - LEEWAY), self.count)
        nodes["first"] = np.clip(self.position(kind.earliest) - LEEWAY, 0, self.count)
        # A release that lies on a tick needs no rounding.
        roots = nodes["line"] == BEGIN
        nodes["first"][roots] = np.clip(self.position(kind.earliest[roots]), 0, self.count)
        return nodes

    def classes(self, kind: Kind) -> Table:
        classes = np.zeros(len(kind.classes), SPAN)
        classes["first"], classes["stop"] = kind.classes["first"], kind.classes["stop"]
        classes["shortest"] = np.minimum(kind.classes["shortest"] / self.step, self.count)
        classes["longest"] = np.minimum(np.ceil(kind.classes["longest"] / self.step), self.count)
        return classes

    def ticks(self, instance: Instance, kind: Kind) -> Table:
        ticks, week = np.zeros(self.count, TICK), instance.calendars.get(kind.machine.id)
        fuzz = max(LEEWAY * self.step, 3 * CLOSING_TOLERANCE * week.period if week else 0.0)
        soonest = np.maximum(self.times - self.step + fuzz, kind.machine.available_from)
        if week:
            soonest = np.array([earliest_start(instance, kind.machine, time) for time in soonest.tolist()])
        ticks["may_start"] = soonest < self.times + self.step - fuzz
        for _, until in kind.machine.downtime:
            # A build that ends after a downtime has begun after it.
            after = ticks["earliest"][np.searchsorted(self.times - self.step - fuzz, until) :]
            after[:] = np.maximum(after, np.clip(self.position(until) - LEEWAY, 0, self.count))
        return ticks

    def repeats(self, kind: Kind, nodes: Table, copies: int) -> float:
        """How many builds can start and end at one tick."""
        if nodes["ticks"][nodes["line"] == FINISH].min() > 0:
            return 0.0
        return float(np.floor(min(copies, self.step * (1 + LEEWAY) / max(kind.least_time, 1e-300))))
