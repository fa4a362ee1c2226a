"""First plans: the construction kernel, run with several dispatching rules and build sizes."""

import math
from collections.abc import Iterator

import numpy as np

from nestsched.compiled.arrays import Fields, Indices
from nestsched.compiled.jit import new_record
from nestsched.heuristics.plans.construction import CLOSING_RULE, construct
from nestsched.heuristics.plans.rows import time_rows
from nestsched.heuristics.plans.state import ROW
from nestsched.heuristics.problem import Plan, Problem, by_machine
from nestsched.model.instance import Objective


def first_plans(problem: Problem, state: Fields, objective: Objective) -> Iterator[Plan]:
    """Ever more candidates, so that the caller can stop when time is short."""
    release = problem.parts["release"]
    if objective == "tardiness":
        by_due = np.lexsort((-problem.least_height, np.maximum(problem.due, release)))
        for scan_ratio in (8.0, 3.0, 20.0, 1.0):
            yield _construct(problem, state, by_due, scan_ratio=scan_ratio, patience=30)
    by_height = np.lexsort((-problem.least_volume, -problem.least_height))
    for queue in (by_height, np.argsort(release, kind="stable"))[: 2 if release.any() else 1]:
        horizon = math.inf
        for _ in range(3):
            plan = _construct(problem, state, queue, horizon=horizon, patience=300, area_share=0.5)
            yield plan
            ends = np.zeros(len(problem.machines))
            np.maximum.at(ends, plan.rows["machine"], plan.rows["end"])
            horizon = 1.002 * ends.mean()


def _construct(problem: Problem, state: Fields, queue: Indices, **limits: float) -> Plan:
    """`limits` are fields of the closing rule."""
    rule = new_record(CLOSING_RULE)
    for name, value in ({"scan_ratio": 1e30, "horizon": math.inf} | limits).items():
        rule[name] = value
    rows = np.zeros(len(queue), ROW)
    construct(state, rule, queue.astype(np.int32), rows)
    rows = by_machine(rows)
    time_rows(state, rows)
    return problem.plan(rows)
