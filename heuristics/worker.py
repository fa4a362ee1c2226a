"""One thread's compiled state, and plain methods to hand plans in and out."""

import numpy as np

from heuristics.kernels.rows import tidy_layouts, time_rows
from heuristics.kernels.search import search
from heuristics.pieces import Piece
from heuristics.problem import Plan, Problem
from packing.jit import Array, Record


class Worker:
    def __init__(self, problem: Problem, seed: list[int]) -> None:
        self.problem = problem
        self.state = problem.new_state(seed)
        self.random = np.random.default_rng(seed)

    def begin(self, plan: Plan, goal: Record, reheat: float = 1.0, kicks: int = 0) -> None:
        """Take up a whole plan, to run cycles on it. The first begins `reheat` of the way from cold to hot."""
        state, count = self.state, len(self.problem.machines)
        self._load(plan.rows, np.arange(count), goal)
        machines = state["machines"][:count]
        machines["start"] = machines["available"]
        for name in ("tail_time", "first_tail", "stop_tail", "pull"):
            machines[name] = 0
        state["keeps_best"], state["reheat"], state["kicks"] = True, reheat, kicks
        for name in ("best", "cycle_best", "incumbent"):
            self.put(name, plan)

    def run(self, first_position: float, last_position: float, effort: int) -> None:
        if first_position > 0 and self.random.random() < 0.5:
            self._order_neighbours(self._rows("current"))
        search(self.state, first_position, last_position, effort)

    def put(self, name: str, plan: Plan) -> None:
        snapshot = self.state[name]
        snapshot["tardiness"], snapshot["makespan"] = plan.tardiness, plan.makespan
        snapshot["rows"][: len(plan.rows)] = plan.rows

    def get(self, name: str) -> Plan:
        return self.problem.plan(self._rows(name).copy())

    def improve(self, piece: Piece, goal: Record, pulls: Array, span: tuple[float, float], effort: int) -> Array:
        """Anneal a piece of a plan over a span of the cycle, and return its machines' new rows."""
        state = self.state
        self._load(piece.rows, piece.fleet, goal)
        state["keeps_best"] = False
        state["tails"][: len(piece.tails)] = piece.tails
        machines = state["machines"]
        for name, values in (*piece.borders.items(), ("pull", pulls[piece.fleet])):
            machines[name][piece.fleet] = values
        search(state, *span, effort)
        pulls[piece.fleet] = machines["pull"][piece.fleet]
        rows = piece.with_rows(self._rows("current"))
        time_rows(state, rows)
        return rows

    def tidied(self, plan: Plan) -> Plan:
        rows = plan.rows.copy()
        if self.problem.nested:
            tidy_layouts(self.state, rows)
        return Plan(rows, plan.tardiness, plan.makespan)

    def _rows(self, name: str) -> Array:
        return self.state[name]["rows"][: self.state["part_count"]]

    def _load(self, rows: Array, fleet: Array, goal: Record) -> None:
        state = self.state
        state["goal"], state["cycle"], state["reheat"], state["kicks"] = goal, 0, 1.0, 0
        state["relaxed"] = self.random.random() < goal["relaxed_share"]
        state["now"]["softness"] = goal["first_softness"]
        state["part_count"], state["fleet_size"] = len(rows), len(fleet)
        state["fleet"][: len(fleet)] = fleet
        state["current"]["rows"][: len(rows)] = rows
        self._order_neighbours(rows)

    def _order_neighbours(self, rows: Array) -> None:
        """Sort the parts so that those which stand close are worth exchanging."""
        problem = self.problem
        parts = self.random.permutation(rows["part"])
        by_due = np.argsort(problem.due[parts], kind="stable")
        by_height = np.argsort(problem.least_height[parts], kind="stable")
        by_volume = np.argsort(problem.least_volume[parts], kind="stable")
        if self.state["goal"]["tardiness_weight"] > 0:
            orders = [by_due, by_volume, self._in_classes(by_volume, by_due), self._in_classes(by_height, by_due)]
        else:
            options = problem.options[problem.parts["first_option"][parts]]
            by_area = np.argsort(options["length"] * options["width"], kind="stable")
            orders = [by_height, by_volume, by_area, self._in_classes(by_height, by_area)]
        self.state["neighbours"][:, : len(parts)] = parts[np.array(orders)]

    def _in_classes(self, coarse: Array, fine: Array) -> Array:
        """The order `fine` within a few classes cut from the order `coarse`."""
        classes = np.empty(len(coarse), np.int16)
        classes[coarse] = np.linspace(0, self.random.uniform(3, 10), len(coarse)) + self.random.random()
        return fine[np.argsort(classes[fine], kind="stable")]
