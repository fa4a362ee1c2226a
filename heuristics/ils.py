"""The driver of the iterated local search: stages, threads, and handing control back to Python."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from heuristics import goals
from heuristics.budget import Budget, Stage
from heuristics.kernels.construction import construct
from heuristics.kernels.ranking import TIE
from heuristics.kernels.rows import tidy_layouts, time_rows
from heuristics.kernels.search import MOVE_EFFORT, search
from heuristics.kernels.state import NEVER_DUE
from heuristics.pieces import cut_piece, is_large, machine_groups, time_windows
from heuristics.problem import Plan, Problem, by_machine
from heuristics.starts import first_plans
from heuristics.worker import Worker
from nestcore.instance import Objective
from packing.jit import Array, Record

# The kernels come back after about 70 ms, so that limits and Ctrl-C are noticed.
SLICE_EFFORT = 15_000_000
# A first short cycle gives a good plan early, and shows whether any part has to be late.
PILOT_SHARE = 0.04
# The share kept for the other objective: little where ties are rare, more where few parts are late.
TIE_SHARE, LOOSE_TIE_SHARE = 0.03, 0.25
# With fewer parts than this for each worker, workers run cycles side by side rather than split the plan.
SPLIT_PARTS = 200
CYCLE_MOVES = 1000


def cycle_effort(parts: int) -> float:
    """Beyond about this effort, another cycle gains more than a slower one."""
    return CYCLE_MOVES * MOVE_EFFORT * (parts + parts * parts / 20) * min(1.0, parts / 100)


def load_kernels() -> None:
    for kernel in (construct, time_rows, tidy_layouts, search):
        kernel.prepare()


def is_better(objective: Objective, plan: Plan, other: Plan) -> bool:
    """By the objective, and among equal values by the other one."""
    leads = (other.tardiness - plan.tardiness, other.makespan - plan.makespan)
    ties = (TIE * (plan.tardiness + plan.makespan), TIE * plan.makespan)
    first = 0 if objective == "tardiness" else 1
    return leads[first] > 0 if abs(leads[first]) > ties[first] else leads[1 - first] > ties[1 - first]


class Search:
    """One run. `best` is a valid plan from the moment that the object exists.

    `warmth` below 1 starts each stage that far from cold, which keeps more of a good initial plan.
    """

    def __init__(
        self,
        problem: Problem,
        objective: Objective,
        budget: Budget,
        *,
        seed: int = 0,
        workers: int = 1,
        initial: Plan | None = None,
        warmth: float = 1.0,
        report: Callable[[Plan], None] = lambda plan: None,
    ) -> None:
        self.problem, self.objective, self.budget, self.report = problem, objective, budget, report
        self.warmth, self._bound = warmth, 0.0
        self.workers = [Worker(problem, [seed, number]) for number in range(workers)]
        self.random = np.random.default_rng(seed)
        self._map: Callable[..., Iterable[Any]] = map
        candidates = first_plans(problem, self.workers[0].state, objective)
        self.best = initial or next(candidates)
        report(self.best)
        while not budget.interrupted and (plan := next(candidates, None)):
            self._offer(plan)

    def run(self, bound: float = 0.0) -> Plan:
        """Once the objective meets `bound`, a proven one, the rest of the budget goes to the other objective."""
        self._bound = bound * (1 + 1e-7)
        with ThreadPoolExecutor(len(self.workers)) as pool:
            self._map = pool.map if len(self.workers) > 1 else map
            if self.objective == "tardiness":
                self._least_tardiness()
            else:
                self._least_makespan()
        return self.workers[0].tidied(self.best)

    def _least_tardiness(self) -> None:
        problem = self.problem
        self._stage(goals.least_tardiness(problem, self.best), PILOT_SHARE, self._meets_bound)
        loose = goals.late_parts(problem, self.best) < 0.03 * len(problem.parts) + 1
        until = 1 - (LOOSE_TIE_SHARE if loose else TIE_SHARE)
        self._stage(goals.least_tardiness(problem, self.best), until, self._meets_bound)
        self._stage(goals.shorter_at_same_tardiness(problem, self.best), 1.0)

    def _least_makespan(self) -> None:
        problem = self.problem
        dated = (problem.due < NEVER_DUE).any()
        self._stage(goals.least_makespan(problem, self.best), PILOT_SHARE, self._meets_bound)
        self._stage(goals.least_makespan(problem, self.best), 1 - TIE_SHARE * dated, self._meets_bound)
        self._stage(goals.more_punctual_at_same_makespan(problem, self.best), 1.0, lambda: self.best.tardiness == 0)

    def _meets_bound(self) -> bool:
        return getattr(self.best, self.objective) <= self._bound

    def _offer(self, plan: Plan) -> None:
        if is_better(self.objective, plan, self.best):
            self.best = plan
        self.report(self.best)

    def _stage(self, goal: Record, until: float, done: Callable[[], bool] = lambda: False) -> None:
        """Search from the best plan until the budget's progress reaches `until`."""
        problem, workers = self.problem, len(self.workers)
        begun = self.budget.progress
        if begun >= until or done():
            return
        stage = Stage(self.budget, begun, until, done)
        shared = 1 < workers <= min(len(problem.machines) / 2, len(problem.parts) / SPLIT_PARTS)
        if shared or is_large(problem, self.best.rows):
            self._anneal_in_pieces(goal, stage)
        else:
            self._cycle(goal, stage)

    def _cycle(self, goal: Record, stage: Stage) -> None:
        """Each worker runs cycles on the whole plan, and adopts the best plan of all as its incumbent."""
        parts = len(self.problem.parts)
        cycles = max(1, int(stage.effort / cycle_effort(parts)))
        for worker in self.workers:
            worker.begin(self.best, goal, self.warmth)
        while step := stage.next_step(SLICE_EFFORT):
            first, last, effort = step
            run = partial(Worker.run, first_position=first * cycles, last_position=last * cycles, effort=effort)
            list(self._map(run, self.workers))
            self.budget.effort += effort
            found = [worker.get("best") for worker in self.workers]
            for plan in found:
                self._offer(plan)
            for worker, plan in zip(self.workers, found, strict=True):
                if is_better(self.objective, self.best, plan):
                    worker.put("best", self.best)
                    worker.put("incumbent", self.best)

    def _anneal_in_pieces(self, goal: Record, stage: Stage) -> None:
        """One long cycle, in rounds. Each round regroups the machines and deals the groups to the workers."""
        problem, count = self.problem, len(self.workers)
        rows = self.best.rows
        pulls = np.zeros(len(problem.machines))
        round_effort = max(len(rows) * MOVE_EFFORT * 60 / count, min(stage.effort / 100, SLICE_EFFORT))
        while step := stage.next_step(round_effort):
            first, last, effort = step
            groups = machine_groups(problem, count, self.random)
            edges = np.searchsorted(rows["machine"], np.arange(len(pulls) + 1))
            jobs = [(fleet, by_machine(*(rows[edges[m] : edges[m + 1]] for m in fleet))) for fleet in groups]
            improve = partial(
                self._improve_groups,
                goal=goal,
                pulls=pulls,
                span=(1 - self.warmth * (1 - first), 1 - self.warmth * (1 - last)),
                effort=effort,
            )
            results = self._map(improve, self.workers, [jobs[number::count] for number in range(count)])
            rows = by_machine(*(rows for result in results for rows in result))
            self.budget.effort += effort
            self._offer(problem.plan(rows))

    def _improve_groups(
        self,
        worker: Worker,
        jobs: list[tuple[Array, Array]],
        goal: Record,
        pulls: Array,
        span: tuple[float, float],
        effort: int,
    ) -> list[Array]:
        effort_per_part = effort / max(1, sum(len(rows) for _, rows in jobs))
        results = []
        for fleet, rows in jobs:
            for window in time_windows(rows, worker.random) if len(rows) else []:
                piece = cut_piece(self.problem, fleet, rows, window)
                if len(piece.rows) and not self.budget.interrupted:
                    rows = worker.improve(piece, goal, pulls, span, int(effort_per_part * len(piece.rows)))
            results.append(rows)
        return results
