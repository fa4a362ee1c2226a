"""The quickest way to build some parts together: a best-first search through their orientations, with nesting.

Candidates come by rising time, so the first that is not proven impossible gives a lower bound.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from nestsched.exact.plates import Nester, OrientedPart, plate_share, useful_orientations
from nestsched.exact.task import Clock
from nestsched.model.builds import Placement
from nestsched.model.footprints import Packing
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.rates import build_time, recoat_time, scan_time
from nestsched.packing.workspace import TOLERANCE

# A search through orientations that holds this many nodes stops with what it has proven.
MAX_NODES = 300_000


@dataclass(frozen=True)
class Quickest:
    """No build of a set is quicker than `bound`. `placements`, if any, take `time`."""

    bound: float
    time: float = math.inf
    placements: list[Placement] | None = None


class BuildTimer:
    def __init__(self, machine: Machine, packing: Packing, nester: Nester, clock: Clock) -> None:
        self._machine, self._nester, self._clock = machine, nester, clock
        self.orientations = cache(lambda part: useful_orientations(machine, part, packing))
        self._conflicts: list[set[tuple[str, str]]] = []

    def least_share(self, part: Part) -> float:
        return min((plate_share(self._machine, o) for o in self.orientations(part)), default=math.inf)

    def optimistic(self, parts: Sequence[Part]) -> float:
        """Their time if only the plate's area counted, and each had its least support and least footprint at once."""
        machine, best = self._machine, math.inf
        for cap in {o.height for part in parts for o in self.orientations(part)}:
            under = [[o for o in self.orientations(part) if o.height <= cap] for part in parts]
            if all(under) and sum(min(plate_share(machine, o) for o in own) for own in under) <= 1 + TOLERANCE:
                volume = sum(p.volume + min(o.support for o in own) for p, own in zip(parts, under, strict=True))
                best = min(best, build_time(machine.rates_for(parts[0].material), volume, cap))
        return best

    def quickest(self, parts: Sequence[Part]) -> Quickest:
        undecided = math.inf
        for time, content in self._candidates(parts):
            if content is None:
                return Quickest(min(undecided, time))
            nesting = self._nester.nest(self._machine, content)
            if nesting.placements:
                return Quickest(min(undecided, time), time, nesting.placements)
            if nesting.conflict:
                self._conflicts.append({(part.id, o.id) for part, o in nesting.conflict})
            else:
                undecided = min(undecided, time)
        return Quickest(undecided)

    def _candidates(self, parts: Sequence[Part]) -> Iterator[tuple[float, list[OrientedPart] | None]]:
        """Choices of orientations within the plate's area and free of known conflicts, quickest first.

        If the search has to stop, the last item has no content, and a time that bounds all others.
        """
        machine = self._machine
        if not all(map(self.orientations, parts)):
            return
        parts = sorted(parts, key=lambda part: -self.least_share(part))
        orientations = [self.orientations(part) for part in parts]
        # Choices are made under one cap at a time, which makes the estimate of the rest sharp.
        floor = max(min(o.height for o in orientation) for orientation in orientations)
        caps = sorted({o.height for orientation in orientations for o in orientation if o.height >= floor})
        options = [[[o for o in orientation if o.height <= cap] for orientation in orientations] for cap in caps]
        supports = [[min(o.support for o in own) for own in under] for under in options]
        shares = [[min(plate_share(machine, o) for o in own) for own in under] for under in options]
        rates = machine.rates_for(parts[0].material)
        base = build_time(rates, sum(part.volume for part in parts), 0.0)
        times = [base + recoat_time(rates, cap) + scan_time(rates, sum(supports[n])) for n, cap in enumerate(caps)]
        queue = [(time, 0, sum(shares[n]), n, tuple[int, ...]()) for n, time in enumerate(times)]
        heapq.heapify(queue)
        while queue:
            time, _, share, cap, picks = heapq.heappop(queue)
            if len(queue) > MAX_NODES or self._clock.expired():
                yield time, None
                return
            depth = len(picks)
            content = [(parts[n], options[cap][n][pick]) for n, pick in enumerate(picks)]
            names = {(part.id, o.id) for part, o in content}
            if share > 1 + TOLERANCE or any(conflict <= names for conflict in self._conflicts):
                continue
            if depth == len(parts):
                if max(o.height for _, o in content) == caps[cap]:
                    yield time, content
                continue
            for pick, orientation in enumerate(options[cap][depth]):
                later = time + scan_time(rates, orientation.support - supports[cap][depth])
                fuller = share + plate_share(machine, orientation) - shares[cap][depth]
                heapq.heappush(queue, (later, -depth - 1, fuller, cap, (*picks, pick)))
