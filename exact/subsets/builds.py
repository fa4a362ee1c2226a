"""How long each set of parts takes as one build on a machine.

The table starts optimistic. Only sets that the recursion wants to use are nested, and their entries
then raised to the truth. An entry is never above the truth, so the recursion's value is always a bound.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.exact.plates import Nester, Stance, plate_share, useful_orientations
from nestsched.exact.task import Clock
from nestsched.model.instance import Machine, Packing, Part
from nestsched.model.schedule import Placement
from nestsched.packing.workspace import TOLERANCE

# A search through orientations that holds this many nodes stops with what it has proven.
MAX_NODES = 300_000


def over_sets(values: Sequence[float], combine: np.ufunc = np.add) -> Floats:
    """For every set, its members' values combined; 0 for the empty set."""
    table = np.zeros(1 << len(values))
    for index, value in enumerate(values):
        combine(table[: 1 << index], value, out=table[1 << index : 2 << index])
    return table


def members(parts: int) -> list[int]:
    return [index for index in range(parts.bit_length()) if parts >> index & 1]


@dataclass(frozen=True)
class Quickest:
    """No build of a set is quicker than `bound`. `placements`, if any, take `time`."""

    bound: float
    time: float = math.inf
    placements: list[Placement] | None = None


class BuildTable:
    def __init__(self, machine: Machine, parts: Sequence[Part], packing: Packing, nester: Nester, clock: Clock) -> None:
        self._machine, self._parts, self._nester, self._clock = machine, parts, nester, clock
        self._ways = [useful_orientations(machine, part, packing) for part in parts]
        self._known: dict[int, Quickest] = {}
        self._conflicts: list[set[tuple[str, str]]] = []
        self.durations = self._optimistic()

    def _optimistic(self) -> Floats:
        """Under each height cap, every part has its least support and its least footprint at once."""
        machine = self._machine
        durations = np.full(1 << len(self._parts), np.inf)
        for cap in sorted({way.height for ways in self._ways for way in ways}):
            if self._clock.expired():
                return np.zeros(len(durations))
            allowed = [[way for way in ways if way.height <= cap] for ways in self._ways]
            scans = [
                min((machine.time_per_volume * (part.volume + way.support) for way in ways), default=math.inf)
                for part, ways in zip(self._parts, allowed, strict=True)
            ]
            shares = over_sets([min((plate_share(machine, way) for way in ways), default=2.0) for ways in allowed])
            times = over_sets(scans)
            times += machine.setup_time + machine.time_per_height * cap
            np.minimum(durations, times, out=durations, where=shares <= 1 + TOLERANCE)
        if len(materials := {part.material for part in self._parts}) > 1:
            kinds = sum(over_sets([part.material == name for part in self._parts], np.maximum) for name in materials)
            durations[kinds > 1] = np.inf
        return durations

    def quickest(self, parts: int) -> Quickest:
        """Nest a set, and raise its entry and those of its supersets to what that proves."""
        if parts not in self._known:
            found = self._known[parts] = self._search(members(parts))
            self._raise(parts, found.bound)
        return self._known[parts]

    def _raise(self, parts: int, bound: float) -> None:
        if bound <= self.durations[parts] * (1 + 1e-12):
            return
        supersets, times = np.array([parts]), np.array([bound])
        for index in members((len(self.durations) - 1) ^ parts):
            least = self._parts[index].volume + min((way.support for way in self._ways[index]), default=0.0)
            supersets = np.concatenate([supersets, supersets | 1 << index])
            times = np.concatenate([times, times + self._machine.time_per_volume * least])
        self.durations[supersets] = np.maximum(self.durations[supersets], times)

    def _search(self, indices: list[int]) -> Quickest:
        undecided = math.inf
        for time, content in self._candidates(indices):
            if content is None:
                return Quickest(min(undecided, time))
            nesting = self._nester.nest(self._machine, content)
            if nesting.placements:
                return Quickest(min(undecided, time), time, nesting.placements)
            if nesting.conflict:
                self._conflicts.append({(part.id, way.id) for part, way in nesting.conflict})
            else:
                undecided = min(undecided, time)
        return Quickest(undecided)

    def _candidates(self, indices: list[int]) -> Iterator[tuple[float, list[Stance] | None]]:
        """Choices of orientations within the plate's area and free of known conflicts, quickest first.

        If the search has to stop, the last item has no content, and a time that bounds all others.
        """
        machine = self._machine
        indices.sort(key=lambda index: -min(plate_share(machine, way) for way in self._ways[index]))
        parts, ways = [self._parts[index] for index in indices], [self._ways[index] for index in indices]
        # Choices are made under one cap at a time, which makes the estimate of the rest sharp.
        floor = max(min(way.height for way in own) for own in ways)
        caps = sorted({way.height for own in ways for way in own if way.height >= floor})
        options = [[[way for way in own if way.height <= cap] for own in ways] for cap in caps]
        supports = [[min(way.support for way in own) for own in under] for under in options]
        shares = [[min(plate_share(machine, way) for way in own) for own in under] for under in options]
        base = machine.setup_time + machine.time_per_volume * sum(part.volume for part in parts)
        queue: list[tuple[float, int, float, int, tuple[int, ...]]] = [
            (
                base + machine.time_per_height * cap + machine.time_per_volume * sum(supports[n]),
                0,
                sum(shares[n]),
                n,
                (),
            )
            for n, cap in enumerate(caps)
        ]
        heapq.heapify(queue)
        while queue:
            time, _, share, cap, picks = heapq.heappop(queue)
            if len(queue) > MAX_NODES or self._clock.expired():
                yield time, None
                return
            depth = len(picks)
            content = [(parts[n], options[cap][n][pick]) for n, pick in enumerate(picks)]
            names = {(part.id, way.id) for part, way in content}
            if share > 1 + TOLERANCE or any(conflict <= names for conflict in self._conflicts):
                continue
            if depth == len(parts):
                if max(way.height for _, way in content) == caps[cap]:
                    yield time, content
                continue
            for pick, way in enumerate(options[cap][depth]):
                later = time + machine.time_per_volume * (way.support - supports[cap][depth])
                fuller = share + plate_share(machine, way) - shares[cap][depth]
                heapq.heappush(queue, (later, -depth - 1, fuller, cap, (*picks, pick)))
