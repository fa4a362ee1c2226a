"""Searching a large shop cell by cell."""

import dataclasses
from collections.abc import Callable
from functools import partial

from nestsched.drivers.controls import Builds
from nestsched.drivers.settings import SearchSettings
from nestsched.heuristics.budget import Budget
from nestsched.heuristics.cells import cut_into_cells
from nestsched.heuristics.problem import Plan, Problem
from nestsched.heuristics.schedules import to_schedule
from nestsched.heuristics.stages import Search
from nestsched.model.builds import Build
from nestsched.model.instance import Instance


def search_cells(
    instance: Instance,
    problem: Problem,
    settings: SearchSettings,
    budget: Budget,
    report: Callable[[float, float, Builds], None],
) -> tuple[list[Build], bool]:
    """The builds of all cells, and whether any was still improving. `report` hears of whole plans only."""
    cells, share = cut_into_cells(instance, problem), problem.parameters.cells.share
    parameters = dataclasses.replace(problem.parameters, search="lns")
    problems = [Problem.of(cell, problem.packing, parameters) for cell in cells]
    runs = [Search(own, "tardiness", budget, seed=settings.seed, workers=settings.workers) for own in problems]

    def builds_of(plans: list[Plan]) -> list[Build]:
        return [build for own in zip(cells, problems, plans, strict=True) for build in to_schedule(*own).builds]

    def report_all(_: Plan) -> None:
        plans = [run.best for run in runs]
        report(sum(plan.tardiness for plan in plans), max(plan.makespan for plan in plans), partial(builds_of, plans))

    report_all(runs[0].best)
    for done, run in enumerate(runs):
        run.budget, run.report = budget.part(max(0.0, share - budget.progress) / (len(runs) - done)), report_all
        run.run()
        budget.effort += run.budget.effort
        del run.team
    return builds_of([run.best for run in runs]), any(run.still_improving for run in runs)
