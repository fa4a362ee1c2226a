"""First plans: the construction kernel, run with several dispatching rules and build sizes."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nestsched.compiled.arrays import Fields, Indices, Table, columns
from nestsched.compiled.jit import new_record
from nestsched.heuristics.plans.construction import CLOSING_RULE, construct
from nestsched.heuristics.plans.rows import time_rows
from nestsched.heuristics.plans.state import ROW
from nestsched.heuristics.tables.problem import Plan, Problem, by_machine, held_by
from nestsched.heuristics.tables.schedules import to_schedule
from nestsched.model.builds import Build
from nestsched.model.chamber import Chamber, footprint_area
from nestsched.model.fixing import after
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.rates import Rates, fixed_time, scan_time
from nestsched.model.score import Objective


def first_plans(problem: Problem, state: Fields, objective: Objective) -> Iterator[Plan]:
    """Ever more candidates, so that the caller can stop when time is short."""
    release = problem.parts["release"]
    problem.fix_orientations(state, _first_orientations(problem))
    if objective != "makespan":
        by_due = np.lexsort((-problem.least_height, np.maximum(problem.due, release)))
        for scan_ratio in (8.0, 3.0, 20.0, 1.0)[: 1 if problem.is_shaped else 4]:
            yield _construct(problem, state, by_due, scan_ratio=scan_ratio, patience=30)
        # Outlines make each plan dear.
        if problem.is_shaped:
            return
    by_height = np.lexsort((-problem.least_volume, -problem.least_height))
    queues = [by_height, np.argsort(release, kind="stable")][: 2 if release.any() else 1]
    if problem.is_shaped:
        queues.append(np.argsort(problem.orientations["outline"][problem.parts["first_orientation"]], kind="stable"))
    for queue in queues:
        horizon = math.inf
        for _ in range(2 if problem.is_shaped else 3):
            plan = _construct(problem, state, queue, horizon=horizon, patience=300, area_share=0.5)
            yield plan
            ends = np.zeros(len(problem.machines))
            np.maximum.at(ends, plan.rows["machine"], plan.rows["end"])
            horizon = 1.002 * ends.mean()


def first_builds(instance: Instance, given: Sequence[Build], packing: Packing, seed: int) -> list[Build]:
    """Some builds that hold all pinned copies, and after them new ones for the other copies."""
    if (rest := after(instance, given)) is None:
        return list(given)
    problem = Problem.of(rest, packing)
    plans = first_plans(problem, problem.new_state(seed), "tardiness")
    return [*given, *to_schedule(problem, min(plans, key=lambda plan: (plan.tardiness, plan.hours))).builds]


def plan_by_due_date(problem: Problem, state: Fields, copies: Indices) -> Plan:
    """Of some copies alone."""
    return _construct(problem, state, copies[np.argsort(problem.due[copies], kind="stable")], patience=30)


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


def _first_orientations(problem: Problem) -> Table:
    """Rows that give each line with one orientation the quickest of those that the most machines can build."""
    rows = np.zeros(np.count_nonzero(problem.one_orientation), ROW)
    rows["part"] = np.flatnonzero(problem.one_orientation)
    lines, copies = np.unique(problem.line[rows["part"]], return_counts=True)
    every, parts = problem.orientations, problem.parts[problem.orientations["line"]]
    boxes, counts = columns(every), np.bincount(problem.line)[every["line"]]
    takers, times = np.zeros(len(every)), np.zeros(len(every))
    for machine in problem.machines if len(lines) else ():
        chamber = Chamber(*(machine[name] for name in Chamber._fields))
        rates = Rates(*(machine["rates"][name][parts["material"]] for name in Rates._fields))
        holds = machine["prints"][parts["material"]] & machine["is_in_set"][parts["machine_set"]]
        holds &= held_by(machine, every, parts["rotatable"])
        plates = np.maximum(0.3, counts * footprint_area(chamber, boxes) * boxes["fill"] / machine["area"])
        takers += holds
        times += holds * (scan_time(rates, counts * boxes.volume) + plates * fixed_time(rates, boxes.height))
    ranked = np.lexsort((times, -takers, every["line"]))
    chosen = ranked[np.searchsorted(every["line"][ranked], lines)]
    rows["orientation"] = np.repeat(chosen, copies)
    return rows
