"""`solve`: a good schedule by local search."""

import dataclasses
import threading
from functools import partial

from nestsched.drivers.controls import Caller, Controls, OnProgress, under_control
from nestsched.drivers.pins.costs import leaving_time, pricing_pins
from nestsched.drivers.proving import proof
from nestsched.drivers.proving.early_proof import early_method, load_early_proof, search_exhaustively, search_with_proof
from nestsched.drivers.proving.methods import choose_method
from nestsched.drivers.running import around_running
from nestsched.drivers.searching.cluster import search_on_cluster
from nestsched.drivers.searching.local import load_search, search, search_while_improving
from nestsched.drivers.settings import ProofSettings, SearchSettings, worker_count
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance, Objective, require_fit, require_plain
from nestsched.model.schedule import Schedule
from nestsched.results.result import Result, require_instance, require_valid, with_bound

# What an exact start counts as the whole time when only iterations are limited.
MILP_START_SECONDS = 60.0


def solve(
    instance: Instance,
    *,
    objective: Objective = "tardiness",
    packing: Packing | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    initial: Schedule | None = None,
    exact_start: bool = False,
    scheduler: str | None = None,
    progress: bool = False,
    stop: threading.Event | None = None,
    on_progress: OnProgress | None = None,
) -> Result:
    """Search for a good schedule until `time_limit` seconds or `iterations` are spent.

    Without a limit it takes a few seconds, and up to two minutes while late orders keep improving. A small
    instance ends sooner if its optimum can be proven. `workers` defaults to all cores.
    The result is never worse than `initial`. Ctrl-C ends the search early, and the best
    schedule is still returned. `exact_start` runs the MILP first, on small instances. `scheduler` is the address
    of a Dask scheduler.

    Setting the event `stop` from any thread ends it as Ctrl-C does. `on_progress` is called up to ten times a second,
    and once at the end, with the `seconds`, `total_tardiness` and `makespan` of the best plan so far.
    """
    from nestsched.heuristics.budget import default_seconds

    packing = require_instance(instance, packing)
    unlimited = time_limit is None and iterations is None
    settings = SearchSettings(
        objective=objective,
        packing=packing,
        time_limit=default_seconds(len(instance.copies)) if unlimited else time_limit,
        iterations=iterations,
        seed=seed,
        workers=worker_count(workers),
    )
    require_fit(instance, settings.packing)
    if initial is not None:
        require_valid(instance, initial, packing, "the initial schedule")
    caller = Caller(progress, stop, on_progress)
    own = dataclasses.replace(settings, time_limit=leaving_time(instance, settings.time_limit))
    job = partial(
        _solve, settings=own, unlimited=unlimited, exact_start=exact_start, scheduler=scheduler, caller=caller
    )
    result = around_running(instance, settings.objective, initial, pricing_pins(job, caller, settings), caller)
    if own != settings and not unlimited:
        result = dataclasses.replace(result, settings=result.settings | settings.keywords())
    return proof.graded(result, initial if exact_start else None)


def _solve(
    instance: Instance,
    initial: Schedule | None,
    *,
    settings: SearchSettings,
    unlimited: bool,
    exact_start: bool,
    scheduler: str | None,
    caller: Caller,
) -> Result:
    loaders = [partial(load_search, instance, settings)]
    early = None if exact_start or scheduler else early_method(instance, settings)
    if early:
        loaders.append(partial(load_early_proof, instance, early))
    if exact_start:
        require_plain(instance, settings.packing, "--exact-start")
        choose_method(instance, _milp_settings(settings), None)
        loaders.append(partial(proof.load_proof, instance, _milp_settings(settings), "milp"))
    with under_control(caller, *loaders) as controls:
        if exact_start:
            return _from_milp(instance, settings, initial, scheduler, controls)
        if early == "exhaustive":
            result = search_exhaustively(instance, settings, initial, controls)
        elif early:
            result = search_with_proof(instance, settings, early, initial, controls)
        else:
            result = _search(instance, settings, initial, scheduler, controls)
        if unlimited and settings.objective == "tardiness" and scheduler is None:
            return search_while_improving(instance, settings, result, controls)
        return result


def _search(
    instance: Instance, settings: SearchSettings, initial: Schedule | None, scheduler: str | None, controls: Controls
) -> Result:
    if scheduler is None:
        return search(instance, settings, initial, controls)
    return search_on_cluster(scheduler, instance, settings, initial, controls)


def _milp_settings(settings: SearchSettings) -> ProofSettings:
    return ProofSettings(
        objective=settings.objective,
        packing=settings.packing,
        time_limit=(settings.time_limit or MILP_START_SECONDS) / 2,
        seed=settings.seed,
        workers=settings.workers,
        method="milp",
    )


def _from_milp(
    instance: Instance, settings: SearchSettings, initial: Schedule | None, scheduler: str | None, controls: Controls
) -> Result:
    """Give the MILP up to half of the time, then search on from its schedule and keep its bound."""
    result = first = proof.prove(instance, _milp_settings(settings), "milp", initial, None, controls)
    if not first.interrupted:
        left = None if settings.time_limit is None else max(0.0, settings.time_limit - first.seconds)
        result = _search(instance, dataclasses.replace(settings, time_limit=left), first.schedule, scheduler, controls)
    schedule = with_bound(result.schedule, settings.objective, first.lower_bound or 0.0)
    return dataclasses.replace(
        result,
        schedule=schedule,
        seconds=first.seconds + (result is not first) * result.seconds,
        settings=settings.keywords() | {"exact_start": True},
        notes=tuple(dict.fromkeys(first.notes + (result.notes if schedule.status != "optimal" else ()))),
    )
