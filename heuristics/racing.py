"""Cycles of ruin and recreate, as a race.

Where the large parts go is settled early in a cycle, and no later step undoes it. So several plans are annealed
from scratch first. They then take turns at short cycles, and the worst drop out until one is left.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from nestsched.compiled.arrays import Fields
from nestsched.heuristics.budget import SLICE_EFFORT, Stage
from nestsched.heuristics.problem import Plan
from nestsched.heuristics.worker import Crew, Worker

# A cycle of this much effort for each line gives a fair plan.
LINE_EFFORT = 9e5
# The first cycles take this share of a stage. The longer the stage, the more there are, and the longer each.
OPENING_SHARE, OPENING_POWER = 0.45, 0.7
# A short cycle is this share of the geometric mean of a fair cycle and the whole stage.
SHORT_SHARE = 1 / 25
LEAST_REHEAT, MOST_REHEAT = 0.45, 0.95
# The spread of the random factors on the weights: in all first cycles but one, and in a share of the short ones.
OPENING_WHIM, SHORT_WHIM, WHIM_SHARE = 0.4, 1.0, 0.25
# Short cycles push late lines less: this share of them not at all.
LEAST_PUSH, MOST_PUSH, UNPUSHED_SHARE = 0.01, 0.6, 0.4
# A runner goes on from a worse plan now and then: at first if that is about this much worse.
TOLERATED_LOSS = 0.05
# At most this many runners set out from one plan.
MOST_POLISHED = 16


@dataclass
class Runner:
    plan: Plan
    best: float


class Race:
    """`finished` is called after each cycle."""

    def __init__(self, crew: Crew, goal: Fields, finished: Callable[[], None]) -> None:
        self.crew, self.goal, self.finished = crew, goal, finished

    def run(self, stage: Stage, start: Plan, warmth: float) -> None:
        fair = LINE_EFFORT * len(self.crew.problem.lines) / max(stage.effort, 1.0)
        opening = min(1.0, max(OPENING_SHARE, 2 * fair))
        rounds = max(1, int((opening / fair) ** OPENING_POWER))
        runners = [Runner(start, self._score(start))]
        for turn in range(rounds):
            if stage.over:
                return
            for worker in self.crew.workers:
                self._begin(worker, start, warmth, warmth, OPENING_WHIM if turn else 0.0)
            plans = self._cycle(stage.part(opening * (turn + 1) / rounds))
            runners += [Runner(plan, self._score(plan)) for plan in plans]
        self._thin_out(stage, runners, opening, SHORT_SHARE * math.sqrt(fair))

    def polish(self, stage: Stage, start: Plan, share: float) -> None:
        """Only short cycles, each this share of the stage. The more there are, the more runners set out."""
        score, count = self._score(start), int(max(share, MOST_POLISHED**-2) ** -0.5)
        self._thin_out(stage, [Runner(start, score) for _ in range(count)], 0.0, share)

    def _thin_out(self, stage: Stage, runners: list[Runner], since: float, share: float) -> None:
        field, draw = len(runners) - 1, self.crew.random
        # Under a side condition, a worse plan is no way out of a corner.
        tolerance = TOLERATED_LOSS if self.goal["push"] > 0 else 0.0
        while not stage.over:
            left = min(1.0, (1 - stage.progress) / max(1 - since, 1e-9))
            runners.sort(key=lambda runner: runner.best)
            del runners[max(1, round(field**left)) :]
            turn = int(draw.integers(len(runners)))
            chosen = [runners[(turn + number) % len(runners)] for number in range(len(self.crew.workers))]
            for worker, runner in zip(self.crew.workers, chosen, strict=True):
                push = LEAST_PUSH if draw.random() < UNPUSHED_SHARE else draw.uniform(LEAST_PUSH, MOST_PUSH)
                whim = SHORT_WHIM if draw.random() < WHIM_SHARE else 0.0
                self._begin(worker, runner.plan, draw.uniform(LEAST_REHEAT, MOST_REHEAT), push, whim)
            for runner, plan in zip(chosen, self._cycle(stage.part(stage.progress + share)), strict=True):
                if (score := self._score(plan)) <= self._score(runner.plan) * (
                    1 + tolerance * left * draw.exponential()
                ):
                    runner.plan, runner.best = plan, min(runner.best, score)

    def _score(self, plan: Plan) -> float:
        """What the goal minimises, or infinity if its side condition is broken."""
        goal = self.goal
        if plan.makespan > goal["cap"] or plan.tardiness > goal["most_tardiness"]:
            return math.inf
        if goal["makespan_weight"] > 0:
            return plan.makespan
        return plan.tardiness if goal["most_tardiness"] == math.inf else plan.hours

    def _begin(self, worker: Worker, plan: Plan, reheat: float, push: float, whim: float) -> None:
        worker.begin(plan, self.goal, reheat)
        worker.state["goal"]["push"] *= push
        if self.goal["grip"]:
            worker.state["goal"]["grip"] *= self.crew.random.lognormal(0, 1)
        worker.shake_weights(whim)
        worker.forget_best(plan)

    def _cycle(self, stage: Stage) -> list[Plan]:
        """One cycle on each worker. Returns the best plan of each."""
        plans = None
        while step := stage.next_step(min(SLICE_EFFORT, max(stage.effort / 3, 1.0))):
            self.crew.run(*step)
            stage.budget.effort += step[2]
            for plan in (plans := self._reached()):
                self.crew.offer(plan)
        self.finished()
        return plans or self._reached()

    def _reached(self) -> list[Plan]:
        return [worker.get("best" if worker.has_best else "current") for worker in self.crew.workers]
