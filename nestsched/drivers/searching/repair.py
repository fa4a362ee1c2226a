"""From the builds of an earlier plan to a whole plan, changing few of them."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

from nestsched.drivers.assessing import aims_at_trials, load_trials
from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.cautious import as_cautious, as_true
from nestsched.drivers.searching.floor import load_floor_search, repaired_floor
from nestsched.drivers.searching.identities import with_old_identities
from nestsched.drivers.settings import SearchSettings
from nestsched.model.builds import Build
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule

if TYPE_CHECKING:
    from nestsched.heuristics.budget import Stretch
    from nestsched.heuristics.tables.problem import ChangePenalty

# Changing a build must save this share of a usual build's time, at the usual weight.
LEAST_WORTH = 0.05


def load_repair(instance: Instance, packing: Packing, has_pins: bool = False) -> None:
    from nestsched.heuristics.lns.records import MOST_COPIES
    from nestsched.heuristics.stages.loading import load_kernels
    from nestsched.heuristics.tables.problem import needs_outline_packer

    load_trials()
    if instance.has_floor:
        return load_floor_search(instance, packing, with_lns=has_pins or bool(instance.pins))
    lns = len(instance.copies) <= MOST_COPIES
    load_kernels(ils=not lns, lns=lns, outlines=needs_outline_packer(instance, packing))


def can_be_tried(instance: Instance, builds: Sequence[Build]) -> bool:
    """Whether the LNS can judge its steps in trials. Other plans are only searched cautiously."""
    from nestsched.heuristics.lns.records import MOST_COPIES, MOST_TRIED_BUILDS, MOST_TRIED_LINES

    lines = len(instance.parts) + sum(len(pin.ids) for pin in instance.pins)
    is_small = len(instance.copies) <= MOST_COPIES and lines <= MOST_TRIED_LINES and len(builds) <= MOST_TRIED_BUILDS
    return is_small and not instance.has_floor


def repaired(
    instance: Instance,
    start: Sequence[Build],
    old: Sequence[Build],
    penalty: "ChangePenalty",
    weight: float | None,
    stage: "Stretch",
    settings: SearchSettings,
    controls: Controls,
    is_true: bool = True,
) -> list[Build]:
    """Search on from `start`. Builds that are among the `old` come back as they were, with their numbers.

    `weight` sets the temperature, if the usual should not. Only a search that `is_true` to the plan's own dates reports
    its figures; the others are a quote's. It aims at the mean tardiness in trials, where something can go wrong.
    """
    from nestsched.heuristics.lns.records import MOST_COPIES
    from nestsched.heuristics.stages import goals, repair
    from nestsched.heuristics.tables.problem import Plan, Problem
    from nestsched.heuristics.tables.schedules import to_plan, to_schedule
    from nestsched.heuristics.trials.caution import Caution

    caution = Caution.of(instance, start) if is_true and aims_at_trials(instance) else None
    if instance.has_floor and caution:
        slower = as_cautious(caution, start, settings.packing)
        ramped = dataclasses.replace(settings, ramp=caution.ramp)
        found = repaired_floor(caution.instance, slower, old, penalty, weight, stage, ramped, controls, False)
        return list(start) if found == slower else as_true(caution, found, start)
    if instance.has_floor:
        return repaired_floor(instance, start, old, penalty, weight, stage, settings, controls, is_true)
    problem = Problem.of(caution.instance if caution else instance, settings.packing)
    problem = dataclasses.replace(problem, caution=caution if can_be_tried(instance, start) else None)
    problem = dataclasses.replace(problem, uses_lns=len(instance.copies) <= MOST_COPIES, change_penalty=penalty)
    if old and problem.uses_lns:
        problem = dataclasses.replace(problem, old_rows=to_plan(problem, Schedule(old)).rows)

    truly = dataclasses.replace(problem, instance=instance)

    def builds_of(plan: Plan) -> list[Build]:
        return with_old_identities(instance, to_schedule(truly, plan).builds, old)

    plan = repair.repair(
        problem,
        to_plan(problem, Schedule(start)),
        stage,
        weight or goals.weight_unit(problem),
        settings.seed,
        settings.workers,
        lambda budget, best: controls.show(
            budget.progress,
            "searching from the earlier plan",
            (best.tardiness, best.makespan) if is_true and not caution else None,
            lambda: builds_of(best),
        ),
    )
    return builds_of(plan)


def improved(
    instance: Instance, start: Sequence[Build], old: Sequence[Build], settings: SearchSettings, controls: Controls
) -> list[Build]:
    """A search that changes an old build for any real gain, but for nothing less."""
    from nestsched.heuristics.budget import Budget, Stretch
    from nestsched.heuristics.tables.problem import ChangePenalty

    budget = Budget(settings.time_limit, settings.iterations, controls.stop)
    penalty, stage = ChangePenalty(least_worth(instance, start)), Stretch(budget, 0.0, 1.0, lambda: False)
    return repaired(instance, start, old, penalty, None, stage, settings, controls)


def least_worth(instance: Instance, builds: Sequence[Build]) -> float:
    """The least tardiness for which a build is changed."""
    weights = sorted(part.weight for part in instance.parts)
    return (
        LEAST_WORTH
        * (weights[len(weights) // 2] or 1.0)
        * sum(build.end - build.start for build in builds)
        / len(builds)
    )
