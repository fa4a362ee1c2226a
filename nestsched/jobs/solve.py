"""`solve`: a good schedule by local search."""

import dataclasses
import threading
from functools import partial
from typing import Literal

from nestsched.drivers.assessing import aims_at_trials, load_trials
from nestsched.drivers.controls import Caller, OnProgress, under_control
from nestsched.drivers.finishing import finished
from nestsched.drivers.pins.costs import leaving_time, with_pin_costs
from nestsched.drivers.proving.early_proof import Searcher, early_method, early_proof_loader, search_with_proof
from nestsched.drivers.proving.proof import graded
from nestsched.drivers.running import left_to_plan, planned_part, whole_result
from nestsched.drivers.searching import local
from nestsched.drivers.searching.capped import is_provable, require_reachable, search_under_cap
from nestsched.drivers.searching.cluster import search_on_cluster
from nestsched.drivers.searching.in_trials import search_in_trials
from nestsched.drivers.searching.local import load_search, require_search, search_while_improving
from nestsched.drivers.settings import SearchSettings, worker_count
from nestsched.model.errors import InputError
from nestsched.model.fixing import set_aside
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance, require_fit
from nestsched.model.schedule import Schedule
from nestsched.model.score import Objective
from nestsched.results.result import Result, require_instance, require_valid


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
    search: Literal["auto", "ils", "lns"] = "auto",
    max_makespan: float | None = None,
    hold: bool = False,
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
    schedule is still returned. A `search` that is named runs alone, and tries no proof.
    With `max_makespan`, only schedules that end by then count; `NoScheduleError` says that none was found.
    Where builds can overrun or fail, the search aims at the mean tardiness in trials, unless it has a cap or a name.
    With `hold`, a build whose plate has room starts as late as it may. `exact_start` runs the MILP first, on small
    instances. `scheduler` is the address of a Dask scheduler.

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
        search=search,
        max_makespan=max_makespan,
    )
    if (hold, objective == "cost") != (instance.hold, instance.for_cost):
        instance = dataclasses.replace(instance, hold=hold, for_cost=objective == "cost")
    if hold and (objective == "makespan" or max_makespan):
        raise InputError("holding builds makes a plan longer, so it goes with neither the makespan nor a cap on it")
    if cap := settings.max_makespan:
        if objective != "tardiness" or scheduler or exact_start:
            raise InputError(
                "max makespan goes with the objective tardiness, and without a scheduler or an exact start"
            )
        require_reachable(instance, max((build.finished for build in instance.running), default=0.0), cap)
    require_fit(instance, settings.packing)
    require_search(instance, settings)
    if initial is not None:
        require_valid(instance, initial := initial.bare, packing, "the initial schedule")
    caller = Caller(progress, stop, on_progress)
    caller.count_in(instance, set_aside(instance))
    found = None
    if rest := left_to_plan(instance):
        start, brief = initial and planned_part(instance, initial), leaving_time(instance, settings)
        is_free = not (scheduler or cap) and search == "auto"
        proof = "milp" if exact_start else early_method(rest, brief) if is_free else None
        load_proof = early_proof_loader(rest, brief, "exhaustive" if cap and is_provable(rest, brief) else proof)
        is_tried = objective != "makespan" and search == "auto" and not cap and aims_at_trials(rest)
        load = partial(load_search, rest, packing, objective, search)
        with under_control(caller, load, load_proof, load_trials) as controls:
            searcher: Searcher = search_under_cap if cap else local.search
            searcher = searcher if scheduler is None else partial(search_on_cluster, scheduler)
            prover = partial(search_with_proof, method=proof, searcher=searcher) if proof else None
            if is_tried:
                found = search_in_trials(rest, brief, start, controls, searcher, prover)
                searcher = search_in_trials
            else:
                found = (prover or searcher)(rest, brief, start, controls)
            if unlimited and objective == "tardiness" and not (scheduler or exact_start):
                found = search_while_improving(rest, brief, found, controls, searcher)
            found = with_pin_costs(found, settings, controls)
        found = found if unlimited else dataclasses.replace(found, settings=found.settings | settings.keywords())
    result = finished(whole_result(instance, settings.objective, found, initial))
    result = dataclasses.replace(result, settings=result.settings | ({"hold": True} if hold else {}))
    caller.hear_last(result.schedule)
    return graded(result, initial if exact_start else None)
