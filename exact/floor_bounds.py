"""Bounds for a floor. Leaving out the crew and the stations gives one; a plate's steps and a bottleneck add to it.

A copy takes at least some share of a plate, and each plate a place in a load at every step, and some of the crew's
time. What a step or the crew can have done by some time therefore limits what can be finished by then.
"""

import dataclasses
import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.exact.bounds import SAFETY, Workload, lower_bound
from nestsched.exact.demands import least_by_line
from nestsched.exact.relaxing import relaxed
from nestsched.model.builds import Visit
from nestsched.model.fixing import after, scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.rates import fixed_time
from nestsched.model.routes import earliest_finish, earliest_finish_of, earliest_load, least_times
from nestsched.model.score import Objective
from nestsched.model.shipments import shipment_weight, total_tardiness

# Shares of a plate are rounded down by this, which is more than the checker's tolerance could add to one.
LEEWAY = 1e-5
INTERVALS, MOST_STRETCHES = 300, 20_000


class Bottleneck(NamedTuple):
    """By each of the `times`, at most so much is `offered`; before the first, nothing. Each line needs its `work`."""

    times: Sequence[float]
    offered: Sequence[float]
    work: Floats
    total: float


class FloorBounds:
    """`printers` is a plain instance without a floor, whose parts have their steps as finishing time, or None."""

    def __init__(self, instance: Instance, packing: Packing) -> None:
        self._instance, self.printers, self.packing = instance, None, packing
        finishes = (Visit("last", own.end, earliest_finish_of(instance, own)) for own in instance.running)
        self._running = [
            dataclasses.replace(own, route=[last]) for own, last in zip(instance.running, finishes, strict=True)
        ]
        self._times = {
            material: least_times(instance, material) for material in {part.material for part in instance.parts}
        }
        if rest := after(instance, self._running):
            parts = [dataclasses.replace(p, finishing_time=p.finishing_time + self._route(p)) for p in rest.parts]
            self.printers, self.packing = relaxed(dataclasses.replace(rest, parts=parts), packing)

    def _route(self, part: Part) -> float:
        return sum(self._times[part.material].values())

    def from_printers(self, objective: Objective, bound: float) -> float:
        """What follows from a bound of `printers`."""
        late, span = scheduled(self._instance, self._running).figures
        if objective == "tardiness":
            return (late + bound) * (1 - SAFETY)
        return max(span, bound + min(map(self._route, self.printers.parts)) if self.printers else 0.0) * (1 - SAFETY)

    def quick(self, objective: Objective) -> float:
        if self.printers is None:
            return self.from_printers(objective, 0.0)
        instance, parts, workload = self._instance, self.printers.parts, Workload.of(self.printers)
        ends = (workload.earliest_end * (1 - SAFETY)).tolist()
        finishes = [earliest_finish(instance, part.material, end) for part, end in zip(parts, ends, strict=True)]
        least = np.min([least_by_line(own, own["area"], len(parts)) for own in workload.demands], axis=0)
        plates = np.minimum(1.0, least) * workload.copies * (1 - LEEWAY)
        necks = [*self._steps(parts, plates, ends), *self._crew(parts, plates)]
        if objective == "makespan":
            bounds = [
                *finishes,
                *(
                    neck.times[min(len(neck.times) - 1, int(np.searchsorted(neck.offered, neck.total)))]
                    for neck in necks
                ),
            ]
        else:
            alone = [(name, end) for part, end in zip(parts, finishes, strict=True) for name in part.copy_ids()]
            alone += [(place.id, build.finished) for build in self._running for place in build.parts]
            bounds = [total_tardiness(instance, alone), *(self._overdue(parts, neck) for neck in necks)]
        return max(self.from_printers(objective, lower_bound(self.printers, objective)), max(bounds) * (1 - SAFETY))

    def _whole(self, parts: Sequence[Part], plates: Floats, each: Callable[[str | None], float]) -> float:
        """Each material needs a whole number of plates, and `each` of those so much."""
        sums = dict.fromkeys(self._times, 0.0)
        for part, share in zip(parts, plates.tolist(), strict=True):
            sums[part.material] += share
        return sum(math.ceil(total) * each(material) for material, total in sums.items() if total) * (1 - SAFETY)

    def _steps(self, parts: Sequence[Part], plates: Floats, ends: Sequence[float]) -> Iterator[Bottleneck]:
        """Each station's loads as close together as its calendar allows, each as short as any, and all full."""
        for step, stations in self._instance.steps.items():
            needs = np.array([step in self._times[part.material] for part in parts])
            if not needs.any():
                continue
            routes = [
                list(self._times[part.material].items()) for part, needed in zip(parts, needs, strict=True) if needed
            ]
            places = [[name for name, _ in route].index(step) for route in routes]
            arrivals = zip(np.array(ends)[needs].tolist(), routes, places, strict=True)
            head = min(end + sum(time for _, time in route[:at]) for end, route, at in arrivals)
            tail = min(sum(time for _, time in route[at + 1 :]) for route, at in zip(routes, places, strict=True))
            shortest = [
                min((own.load_time(name, 1) for name in self._times if own.takes(name)), default=None)
                for own in stations
            ]
            heap = [
                (earliest_load(self._instance, stations[at], head, time), at)
                for at, time in enumerate(shortest)
                if time is not None
            ]
            heapq.heapify(heap)
            total = self._whole(parts, plates * needs, lambda _: 1.0)
            times, offered = list[float](), [0.0]
            while offered[-1] < total or not times:
                end, at = heap[0]
                heapq.heapreplace(heap, (earliest_load(self._instance, stations[at], end, shortest[at] or 0.0), at))
                times.append(end + tail)
                offered.append(offered[-1] + stations[at].plates)
            yield Bottleneck(times, offered[1:], plates * needs, total)

    def _crew(self, parts: Sequence[Part], plates: Floats) -> Iterator[Bottleneck]:
        """Only the work counts that is done before its plate is finished."""
        instance = self._instance

        def for_a_plate(material: str | None) -> float:
            machines = [own for own in instance.machines if own.prints(material)]
            setups = (fixed_time(own.rates_for(material), 0.0) for own in machines)
            hours = min(map(min, (own.start_work(material) for own in machines), setups), default=0.0)
            for step in self._times[material]:
                times = ((own, own.load_time(material)) for own in instance.steps[step] if own.takes(material))
                hours += min(
                    (time if own.by_hand else min(time, own.attended_time)) / own.plates for own, time in times
                )
            return hours

        hours = {material: for_a_plate(material) for material in self._times}
        if not instance.roster or not (total := self._whole(parts, plates, hours.__getitem__)):
            return
        times, offered, done = list[float](), list[float](), 0.0
        for start, end, heads in instance.roster.stretches(0.0, math.inf):
            while heads and start < end and done < total:
                # What a piece offers counts from its beginning.
                length = min(end - start, total / heads / INTERVALS)
                times.append(start)
                start, done = start + length, done + heads * length
                offered.append(done)
            if done >= total or start > MOST_STRETCHES * instance.roster.period / 10:
                break
        if done >= total:
            yield Bottleneck(times, offered, plates * [hours[part.material] for part in parts], total)

    def _overdue(self, parts: Sequence[Part], neck: Bottleneck) -> float:
        """At each moment, the due work beyond what is offered is overdue: at best that with the least weight."""
        instance, items = self._instance, dict[object, tuple[float, float, float]]()
        for at, (part, work) in enumerate(zip(parts, neck.work.tolist(), strict=True)):
            line = instance.line_of[part.copy_ids()[0]]
            if line.latest_end is not None and work > 0:
                key, weight = at, line.weight * part.quantity
                if instance.lateness == "order":
                    weight = shipment_weight(instance, key := instance.shipment_of[line.id])
                due, _, more = items.get(key, (-math.inf, 0.0, 0.0))
                items[key] = (max(due, line.latest_end), weight, more + work)
        if not items:
            return 0.0
        due, weights, works = np.array(sorted(items.values(), key=lambda own: own[1] / own[2])).T
        edges = np.linspace(min(due.min(), neck.times[-1]), neck.times[-1], int(np.clip(2e6 / len(due), 30, INTERVALS)))
        offered = np.array([0.0, *neck.offered])[np.searchsorted(neck.times, edges[1:], side="left")]
        sums = np.cumsum(works * (is_due := due <= edges[:-1, None]), axis=1)
        overdue = is_due * np.clip(sums[:, -1:] - offered[:, None] - sums + works, 0, works)
        return float((overdue @ (weights / works)) @ np.diff(edges))
