"""`solve_exact`: the exact methods, warm-started by the search."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nestcore import values
from nestcore.errors import InputError, NoScheduleError
from nestcore.instance import Instance, Objective, Packing
from nestcore.schedule import Placement, Schedule
from nestcore.timing import timed_schedule
from nestsched.figures import amount
from nestsched.files.storage import PathLike, whole_file
from nestsched.result import Result, require_valid, verified, with_bound
from nestsched.running import checked_settings, load_compiled, stop_on_interrupt
from nestsched.solving import search
from nestsched.watcher import Watcher

if TYPE_CHECKING:
    from exact.task import Task

METHODS = ("auto", "milp", "dp", "nspm", "nspm-1d")
SOLVERS = ("auto", "gurobi", "highs")
DEFAULT_SECONDS = 300.0
MAX_PARTS = {"milp": 300, "nspm-1d": 300, "nspm": 60}
# The warm start gets this many iterations for each part squared, up to a few seconds or a share of the time.
WARM_ITERATIONS, MOST_WARM_ITERATIONS, WARM_SHARE = 100, 100_000, 0.2


def solve_exact(
    instance: Instance,
    *,
    objective: Objective = "tardiness",
    packing: Packing = "2d",
    method: str = "auto",
    solver: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    initial: Schedule | None = None,
    warm_start: bool = True,
    builds: int | None = None,
    export: PathLike | None = None,
    progress: bool = False,
) -> Result:
    """Find an optimal schedule and prove it, or return the best schedule and bound at `time_limit` (300 s).

    `method` is auto, dp, milp, nspm or nspm-1d; `solver` is auto, gurobi or highs. Unless `warm_start` is
    off, a short search gives the method its first schedule. `builds` caps each machine's builds in the
    paper's models. `export` names an .lp or .mps file for the model.
    """
    from exact.bounds import lower_bound
    from exact.task import Clock, Task

    settings = checked_settings(
        instance,
        objective=objective,
        packing=packing,
        method=values.one_of("method", method, METHODS),
        solver=values.one_of("solver", solver, SOLVERS),
        time_limit=DEFAULT_SECONDS if time_limit is None else time_limit,
        seed=seed,
        workers=workers,
        warm_start=warm_start,
        builds=values.optional(values.whole)("builds", builds),
    )
    chosen = _choose(instance, settings, export)
    if initial is not None:
        require_valid(instance, initial, packing, "the initial schedule")
    watcher = Watcher(progress)
    load_compiled(lambda: _load_kernels(instance, chosen), watcher)
    with stop_on_interrupt() as stop, watcher:
        clock = Clock(settings["time_limit"], stop)
        task = Task(instance, objective, packing, clock, bound=lower_bound(instance, objective))
        task.report = lambda: watcher.progress(
            clock.elapsed / (clock.seconds or 1), f"{chosen}: best {amount(task.value)}, bound {amount(task.bound)}"
        )
        if warm_start:
            effort = min(WARM_ITERATIONS * len(instance.copies) ** 2, MOST_WARM_ITERATIONS)
            limits = {"iterations": effort, "time_limit": WARM_SHARE * clock.left}
            task.best = search(instance, settings | limits, initial, stop, watcher).schedule
        elif initial:
            builds_in_order = sorted(initial.builds, key=lambda build: (build.start, build.end))
            task.best = timed_schedule(instance, [(b.machine, _as_packed(b.parts, packing)) for b in builds_in_order])
        engine = _run(task, chosen, settings, export)
    if task.best is None:
        raise NoScheduleError(
            f"{engine} found no schedule in {clock.elapsed:.1f} s; allow more time or builds, or a warm start"
        )
    schedule = with_bound(verified(instance, task.best, packing), objective, task.bound)
    return Result(
        instance, schedule, objective, clock.elapsed, settings, (), stop.is_set(), (f"Method: {engine}.", *task.notes)
    )


def _as_packed(parts: Sequence[Placement], packing: Packing) -> Sequence[Placement]:
    return parts if packing == "2d" else [Placement(part.id, part.orientation) for part in parts]


def _choose(instance: Instance, settings: dict[str, Any], export: PathLike | None) -> str:
    """The method to run. Whatever it must refuse is refused here, before any time is spent."""
    from exact.milp import decomposition, paper_method
    from exact.subsets import solver as subsets
    from exact.task import TooLargeError

    method, parts = settings["method"], len(instance.copies)
    if method == "auto":
        method = "milp" if export or not _suits_dp(instance, settings["objective"]) else "dp"
    if settings["builds"] is not None and not method.startswith("nspm"):
        raise InputError("--builds goes with the methods nspm and nspm-1d; the others work out a valid number")
    if export and (method == "dp" or Path(export).suffix.lower() not in (".lp", ".mps")):
        raise InputError(f"{export}: only the MILP methods have a model to export, to a name that ends in .lp or .mps")
    if method == "dp":
        subsets.require_fit(instance)
    elif parts > MAX_PARTS[method]:
        raise TooLargeError(
            f"{parts:,} parts are too many for the method {method}, which takes at most {MAX_PARTS[method]}; "
            "use `nestsched solve`, which also states a lower bound"
        )
    elif method == "milp":
        decomposition.refuse_unsupported(instance)
    else:
        paper_method.refuse_unsupported(instance, method, settings["packing"])
    return method


def _suits_dp(instance: Instance, objective: Objective) -> bool:
    """The MILP's bound is weak for tardiness, but good for the makespan, where the recursion can prune little."""
    from exact.subsets.solver import fits_memory

    needs_dp = objective == "tardiness" or any(machine.shifts for machine in instance.machines)
    return fits_memory(instance) and (needs_dp or len(instance.copies) <= 20)


def _load_kernels(instance: Instance, method: str) -> None:
    from exact.subsets import solver as subsets
    from heuristics import ils
    from packing import decision

    ils.load_kernels(instance)
    for module in (decision, subsets) if method == "dp" else (decision,):
        module.load_kernels()


def _run(task: "Task", method: str, settings: dict[str, Any], export: PathLike | None) -> str:
    """Run a method on the task, and return its name for the summary."""
    from exact.milp.backends import Backend
    from exact.milp.decomposition import solve_by_cuts
    from exact.milp.paper import PaperModel
    from exact.milp.paper_method import solve_paper_model
    from exact.milp.strong import Master
    from exact.subsets.solver import solve_by_subsets

    if (task.proven or task.clock.expired()) and not export and not method.startswith("nspm"):
        return "the search and the quick lower bound"
    if method == "dp":
        solve_by_subsets(task)
        return "dp"
    backend = Backend(task, settings["solver"], settings["seed"], settings["workers"])
    formulation = Master(task) if method == "milp" else PaperModel(task, method == "nspm", settings["builds"])
    if export:
        _export(formulation.model, Path(export))
    if isinstance(formulation, Master):
        solve_by_cuts(task, formulation, backend)
    else:
        solve_paper_model(task, formulation, backend)
    return f"{method} on {'HiGHS' if backend.solver == 'highs' else 'Gurobi'}"


def _export(model: Any, path: Path) -> None:
    from exact.milp.backends import write_model

    with whole_file(path) as scratch, tempfile.TemporaryDirectory() as folder:
        # HiGHS takes the format from the name.
        named = Path(folder, "model" + path.suffix.lower())
        write_model(model, named)
        scratch.write_bytes(named.read_bytes())
