"""Repairing a plan that people already work with: the LNS, with a penalty on each of its builds that changes.

The result is never worse than the start, penalties included.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from nestsched.heuristics.budget import Budget, Stretch
from nestsched.heuristics.splitting.decomposition import anneal_decomposed
from nestsched.heuristics.splitting.subproblems import is_large
from nestsched.heuristics.stages import goals
from nestsched.heuristics.stages.racing import Race
from nestsched.heuristics.tables.problem import Plan, Problem
from nestsched.heuristics.worker import Team
from nestsched.model.score import Objective, Ranking

SUBPROBLEM_REHEAT = 0.55


def repair(
    problem: Problem,
    start: Plan,
    stretch: Stretch,
    weight: float,
    seed: int,
    workers: int,
    report: Callable[[Budget, Plan], None],
) -> Plan:
    """The plan with the least tardiness, or total cost, and penalty for changes.

    Parts of this `weight` set the temperature.
    """
    best = start = problem.plan(start.rows)
    is_for_cost = problem.fee is not None
    objective: Objective = "cost" if is_for_cost else "tardiness"
    ranking = Ranking.of(objective, problem.hours_first, is_priced=problem.is_priced, fee=problem.fee or 0.0)

    def offer(plan: Plan) -> None:
        nonlocal best
        best = plan if ranking.beats(plan, best) else best
        report(stretch.budget, best)

    goal = goals.least_total(problem, start, weight) if is_for_cost else goals.least_tardiness(problem, start)
    if len(problem.old_rows):
        for name, value in vars(problem.parameters.repair).items():
            goal[name] = value
    if not is_for_cost:
        goal["tardiness_weight"] = 1 / weight
    if not problem.change_penalty.surcharge:
        goal["spared_share"] = 0.0
    if problem.caution:
        goal["hope"], goal["first_miss_cost"] = problem.parameters.risk.hope, 0.0
    with ThreadPoolExecutor(workers) as pool:
        team = Team(problem, [seed, 3], workers, pool, offer)
        if problem.caution:
            best = start = team.workers[0].in_trials(start, goal)
        if not problem.uses_lns or (problem.can_decompose and is_large(problem, start.rows)):
            anneal_decomposed(team, goal, stretch, start, SUBPROBLEM_REHEAT)
        else:
            Race(team, goal, ranking, 0, start).polish(stretch)
    return team.workers[0].tidied(best)
