"""What is said of a finished plan beyond its times: how long each build may wait, and each shipment's chance."""

import dataclasses
import math
from collections.abc import Sequence

from nestsched.model.builds import Build, ends_of
from nestsched.model.chances import CONFIDENCE
from nestsched.model.costs import Prices, build_costs
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.shipments import total_tardiness

# A bad trial is worse than this share of them.
BAD_TRIAL = 0.98


def load_trials() -> None:
    from nestsched.heuristics.trials.playing import play_trials
    from nestsched.heuristics.trials.waiting import find_latest_starts

    play_trials.prepare()
    find_latest_starts.prepare()


def aims_at_trials(instance: Instance) -> bool:
    return instance.is_risky and any(part.due is not None and part.weight for part in instance.parts)


def aimed_tardiness(instance: Instance, builds: Sequence[Build]) -> float:
    """The mean in a search's trials, where something can go wrong."""
    if not (builds and aims_at_trials(instance)):
        return total_tardiness(instance, ends_of(builds))
    from nestsched.heuristics.trials.outcomes import mean_tardiness

    return mean_tardiness(instance, builds)


def loss(instance: Instance, builds: Sequence[Build]) -> float:
    """What a plan is searched for, as a tardiness. If that is its cost, it counts as the lateness that it pays for."""
    tardiness = aimed_tardiness(instance, builds)
    return (
        tardiness + math.fsum(build_costs(instance, builds)) / (Prices(instance).fee or 1e-9)
        if instance.for_cost
        else tardiness
    )


def as_in_a_bad_trial(instance: Instance, builds: Sequence[Build]) -> list[Build]:
    """Each build moved by a delay that its plate rarely exceeds, so that those of orders at risk are late."""
    if not instance.is_risky:
        return list(builds)
    from nestsched.heuristics.trials.outcomes import Outcomes

    ends = Outcomes(instance, builds, is_stated=False).ends_by(BAD_TRIAL)
    return [build.shifted(max(0.0, end - build.finished)) for build, end in zip(builds, ends, strict=True)]


def with_chances(instance: Instance, schedule: Schedule, confidence: float = CONFIDENCE, plans: int = 1) -> Schedule:
    if not (instance.is_risky and schedule.builds):
        return schedule
    from nestsched.heuristics.trials.outcomes import Outcomes

    found = Outcomes(instance, schedule.builds, confidence, plans=plans)
    return dataclasses.replace(
        schedule, expected_tardiness=found.mean_tardiness, shipments=found.shipments, confidence=confidence
    )


def assessed(instance: Instance, schedule: Schedule, confidence: float = CONFIDENCE, plans: int = 1) -> Schedule:
    """A valid schedule with its latest starts and chances. It is one of so many `plans`, which share the effort."""
    from nestsched.heuristics.trials.latest_starts import EFFORT, latest_starts

    if not schedule.builds:
        return schedule
    starts = latest_starts(instance, schedule.builds, confidence, EFFORT // plans)
    builds = [
        dataclasses.replace(build, latest_start=build.start if build.held and instance.hold else start)
        for build, start in zip(schedule.builds, starts, strict=True)
    ]
    return with_chances(instance, dataclasses.replace(schedule, builds=builds), confidence, plans)
