"""The stage that does most of the work: cycles of the ILS or the LNS, on the whole plan or in subproblems."""

import dataclasses
from typing import TYPE_CHECKING

from nestsched.compiled.arrays import Fields
from nestsched.heuristics.budget import Stretch
from nestsched.heuristics.ils.search import MOVE_EFFORT
from nestsched.heuristics.splitting.decomposition import anneal_decomposed
from nestsched.heuristics.splitting.subproblems import is_large
from nestsched.heuristics.stages import goals
from nestsched.heuristics.stages.racing import Race
from nestsched.heuristics.worker import Team

if TYPE_CHECKING:
    from nestsched.heuristics.stages.search import Search

# With fewer parts than this for each worker, workers run cycles side by side rather than split the plan.
SPLIT_PARTS, SPLIT_LINES = 200, 300
CYCLE_MOVES = 1000


def anneal(search: "Search", stretch: Stretch, level: int) -> None:
    problem, workers = search.problem, len(search.team.workers)
    goal = goals.BY_CRITERIA[search.ranking.criteria[: level + 1]](problem, search.best)
    size = len(problem.lines) / SPLIT_LINES if problem.uses_lns else len(problem.parts) / SPLIT_PARTS
    is_shared = 1 < workers <= min(len(problem.machines) / 2, size)
    if problem.can_decompose and (is_shared or is_large(problem, search.best.rows)):
        anneal_decomposed(search.team, goal, stretch, search.best, search.reheat)
    elif problem.uses_lns:
        Race(search.team, goal, search.ranking, level, search.best).run(stretch, search.reheat, search.note_milestone)
    else:
        _cycle_side_by_side(search, goal, stretch)


def anneal_by_lns(search: "Search", stretch: Stretch, level: int) -> None:
    """For a plan that otherwise has the ILS."""
    problem = dataclasses.replace(search.problem, uses_lns=True)
    team = Team(problem, [search.seed, 2], len(search.team.workers), search.team.pool, search.offer)
    if search.objective == "tardiness":
        goal = goals.least_tardiness(problem, search.best, problem.parameters.gentle_lns)
    else:
        goal = goals.least_makespan(problem, search.best)
    Race(team, goal, search.ranking, level, search.best).run(stretch, search.reheat, search.note_milestone)


def _cycle_side_by_side(search: "Search", goal: Fields, stretch: Stretch) -> None:
    """Each worker runs cycles of the ILS on the whole plan, and adopts the best plan of all."""
    parts, workers = len(search.problem.parts), search.team.workers
    # Beyond about this effort, another cycle gains more than a slower one.
    cycle_effort = CYCLE_MOVES * MOVE_EFFORT * (parts + parts * parts / 20) * min(1.0, parts / 100)
    cycles = max(1, int(stretch.effort / cycle_effort))
    for worker in workers:
        worker.begin(search.best, goal, search.reheat)
    while step := stretch.next_step(search.budget.slice_effort):
        first, last, effort = step
        search.budget.effort += search.team.run(first * cycles, last * cycles, effort)
        found = [worker.get("best") for worker in workers]
        for plan in found:
            search.offer(plan)
        if int(last * cycles) > int(first * cycles):
            search.note_milestone()
        for worker, plan in zip(workers, found, strict=True):
            if search.ranking.beats(search.best, plan):
                worker.put("best", search.best)
