"""A floor's search from Python: its goal, its workers, and their cycles."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from nestsched.compiled.arrays import Fields
from nestsched.compiled.jit import new_record
from nestsched.heuristics.budget import Stretch
from nestsched.heuristics.floor.records import FIGURES, FLOOR_GOAL
from nestsched.heuristics.floor.search import run_floor
from nestsched.heuristics.floor.tables import FloorPlan, FloorProblem
from nestsched.heuristics.plans.state import NEVER_DUE
from nestsched.heuristics.stages import goals
from nestsched.heuristics.stages.search import WORTHWHILE_GAIN
from nestsched.heuristics.stages.starts import first_plans
from nestsched.heuristics.worker import UNSET, Worker
from nestsched.model.costs import ranking_of
from nestsched.model.score import TIE, Objective

# Against one time unit of tardiness at the usual weight: a time unit past a cap, or of a pin that is missed.
CAP_WEIGHT, MISS_PRICE = 30.0, 1e4
# What counts of the other objective.
TIE_WEIGHT = 0.01
TIGHTENINGS = 5
# As for printers alone, but higher: a floor's dates do not settle if their weight is scaled far down.
DEAREST_HOUR = 4.0
# A cycle with outlines needs so many times the effort.
OUTLINE_EFFORT = 20


@dataclasses.dataclass(frozen=True)
class Aim:
    """Parts of this `weight` set the temperature. A plate that is later than promised has the `drift_price`.

    The cost of lateness sets in gradually, over the time of the `ramp`.
    """

    objective: Objective = "tardiness"
    weight: float | None = None
    drift_price: float = 0.0
    ramp: float = 0.0


class FloorWorker:
    def __init__(self, problem: FloorProblem, seed: list[int]) -> None:
        self._problem, self._worker, self._floor = problem, Worker(problem.printers, seed), problem.new_floor()
        self._worker.state["lns"]["by_order"] = False

    def begin(self, plan: FloorPlan, goal: tuple[Fields, Fields], reheat: float) -> FloorPlan:
        """Returns the plan as it is booked."""
        self._worker.begin(plan, goal[0])
        self._problem.write_plan(self._floor, plan)
        self._floor["goal"], self._floor["reheat"], self._floor["best"] = (
            goal[1],
            reheat,
            (UNSET,) * len(FIGURES.names or ()),
        )
        self.run(0.0, 0.0, 0)
        return self.best

    def run(self, first_position: float, last_position: float, effort: int) -> int:
        work = partial(run_floor, self._worker.state, self._floor.base, first_position, last_position, effort)
        return self._worker.spend(work, effort)

    @property
    def best(self) -> FloorPlan:
        state, slots = self._worker.state, self._problem.slots
        rows = state["best"]["rows"][: state["part_count"]].copy()
        plates = self._problem.running_count + int(rows["opens_build"].sum())
        tasks = self._floor["best_tasks"][: plates * slots].reshape(plates, slots).copy()
        figures = dict(zip(FIGURES.names or (), self._floor["best"].tolist(), strict=True))
        return FloorPlan(**figures, rows=rows, tasks=tasks)

    def first_plans(self, objective: Objective) -> Iterator[FloorPlan]:
        """Builds that are made for the printers alone, not yet booked."""
        problem = self._problem
        if problem.printers.copies[0].id not in problem.instance.line_of:
            yield problem.plan_of([])
            return
        for plan in first_plans(problem.printers, self._worker.state, objective):
            yield problem.in_order_of_arrival(plan)

    def tidied(self, plan: FloorPlan) -> FloorPlan:
        return dataclasses.replace(plan, rows=self._worker.tidied(plan).rows) if len(plan.rows) else plan


class FloorSearch:
    """`best` is the best plan so far. It is valid unless it has `missed` something."""

    def __init__(
        self, problem: FloorProblem, aim: Aim, seed: int, workers: int, report: Callable[[FloorPlan], None]
    ) -> None:
        self._problem, self._aim, self._report, self._enough, self._halfway = problem, aim, report, 0.0, math.inf
        self.ranking = ranking_of(problem.instance, aim.objective, problem.printers.cap)
        self._workers = [FloorWorker(problem, [seed, number, 4]) for number in range(workers)]
        self._best: FloorPlan | None = None

    @property
    def best(self) -> FloorPlan:
        assert self._best
        return self._best

    def booked(self, plan: FloorPlan) -> FloorPlan:
        return self._workers[0].begin(plan, self._goal(plan, False), 0.0)

    def offer_first_plans(self, is_stopped: Callable[[], bool]) -> None:
        for plan in self._workers[0].first_plans(self._aim.objective):
            self.offer(self.booked(plan))
            if is_stopped():
                return

    def offer(self, plan: FloorPlan) -> None:
        best = self._best
        if best is None or plan.missed < best.missed or (plan.missed == best.missed and self.ranking.beats(plan, best)):
            self._best = plan
        self._report(self.best)

    @property
    def is_settled(self) -> bool:
        best = self.best
        is_within = best.makespan <= self.ranking.cap * (1 + TIE) and not best.missed
        return is_within and self.ranking.value(best) <= self._enough * (1 + 1e-7) + TIE * best.makespan

    @property
    def still_improving(self) -> bool:
        """Whether a longer search would probably gain. One that had time for several cycles shows that."""
        return not self.is_settled and self._halfway > self.ranking.value(self.best) * (1 + WORTHWHILE_GAIN)

    def run(self, stretch: Stretch, reheat: float, enough: float) -> None:
        """Cycles of annealing. Once the objective is down to `enough`, the next is for the ties."""
        self._enough, tuning = enough, self._problem.printers.parameters.floor
        effort = tuning.cycle_effort * len(self._problem.instance.parts) ** 2
        cycles = max(1, int(stretch.effort / (effort * (OUTLINE_EFFORT if self._problem.printers.is_shaped else 1))))
        with ThreadPoolExecutor(len(self._workers)) as pool:
            for cycle in itertools.count(1):
                if stretch.over:
                    return
                part, was_settled = stretch.part(cycle / cycles), self.is_settled
                part.done = lambda: stretch.done() or self.is_settled > was_settled  # noqa: B023
                self._cycle(part, tuning.ties_reheat if was_settled else reheat, pool.map if self._workers[1:] else map)
                self._halfway = self.ranking.value(self.best) if 2 * cycle <= cycles else self._halfway

    def _cycle(self, stretch: Stretch, reheat: float, each: Callable[..., Iterator[Any]]) -> None:
        """Each worker anneals the best plan on its own."""
        goal, budget, start = self._goal(self.best, self.is_settled), stretch.budget, self.best
        list(each(lambda worker: worker.begin(start, goal, reheat), self._workers))
        while step := stretch.next_step(budget.slice_effort):
            budget.effort += max(each(lambda worker, step=step: worker.run(*step), self._workers))
            for worker in self._workers:
                self.offer(worker.best)

    def tightened(self, plan: FloorPlan, are_held: Sequence[bool] = ()) -> FloorPlan:
        """A booked plan with its gaps closed, unless that delays a plate. Builds that `are_held` start no sooner."""
        for _ in range(TIGHTENINGS):
            tight = self.booked(self._problem.holding(self.booked(plan.as_timed()), are_held))
            is_same = (tight.tasks["start"] == plan.tasks["start"])[plan.tasks["alive"]].all()
            is_later = (tight.finishes > plan.finishes * (1 + TIE)).any()
            # A plate may wait in order to share a load.
            is_dearer = tight.cost > plan.cost * (1 + TIE) and not plan.missed and self.ranking.beats(plan, tight)
            if is_same or tight.missed > plan.missed or is_later or is_dearer:
                break
            plan = tight
        return plan

    def tidied(self) -> FloorPlan:
        return self._workers[0].tidied(self.tightened(self.best))

    def _goal(self, plan: FloorPlan, is_settled: bool) -> tuple[Fields, Fields]:
        """That of the LNS, which ranks plans and guides its tools, and the floor's."""
        printers, aim = self._problem.printers, self._aim
        is_for_cost, goal = aim.objective == "cost", new_record(FLOOR_GOAL)
        tools = (
            goals.least_total(printers, plan, aim.weight, DEAREST_HOUR)
            if is_for_cost
            else goals.least_tardiness(printers, plan)
        )
        for name, value in vars(printers.parameters.floor).items():
            goal[name] = value
        if len(printers.old_rows):
            for name in ("restore_share", "spared_share"):
                tools[name] = getattr(printers.parameters.repair, name)
        weight = 1 / (aim.weight or goals.weight_unit(printers))
        goal["time_unit"], goal["drift_price"], goal["level"] = tools["time_unit"], aim.drift_price, NEVER_DUE
        goal["ramp"] = aim.ramp
        goal["miss_price"] = MISS_PRICE * max(1.0, weight * max(part.weight for part in self._problem.instance.parts))
        if aim.objective == "makespan":
            tools["rank_tardiness"], tools["rank_makespan"], tools["hours_first"] = 0.0, 1.0, False
            goal["tardiness_weight"], goal["makespan_weight"], goal["overtime_weight"] = TIE_WEIGHT * weight, 1.0, 1.0
            if is_settled:
                goal["tardiness_weight"], goal["makespan_weight"] = weight, 0.0
                goal["level"], goal["overtime_weight"] = plan.makespan, CAP_WEIGHT
        else:
            goal["tardiness_weight"] = weight
            goal["makespan_weight"] = TIE_WEIGHT * (not (printers.by_order or printers.is_priced))
            if is_for_cost:
                goal["tardiness_weight"], goal["least_hour_price"] = tools["tardiness_weight"], tools["hour_cost"]
            elif is_settled:
                goal["tardiness_weight"] *= CAP_WEIGHT
                goals.set_thrift(tools, printers, plan, goals.FULL_THRIFT)
            if printers.cap < math.inf:
                goal["level"], goal["overtime_weight"] = printers.cap, CAP_WEIGHT
        return tools, goal
