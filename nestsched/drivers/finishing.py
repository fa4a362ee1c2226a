"""The last step of every job that makes a plan: builds are held if that is wanted, and the plan is assessed."""

import dataclasses
from collections.abc import Container

from nestsched.drivers.assessing import assessed
from nestsched.model.chances import CONFIDENCE
from nestsched.model.fixing import scheduled
from nestsched.model.instance import Instance
from nestsched.model.plate_room import can_take_more
from nestsched.model.schedule import Schedule
from nestsched.model.score import Objective
from nestsched.results.result import Result, verified, with_bound


def with_holds(
    instance: Instance, schedule: Schedule, frozen: Container[int | None] = (), confidence: float = CONFIDENCE
) -> Schedule:
    """With `hold`, builds whose plates have room wait for more orders, but for those whose numbers are `frozen`."""
    if not instance.hold:
        return schedule
    from nestsched.heuristics.trials.latest_starts import held_back

    builds = schedule.builds
    roomy = [at for at, build in enumerate(builds) if build.number not in frozen and can_take_more(instance, build)]
    if not roomy:
        return schedule
    return verified(instance, scheduled(instance, held_back(instance, builds, roomy, confidence)), schedule.packing)


def finished(result: Result) -> Result:
    objective: Objective = result.objective
    schedule = with_bound(with_holds(result.instance, result.schedule), objective, result.lower_bound or 0.0)
    return dataclasses.replace(result, schedule=assessed(result.instance, schedule))
