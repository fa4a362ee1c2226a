"""What all grids share: the lines and kinds of machines, and scales taken from a known schedule."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.exact.lagrangian.build_classes import Classification
from nestsched.exact.lagrangian.knapsack_trees import Kind, kinds_of
from nestsched.exact.lagrangian.parameters import Parameters
from nestsched.exact.task import Clock
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.schedule import Schedule
from nestsched.model.shipments import lateness

Mapper = Callable[..., Iterable[float]]
# The grid reaches this many times as far as the known schedule, or as its late parts if that is less.
BEYOND_LAST, BEYOND_LATE = 1.1, 2.0


def can_be_late(part: Part) -> bool:
    return part.latest_end is not None and part.weight > 0


def parts_of_a_proof(instance: Instance, cap: float = math.inf) -> list[Part]:
    """Those that a best schedule may need early. The others cannot be late, and can follow them at no cost.

    Under a cap, all must end in time. And where a machine may have to wait, a part that cannot be late can use the
    wait for the changeover to the material of one that can.
    """
    dated = [part for part in instance.parts if can_be_late(part)]
    may_wait = bool(instance.calendars) or any(part.release for part in dated)
    useful = {part.material for part in dated if part.material and may_wait and instance.has_changeovers}
    return [part for part in instance.parts if cap < math.inf or can_be_late(part) or part.material in useful]


@dataclass(frozen=True)
class Shop:
    """No build ends after `cap`, and only plans that cost less than `upper` are of interest.

    `known` gives only scales and first multipliers, so it need not keep to either.
    """

    instance: Instance
    parts: Sequence[Part]  # the lines, largest first
    kinds: Sequence[Kind]
    known: Schedule
    build_time: float  # of a usual build
    upper: float
    cap: float
    clock: Clock
    each: Mapper  # a `map`, which may use threads
    packing: Packing
    for_proof: bool  # the enumeration needs paths that know no changeovers
    parameters: Parameters = dataclasses.field(default_factory=Parameters)

    @classmethod
    def of(
        cls,
        instance: Instance,
        known: Schedule,
        upper: float,
        clock: Clock,
        cap: float = math.inf,
        each: Mapper = map,
        packing: Packing = "area",
        for_proof: bool = True,
    ) -> "Shop":
        """A bound may change powder during any wait, so without a cap it needs only the parts that can be late."""
        parts = parts_of_a_proof(instance, cap)
        if cap == math.inf and not for_proof:
            parts = list(filter(can_be_late, parts))
        parts.sort(key=lambda part: -part.volume)
        builds = [build.end - build.start for build in known.builds]
        usual = float(np.mean(builds)) or known.value("makespan") or 1.0
        kinds = kinds_of(instance, parts, packing, Classification(instance, usual), clock)
        return cls(instance, parts, kinds, known, usual, upper, cap, clock, each, packing, for_proof)

    def classified_by(self, classification: Classification) -> "Shop":
        return dataclasses.replace(
            self, kinds=kinds_of(self.instance, self.parts, self.packing, classification, self.clock)
        )

    @property
    def build_count(self) -> int:
        return len(self.known.builds)

    @property
    def class_count(self) -> int:
        return sum(len(kind.classes) for kind in self.kinds)

    @property
    def node_count(self) -> int:
        return sum(len(kind.nodes) for kind in self.kinds)

    @cached_property
    def sizes(self) -> Floats:
        """Each line's least scanning time, and a little."""
        return np.min([kind.least("time") for kind in self.kinds], axis=0) + 1e-5 * self.build_time

    @cached_property
    def stake(self) -> float:
        """About what is at stake in one build."""
        weights = [part.weight for part in self.parts if can_be_late(part)]
        if not weights:
            return self.build_time
        usual = min(0.5 * float(np.median(weights)) * self.build_time, 100 * self.upper)
        return max(min(self.upper, 2 * self.known.value("tardiness")) / self.build_count, usual)

    @cached_property
    def known_ends(self) -> tuple[Floats, Floats, Floats]:
        """For each copy of the lines in the known schedule: its line, its end, and how late it is."""
        line_of = {name: line for line, part in enumerate(self.parts) for name in part.copy_ids()}
        ends = [(line_of[p.id], build.end) for build in self.known.builds for p in build.parts if p.id in line_of]
        line, end, late = np.array([(line, end, lateness(self.parts[line], end)) for line, end in ends]).T
        return line.astype(int), end, late

    @cached_property
    def horizon(self) -> float:
        if self.cap < math.inf:
            return self.cap
        _, end, late = self.known_ends
        return float(min(BEYOND_LAST * end.max(), BEYOND_LATE * end[late > 0].max() if late.any() else math.inf))
