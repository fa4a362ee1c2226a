"""What the pins cost: the plan is held against one without them, which a short search makes of it.

That search changes a build only for a gain, so what differs is the pins' doing. The same search with the pins shows
what more time alone would have gained.
"""

import dataclasses
from collections.abc import Sequence
from typing import TypeVar

from nestsched.drivers.controls import Caller, Controls
from nestsched.drivers.searching.local import search
from nestsched.drivers.searching.repair import improved
from nestsched.drivers.settings import SearchSettings, Settings
from nestsched.formats.tables import Sheet
from nestsched.model.builds import Build
from nestsched.model.fixing import numbered, scheduled, unpinned, without_mishaps
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.replanning.old_order import retimed
from nestsched.results.pin_costs import cost_findings, makespan_cost
from nestsched.results.result import Result

# Each of the two searches gets this share of the job's limit, and no more than so many seconds.
SHARE, MOST_SECONDS = 0.06, 3.0
# Of a short limit it gets more, since a search takes a moment to set out.
SHORT_SHARE, FEW_SECONDS = 0.15, 0.75
ITERATIONS_PER_SECOND = 15_000
# A gain is the pins' only beyond what the search with them gains, and this share of the value.
NOISE = 0.005
AnySettings = TypeVar("AnySettings", bound=Settings)


def leaving_time(instance: Instance, settings: AnySettings) -> AnySettings:
    """For the job's own search."""
    limit = settings.time_limit
    return (
        dataclasses.replace(settings, time_limit=limit - 2 * _seconds_each(limit))
        if limit and instance.pins
        else settings
    )


def _seconds_each(limit: float) -> float:
    return min(MOST_SECONDS, max(SHARE * limit, min(FEW_SECONDS, SHORT_SHARE * limit)))


def with_pin_costs(result: Result, settings: Settings, controls: Controls) -> Result:
    # A job that has ended early was an easy one.
    limit = settings.time_limit and min(settings.time_limit, max(1.0, 2 * result.seconds))
    brief = dataclasses.replace(settings, time_limit=limit)
    notes, sheets = pin_costs(result.instance, result.schedule, brief, controls)
    return dataclasses.replace(result, notes=(*result.notes, *notes), findings=(*result.findings, *sheets))


def pin_costs(
    instance: Instance, schedule: Schedule, settings: Settings, controls: Controls, rival: Sequence[Build] = ()
) -> tuple[list[str], tuple[Sheet, ...]]:
    """Sentences and tables. The instance has no running builds. `rival` is a known plan without the pins."""
    if not instance.pins or controls.stop.is_set():
        return [], ()
    # What a pin costs is told of the times without mishap.
    instance = without_mishaps(instance)
    own, unheard, free = _short(settings), dataclasses.replace(controls, caller=Caller()), unpinned(instance)
    builds = numbered([dataclasses.replace(build, number=None) for build in schedule.builds])
    starts = [scheduled(free, retimed(free, plan)) for plan in (builds, rival) if plan]
    start = min(starts, key=lambda plan: plan.value(own.objective))
    without, further = (
        _improved(free, start, own, unheard),
        _improved(instance, scheduled(instance, builds), own, unheard),
    )
    if controls.stop.is_set():
        return [], ()
    is_free = without.value(own.objective) >= (1 - NOISE) * further.value(own.objective)
    describe = makespan_cost if own.objective == "makespan" else cost_findings
    return describe(instance, schedule, schedule if is_free else without)


def _short(settings: Settings) -> SearchSettings:
    limit, iterations = settings.time_limit, getattr(settings, "iterations", None)
    most = int(MOST_SECONDS * ITERATIONS_PER_SECOND)
    return SearchSettings(
        objective=getattr(settings, "objective", "tardiness"),
        packing=settings.packing,
        time_limit=None if limit is None else _seconds_each(limit),
        iterations=None if iterations is None else min(most, 50 + int(SHARE * iterations)),
        seed=settings.seed,
        workers=settings.workers,
    )


def _improved(instance: Instance, plan: Schedule, settings: SearchSettings, controls: Controls) -> Schedule:
    from nestsched.heuristics.parameters import Parameters

    if settings.objective == "makespan":
        # The LNS is the one that is loaded.
        own = Parameters(search="lns")
        return search(instance, settings, plan, controls, reheat=0.5, thorough=False, parameters=own).schedule
    if plan.value("tardiness") == 0:
        return plan
    found = improved(instance, plan.builds, plan.builds, settings, controls)
    return scheduled(instance, [dataclasses.replace(build, number=None) for build in found])
