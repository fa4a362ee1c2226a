"""Annealing a large plan in pieces: one long cycle, in rounds."""

from functools import partial

import numpy as np

from nestsched.compiled.arrays import Fields, Indices, Table
from nestsched.heuristics.budget import SLICE_EFFORT, Stage
from nestsched.heuristics.kernels.search import MOVE_EFFORT
from nestsched.heuristics.pieces import cut_piece, machine_groups, time_windows
from nestsched.heuristics.problem import Plan, by_machine
from nestsched.heuristics.worker import Crew, Worker


def anneal_in_pieces(crew: Crew, goal: Fields, stage: Stage, start: Plan, warmth: float) -> None:
    """Each round regroups the machines and deals the groups to the workers."""
    problem, count, rows = crew.problem, len(crew.workers), start.rows
    pulls = np.zeros(len(problem.machines))

    def improve(
        worker: Worker, jobs: list[tuple[Indices, Table]], span: tuple[float, float], effort: int
    ) -> list[Table]:
        effort_per_part = effort / max(1, sum(len(rows) for _, rows in jobs))
        results = []
        for fleet, own in jobs:
            for window in time_windows(own, worker.random) if len(own) else []:
                piece = cut_piece(problem, fleet, own, window)
                if len(piece.rows) and not stage.budget.interrupted:
                    own = worker.improve(piece, goal, pulls, span, int(effort_per_part * len(piece.rows)))
            results.append(own)
        return results

    round_effort = max(len(rows) * MOVE_EFFORT * 60 / count, min(stage.effort / 100, SLICE_EFFORT))
    while step := stage.next_step(round_effort):
        first, last, effort = step
        groups = machine_groups(problem, count, crew.random)
        edges = np.searchsorted(rows["machine"], np.arange(len(pulls) + 1))
        jobs = [(fleet, by_machine(*(rows[edges[m] : edges[m + 1]] for m in fleet))) for fleet in groups]
        span = (1 - warmth * (1 - first), 1 - warmth * (1 - last))
        results = crew.each(
            partial(improve, span=span, effort=effort), [jobs[number::count] for number in range(count)]
        )
        rows = by_machine(*(rows for result in results for rows in result))
        stage.budget.effort += effort
        crew.offer(problem.plan(rows))
