"""Gurobi and HiGHS behind one call, and export as LP or MPS.

A solver's bound is taken only under a status that means one, with sound numbers, and below the known schedule.
"""

import math
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from nestsched.exact.highs import run_and_release
from nestsched.exact.milp import scaling
from nestsched.exact.milp.linear import Model, Solution
from nestsched.exact.task import EVALUATION_LICENCE, Task
from nestsched.model.errors import InputError
from nestsched.model.schedule import OPTIMALITY_GAP
from nestsched.runtime.background import Background

# Tolerance times big-M is an error in the answer.
INTEGER_TOLERANCE = 1e-7

# Gurobi's evaluation licence admits no more variables, and Gurobi refuses a larger model with this error.
EVALUATION_VARIABLES, SIZE_LIMIT_ERROR = 2000, 10010
Start = dict[int, float]


class Backend:
    """Solves a task's models one after the other, and remembers if Gurobi refused."""

    def __init__(self, task: Task, solver: str, seed: int, workers: int) -> None:
        self._task, self.solver, self._seed, self._workers = task, solver, seed % 2_000_000_000, workers

    def solve(self, model: Model, start: Start, expected: float) -> Solution:
        """`start` gives the integer variables of a known solution, or is empty. `expected` is its objective."""
        if self._task.clock.expired():
            return Solution()
        fit, unit = scaling.scaled(model, expected)
        solution = self._by_either(fit, start)
        if scaling.is_extreme(fit):
            solution.doubt = "the model's numbers lie too far apart"
        elif solution.bound == math.inf and start:
            solution.doubt = "it found no solution although there is one"
        solution.infeasible = solution.bound == math.inf and not solution.doubt
        trusted = not solution.doubt and scaling.LEAST_BOUND <= solution.bound < math.inf
        solution.bound = solution.bound * unit if trusted else -math.inf
        return solution

    def take_bound(self, solution: Solution, unit: float = 1.0) -> None:
        """Raise the task's bound to the solver's, whose objective is in this unit, unless that is in doubt."""
        task, doubt = self._task, solution.doubt
        if solution.bound * unit > task.value * (1 + OPTIMALITY_GAP):
            doubt = "a valid schedule lies below it"
        if doubt:
            task.note(f"The solver's bound is not used, because {doubt}. --method lagrangian needs no solver.")
        else:
            task.raise_bound(solution.bound * unit)

    def _by_either(self, model: Model, start: Start) -> Solution:
        if self.solver != "highs":
            try:
                return self._gurobi(model, start)
            except _GurobiUnusable as refusal:
                if self.solver == "gurobi":
                    raise InputError(f"Gurobi cannot be used: {refusal}; use --solver highs") from None
                self._task.note(f"Using HiGHS, because {refusal}.")
                self.solver = "highs"
        return self._highs(model, start)

    def _wait(self, work: Callable[[], object], cancel: Callable[[], object]) -> None:
        """Run a solver on another thread, so that this one hears Ctrl-C. It has ended when this returns."""
        thread = Background(work)
        try:
            while thread.is_alive() and not self._task.clock.expired():
                thread.join(0.05)
                self._task.report()
        finally:
            # Again and again, because a solver that has not yet begun does not hear it.
            while thread.is_alive():
                cancel()
                thread.join(0.02)
        thread.raise_failure()

    @property
    def _gap(self) -> float:
        """Inside ours, so that a solver's 'optimal' still is one after times have been recomputed."""
        return max(0.8 * OPTIMALITY_GAP, 0.999 * self._task.gap)

    def _gurobi(self, model: Model, start: Start) -> Solution:
        try:
            import gurobipy
        except ImportError:
            raise _GurobiUnusable("gurobipy is not installed") from None
        try:
            environment = gurobipy.Env(params={"OutputFlag": 0})
            solver, variables = _gurobi_model(gurobipy, environment, model, start)
            for name, value in (
                ("MIPGap", self._gap),
                ("MIPGapAbs", 0.0),
                ("IntFeasTol", INTEGER_TOLERANCE),
                ("Seed", self._seed),
                ("Threads", self._workers),
            ):
                solver.setParam(name, value)
            found = Solution()

            def watch(_: Any, where: int) -> None:
                if where == gurobipy.GRB.Callback.MIPSOL and found.values is None:
                    found.values = solver.cbGetSolution(variables)
                    found.start_accepted = _agrees(found.values, start)

            self._wait(lambda: solver.optimize(watch), solver.terminate)
            if _is_evaluation_licence(gurobipy, environment):
                self._task.note(EVALUATION_LICENCE)
        except gurobipy.GurobiError as error:
            size = f"the model has {len(model.names):,} variables and {len(model.row_names):,} constraints"
            reason = (
                f"{size}, more than this Gurobi licence admits"
                if error.errno == SIZE_LIMIT_ERROR
                else f"Gurobi says: {error}"
            )
            raise _GurobiUnusable(reason.rstrip(".")) from None
        with environment, solver:
            if solver.Status in (gurobipy.GRB.INFEASIBLE, gurobipy.GRB.INF_OR_UNBD):
                return Solution(bound=math.inf, finished=True)
            found.finished = solver.Status == gurobipy.GRB.OPTIMAL
            found.values = solver.getAttr("X", variables) if solver.SolCount else None
            found.bound = getattr(solver, "ObjBound", -math.inf)
            if not found.finished and solver.Status != gurobipy.GRB.INTERRUPTED:
                found.doubt = f"Gurobi ended with the status {solver.Status}"
        return found

    def _highs(self, model: Model, start: Start) -> Solution:
        import highspy

        solver = _highs_model(model)
        for name, value in (
            ("mip_rel_gap", self._gap),
            ("mip_abs_gap", 0.0),
            ("mip_feasibility_tolerance", INTEGER_TOLERANCE),
            ("random_seed", self._seed),
            ("threads", 1),
            ("time_limit", self._task.clock.left),
            ("mip_allow_cut_separation_at_nodes", False),
            ("mip_pscost_minreliable", 2),
        ):
            solver.setOptionValue(name, value)
        if start:
            # The search's schedule is nearly always optimal already, so the time is better spent on the proof.
            solver.setOptionValue("mip_heuristic_effort", 0.0)
            for heuristic in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
                solver.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
            solver.setSolution(len(start), np.array(list(start), np.int32), np.array(list(start.values()), float))
        found, cancelled = Solution(), threading.Event()

        def improved(event: Any) -> None:
            values = list(map(float, event.data_out.mip_solution))
            found.start_accepted |= found.values is None and _agrees(values, start)
            found.values = values

        def poll(event: Any) -> None:
            if cancelled.is_set():
                event.interrupt()

        def cancel() -> None:
            # Its presolve and its heuristics ask no callback, but they do look at the time limit.
            cancelled.set()
            solver.setOptionValue("time_limit", 0.0)

        solver.cbMipImprovingSolution.subscribe(improved)
        solver.cbMipInterrupt.subscribe(poll)
        self._wait(lambda: run_and_release(solver), cancel)
        status, info = solver.getModelStatus(), solver.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Solution(bound=math.inf, finished=True)
        found.finished = status == highspy.HighsModelStatus.kOptimal
        stopped = (highspy.HighsModelStatus.kInterrupt, highspy.HighsModelStatus.kTimeLimit)
        if not found.finished and status not in stopped:
            found.doubt = f"HiGHS ended with the status '{solver.modelStatusToString(status)}'"
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            found.values = list(solver.getSolution().col_value)
        if any(model.integer):
            found.bound = info.mip_dual_bound
        elif found.finished:
            found.bound = info.objective_function_value
        return found


class _GurobiUnusable(Exception):
    pass


def _is_evaluation_licence(gurobipy: Any, environment: Any) -> bool:
    """Gurobi does not name its licence to a program, but the limit on size gives that one away."""
    with gurobipy.Model(env=environment) as probe:
        probe.addVars(EVALUATION_VARIABLES + 1)
        try:
            probe.optimize()
        except gurobipy.GurobiError as error:
            return bool(error.errno == SIZE_LIMIT_ERROR)
    return False


def _agrees(values: list[float], start: Start) -> bool:
    return bool(start) and all(abs(values[variable] - value) < 0.5 for variable, value in start.items())


def _gurobi_model(gurobipy: Any, environment: Any, model: Model, start: Start) -> tuple[Any, list[Any]]:
    solver = gurobipy.Model(env=environment)
    kinds = ["I" if integer else "C" for integer in model.integer]
    variables = list(solver.addVars(len(kinds), lb=model.lower, ub=model.upper, obj=model.cost, vtype=kinds).values())
    for row, (lower, upper) in enumerate(zip(model.row_lower, model.row_upper, strict=True)):
        span = slice(model.row_starts[row], model.row_starts[row + 1])
        terms = gurobipy.LinExpr(model.coefficients[span], [variables[column] for column in model.columns[span]])
        sense = "=" if lower == upper else "<" if lower == -math.inf else ">"
        solver.addLConstr(terms, sense, upper if sense == "<" else lower)
    for variable, value in start.items():
        variables[variable].Start = value
    return solver, variables


def _highs_model(model: Model) -> Any:
    import highspy

    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(model.names), len(model.row_names)
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = model.cost, model.lower, model.upper
    lp.row_lower_, lp.row_upper_ = model.row_lower, model.row_upper
    lp.col_names_, lp.row_names_ = model.names, model.row_names
    lp.integrality_ = [highspy.HighsVarType(int(integer)) for integer in model.integer]
    matrix = lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = model.row_starts, model.columns, model.coefficients
    solver = highspy.Highs()
    solver.silent()
    solver.passModel(lp)
    return solver


def write_model(model: Model, path: Path) -> None:
    """The ending of `path`, .lp or .mps, selects the format."""
    import highspy

    if _highs_model(model).writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError("HiGHS could not write the model")
