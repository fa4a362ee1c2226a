"""An exact method, warm-started by the search."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from nestsched.formats.storage import PathLike, whole_file
from nestsched.model.errors import InputError, NoScheduleError
from nestsched.model.instance import Instance, Objective, Packing
from nestsched.model.schedule import Placement, Schedule
from nestsched.model.timing import timed_schedule
from nestsched.results.facts import amount
from nestsched.results.result import Result, verified, with_bound
from nestsched.steps.controls import Controls
from nestsched.steps.search import load_search, search
from nestsched.steps.settings import ProofSettings, SearchSettings

if TYPE_CHECKING:
    from nestsched.exact.milp.linear import Model
    from nestsched.exact.task import Task

MAX_PARTS = {"milp": 300, "nspm-1d": 300, "nspm": 60}
# The warm start gets this many iterations for each part squared, up to a few seconds or a share of the time.
WARM_ITERATIONS, MOST_WARM_ITERATIONS, WARM_SHARE = 100, 100_000, 0.2


def prove(
    instance: Instance,
    settings: ProofSettings,
    method: str,
    initial: Schedule | None,
    export: PathLike | None,
    controls: Controls,
) -> Result:
    """`method` comes from `choose_method`."""
    from nestsched.exact.bounds import lower_bound
    from nestsched.exact.task import Clock, Task

    objective, packing, clock = settings.objective, settings.packing, Clock(settings.time_limit, controls.stop)
    task = Task(instance, objective, packing, clock, bound=lower_bound(instance, objective))
    task.report = lambda: controls.watcher.progress(
        clock.elapsed / (clock.seconds or 1), f"{method}: best {amount(task.value)}, bound {amount(task.bound)}"
    )
    if settings.warm_start:
        task.best = search(
            instance, _warm_settings(instance, settings, clock.left), initial, controls, thorough=False
        ).schedule
    elif initial:
        builds_in_order = sorted(initial.builds, key=lambda build: (build.start, build.end))
        task.best = timed_schedule(instance, [(b.machine, _as_packed(b.parts, packing)) for b in builds_in_order])
    engine = _run(task, method, settings, export)
    if task.best is None:
        raise NoScheduleError(
            f"{engine} found no schedule in {clock.elapsed:.1f} s; allow more time or builds, or a warm start"
        )
    schedule = with_bound(verified(instance, task.best, packing), objective, task.bound)
    notes = (f"Method: {engine}.", *task.notes)
    return Result(instance, schedule, objective, clock.elapsed, settings.keywords(), (), controls.stop.is_set(), notes)


def _warm_settings(instance: Instance, settings: ProofSettings, seconds: float) -> SearchSettings:
    return SearchSettings(
        objective=settings.objective,
        packing=settings.packing,
        time_limit=WARM_SHARE * seconds,
        iterations=min(WARM_ITERATIONS * len(instance.copies) ** 2, MOST_WARM_ITERATIONS),
        seed=settings.seed,
        workers=settings.workers,
    )


def _as_packed(parts: Sequence[Placement], packing: Packing) -> Sequence[Placement]:
    return parts if packing == "2d" else [Placement(part.id, part.orientation) for part in parts]


def choose_method(instance: Instance, settings: ProofSettings, export: PathLike | None) -> str:
    """The method to run. Whatever it must refuse is refused here, before any time is spent."""
    from nestsched.exact.milp import decomposition, paper_method
    from nestsched.exact.subsets import solver as subsets
    from nestsched.exact.task import TooLargeError

    method, parts = settings.method, len(instance.copies)
    if method == "auto":
        method = "milp" if export or not _suits_dp(instance, settings.objective) else "dp"
    if settings.builds is not None and not method.startswith("nspm"):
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
        paper_method.refuse_unsupported(instance, method, settings.packing)
    return method


def _suits_dp(instance: Instance, objective: Objective) -> bool:
    """The MILP's bound is weak for tardiness, but good for the makespan, where the recursion can prune little."""
    from nestsched.exact.subsets.solver import fits_memory

    needs_dp = objective == "tardiness" or any(machine.shifts for machine in instance.machines)
    return fits_memory(instance) and (needs_dp or len(instance.copies) <= 20)


def load_proof(instance: Instance, settings: ProofSettings, method: str) -> None:
    from nestsched.exact.subsets import solver as subsets
    from nestsched.packing import decision

    if settings.warm_start:
        load_search(instance, _warm_settings(instance, settings, 0.0), thorough=False)
    for module in (decision, subsets) if method == "dp" else (decision,):
        module.load_kernels()


def _run(task: "Task", method: str, settings: ProofSettings, export: PathLike | None) -> str:
    """Run a method on the task, and return its name for the summary."""
    from nestsched.exact.milp.backends import Backend
    from nestsched.exact.milp.decomposition import solve_by_cuts
    from nestsched.exact.milp.paper import PaperModel
    from nestsched.exact.milp.paper_method import solve_paper_model
    from nestsched.exact.milp.strong import Master
    from nestsched.exact.subsets.solver import solve_by_subsets

    if (task.proven or task.clock.expired()) and not export and not method.startswith("nspm"):
        return "the search and the quick lower bound"
    if method == "dp":
        solve_by_subsets(task)
        return "dp"
    backend = Backend(task, settings.solver, settings.seed, settings.workers)
    formulation = Master(task) if method == "milp" else PaperModel(task, method == "nspm", settings.builds)
    if export:
        _export(formulation.model, Path(export))
    if isinstance(formulation, Master):
        solve_by_cuts(task, formulation, backend)
    else:
        solve_paper_model(task, formulation, backend)
    return f"{method} on {'HiGHS' if backend.solver == 'highs' else 'Gurobi'}"


def _export(model: "Model", path: Path) -> None:
    from nestsched.exact.milp.backends import write_model

    with whole_file(path) as scratch, tempfile.TemporaryDirectory() as folder:
        # HiGHS takes the format from the name.
        named = Path(folder, "model" + path.suffix.lower())
        write_model(model, named)
        scratch.write_bytes(named.read_bytes())
