"""Cycles of the LNS as a race: a multi-start in which the worst runs drop out.

Where the large parts go is settled early in a cycle, and no later step undoes it. So several plans are annealed from
scratch first. They then take turns at short cycles, until one is left.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import fmean

import numpy as np

from nestsched.compiled.arrays import Fields
from nestsched.heuristics.budget import SLICE_EFFORT, Stretch
from nestsched.heuristics.stages.regions import Region, draw_bottleneck, draw_region
from nestsched.heuristics.tables.problem import Plan, Problem
from nestsched.heuristics.worker import Team, Worker
from nestsched.model.score import Ranking

# At most this many runners set out from one plan.
MOST_POLISHED = 16


@dataclass
class Runner:
    plan: Plan
    best: float


class Race:
    """It improves `start` in the criterion at a `level` of the ranking, and holds those before it."""

    def __init__(self, team: Team, goal: Fields, ranking: Ranking, level: int, start: Plan) -> None:
        self.team, self.goal, self._start, self._own = team, goal, start, team.problem.parameters.racing
        self._score = partial(ranking.value_holding, level=level, held=start)
        self._finished: Callable[[], None] = lambda: None
        self._region_share = 0.0
        self._draw_region: Callable[[Problem, Plan, np.random.Generator], Region | None] = draw_region

    def run(self, stretch: Stretch, reheat: float, finished: Callable[[], None]) -> None:
        """`finished` is called after each cycle."""
        start, self._finished = self._start, finished
        fair = self._own.line_effort * len(self.team.problem.lines) / max(stretch.effort, 1.0)
        opening = min(1.0, max(self._own.opening_share, 2 * fair))
        rounds = max(1, int((opening / fair) ** self._own.opening_power))
        runners, problem = [Runner(start, self._score(start))], self.team.problem
        if self.goal["adaptation"] > 0 and len(problem.lines) >= problem.parameters.regions.fewest_lines:
            self._region_share = problem.parameters.regions.share
        elif self.goal["rank_makespan"] and not self.goal["rank_tardiness"]:
            self._region_share, self._draw_region = problem.parameters.regions.bottleneck_share, draw_bottleneck
        for turn in range(rounds):
            if stretch.over:
                return
            for worker in self.team.workers:
                self._begin(worker, start, reheat, reheat, self._own.opening_noise if turn else 0.0)
            plans = self._cycle(stretch.part(opening * (turn + 1) / rounds))
            runners += [Runner(plan, self._score(plan)) for plan in plans]
        self._thin_out(stretch, runners, opening, self._own.short_share * math.sqrt(fair))

    def polish(self, stretch: Stretch) -> None:
        """Only short cycles. The more there are, the more runners set out."""
        share = min(0.25, self._own.repair_effort * len(self.team.problem.lines) / max(stretch.effort, 1.0))
        score, count = self._score(self._start), int(max(share, MOST_POLISHED**-2) ** -0.5)
        self._thin_out(stretch, [Runner(self._start, score) for _ in range(count)], 0.0, share)

    def _thin_out(self, stretch: Stretch, runners: list[Runner], since: float, share: float) -> None:
        field, draw = len(runners) - 1, self.team.random
        # Under a side condition, a worse plan is no way out of a corner.
        tolerance = self._own.tolerated_loss if self.goal["adaptation"] > 0 else 0.0
        while not stretch.over:
            left = min(1.0, (1 - stretch.progress) / max(1 - since, 1e-9))
            runners.sort(key=lambda runner: runner.best)
            del runners[max(1, round(field**left)) :]
            turn = int(draw.integers(len(runners)))
            chosen = [runners[(turn + number) % len(runners)] for number in range(len(self.team.workers))]
            is_regional, lengths = self._region_share > 0 and draw.random() < self._region_share, []
            for worker, runner in zip(self.team.workers, chosen, strict=True):
                region = self._draw_region(self.team.problem, runner.plan, draw) if is_regional else None
                lengths.append(
                    self._begin_on(region, worker, runner.plan) if region else self._begin_short(worker, runner.plan)
                )
            for runner, plan in zip(
                chosen, self._cycle(stretch.part(stretch.progress + share * fmean(lengths))), strict=True
            ):
                if (score := self._score(plan)) <= self._score(runner.plan) * (
                    1 + tolerance * left * draw.exponential()
                ):
                    runner.plan, runner.best = plan, min(runner.best, score)

    def _begin_short(self, worker: Worker, plan: Plan) -> float:
        """Returns the cycle's length, in short cycles."""
        draw, own = self.team.random, self._own
        adaptation = own.adaptations[0] if draw.random() < own.unadapted_share else draw.uniform(*own.adaptations)
        weight_noise = own.short_noise if draw.random() < own.noisy_share else 0.0
        self._begin(worker, plan, draw.uniform(*own.reheats), adaptation, weight_noise)
        return 1.0

    def _begin_on(self, region: Region, worker: Worker, plan: Plan) -> float:
        draw, own = self.team.random, self.team.problem.parameters.regions
        self._begin(worker, plan, reheat := draw.uniform(*own.reheats), reheat, self._own.opening_noise)
        worker.confine(region.machines, region.end)
        if draw.random() < own.pressed_share:
            worker.press(region.late_copy, own.pressure)
        return own.thoroughness * region.share

    def _begin(self, worker: Worker, plan: Plan, reheat: float, adaptation: float, weight_noise: float) -> None:
        if self.team.problem.is_shaped:
            own = self.team.problem.parameters.sketching
            reheat = min(reheat, self.team.random.uniform(own.least_reheat, own.most_reheat))
        worker.begin(plan, self.goal, reheat)
        worker.state["goal"]["adaptation"] *= adaptation
        if self.goal["hot_penalty"]:
            worker.state["goal"]["hot_penalty"] *= self.team.random.lognormal(0, 1)
        worker.draw_weight_noise(weight_noise)
        worker.forget_best(plan)

    def _cycle(self, stretch: Stretch) -> list[Plan]:
        """One cycle on each worker. Returns the best plan of each."""
        plans = None
        while step := stretch.next_step(min(SLICE_EFFORT, max(stretch.effort / 3, 1.0))):
            self.team.run(*step)
            stretch.budget.effort += step[2]
            for plan in (plans := self._reached()):
                self.team.offer(plan)
        self._finished()
        return plans or self._reached()

    def _reached(self) -> list[Plan]:
        return [worker.reached() for worker in self.team.workers]
