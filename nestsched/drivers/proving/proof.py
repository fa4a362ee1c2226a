"""An exact method, warm-started by the search."""

import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING

from nestsched.drivers.controls import Controls
from nestsched.drivers.proving.exporting import export_master, export_model
from nestsched.drivers.proving.lagrangian import prove_by_lagrangian
from nestsched.drivers.proving.makespan import has_few_parts, prove_full_builds, prove_makespan
from nestsched.drivers.proving.methods import MAX_PARTS, choose_method, load_methods, rival_of_columns
from nestsched.drivers.searching.local import load_search, search
from nestsched.drivers.settings import ProofSettings, SearchSettings
from nestsched.formats.storage import PathLike
from nestsched.model.errors import NoneInTimeError
from nestsched.model.fixing import scheduled
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule, closes_gap
from nestsched.model.timing import without_waits
from nestsched.results.facts import amount
from nestsched.results.result import INITIAL, QUICK_BOUND, Result, contradicts, verified, with_bound

if TYPE_CHECKING:
    from nestsched.exact.task import Task

# The warm start gets this many iterations for each part squared, up to a few seconds or a share of the time.
WARM_ITERATIONS, MOST_WARM_ITERATIONS, WARM_SHARE = 100, 100_000, 0.2
# Where `auto` has the dynamic programme in reserve, the Lagrangian method gets this share of the time.
LAGRANGIAN_FIRST_SHARE = 0.15
# Beyond so many parts, a method that may end with no bound of its own leaves this share to one that cannot.
FALLBACK_PARTS, FALLBACK_SHARE = 13, 0.1


class Proof:
    """Whatever must be refused is refused when it is made."""

    def __init__(self, instance: Instance, settings: ProofSettings, export: PathLike | None = None) -> None:
        self._instance, self._settings, self._export = instance, settings, export
        self._method = choose_method(instance, settings, export)

    def load(self) -> None:
        instance, settings, method = self._instance, self._settings, self._method
        methods = {method, _fallback(instance, settings, method)}
        if method == "columns" and settings.method == "auto":
            methods.add(rival_of_columns(instance))
        if settings.warm_start or method in ("lagrangian", "columns"):
            load_search(instance, settings.packing, settings.objective if settings.is_thorough else None)
        methods |= {"nesting" if method != "lagrangian" else "dp" if _has_reserve(instance, settings, method) else None}
        load_methods(instance, methods)

    def run(self, initial: Schedule | None, controls: Controls) -> Result:
        from nestsched.exact.bounds import lower_bound
        from nestsched.exact.relaxing import unnested
        from nestsched.exact.task import Clock, Task

        instance, settings, method = self._instance, self._settings, self._method
        objective, packing, clock = settings.objective, settings.packing, Clock(settings.time_limit, controls.stop)
        quick = lower_bound(instance, objective)
        task = Task(instance, objective, packing, clock, bound=quick, gap=settings.gap)
        task.report = lambda: controls.show(
            clock.elapsed / (clock.seconds or 1),
            f"{method}: best {amount(task.value)}, bound {amount(task.bound)}",
            task.best.figures if task.best else None,
        )
        warm = warm_settings(instance, settings, clock.left)

        def search_for(iterations: int | None, start: Schedule | None, thorough: bool = False) -> None:
            found = search(
                instance, dataclasses.replace(warm, iterations=iterations), start, controls, thorough=thorough
            )
            task.offer(found.schedule, found.found_by)

        if settings.warm_start:
            search_for(warm.iterations, initial, settings.is_thorough)
        elif initial:
            task.offer((unnested if packing == "area" else without_waits)(instance, initial), INITIAL)
        elif method in ("lagrangian", "columns"):
            search_for(0, None)
        fallback = _fallback(instance, settings, method)
        with task.for_seconds((1 - FALLBACK_SHARE) * clock.left if fallback else math.inf) as part:
            engine = _run(task, method, settings, self._export, controls)
        if fallback and part.expired() and not clock.expired():
            engine += _fall_back(task, fallback)
        if task.best is None and controls.stop.is_set():
            search_for(0, None)
        if task.best is None:
            raise NoneInTimeError(
                f"{engine} found no schedule in {clock.elapsed:.1f} s; allow more time or builds, or a warm start"
            )
        if contradicts(task.best, objective, task.bound):
            task.note(f"The bound of {amount(task.bound)} that {engine} gave is not used: this schedule lies below it.")
            task.bound = quick
        schedule = with_bound(verified(instance, task.best, packing), objective, task.bound)
        if self._export and not method.startswith("nspm"):
            export_master(task, settings, Path(self._export))
        result = Result(instance, schedule, objective, clock.elapsed, settings.keywords(), (), controls.stop.is_set())
        return dataclasses.replace(
            result,
            notes=(f"Method: {engine}.", *task.notes),
            found_by=task.found_by or engine,
            bound_by=engine if task.bound > quick else QUICK_BOUND,
        )


def graded(result: Result, initial: Schedule | None) -> Result:
    """With a note on how good the user's own schedule is. Both must have their running builds."""
    if initial is None:
        return result
    objective, bound = result.objective, result.lower_bound or 0.0
    value = scheduled(result.instance, initial.builds).value(objective)
    note = f"The initial schedule has a {objective} of {amount(value)} {result.instance.units.time}"
    if closes_gap(value, bound):
        note += ", and is optimal."
    else:
        least, most = (max(0.0, 1 - other / value) for other in (result.schedule.value(objective), bound))
        if result.status == "optimal":
            note += f". The best schedule saves {least:.1%} of that."
        else:
            note += f". This one saves {least:.1%} of that, and none can save more than {most:.1%}."
    return dataclasses.replace(result, notes=(*result.notes, note))


def warm_settings(instance: Instance, settings: ProofSettings, seconds: float) -> SearchSettings:
    return settings.for_search(
        WARM_SHARE * seconds, min(WARM_ITERATIONS * len(instance.copies) ** 2, MOST_WARM_ITERATIONS)
    )


def _fallback(instance: Instance, settings: ProofSettings, method: str) -> str | None:
    """The paper's models get none: their bounds are what they are run for."""
    if len(instance.copies) <= FALLBACK_PARTS or method not in ("dp", "exhaustive", "milp", "lagrangian"):
        return None
    if settings.objective == "makespan":
        return "columns" if len(instance.copies) <= MAX_PARTS["columns"] else None
    return None if method == "lagrangian" else "lagrangian"


def _fall_back(task: "Task", fallback: str) -> str:
    """What the summary adds to the method's name."""
    from nestsched.exact.columns.cores import CoreProver
    from nestsched.exact.lagrangian.prover import Prover
    from nestsched.exact.milp.backends import Backend

    bound = task.bound
    if task.best and not task.finished:
        if fallback == "columns":
            CoreProver(task, Backend(task, "highs", 0, 1)).grow()
        else:
            Prover(task, task.best).climb(task.clock.left)
    return f", with the bound of {fallback}" if task.bound > bound else ""


def _has_reserve(instance: Instance, settings: ProofSettings, method: str) -> bool:
    """Where a few very long builds leave the Lagrangian bound a wide gap, the dynamic programme is the quicker."""
    from nestsched.exact.subsets.solver import takes as dp_takes

    return method == "lagrangian" and settings.method == "auto" and dp_takes(instance, settings.objective)


def _run(task: "Task", method: str, settings: ProofSettings, export: PathLike | None, controls: Controls) -> str:
    """Run a method on the task, and return its name for the summary."""
    from nestsched.exact.exhaustive.search import solve_exhaustively
    from nestsched.exact.subsets.solver import solve_by_subsets

    if (task.finished or task.clock.expired()) and not method.startswith("nspm"):
        return "the search and the quick lower bound"
    if method == "exhaustive":
        solve_exhaustively(task)
        return method
    if method == "columns":
        return prove_makespan(task, settings, controls)
    if (method, settings.method, task.objective) == ("lagrangian", "auto", "makespan") and not has_few_parts(task):
        return prove_full_builds(task, settings, controls)
    if method == "lagrangian":
        has_reserve = _has_reserve(task.instance, settings, method)
        with task.for_seconds(LAGRANGIAN_FIRST_SHARE * task.clock.left if has_reserve else math.inf):
            prove_by_lagrangian(task, settings, controls)
        if task.finished or not has_reserve or task.clock.expired():
            return "lagrangian"
    if method in ("lagrangian", "dp"):
        solve_by_subsets(task)
        return "dp" if method == "dp" else "lagrangian and dp"
    return _run_milp(task, method, settings, export)


def _run_milp(task: "Task", method: str, settings: ProofSettings, export: PathLike | None) -> str:
    from nestsched.exact.milp.backends import Backend
    from nestsched.exact.milp.benders import solve_by_cuts
    from nestsched.exact.milp.master import Master
    from nestsched.exact.milp.paper import PaperModel
    from nestsched.exact.milp.paper_method import solve_paper_model

    backend = Backend(task, settings.solver, settings.seed, settings.workers)
    if method == "milp":
        solve_by_cuts(task, Master(task), backend)
    else:
        paper = PaperModel(task, method == "nspm", settings.builds)
        if export:
            export_model(paper.model, Path(export))
        solve_paper_model(task, paper, backend)
    return f"{method} on {'HiGHS' if backend.solver == 'highs' else 'Gurobi'}"
