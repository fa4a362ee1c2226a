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

# While a cycle is hot, a surcharge on changing a build is about this many temperatures, or none would survive.
GRIP = 1.5
# Of the steps, those that move a build as a whole, and those that put an old one together again.
SHIFT_SHARE, RESTORE_SHARE = 0.35, 0.25
# Under a surcharge, the chance that a step passes over an old build rather than break it up.
SPARED_SHARE = 0.85
CYCLE_EFFORT_PER_LINE = 6e4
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

    goal = goals.least_tardiness(problem, start)
    goal["tardiness_weight"] = 1 / weight
    if len(problem.old_rows):
        goal["shift_share"], goal["restore_share"] = SHIFT_SHARE, RESTORE_SHARE
        if problem.change_price.surcharge:
            goal["grip"], goal["spared_share"] = GRIP, SPARED_SHARE
    with ThreadPoolExecutor(workers) as pool:
        crew = Crew(problem, [seed, 3], workers, pool, offer)
        if not problem.in_lots or is_large(problem, start.rows):
            anneal_in_pieces(crew, goal, stage, start, PIECE_WARMTH)
        else:
            share = min(0.25, CYCLE_EFFORT_PER_LINE * len(problem.lines) / max(stage.effort, 1.0))
            Race(crew, goal, lambda: None).polish(stage, start, share)
    return crew.workers[0].tidied(best)
