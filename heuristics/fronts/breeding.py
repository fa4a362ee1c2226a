"""Making a child for NSGA-II: crossover, mutation and local search, all in the search's kernels.

A child is a valid plan at every step, so nothing is ever repaired or penalised.
"""

import math
from dataclasses import dataclass

import numpy as np

from nestsched.compiled.arrays import Fields, Floats
from nestsched.heuristics.budget import SLICE_EFFORT, Budget
from nestsched.heuristics.plans.crossover import cross
from nestsched.heuristics.plans.rows import time_rows
from nestsched.heuristics.stages import goals
from nestsched.heuristics.tables.problem import Plan, by_machine
from nestsched.heuristics.worker import Worker


@dataclass(frozen=True)
class Breeding:
    """What a child is bred for: the front so far, as (makespan, tardiness) rows, and the effort it may take."""

    points: Floats
    effort: int


def crossed(worker: Worker, mother: Plan, father: Plan) -> Plan:
    if worker.problem.pins:
        return mother
    child = np.zeros_like(mother.rows)
    cross(worker.state, mother.rows, father.rows, child)
    if worker.problem.mixes_orientations(child):
        return mother
    rows = by_machine(child)
    time_rows(worker.state, rows)
    return worker.problem.plan(rows)


def breed(worker: Worker, mother: Plan, father: Plan, breeding: Breeding, budget: Budget) -> Plan:
    """The mutation is a few forced moves; the local search is one cycle towards a goal near the mother."""
    draw, tuning = worker.random, worker.problem.parameters.nsga
    plan = crossed(worker, mother, father) if draw.random() < tuning.crossover_share else mother
    goal = _goal_near(worker, mother, breeding.points)
    # The short end of a front is decided on full plates.
    goal["tries"], goal["idle_tries"] = 8, len(plan.rows) <= 100
    if worker.problem.uses_lns:
        goal["adaptation"] *= 0.5 * draw.random() * (draw.random() < 0.5)
    worker.begin(plan, goal, draw.uniform(0.3, 1.0), int(draw.integers(0, 5)))
    worker.forget_best(plan)
    slices = math.ceil(breeding.effort / SLICE_EFFORT)
    for step in range(slices):
        if not budget.interrupted:
            worker.run(step / slices, (step + 1) / slices, breeding.effort // slices)
    return worker.get("best")


def _goal_near(worker: Worker, plan: Plan, points: Floats) -> Fields:
    """Weighted sums find the front's convex stretches quickly; caps on the makespan reach the rest."""
    problem, draw, tuning = worker.problem, worker.random, worker.problem.parameters.nsga
    (shortest, most_late), (longest, least_late) = points[0], points[-1]
    width = max(longest - shortest, 0.01 * shortest, 1e-9)
    least_slope = tuning.least_slope * len(problem.machines) * goals.weight_unit(problem)
    slope = max(most_late - least_late, 0.01 * most_late, width * least_slope) / width
    if draw.random() < tuning.shortest_share * (3 if len(points) <= 3 else 1):
        return goals.least_makespan(problem, plan)
    if draw.random() < tuning.weighted_share:
        # The front is steep at its short end and flat at its punctual end.
        along = min(1.0, max(0.0, (plan.makespan - shortest) / width))
        return goals.weighted_sum(problem, plan, slope * math.exp(2 - 5 * math.sqrt(along) + draw.normal(0, 1)))
    cap = max(shortest, plan.makespan + width * draw.normal(0, 0.06))
    weight = slope / goals.weight_unit(problem) / len(problem.machines)
    return goals.least_tardiness_within(problem, plan, cap, 0.5 * weight, 30.0)
