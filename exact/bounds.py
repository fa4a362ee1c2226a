"""Quick lower bounds at any size, from a surrogate relaxation of the machines' capacity.

A part's *share* of a machine is its scanning time, plus the fixed time of a build as tall as the part in proportion to
the plate that it covers. No build is shorter than its parts' shares. For any multipliers on the machines' time, the
parts that end by time t therefore weigh at most what the machines offer until t. Every other shop rule can only delay a
build, so the bounds hold under all of them, and for both kinds of packing.

Large parts leave plate unused, and so force more setups than their area says. For the makespan, shares of the plate are
therefore also taken under dual feasible functions, which keep a sum of at most 1 so.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nestsched.compiled.arrays import Floats, Indices, Table
from nestsched.exact.demands import OrientationTable, least_by_line, rounded_areas
from nestsched.exact.rules import refused_use
from nestsched.model.chamber import Chamber, roomiest
from nestsched.model.instance import Instance
from nestsched.model.score import Objective
from nestsched.model.shipments import copy_weights, shipment_weight
from nestsched.model.timing import earliest_start

# Beyond this many pairs of machine kind and orientation, one machine with everyone's best stands for all.
MAX_TABLE = 4_000_000
# Bounds are rounded down by this share, so that rounding errors cannot lift them above the optimum.
SAFETY = 1e-9
# Areas are rounded only if a share of the parts takes so much of some plate.
LARGE_AREA, LARGE_PARTS = 0.3, 0.1


@dataclass(frozen=True)
class Workload:
    """Parts with their copies counted, and machines grouped in kinds."""

    shares: Floats  # kinds x parts; infinite where the part does not fit
    earliest_end: Floats
    kind: Indices  # of each machine
    available: Floats  # of each machine
    due: Floats
    weight: Floats
    release: Floats
    copies: Floats
    demands: list[Table]  # of each kind

    @classmethod
    def of(cls, instance: Instance) -> "Workload":
        parts, machines = instance.parts, instance.machines
        table, kinds = OrientationTable(parts), dict[tuple[Chamber, bytes, bytes], int]()
        keys = ((m.chamber, table.rates(m).tobytes(), table.allowed(m).tobytes()) for m in machines)
        kind = np.array([kinds.setdefault(key, len(kinds)) for key in keys])
        traits = [(own, np.frombuffer(rates).reshape(-1, 3), np.frombuffer(lists, bool)) for own, rates, lists in kinds]
        if len(traits) * len(table.boxes) > MAX_TABLE:
            chambers, rates, lists = zip(*traits, strict=True)
            traits, kind = [(roomiest(chambers), np.min(rates, axis=0), np.any(lists, axis=0))], np.zeros_like(kind)
        available = np.array([earliest_start(instance, machine, 0.0) for machine in machines])
        release = np.array([part.release for part in parts])
        shares, earliest, tables = [], np.full(len(parts), np.inf), [table.on(*own) for own in traits]
        for number, demands in enumerate(tables):
            shares.append(least_by_line(demands, demands["time"] + demands["fixed"] * demands["area"], len(parts)))
            alone = least_by_line(demands, demands["time"] + demands["fixed"], len(parts))
            earliest = np.minimum(earliest, np.maximum(release, available[kind == number].min()) + alone)
        due = np.array([np.inf if part.latest_end is None else part.latest_end for part in parts])
        weight, copies = np.array(copy_weights(instance)), np.array([float(part.quantity) for part in parts])
        return cls(np.array(shares), earliest, kind, available, due, weight, release, copies, tables)

    def roundings(self) -> Iterator["Workload"]:
        """The same under each dual feasible function, where parts are large."""
        is_large = any(len(demand) and np.mean(demand["area"] > LARGE_AREA) > LARGE_PARTS for demand in self.demands)
        for areas in zip(*(rounded_areas(demand) for demand in self.demands if is_large), strict=True):
            shares = [
                least_by_line(own, own["time"] + own["fixed"] * area, len(self.copies))
                for own, area in zip(self.demands, areas, strict=True)
            ]
            yield replace(self, shares=np.array(shares))

    def multipliers(self) -> Floats:
        """Multipliers for the kinds' time that make the whole work dear; each machine's add up to 1."""
        counts = np.bincount(self.kind)
        stride = 1 + self.shares.size // 50_000
        shares, copies = self.shares[:, ::stride], self.copies[::stride]
        best = multipliers = np.full(len(counts), 1 / counts.sum())
        highest = -1.0
        for step in range(120 if len(counts) > 1 else 0):
            cheapest = (shares * multipliers[:, None]).argmin(axis=0)
            loads = np.bincount(cheapest, shares[cheapest, np.arange(len(copies))] * copies, len(counts))
            if (value := loads @ multipliers) > highest:
                best, highest = multipliers, value
            multipliers = multipliers * np.exp(0.5 * 0.95**step * np.minimum(loads / counts / (value or 1.0) - 1, 1))
            multipliers /= multipliers @ counts
        return best

    def offer(self, multipliers: Floats, since: float = 0.0) -> tuple[Floats, Floats]:
        """The corners (time, value) of what the machines offer from `since` on; after the last, the slope is 1."""
        starts = np.maximum(self.available, since)
        order = np.argsort(starts)
        times, slopes = starts[order], np.cumsum(multipliers[self.kind[order]])
        return times, np.concatenate([[0.0], np.cumsum(slopes[:-1] * np.diff(times))])


def lower_bound(instance: Instance, objective: Objective) -> float:
    if refused_use(instance, "quick", objective):
        return 0.0
    workload = Workload.of(instance)
    if objective == "makespan":
        return max(_makespan_bound(own, *_weighed(own)) for own in (workload, *workload.roundings())) * (1 - SAFETY)
    alone = _shipments_alone(instance, workload) if instance.lateness == "order" else 0.0
    return max(alone, _tardiness_bound(workload, *_weighed(workload))) * (1 - SAFETY)


def _weighed(workload: Workload) -> tuple[Floats, Floats]:
    """The multipliers, and each part's work on the machine where it is cheapest."""
    multipliers = workload.multipliers()
    return multipliers, (workload.shares * multipliers[:, None]).min(axis=0) * (1 - SAFETY)


def _shipments_alone(instance: Instance, workload: Workload) -> float:
    """A shipment is at least as late as any of its copies would be if built first and alone."""
    late = np.zeros(len(instance.shipments))
    np.maximum.at(
        late,
        [instance.shipment_of[part.id] for part in instance.parts],
        workload.earliest_end * (1 - SAFETY) - workload.due,
    )
    return float(late @ [shipment_weight(instance, number) for number in range(len(late))])


def _time_needed(offer: tuple[Floats, Floats], work: float) -> float:
    times, values = offer
    return float(np.interp(work, values, times) + max(0.0, work - values[-1]))


def _makespan_bound(workload: Workload, multipliers: Floats, work: Floats) -> float:
    """Every part must end, and the work released from any time on must be done after it."""
    bound = float(workload.earliest_end.max())
    # A machine has nothing to do until one of its own parts is released.
    firsts = np.where(workload.shares < np.inf, workload.release, bound).min(axis=1)
    workload = replace(workload, available=np.maximum(workload.available, firsts[workload.kind]))
    releases = np.unique(workload.release)
    for since in releases[:: 1 + len(releases) // 50]:
        if (total := work @ (workload.copies * (workload.release >= since))) > 0:
            bound = max(bound, _time_needed(workload.offer(multipliers, since), total))
    return bound


def _tardiness_bound(workload: Workload, multipliers: Floats, work: Floats) -> float:
    """Tardiness is the weight that is overdue, integrated over time.

    In each interval, parts that cannot have ended are overdue. If the other due parts are more work
    than the machines offer, the excess is overdue too, at best that with the least weight for its work.
    """
    counts = (workload.due < np.inf) & (workload.weight > 0)
    if not counts.any():
        return 0.0
    order = np.flatnonzero(counts)[np.argsort(-work[counts] / workload.weight[counts], kind="stable")]
    due, earliest = workload.due[order], workload.earliest_end[order] * (1 - SAFETY)
    weights, works = (workload.weight * workload.copies)[order], (work * workload.copies)[order]
    whole_parts = np.ptp(workload.weight[order]) == 0
    times, values = offer = workload.offer(multipliers)
    edges = np.linspace(0, _time_needed(offer, works.sum()), int(np.clip(2e6 / len(order), 30, 400)))
    offered = np.interp(edges, times, values) + np.maximum(0.0, edges - times[-1])
    bound = float(weights @ np.maximum(0.0, earliest - due))
    # Each row is an interval.
    starts, ends = edges[:-1, None], edges[1:, None]
    could_end = (due <= starts) & (earliest <= ends)
    work_sums = np.cumsum(works * could_end, axis=1)
    excess = work_sums[:, -1:] - offered[1:, None]
    overdue = (could_end * np.clip(excess - work_sums + works, 0, works)) @ np.divide(
        weights, works, 0 * works, where=works > 0
    )
    if whole_parts:
        overdue = np.ceil(overdue / workload.weight[order[0]] - 1e-7) * workload.weight[order[0]]
    # A part whose earliest end lies in the interval is already counted up to that end.
    counted = (could_end * np.maximum(0.0, earliest - starts)) @ weights
    return bound + float(np.maximum(0.0, overdue * np.diff(edges) - counted).sum())
