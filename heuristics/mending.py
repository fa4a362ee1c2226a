"""Searching on from a plan that people already work with. Changing one of its builds has a price."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from nestsched.heuristics import goals
from nestsched.heuristics.budget import Budget, Stage
from nestsched.heuristics.ils import is_better
from nestsched.heuristics.pieces import is_large
from nestsched.heuristics.piecewise import anneal_in_pieces
from nestsched.heuristics.problem import Plan, Problem
from nestsched.heuristics.racing import Race
from nestsched.heuristics.worker import Crew

PIECE_WARMTH = 0.55


def mend(
    problem: Problem,
    start: Plan,
    stage: Stage,
    weight: float,
    seed: int,
    workers: int,
    report: Callable[[Budget, Plan], None],
) -> Plan:
    """The plan with the least tardiness and price of changes. Parts of this `weight` set the temperature."""
    best = start = problem.plan(start.rows)

    def offer(plan: Plan) -> None:
        nonlocal best
        best = plan if is_better("tardiness", plan, best) else best
        report(stage.budget, best)

    goal = goals.least_tardiness(problem, start, problem.parameters.repair_lns if len(problem.old_rows) else None)
    goal["tardiness_weight"] = 1 / weight
    if not problem.change_price.surcharge:
        goal["hot_penalty"] = goal["spared_share"] = 0.0
    with ThreadPoolExecutor(workers) as pool:
        crew = Crew(problem, [seed, 3], workers, pool, offer)
        if not problem.in_lots or is_large(problem, start.rows):
            anneal_in_pieces(crew, goal, stage, start, PIECE_WARMTH)
        else:
            Race(crew, goal, lambda: None).polish(stage, start)
    return crew.workers[0].tidied(best)
