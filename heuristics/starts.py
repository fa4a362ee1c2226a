"""First plans: the construction kernel, run with several dispatching rules and build sizes."""

import heapq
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
        plan = _construct(problem, state, by_due, scan_ratio=8.0, patience=30)
        yield plan
        queue = _modified_due_date_order(problem, plan.makespan)
        for scan_ratio in (8.0, 3.0, 20.0, 1.0):
            yield _construct(problem, state, queue, scan_ratio=scan_ratio, patience=30)
    by_height = np.lexsort((-problem.least_volume, -problem.least_height))
    for queue in (by_height, np.argsort(release, kind="stable"))[: 2 if release.any() else 1]:
        horizon = math.inf
        for _ in range(3):
            plan = _construct(problem, state, queue, horizon=horizon, patience=300, area_share=0.5)
            yield plan
            ends = np.zeros(len(problem.machines))
            np.maximum.at(ends, plan.rows["machine"], plan.rows["end"])
            horizon = 1.002 * ends.mean()


def _construct(
    problem: Problem,
    state: Fields,
    queue: Indices,
    *,
    patience: int,
    scan_ratio: float = 1e30,
    horizon: float = math.inf,
    area_share: float = 0.0,
) -> Plan:
    rule = new_record(CLOSING_RULE)
    rule["scan_ratio"], rule["horizon"] = scan_ratio, horizon
    rule["patience"], rule["area_share"] = patience, area_share
    rows = np.zeros(len(queue), ROW)
    construct(state, rule, queue.astype(np.int32), rows)
    rows = by_machine(rows)
    time_rows(state, rows)
    return problem.plan(rows)


def _modified_due_date_order(problem: Problem, makespan: float) -> Indices:
    """Treat the shop as one fast machine: among the parts that are due, the quickest for its weight goes first."""
    work = problem.scan_time + 0.1 * problem.fixed_time + 1e-300
    steps = (work * makespan / work.sum()).tolist()
    urgency = (work / np.maximum(problem.weight, 1e-30)).tolist()
    lead = min(makespan, 4 * problem.fixed_time + float(work.mean()))
    opens = np.maximum(problem.due - work - lead, problem.parts["release"])
    waiting, opens_at = np.argsort(opens, kind="stable")[::-1].tolist(), opens.tolist()
    ready: list[tuple[float, int]] = []
    queue, time = [], 0.0
    while waiting or ready:
        while waiting and (not ready or opens_at[waiting[-1]] <= time):
            heapq.heappush(ready, (urgency[waiting[-1]], waiting.pop()))
        queue.append(heapq.heappop(ready)[1])
        time += steps[queue[-1]]
    return np.array(queue)
