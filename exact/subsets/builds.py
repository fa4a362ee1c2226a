"""How long each set of parts takes as one build on a machine.

The table starts optimistic. Only sets that the recursion wants to use are nested, and their entries
then raised to the truth. An entry is never above the truth, so the recursion's value is always a bound.
"""

import math
from collections.abc import Sequence

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.exact.plates import Nester, plate_share
from nestsched.exact.quickest import BuildTimer, Quickest
from nestsched.exact.task import Clock
from nestsched.model.footprints import Packing
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.rates import fixed_time, scan_time
from nestsched.packing.workspace import TOLERANCE


def over_sets(values: Sequence[float]) -> Floats:
    """For every set, the sum of its members' values."""
    table = np.zeros(1 << len(values))
    for index, value in enumerate(values):
        np.add(table[: 1 << index], value, out=table[1 << index : 2 << index])
    return table


def members(parts: int) -> list[int]:
    return [index for index in range(parts.bit_length()) if parts >> index & 1]


class BuildTable:
    def __init__(self, machine: Machine, parts: Sequence[Part], packing: Packing, nester: Nester, clock: Clock) -> None:
        self._machine, self._parts, self._clock = machine, parts, clock
        self._timer = BuildTimer(machine, packing, nester, clock)
        self._orientations = [self._timer.orientations(part) for part in parts]
        self._known: dict[int, Quickest] = {}
        self.durations = self._optimistic()

    def _optimistic(self) -> Floats:
        """For one material and under one height cap, every part has its least support and footprint at once."""
        machine, durations = self._machine, np.full(1 << len(self._parts), np.inf)
        lines = list(zip(self._parts, self._orientations, strict=True))
        for material, cap in {(part.material, o.height) for part, orientations in lines for o in orientations}:
            if self._clock.expired():
                return np.zeros(len(durations))
            rates = machine.rates_for(material)
            allowed = [
                [o for o in orientations if o.height <= cap and p.material == material] for p, orientations in lines
            ]
            scans = [
                min((scan_time(rates, part.volume + o.support) for o in orientations), default=math.inf)
                for part, orientations in zip(self._parts, allowed, strict=True)
            ]
            shares = over_sets(
                [min((plate_share(machine, o) for o in orientations), default=2.0) for orientations in allowed]
            )
            times = over_sets(scans)
            times += fixed_time(rates, cap)
            np.minimum(durations, times, out=durations, where=shares <= 1 + TOLERANCE)
        return durations

    def quickest(self, parts: int) -> Quickest:
        """Nest a set, and raise its entry and those of its supersets to what that proves."""
        if parts not in self._known:
            found = self._known[parts] = self._timer.quickest([self._parts[index] for index in members(parts)])
            if found.bound > self.durations[parts] * (1 + 1e-12):
                self._look_for_cause(parts)
            self._raise(parts, found.bound)
        return self._known[parts]

    def _look_for_cause(self, parts: int) -> None:
        """If the set is too slow even without its smallest footprint, that tells of many more builds."""
        if parts.bit_count() > 2:
            self.quickest(
                parts ^ 1 << min(members(parts), key=lambda index: self._timer.least_share(self._parts[index]))
            )

    def _raise(self, parts: int, bound: float) -> None:
        if bound <= self.durations[parts] * (1 + 1e-12):
            return
        supersets, times = np.array([parts]), np.array([bound])
        for index in members((len(self.durations) - 1) ^ parts):
            least = self._parts[index].volume + min((o.support for o in self._orientations[index]), default=0.0)
            supersets = np.concatenate([supersets, supersets | 1 << index])
            times = np.concatenate(
                [times, times + scan_time(self._machine.rates_for(self._parts[index].material), least)]
            )
        self.durations[supersets] = np.maximum(self.durations[supersets], times)
