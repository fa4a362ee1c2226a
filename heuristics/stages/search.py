"""One run of a search: the best plan so far, and the workers that improve it stage by stage."""

import dataclasses
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from nestsched.heuristics.budget import Budget, Stretch
from nestsched.heuristics.stages.choice import stages_of
from nestsched.heuristics.stages.starts import first_plans
from nestsched.heuristics.tables.problem import Plan, Problem
from nestsched.heuristics.worker import Team
from nestsched.model.score import TIE, Objective, Ranking

# A longer search would probably help if each doubling of this one gained at least this share.
WORTHWHILE_GAIN = 0.01


class Search:
    """`best` is a valid plan from the moment that the object exists, and only ever improves.

    `reheat` below 1 starts each stage that far from cold, which keeps more of a good initial plan. A `thorough` search
    may use both the ILS and the LNS. With pins, it needs an initial plan that keeps them.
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
        reheat: float = 1.0,
        thorough: bool = False,
        report: Callable[[Plan], None] = lambda plan: None,
    ) -> None:
        self.ranking = Ranking.of(objective, problem.hours_first, problem.cap, problem.is_priced, problem.fee or 0.0)
        problem = dataclasses.replace(problem, hours_first="makespan" not in self.ranking.criteria[:2])
        self.problem, self.objective, self.budget, self.report = problem, objective, budget, report
        self.reheat, self.thorough, self.seed, self.bound = reheat, thorough, seed, 0.0
        self.team = Team(problem, [seed], workers, ThreadPoolExecutor(workers), self.offer)
        candidates = first_plans(problem, self.team.workers[0].state, objective)
        self.best, self.is_fresh = initial or next(candidates), initial is None
        report(self.best)
        while not (budget.interrupted or problem.is_sketch or problem.pins) and (plan := next(candidates, None)):
            self.offer(plan)
        self._milestone = (0.0, math.inf)

    def run(self, bound: float = 0.0) -> Plan:
        """Once the objective meets `bound`, a proven one, the rest of the budget goes to the ties."""
        self.bound = bound * (1 + 1e-7)
        with self.team.pool:
            for work, until, level in stages_of(self):
                stretch = Stretch(self.budget, self.budget.progress, until, partial(self._is_settled, level))
                if not stretch.over:
                    work(self, stretch, level)
                    self.note_milestone()
        best = self.team.workers[0].tidied(self.best)
        # A search and its team refer to each other, so their memory would wait for the collector.
        del self.team
        return best

    def run_within(self, problem: Problem, share: float, bound: float = 0.0, **keywords: Any) -> Plan:
        """Spend a share of the budget on another problem, with the same objective and as many workers."""
        part = self.budget.part(share)
        found = Search(problem, self.objective, part, workers=len(self.team.workers), **keywords).run(bound)
        self.budget.effort += part.effort
        return found

    def offer(self, plan: Plan) -> None:
        if self.ranking.beats(plan, self.best):
            self.best = plan
        self.report(self.best)

    @property
    def value(self) -> float:
        return self.ranking.value(self.best)

    @property
    def still_improving(self) -> bool:
        """Whether the objective fell notably since the last cycle that ended in the first half of the budget."""
        progress, earlier = self._milestone
        if self._is_settled(0):
            return False
        return progress == 0 or earlier > self.value * (1 + WORTHWHILE_GAIN * math.log2(1 / progress))

    def note_milestone(self) -> None:
        if (progress := self.budget.progress) <= 0.5:
            self._milestone = (progress, self.value)

    def _is_settled(self, level: int) -> bool:
        return self.ranking.value(self.best, level) <= (0.0 if level else self.bound + TIE * self.best.makespan)
