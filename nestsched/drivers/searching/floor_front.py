"""The front of a floor: its two ends, and then the least tardiness under a cap in each widest gap."""

import dataclasses
import itertools
from collections.abc import Sequence

from nestsched.drivers.controls import Caller, Controls
from nestsched.drivers.searching.local import search
from nestsched.drivers.settings import FrontSettings, SearchSettings
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.score import OBJECTIVES, Objective
from nestsched.results.front import undominated

# The shares of the budget for the punctual and the short end. The rest goes to so many caps, whose cycles begin so hot.
ENDS, CAPS, REHEAT = (0.4, 0.2), 5, 0.7


def floor_front(
    instance: Instance, settings: FrontSettings, initial: Sequence[Schedule], controls: Controls
) -> tuple[list[Schedule], dict[Objective, float], bool]:
    """Its schedules, a bound on each objective, and whether a longer search would probably gain."""
    common = {name: getattr(settings, name) for name in ("packing", "seed", "workers", "time_limit", "iterations")}
    whole, found, bounds, is_moving = SearchSettings(objective="tardiness", **common), list(initial), {}, False
    for objective, share in zip(OBJECTIVES, ENDS, strict=True):
        start = min(found, key=lambda own: own.value(objective), default=None)
        end = search(instance, dataclasses.replace(whole.part(share), objective=objective), start, controls)
        found, bounds[objective], is_moving = (
            [*found, end.schedule],
            end.lower_bound or 0.0,
            is_moving or end.still_improving,
        )
        controls = dataclasses.replace(controls, caller=Caller())
    tried = set[float]()
    for turn in range(1, CAPS + 1):
        points = undominated(found)
        gaps = [(b.value("makespan") - a.value("makespan"), a) for a, b in itertools.pairwise(points)]
        width, shorter = max(gaps or [(0.0, points[0])], key=lambda gap: gap[0] / (1 + (gap[1].makespan in tried)) ** 2)
        if controls.stop.is_set():
            break
        tried.add(span := shorter.value("makespan"))
        own = dataclasses.replace(whole.part((1 - sum(ENDS)) / CAPS), seed=whole.seed + 1_000_003 * turn)
        found.append(
            search(
                instance, dataclasses.replace(own, max_makespan=span + width / 2), shorter, controls, reheat=REHEAT
            ).schedule
        )
    return (
        undominated([dataclasses.replace(own, status="feasible", lower_bound=None) for own in found]),
        bounds,
        is_moving,
    )
