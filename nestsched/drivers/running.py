"""The engines know no running builds. A job plans what is left after them, and puts them back in."""

import dataclasses
from collections.abc import Callable

from nestsched.drivers.controls import Caller
from nestsched.model.fixing import after, knowing, renumbered, scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance, Objective
from nestsched.model.schedule import Schedule
from nestsched.results.result import Result, verified, with_bound


def planned_part(instance: Instance, schedule: Schedule) -> Schedule:
    """A valid schedule without its running builds."""
    running = {build.parts[0].id for build in instance.running}
    return Schedule([build for build in schedule.builds if running.isdisjoint(place.id for place in build.parts)])


def with_running(instance: Instance, schedule: Schedule, packing: Packing | None) -> Schedule:
    return verified(instance, scheduled(instance, [*instance.running, *schedule.builds]), packing)


def around_running(
    instance: Instance,
    objective: Objective,
    initial: Schedule | None,
    job: Callable[[Instance, Schedule | None], Result],
    caller: Caller,
) -> Result:
    """Also gives the builds their numbers, if the instance comes from a replan."""
    caller.count_in(instance, instance.running)
    result = _with_running(instance, objective, initial, job) if instance.running else job(instance, initial)
    caller.hear_last(result.schedule)
    if not instance.ledger.last_build:
        return result
    schedule = renumbered(instance, result.schedule, initial.builds if initial else ())
    return dataclasses.replace(result, instance=knowing(instance, schedule.builds), schedule=schedule)


def _with_running(
    instance: Instance,
    objective: Objective,
    initial: Schedule | None,
    job: Callable[[Instance, Schedule | None], Result],
) -> Result:
    alone = scheduled(instance, instance.running)
    if (rest := after(instance, instance.running)) is None:
        return Result(instance, with_bound(alone, objective, alone.value(objective)), objective, 0.0)
    result = job(rest, initial and planned_part(instance, initial))
    bounds = (alone.value(objective), result.lower_bound or 0.0)
    schedule = with_running(instance, result.schedule, result.schedule.packing)
    late = alone.value("tardiness")
    return dataclasses.replace(
        result,
        instance=instance,
        schedule=with_bound(schedule, objective, sum(bounds) if objective == "tardiness" else max(bounds)),
        history=tuple((time, late + own, max(span, alone.value("makespan"))) for time, own, span in result.history),
    )
