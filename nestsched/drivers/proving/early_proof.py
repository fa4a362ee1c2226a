"""`solve` on a small instance: a short search, a try at the proof, and only then the rest of the search."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from nestsched.drivers.controls import Controls
from nestsched.drivers.proving.methods import load_methods, ties_copies
from nestsched.drivers.proving.proof import Proof
from nestsched.drivers.searching.local import search
from nestsched.drivers.settings import ProofSettings, SearchSettings
from nestsched.exact.rules import refused_use
from nestsched.model.instance import Instance, require_plain
from nestsched.model.schedule import Schedule
from nestsched.results.result import Result, contradicts, verified

if TYPE_CHECKING:
    from nestsched.exact.task import Task

# The dynamic programme takes a moment up to so many parts. It gives up soon on plates that are hard to nest.
DP_PARTS, PASSES, PATIENCE = 13, 10, 3
# The Lagrangian method is tried up to so many parts, if it gets at least so many seconds.
LAGRANGIAN_PARTS, LEAST_SECONDS = 32, 1.5
# Shares of the time: the first search, which never takes longer than a few iterations need; and the proof.
FIRST_SHARE, PROOF_SHARE, FIRST_ITERATIONS = 0.15, 0.3, 40
# What an exact start counts as the whole time when only iterations are limited.
MILP_START_SECONDS = 60.0
Searcher = Callable[[Instance, SearchSettings, Schedule | None, Controls], Result]


def early_method(instance: Instance, settings: SearchSettings) -> str | None:
    """Runs that count iterations get none that depends on the clock."""
    from nestsched.exact.exhaustive import search as exhaustive
    from nestsched.exact.subsets.solver import takes as dp_takes

    parts = len(instance.copies)
    if instance.has_floor or not instance.is_plain(settings.packing) or settings.objective == "cost":
        return None
    if instance.pins:
        has_effort = settings.iterations != 0 and settings.time_limit != 0
        return "exhaustive" if has_effort and exhaustive.takes(instance, exhaustive.FEW_OPTIONS) else None
    if settings.iterations is not None or not settings.time_limit:
        return None
    if parts <= DP_PARTS and dp_takes(instance, settings.objective):
        return "dp"
    if ties_copies(instance, settings.objective) and exhaustive.takes(instance, exhaustive.FEW_OPTIONS):
        return "exhaustive"
    has_time = PROOF_SHARE * settings.time_limit >= LEAST_SECONDS
    if refused_use(instance, "lagrangian", settings.objective):
        return None
    return "lagrangian" if settings.objective == "tardiness" and parts <= LAGRANGIAN_PARTS and has_time else None


def early_proof_loader(instance: Instance, settings: SearchSettings, method: str | None) -> Callable[[], None]:
    """Whatever the MILP must refuse is refused here, before the wait for the compiler."""
    if method == "milp":
        require_plain(instance, settings.packing, "--exact-start")
        return Proof(instance, _milp_settings(settings)).load
    return partial(load_methods, instance, {method, "nesting"}) if method else lambda: None


def search_with_proof(
    instance: Instance,
    settings: SearchSettings,
    initial: Schedule | None,
    controls: Controls,
    method: str,
    searcher: Searcher,
) -> Result:
    if method == "milp":
        return _search_from_milp(instance, settings, initial, controls, searcher)
    if instance.pins:
        found = _search_exhaustively(instance, settings, initial, controls)
    else:
        found = _search_around_proof(instance, settings, method, initial, controls)
    return dataclasses.replace(found, settings=settings.keywords())


def _search_around_proof(
    instance: Instance, settings: SearchSettings, method: str, initial: Schedule | None, controls: Controls
) -> Result:
    from nestsched.exact.task import Clock, Task

    objective, limit = settings.objective, settings.time_limit or 0.0
    clock = Clock(limit, controls.stop)
    brief = dataclasses.replace(
        settings, time_limit=FIRST_SHARE * limit, iterations=FIRST_ITERATIONS * max(10, len(instance.copies)) ** 2
    )
    first = search(instance, brief, initial, controls, thorough=False)
    task = Task(instance, objective, settings.packing, clock.part(PROOF_SHARE * limit), first.schedule)
    task.found_by = first.found_by
    task.report = lambda: controls.show(
        clock.elapsed / limit, "trying a proof", task.best.figures if task.best else None
    )
    task.raise_bound(first.lower_bound or 0.0)
    if not task.proven:
        _try(task, method)
    best, begun = verified(instance, task.best or first.schedule, settings.packing), clock.elapsed
    if task.proven:
        # The other objective and the machine hours are still to be settled.
        last = search(instance, brief, best, controls, thorough=False, enough=task.value)
    else:
        last = search(instance, dataclasses.replace(settings, time_limit=clock.left), best, controls)
    whole = last.after(dataclasses.replace(first, found_by=task.found_by or method), begun)
    return whole.bounded(0.0 if contradicts(last.schedule, objective, task.bound) else task.bound, method)


def _try(task: "Task", method: str) -> None:
    if method == "dp":
        from nestsched.exact.subsets.solver import solve_by_subsets

        solve_by_subsets(task, PATIENCE, PASSES)
    elif method == "exhaustive":
        from nestsched.exact.exhaustive.search import solve_exhaustively

        solve_exhaustively(task, PATIENCE)
    elif task.best:
        from nestsched.exact.lagrangian.caps import settle
        from nestsched.exact.lagrangian.prover import Prover

        settle(Prover(task, task.best), task.clock)


def _search_exhaustively(
    instance: Instance, settings: SearchSettings, initial: Schedule | None, controls: Controls
) -> Result:
    """With pins: the search, and then the proof, which also finds what the search has missed."""
    from nestsched.exact.exhaustive.search import FEW_STEPS, Exhaustive
    from nestsched.exact.task import Clock

    objective, limit = settings.objective, settings.time_limit
    clock = Clock(math.inf if limit is None else limit, controls.stop)
    found = search(
        instance, dataclasses.replace(settings, time_limit=limit and (1 - PROOF_SHARE) * limit), initial, controls
    )
    whole = Exhaustive(instance, settings.packing, clock, [found.schedule], objective)
    bound = whole.bound(objective) if found.status != "optimal" and whole.run(FEW_STEPS) else 0.0
    if (best := whole.schedules[-1]) is not found.schedule:
        # The other objective and the machine hours are still to be settled.
        brief = dataclasses.replace(settings, time_limit=None, iterations=FIRST_ITERATIONS * len(instance.copies))
        found = search(instance, brief, best, controls, enough=best.value(objective)).after(
            dataclasses.replace(found, found_by="exhaustive")
        )
    return dataclasses.replace(found.bounded(bound, "exhaustive"), seconds=clock.elapsed)


def _milp_settings(settings: SearchSettings) -> ProofSettings:
    return ProofSettings(
        objective=settings.objective,
        packing=settings.packing,
        time_limit=(settings.time_limit or MILP_START_SECONDS) / 2,
        seed=settings.seed,
        workers=settings.workers,
        method="milp",
    )


def _search_from_milp(
    instance: Instance, settings: SearchSettings, initial: Schedule | None, controls: Controls, searcher: Searcher
) -> Result:
    """Give the MILP up to half of the time, then search on from its schedule and keep its bound."""
    found = first = Proof(instance, _milp_settings(settings)).run(initial, controls)
    if not first.interrupted:
        left = None if settings.time_limit is None else max(0.0, settings.time_limit - first.seconds)
        found = searcher(instance, dataclasses.replace(settings, time_limit=left), first.schedule, controls).after(
            first
        )
    notes = tuple(dict.fromkeys(first.notes + found.notes))
    return dataclasses.replace(found, settings=settings.keywords() | {"exact_start": True}, notes=notes)
