"""Classes of builds, each with its own multipliers on time and area.

A multiplier enforces a limit only on average: a build can buy the time or area that another of its class leaves over.
The more alike a class's builds are, the less that helps them, and the more multipliers there are to find. Every
possible build lies in some class, so any classification is valid.
"""

import itertools
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from nestsched.compiled.arrays import Floats, Indices, Table
from nestsched.compiled.jit import record
from nestsched.exact.lagrangian.dual_feasible import DffPair
from nestsched.model.calendar import closed_spans
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.rates import Rates, fixed_time

# A class of heights spans this ratio of fixed times, and at least this share of a usual build's time.
CLASS_RATIO, CLASS_WIDTH = 1.6, 0.12
# A build is brief up to this share of a usual build's time.
BRIEF = 0.4
# So many of a machine's first pauses tell how long its nights are.
PAUSES = 30

# A material, the heights from `low` up to but not including `high`, the durations, and the steps of the knapsack tree.
BUILD_CLASS = record(material="i8", low="f8", high="f8", shortest="f8", longest="f8", first="i8", stop="i8")
# Those that measure DFF area, by the first machine of a kind and the material.
DffPairs = Mapping[tuple[str, int], DffPair]


@dataclass(frozen=True)
class Classification:
    """Each `level` halves the classes of heights.

    With shifts, the first also sets apart the builds that last a night, whose idle hours the others would buy. The
    second sets apart the brief ones.
    """

    instance: Instance
    usual_time: float  # of a build
    level: int = 0
    dff_pairs: DffPairs = field(default_factory=dict)
    rough: bool = False  # whether the knapsack trees may round heights and releases far down, to be short

    def classes(self, machine: Machine, rates: Rates, material: int, heights: Floats, most_classes: int) -> Table:
        """For the builds of one material, which can have these heights."""
        classes = itertools.pairwise(self._height_edges(rates, np.unique(heights), most_classes))
        spans = list(itertools.pairwise([0.0, *self._duration_edges(machine), np.inf]))
        return np.array([(material, *own, *span, 0, 0) for own in classes for span in spans], BUILD_CLASS)

    @property
    def growth(self) -> int:
        """It has at most so many times the build classes of level 0."""
        return int(2**self.level) * (1 + max(len(self._duration_edges(m)) for m in self.instance.machines))

    def _height_edges(self, rates: Rates, heights: Floats, most: int) -> list[float]:
        edges, reach = [], -1.0
        for height in heights.tolist():
            if (fixed := fixed_time(rates, height)) > reach:
                edges.append(height)
                reach = max(CLASS_RATIO * fixed, fixed + CLASS_WIDTH * self.usual_time)
        edges = [*edges[:: -(-len(edges) // most)], np.inf]
        for _ in range(self.level):
            classes = [heights[(low <= heights) & (heights < high)] for low, high in itertools.pairwise(edges)]
            edges = sorted({*edges, *(own[np.searchsorted(own, (own[0] + own[-1]) / 2)] for own in classes)})
        return edges

    def _duration_edges(self, machine: Machine) -> list[float]:
        calendar, brief = self.instance.calendars.get(machine.id), BRIEF * self.usual_time
        if self.level == 0 or calendar is None or not calendar.window_count:
            return []
        pauses = itertools.islice(closed_spans(calendar, calendar.period * PAUSES), PAUSES)
        # A lunch break is no night.
        nights = [float(f"{until - since:.5g}") for since, until in pauses if until - since > brief / 2]
        if not nights:
            return []
        night = statistics.mode(nights)
        return sorted([night, min(brief, night / 2)][: self.level])


def holding(classes: Table, material: int, height: float) -> Indices:
    """The build classes that a build can be in, by rising duration."""
    tall_enough = (classes["low"] <= height) & (height < classes["high"])
    return np.flatnonzero((classes["material"] == material) & tall_enough)
