"""Cycles of the LNS as a race: a multi-start in which the worst runs drop out.

Where the large parts go is settled early in a cycle, and no later step undoes it. So several plans are annealed from
scratch first. They then take turns at short cycles, until one is left.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from nestsched.compiled.arrays import Fields
from nestsched.heuristics.budget import SLICE_EFFORT, Stretch
from nestsched.heuristics.tables.problem import Plan
from nestsched.heuristics.worker import Team, Worker
from nestsched.model.score import Ranking

# At most this many runners set out from one plan.
MOST_POLISHED = 16


@dataclass
class Runner:
    plan: Plan
    score: float


class Race:
    """It improves `start` in the criterion at a `level` of the ranking, and holds those before it."""

    def __init__(self, team: Team, goal: Fields, ranking: Ranking, level: int, start: Plan) -> None:
        self.team, self.goal, self._start, self._tuning = team, goal, start, team.problem.parameters.racing
        self._score = partial(ranking.value_holding, level=level, held=start)
        self._finished: Callable[[], None] = lambda: None

    def run(self, stretch: Stretch, reheat: float, finished: Callable[[], None]) -> None:
        """`finished` is called after each cycle."""
        start, self._finished = self._start, finished
        fair = self._tuning.line_effort * len(self.team.problem.lines) / max(stretch.effort, 1.0)
        opening = min(1.0, max(self._tuning.opening_share, 2 * fair))
        rounds = max(1, int((opening / fair) ** self._tuning.opening_power))
        runners = [Runner(start, self._score(start))]
        for turn in range(rounds):
            if stretch.over:
                return
            for worker in self.team.workers:
                self._begin(worker, start, reheat, reheat)
            plans = self._cycle(stretch.part(opening * (turn + 1) / rounds))
            runners += [Runner(plan, self._score(plan)) for plan in plans]
        self._thin_out(stretch, runners, opening, self._tuning.short_share * math.sqrt(fair))

    def polish(self, stretch: Stretch) -> None:
        """Only short cycles. The more there are, the more runners set out."""
        share = min(0.25, self._tuning.repair_effort * len(self.team.problem.lines) / max(stretch.effort, 1.0))
        score, count = self._score(self._start), int(max(share, MOST_POLISHED**-2) ** -0.5)
        self._thin_out(stretch, [Runner(self._start, score) for _ in range(count)], 0.0, share)

    def _thin_out(self, stretch: Stretch, runners: list[Runner], since: float, share: float) -> None:
        """Short cycles of a `share` of the stretch each. The field shrinks evenly from `since` on."""
        field, draw, tuning = len(runners) - 1, self.team.random, self._tuning
        while not stretch.over:
            left = min(1.0, (1 - stretch.progress) / max(1 - since, 1e-9))
            runners.sort(key=lambda runner: runner.score)
            del runners[max(1, round(field**left)) :]
            turn = int(draw.integers(len(runners)))
            chosen = [runners[(turn + number) % len(runners)] for number in range(len(self.team.workers))]
            for worker, runner in zip(self.team.workers, chosen, strict=True):
                self._begin(worker, runner.plan, draw.uniform(*tuning.reheats), tuning.adaptation * (1 - draw.random()))
            for runner, plan in zip(chosen, self._cycle(stretch.part(stretch.progress + share)), strict=True):
                if (score := self._score(plan)) <= runner.score:
                    runner.plan, runner.score = plan, score

    def _begin(self, worker: Worker, plan: Plan, reheat: float, adaptation: float) -> None:
        problem = self.team.problem
        worker.begin(plan, self.goal, min(reheat, problem.parameters.sketching.reheat) if problem.is_shaped else reheat)
        worker.state["goal"]["adaptation"] *= adaptation
        worker.forget_lateness()
        worker.forget_best(plan)

    def _cycle(self, stretch: Stretch) -> list[Plan]:
        """One cycle on each worker. Returns the best plan of each."""
        plans = None
        while step := stretch.next_step(min(stretch.budget.slice_effort, max(stretch.effort / 3, SLICE_EFFORT / 30))):
            stretch.budget.effort += self.team.run(*step)
            for plan in (plans := self._reached()):
                self.team.offer(plan)
        self._finished()
        return plans or self._reached()

    def _reached(self) -> list[Plan]:
        return [worker.reached() for worker in self.team.workers]
