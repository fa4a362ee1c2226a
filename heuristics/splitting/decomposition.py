"""Annealing a large plan by decomposition: one long cycle, in rounds of subproblems.

Workers get different machines, so their results can be joined without a conflict.
"""

from functools import partial

import numpy as np

from nestsched.compiled.arrays import Fields, Indices, Table
from nestsched.heuristics.budget import SLICE_EFFORT, Stretch
from nestsched.heuristics.ils.search import MOVE_EFFORT
from nestsched.heuristics.splitting.subproblems import cut_subproblem, machine_groups, time_windows
from nestsched.heuristics.tables.problem import Plan, by_machine
from nestsched.heuristics.worker import Team, Worker


def anneal_decomposed(team: Team, goal: Fields, stretch: Stretch, start: Plan, reheat: float) -> None:
    """Each round regroups the machines and deals the groups to the workers."""
    problem, count, rows = team.problem, len(team.workers), start.rows
    log_weights = np.zeros(len(problem.machines))

    def improve(
        worker: Worker, jobs: list[tuple[Indices, Table]], span: tuple[float, float], effort: int
    ) -> list[Table]:
        effort_per_part = effort / max(1, sum(len(rows) for _, rows in jobs))
        results = []
        for fleet, own in jobs:
            for window in time_windows(own, worker.random) if len(own) else []:
                subproblem = cut_subproblem(problem, fleet, own, window)
                if len(subproblem.rows) and not stretch.budget.interrupted:
                    own = worker.improve(
                        subproblem, goal, log_weights, span, int(effort_per_part * len(subproblem.rows))
                    )
            results.append(own)
        return results

    round_effort = max(len(rows) * MOVE_EFFORT * 60 / count, min(stretch.effort / 100, SLICE_EFFORT))
    while step := stretch.next_step(round_effort):
        first, last, effort = step
        groups = machine_groups(problem, count, team.random)
        edges = np.searchsorted(rows["machine"], np.arange(len(log_weights) + 1))
        jobs = [(fleet, by_machine(*(rows[edges[m] : edges[m + 1]] for m in fleet))) for fleet in groups]
        span = (1 - reheat * (1 - first), 1 - reheat * (1 - last))
        results = team.each(
            partial(improve, span=span, effort=effort), [jobs[number::count] for number in range(count)]
        )
        rows = by_machine(*(rows for result in results for rows in result))
        stretch.budget.effort += effort
        team.offer(problem.plan(rows))
