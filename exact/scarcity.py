"""Which hours are scarce, by the multipliers of the quick bound.

Up to a horizon, the parts that are due by then compete for the machines. The multipliers that bound that work best
say what an hour of each machine is worth to them. Machines that could only help a little get a small one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nestsched.exact.bounds import Workload
from nestsched.exact.relaxing import relaxed
from nestsched.model.fixing import unpinned
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance


@dataclass(frozen=True)
class Scarcity:
    """`prices` has, by machine and horizon, shares that add up to 1. `work` is what each line uses of such hours."""

    horizons: Sequence[float]
    prices: dict[str, list[float]]
    work: dict[str, float]

    @classmethod
    def of(cls, instance: Instance, packing: Packing, horizons: Sequence[float]) -> "Scarcity":
        workload, prices, work = Workload.of(relaxed(unpinned(instance), packing)[0]), [], np.zeros(len(instance.parts))
        for horizon in horizons:
            due = replace(workload, copies=workload.copies * (workload.due <= horizon))
            multipliers = due.multipliers()
            prices.append(multipliers[workload.kind] / len(horizons))
            work += due.copies * (due.shares * multipliers[:, None]).min(axis=0) / len(horizons)
        return cls(
            horizons,
            dict(zip(instance.machine_by_id, np.transpose(prices).tolist(), strict=True)),
            dict(zip((part.id for part in instance.parts), work.tolist(), strict=True)),
        )

    def worth(self, machine: str, time: float = 0.0) -> float:
        """Of an hour at that time."""
        return sum(price for horizon, price in zip(self.horizons, self.prices[machine], strict=True) if time < horizon)
