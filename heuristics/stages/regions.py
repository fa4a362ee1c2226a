"""Regions: a few machines, often only up to a late build, which a short cycle anneals while the rest stays.

A short cycle on a large plan spoils more than it has time to mend. On a region, the same effort is a thorough one.
"""

from dataclasses import dataclass

import numpy as np

from nestsched.compiled.arrays import Flags, Indices
from nestsched.heuristics.tables.problem import Plan, Problem, held_by


@dataclass(frozen=True)
class Region:
    machines: Indices
    end: float
    late_copy: int
    share: float  # of all lines


def draw_region(problem: Problem, plan: Plan, random: np.random.Generator) -> Region | None:
    """Around a late copy, drawn by its tardiness. None if there is none."""
    rows, own = plan.rows, problem.parameters.regions
    late = problem.weight[rows["part"]] * np.maximum(0.0, rows["end"] - problem.due[rows["part"]])
    if not late.sum() > 0:
        return None
    row = rows[random.choice(len(rows), p=late / late.sum())]
    prints = problem.machines["prints"][:, problem.parts["material"][row["part"]]]
    claims = random.random(len(prints)) + own.affinity * prints
    claims[row["machine"]] = np.inf
    machines = np.argsort(-claims)[: random.integers(*own.machines, endpoint=True)]
    end = row["end"] * (1 + own.reach * random.exponential())
    inside = rows["part"][np.isin(rows["machine"], machines) & (rows["end"] <= end)]
    return Region(machines, end, int(row["part"]), len(np.unique(problem.line[inside])) / len(problem.lines))


def draw_bottleneck(problem: Problem, plan: Plan, random: np.random.Generator) -> Region | None:
    """For the makespan: the few machines that can take a copy of the one that ends last. None if they are many."""
    rows = plan.rows
    last = rows["machine"][rows["end"].argmax()]
    copy = int(random.choice(rows["part"][rows["machine"] == last]))
    machines = np.union1d(np.flatnonzero(_takers(problem, copy)), last)
    if len(machines) > problem.parameters.regions.bottleneck * len(problem.machines):
        return None
    inside = rows["part"][np.isin(rows["machine"], machines)]
    return Region(machines, np.inf, copy, len(np.unique(problem.line[inside])) / len(problem.lines))


def _takers(problem: Problem, copy: int) -> Flags:
    part, machines = problem.parts[copy], problem.machines
    orientations = problem.orientations[part["first_orientation"] : part["stop_orientation"]]
    holds = [held_by(machine, orientations, part["rotatable"]).any() for machine in machines]
    is_allowed = machines["prints"][:, part["material"]] & machines["is_in_set"][:, part["machine_set"]]
    return np.logical_and(holds, is_allowed)
