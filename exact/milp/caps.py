"""How many builds a machine can need, and how late they can end, in a schedule as good as a known one.

Each cap rests on times that are no longer than the true ones, so it cuts off nothing better.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from nestsched.exact.bounds import Workload
from nestsched.exact.task import Task
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.rates import build_time, fixed_time, scan_time
from nestsched.model.shipments import lateness
from nestsched.model.timing import earliest_end, quickest_alone

# The known value is raised by this share, so that its own schedule is safely within the caps.
LEEWAY = 1e-6
# A machine that would need more windows of time than this gets numbered builds instead.
MOST_WINDOWS = 80


@dataclass(frozen=True)
class Cap:
    """`ends[k]` is the earliest end of the machine's build k + 1; there is one for each build it may need."""

    ends: list[float]
    horizon: float

    @property
    def builds(self) -> int:
        return len(self.ends)


def _least_time(machine: Machine, part: Part, with_height: bool = True) -> float:
    """The part's time alone or its scanning time. The plate's sides are ignored, as NSPM-1D does."""
    rates = machine.rates_for(part.material)
    times = (
        with_height * fixed_time(rates, o.height) + scan_time(rates, part.volume + o.support)
        for o in part.orientations
        if o.height <= machine.height * (1 + LEEWAY) and machine.admits(part)
    )
    return min(times, default=math.inf)


def caps(task: Task, known: float) -> list[Cap]:
    """Caps that cut off no schedule whose value is at most `known`, builds starting as early as they can."""
    parts, known = task.instance.copies, known * (1 + LEEWAY)
    spare = _spare_times(task, known) if task.objective == "makespan" and known < math.inf else None
    result = []
    for number, machine in enumerate(task.instance.machines):
        own = [part for part in parts if _least_time(machine, part) < math.inf]
        # Each build is at least as long as one of its parts alone.
        times = sorted(_least_time(machine, part) for part in own)
        ends = [machine.available_from + time for time in itertools.accumulate(times)]
        horizon = max([machine.available_from, *(part.release for part in own)]) + sum(
            _most_time(machine, part) for part in own
        )
        if task.objective == "makespan":
            horizon = min(horizon, known)
            if spare is not None:
                fixed = sorted(
                    fixed_time(machine.rates_for(part.material), min(o.height for o in part.orientations))
                    for part in own
                )
                ends = ends[: sum(time <= spare[number] for time in itertools.accumulate(fixed))]
        elif own and all(part.latest_end is not None and part.weight > 0 for part in own):
            horizon = min(horizon, max((part.latest_end or 0.0) + known / part.weight for part in own))
            ends = ends[: _builds_within_tardiness(ends, own, known)]
        result.append(Cap([end for end in ends if end <= horizon * (1 + LEEWAY)], horizon * (1 + LEEWAY)))
    return result


def _most_time(machine: Machine, part: Part) -> float:
    volume = part.volume + max(o.support for o in part.orientations)
    return build_time(machine.rates_for(part.material), volume, max(o.height for o in part.orientations))


def _builds_within_tardiness(ends: list[float], parts: list[Part], known: float) -> int:
    """With k builds, at best the k parts due last stand one in each, in the order of their due dates."""
    dues, weight = sorted(part.latest_end or 0.0 for part in parts), min(part.weight for part in parts)
    for count in range(1, len(ends) + 1):
        if weight * sum(max(0.0, end - due) for end, due in zip(ends, dues[-count:], strict=False)) > known:
            return count - 1
    return len(ends)


def _spare_times(task: Task, makespan: float) -> list[float]:
    """The most fixed time that each machine can have: what the shop offers, less all scanning, at its multiplier."""
    machines, workload = task.instance.machines, Workload.of(task.instance)
    multipliers = workload.multipliers()[workload.kind]
    offered = multipliers @ np.maximum(0.0, makespan - workload.available)
    scanning = sum(
        min(
            multiplier * _least_time(machine, part, with_height=False)
            for multiplier, machine in zip(multipliers, machines, strict=True)
        )
        for part in task.instance.copies
    )
    return list((offered - scanning) / multipliers + LEEWAY * makespan)


@dataclass(frozen=True)
class Window:
    """When a slot's build can end. Windows `by_time` follow each other, and any may stay unused."""

    opens: float
    closes: float
    by_time: bool


def deadlines(task: Task) -> dict[Part, float]:
    """How late each part can end in a schedule as good as the known one, if all others are as early as can be."""
    instance, known = task.instance, task.value * (1 + LEEWAY)
    if task.objective == "makespan":
        return dict.fromkeys(instance.copies, known * (1 + LEEWAY))
    least = {part: lateness(part, earliest_end(instance, part, instance.machines)) for part in instance.copies}
    spare = max(0.0, known - sum(part.weight * late for part, late in least.items()))
    return {
        part: math.inf
        if part.latest_end is None or part.weight == 0
        else (part.latest_end + late + spare / part.weight) * (1 + LEEWAY)
        for part, late in least.items()
    }


def slot_windows(task: Task, latest: dict[Part, float]) -> list[list[Window]]:
    """For each machine, a window for every build that it may need."""
    result = []
    for machine, cap in zip(task.instance.machines, caps(task, task.value), strict=True):
        # No two builds end within the time of the quickest.
        width = min(quickest_alone(machine, part) for part in latest) * (1 - LEEWAY)
        closes = min(cap.horizon, max(latest.values()))
        span = closes - machine.available_from
        if task.objective == "tardiness" and span <= MOST_WINDOWS * width and 0 < width < math.inf:
            edges = [machine.available_from + width * step for step in range(1, math.ceil(span / width) + 1)]
            result.append([Window(opens, min(closes, end), True) for opens, end in itertools.pairwise(edges)])
        else:
            ends = cap.ends[:1] * cap.builds if task.objective == "makespan" else cap.ends
            result.append([Window(end * (1 - LEEWAY), closes, False) for end in ends])
    return result
