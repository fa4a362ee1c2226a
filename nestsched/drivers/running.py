"""The printers' engines know no running builds. A job plans what is left after them, and puts them back in."""

import dataclasses

from nestsched.model.fixing import knowing, left_after, renumbered, scheduled, set_aside
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.score import Objective
from nestsched.results.result import Result, verified, with_bound


def left_to_plan(instance: Instance) -> Instance | None:
    return left_after(instance, instance.running) if instance.running else instance


def planned_part(instance: Instance, schedule: Schedule) -> Schedule:
    """A valid schedule without its running builds."""
    running = {build.parts[0].id for build in set_aside(instance)}
    builds = [build for build in schedule.builds if running.isdisjoint(place.id for place in build.parts)]
    return Schedule(builds) if running else schedule


def with_running(instance: Instance, schedule: Schedule, packing: Packing | None) -> Schedule:
    return verified(instance, scheduled(instance, [*set_aside(instance), *schedule.builds]), packing)


def whole_result(instance: Instance, objective: Objective, rest: Result | None, initial: Schedule | None) -> Result:
    """From the result for what was left to plan, if any was. After a replan, its builds also get their numbers."""
    running = scheduled(instance, set_aside(instance))
    late, span = running.figures
    if rest is None:
        rest = Result(instance, running, objective, 0.0).bounded(running.value(objective))
    elif set_aside(instance):
        own, bound = running.value(objective), rest.lower_bound or 0.0
        bound = max(own, bound) if objective == "makespan" else own + bound
        schedule = with_bound(with_running(instance, rest.schedule, rest.schedule.packing), objective, bound)
        improvements = tuple(
            best._replace(total_tardiness=late + best.total_tardiness, makespan=max(span, best.makespan))
            for best in rest.improvements
        )
        rest = dataclasses.replace(rest, instance=instance, schedule=schedule, improvements=improvements)
    if not instance.ledger.last_build:
        return rest
    schedule = renumbered(instance, rest.schedule, initial.builds if initial else ())
    return dataclasses.replace(rest, instance=knowing(instance, schedule.builds), schedule=schedule)
