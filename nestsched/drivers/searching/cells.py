"""Searching a large shop cell by cell."""

import dataclasses
import itertools
from collections.abc import Callable
from functools import partial

from nestsched.drivers.controls import Builds
from nestsched.drivers.settings import SearchSettings
from nestsched.heuristics.budget import Budget
from nestsched.heuristics.splitting.cells import cut_into_cells
from nestsched.heuristics.stages.search import Search
from nestsched.heuristics.tables.problem import Plan, Problem
from nestsched.heuristics.tables.schedules import to_schedule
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
    cells, own = cut_into_cells(instance, problem), problem.parameters.cells
    parameters = dataclasses.replace(problem.parameters, search="lns")
    problems = [Problem.of(cell, problem.packing, parameters) for cell in cells]
    begin = partial(Search, objective="tardiness", seed=settings.seed, workers=settings.workers)
    plans, improves = [], [False] * len(cells)
    for cell in problems:
        plans.append((run := begin(cell, budget=budget)).best)
        run.release()

    def builds_of(plans: list[Plan]) -> list[Build]:
        return [build for each in zip(cells, problems, plans, strict=True) for build in to_schedule(*each).builds]

    def hear(number: int, best: Plan) -> None:
        plans[number] = best
        tardiness, makespan = sum(plan.tardiness for plan in plans), max(plan.makespan for plan in plans)
        report(tardiness, makespan, partial(builds_of, plans.copy()))

    hear(0, plans[0])
    for until, (number, cell) in itertools.product((own.pilot, own.share), enumerate(problems)):
        if budget.progress < until:
            part = budget.part((until - budget.progress) / (len(cells) - number))
            run = begin(cell, budget=part, initial=plans[number], report=partial(hear, number))
            hear(number, run.run())
            budget.effort, improves[number] = budget.effort + part.effort, run.still_improving
            run.release()
    return builds_of(plans), any(improves)
