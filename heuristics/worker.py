"""One thread's compiled state, and plain methods to hand plans in and out.

Workers share nothing, and meet only after fixed amounts of effort. That keeps parallel runs repeatable.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from nestsched.compiled.arrays import Fields, Floats, Indices, Table, columns
from nestsched.heuristics.ils.search import run_ils
from nestsched.heuristics.lns.search import run_lns
from nestsched.heuristics.plans.rows import tidy_layouts, time_rows
from nestsched.heuristics.splitting.subproblems import Subproblem
from nestsched.heuristics.tables.problem import Plan, Problem
from nestsched.model.chamber import bare_area
from nestsched.model.score import Score

UNSET = 1e300
T = TypeVar("T")


class Worker:
    def __init__(self, problem: Problem, seed: list[int]) -> None:
        self.problem = problem
        self.state = problem.new_state(seed)
        self.random = np.random.default_rng(seed)
        self._kernel = run_lns if problem.uses_lns else run_ils
        self._is_strict = False

    def begin(self, plan: Plan, goal: Fields, reheat: float = 1.0, kicks: int = 0) -> None:
        """Take up a whole plan, to run cycles on it. The first begins `reheat` of the way from cold to hot."""
        state, count = self.state, len(self.problem.machines)
        self._load(plan.rows, np.arange(count), goal)
        self.problem.fix_orientations(state, plan.rows, may_turn_over=self.problem.uses_lns)
        machines = state["machines"][:count]
        machines["start"], machines["loaded"] = machines["available"], machines["first_loaded"]
        for name in ("tail_time", "first_tail", "stop_tail", "log_weight"):
            machines[name] = 0
        state["keeps_best"], state["reheat"], state["kicks"] = not self.problem.caution, reheat, kicks
        self.put("best", plan)

    def forget_lateness(self) -> None:
        """The LNS weighs lines by how often they were late, which says nothing about another plan."""
        self.state["lns"]["lines"]["overdue"][self.problem.lines] = 0.0

    def run(self, first_position: float, last_position: float, effort: int) -> int:
        """Returns the effort that counts."""
        if first_position > 0 and not self.problem.uses_lns and self.random.random() < 0.5:
            self._order_neighbours(self._rows("current"))
        spent = self.spend(lambda: self._kernel(self.state, first_position, last_position, effort), effort)
        # Where a missed start could not be won back, as after a changeover, no later cycle may risk that.
        self._is_strict |= self.misses_a_start and not self.state["now"]["miss_cost"]
        return spent

    def spend(self, work: Callable[[], None], effort: int) -> int:
        """A kernel ends with the step that uses up its effort. With outlines, that one can take many times as much."""
        begun = int(self.state["space"]["effort"])
        work()
        return max(effort, int(self.state["space"]["effort"]) - begun) if self.problem.is_shaped else effort

    def put(self, name: str, plan: Plan) -> None:
        snapshot = self.state[name]
        for figure in fields(Score):
            snapshot[figure.name] = getattr(plan, figure.name)
        snapshot["rows"][: len(plan.rows)] = plan.rows

    def forget_best(self, plan: Plan) -> None:
        """Keep the plan that a cycle begins with from standing as its best, or results would too often be copies."""
        self.put("best", Plan(UNSET, UNSET, rows=plan.rows))

    @property
    def has_best(self) -> bool:
        return bool(self.state["best"]["makespan"] < UNSET)

    @property
    def misses_a_start(self) -> bool:
        return bool(self.problem.pins and self.state["lns"]["sequences"]["missed"][: len(self.problem.machines)].any())

    def reached(self) -> Plan:
        """The cycle's best plan, or else its present one. If that misses a pinned start, the one that it began with."""
        if self.problem.caution:
            return replace(self.get("current"), tardiness=float(self.state["lns"]["trials"]["mean_tardiness"]))
        return self.get("best" if self.has_best or self.misses_a_start else "current")

    def in_trials(self, plan: Plan, goal: Fields) -> Plan:
        """With its mean tardiness in place of the cautious one."""
        self.begin(plan, goal)
        self.run(0.0, 0.0, 0)
        return self.reached()

    def get(self, name: str) -> Plan:
        return self.problem.plan(self._rows(name).copy())

    def improve(
        self, subproblem: Subproblem, goal: Fields, log_weights: Floats, span: tuple[float, float], effort: int
    ) -> Table:
        """Anneal a subproblem of a plan over a span of the cycle, and return its machines' new rows."""
        state = self.state
        self._load(subproblem.rows, subproblem.fleet, goal)
        self.problem.fix_orientations(state, subproblem.rows)
        state["keeps_best"] = False
        state["tails"][: len(subproblem.tails)] = subproblem.tails
        machines = state["machines"]
        for name, values in (*subproblem.borders.items(), ("log_weight", log_weights[subproblem.fleet])):
            machines[name][subproblem.fleet] = values
        self._kernel(state, *span, effort)
        log_weights[subproblem.fleet] = machines["log_weight"][subproblem.fleet]
        rows = subproblem.with_rows(self._rows("current"))
        time_rows(state, rows)
        return rows

    def tidied(self, plan: Plan) -> Plan:
        rows = plan.rows.copy()
        if self.problem.packing == "2d" and not self.problem.is_shaped:
            tidy_layouts(self.state, rows)
        return replace(plan, rows=rows)

    def _rows(self, name: str) -> Table:
        return self.state[name]["rows"][: self.state["part_count"]]

    def _load(self, rows: Table, fleet: Indices, goal: Fields) -> None:
        state = self.state
        state["goal"], state["cycle"], state["reheat"], state["kicks"] = goal, 0, 1.0, 0
        state["goal"]["first_miss_cost"] *= not self._is_strict
        state["relaxed"] = self.random.random() < goal["relaxed_share"]
        state["now"]["smoothing"] = goal["first_smoothing"]
        state["part_count"], state["fleet_size"] = len(rows), len(fleet)
        state["fleet"][: len(fleet)] = fleet
        state["current"]["rows"][: len(rows)] = rows
        if not self.problem.uses_lns:
            self._order_neighbours(rows)

    def _order_neighbours(self, rows: Table) -> None:
        """Sort the parts so that those which stand close are worth exchanging."""
        problem = self.problem
        parts = self.random.permutation(rows["part"])
        by_due = np.argsort(problem.due[parts], kind="stable")
        by_height = np.argsort(problem.least_height[parts], kind="stable")
        by_volume = np.argsort(problem.least_volume[parts], kind="stable")
        if self.state["goal"]["tardiness_weight"] > 0:
            orders = [by_due, by_volume, self._in_classes(by_volume, by_due), self._in_classes(by_height, by_due)]
        else:
            orientations = problem.orientations[problem.parts["first_orientation"][parts]]
            by_area = np.argsort(bare_area(columns(orientations)), kind="stable")
            orders = [by_height, by_volume, by_area, self._in_classes(by_height, by_area)]
        self.state["neighbours"][:, : len(parts)] = parts[np.array(orders)]

    def _in_classes(self, coarse: Indices, fine: Indices) -> Indices:
        """The order `fine` within a few classes cut from the order `coarse`."""
        classes = np.empty(len(coarse), np.int16)
        classes[coarse] = np.linspace(0, self.random.uniform(3, 10), len(coarse)) + self.random.random()
        return fine[np.argsort(classes[fine], kind="stable")]


class Team:
    """Workers on one problem, the threads that carry them, and where they hand in their plans."""

    def __init__(
        self, problem: Problem, seed: list[int], count: int, pool: Executor, offer: Callable[[Plan], None]
    ) -> None:
        self.problem, self.pool, self.offer = problem, pool, offer
        self.workers = [Worker(problem, [seed[0], number, *seed[1:]]) for number in range(count)]
        self.random = np.random.default_rng([*seed, count, 1])

    def each(self, work: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        """Call `work` with each worker, and with its own item of each argument."""
        return list((self.pool.map if self.workers[1:] else map)(work, self.workers, *arguments))

    def run(self, first_position: float, last_position: float, effort: int) -> int:
        """Returns the most effort that one has spent."""
        return max(self.each(lambda worker: worker.run(first_position, last_position, effort)))
