"""The last step of every job that makes a plan: builds are held if that is wanted, and the plan is assessed."""

import dataclasses
import operator
from collections.abc import Container, Sequence

from nestsched.drivers.assessing import assessed
from nestsched.model.builds import Build
from nestsched.model.chances import CONFIDENCE
from nestsched.model.fixing import scheduled
from nestsched.model.instance import Instance
from nestsched.model.plate_room import can_take_more
from nestsched.model.schedule import Schedule
from nestsched.model.score import Objective
from nestsched.results.result import Result, verified, with_bound

# Of a chance in trials.
NOISE = 0.02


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
    # A crew takes its tasks in the order of the plan, which holding changes. So the safe dates are tried again.
    before = _chances(instance, builds) if instance.operators and instance.is_risky else []
    least = [min(confidence, chance - NOISE) for chance in before]
    for sure in (confidence, (1 + confidence) / 2, (3 + confidence) / 4):
        held = held_back(instance, builds, roomy, sure)
        if not least or all(map(operator.ge, _chances(instance, held), least)):
            return verified(instance, scheduled(instance, held), schedule.packing)
    return schedule


def _chances(instance: Instance, builds: Sequence[Build]) -> list[float]:
    from nestsched.heuristics.trials.outcomes import Outcomes

    return [shipment.chance for shipment in Outcomes(instance, builds).shipments]


def finished(result: Result) -> Result:
    objective: Objective = result.objective
    schedule = with_bound(with_holds(result.instance, result.schedule), objective, result.lower_bound or 0.0)
    return dataclasses.replace(result, schedule=assessed(result.instance, schedule))
