"""`solve`: the iterated local search, from an instance to a checked result."""

import dataclasses
import threading
from typing import Any

from nestcore.instance import Instance, Objective, Packing
from nestcore.schedule import Schedule
from nestsched.figures import amount
from nestsched.result import Result, require_valid, verified, with_bound
from nestsched.running import checked_settings, load_compiled, stop_on_interrupt
from nestsched.watcher import Watcher

# What an exact start counts as the whole time when only iterations are limited.
MILP_START_SECONDS = 60.0
SEARCH_LONGER = "The plan was still improving: a longer search (--time-limit) would probably find a better one."


def solve(
    instance: Instance,
    *,
    objective: Objective = "tardiness",
    packing: Packing = "2d",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    initial: Schedule | None = None,
    exact_start: bool = False,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Search for a good schedule until `time_limit` seconds or `iterations` are spent.

    Without a limit, one is chosen that suits the instance. `workers` defaults to all cores. The result is
    never worse than `initial`. Ctrl-C ends the search early, and the best schedule is still returned.
    `exact_start` runs the MILP first, on small instances. `scheduler` is the address of a Dask scheduler.
    """
    from heuristics.budget import default_seconds
    from heuristics.ils import gains_by_both, load_kernels

    settings = checked_settings(
        instance,
        objective=objective,
        packing=packing,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        workers=workers,
    )
    unlimited = time_limit is None and iterations is None
    if unlimited:
        settings["time_limit"] = default_seconds(len(instance.copies))
    if initial is not None:
        require_valid(instance, initial, packing, "the initial schedule")
    watcher = Watcher(progress)
    load_compiled(lambda: load_kernels(instance, gains_by_both(instance, objective)), watcher)
    if exact_start:
        return _solve_from_milp(instance, settings, initial, scheduler, progress)
    with stop_on_interrupt() as stop, watcher:
        if scheduler is None and unlimited and objective == "tardiness":
            return _search_while_improving(instance, settings, initial, stop, watcher)
        if scheduler is None:
            return search(instance, settings, initial, stop, watcher, both=True)
        from nestsched.cluster import search_on_cluster

        return search_on_cluster(scheduler, instance, settings, initial, stop, watcher)


def search(
    instance: Instance,
    settings: dict[str, Any],
    initial: Schedule | None,
    stop: threading.Event,
    watcher: Watcher,
    warmth: float = 1.0,
    both: bool = False,
) -> Result:
    """Run the search in this process, on settings that have been checked."""
    from exact.bounds import lower_bound
    from heuristics.budget import Budget
    from heuristics.ils import Search, gains_by_both
    from heuristics.problem import Plan, Problem, to_plan, to_schedule

    objective, packing = settings["objective"], settings["packing"]
    budget = Budget(settings["time_limit"], settings["iterations"], stop)
    history: list[tuple[float, float, float]] = []

    def report(plan: Plan) -> None:
        if not history or history[-1][1:] != (plan.tardiness, plan.makespan):
            history.append((budget.elapsed, plan.tardiness, plan.makespan))
        watcher.progress(budget.progress, f"tardiness {amount(plan.tardiness)}, makespan {amount(plan.makespan)}")

    problem = Problem.of(instance, packing)
    start = to_plan(instance, problem, initial) if initial else None
    run = Search(
        problem,
        objective,
        budget,
        seed=settings["seed"],
        workers=settings["workers"],
        initial=start,
        warmth=warmth,
        both=both and gains_by_both(instance, objective),
        report=report,
    )
    bound = lower_bound(instance, objective)
    schedule = with_bound(verified(instance, to_schedule(instance, problem, run.run(bound)), packing), objective, bound)
    notes = (SEARCH_LONGER,) if run.still_improving and schedule.status != "optimal" else ()
    return Result(instance, schedule, objective, budget.elapsed, settings, tuple(history), stop.is_set(), notes)


def _search_while_improving(
    instance: Instance, settings: dict[str, Any], initial: Schedule | None, stop: threading.Event, watcher: Watcher
) -> Result:
    """Search again for twice as long, as long as orders are late and the last search gained."""
    from heuristics.budget import default_rounds
    from heuristics.ils import WORTHWHILE_GAIN
    from heuristics.problem import suits_lots

    result = search(instance, settings, initial, stop, watcher, both=True)
    # On an order book, one search that has come to rest says too little.
    goes_on = result.status != "optimal" and (bool(result.notes) or suits_lots(instance))
    for turn, seconds in enumerate(default_rounds(len(instance.copies))[1:], 1):
        if stop.is_set() or not goes_on:
            break
        watcher.note(f"Some orders are late: searching for {seconds:.0f} s more. Ctrl-C keeps the best plan so far.")
        own = settings | {"time_limit": seconds, "seed": settings["seed"] + 1_000_003 * turn}
        more = search(instance, own, result.schedule, stop, watcher, both=True)
        gained = result.total_tardiness > more.total_tardiness * (1 + WORTHWHILE_GAIN)
        goes_on = more.status != "optimal" and (gained or more.interrupted)
        result = dataclasses.replace(
            more,
            seconds=result.seconds + more.seconds,
            settings=settings | {"time_limit": result.settings["time_limit"] + seconds},
            history=(*result.history, *((result.seconds + time, late, span) for time, late, span in more.history[1:])),
            notes=(SEARCH_LONGER,) if goes_on else (),
        )
    return result


def _solve_from_milp(
    instance: Instance, settings: dict[str, Any], initial: Schedule | None, scheduler: str | None, progress: bool
) -> Result:
    """Give the MILP up to half of the time, then search on from its schedule and keep its bound."""
    from nestsched.proving import solve_exact

    limit = settings["time_limit"]
    shared = {name: settings[name] for name in ("objective", "packing", "seed", "workers")} | {"progress": progress}
    result = first = solve_exact(
        instance, method="milp", time_limit=(limit or MILP_START_SECONDS) / 2, initial=initial, **shared
    )
    if not first.interrupted:
        left = None if limit is None else max(0.0, limit - first.seconds)
        result = solve(
            instance,
            time_limit=left,
            iterations=settings["iterations"],
            initial=first.schedule,
            scheduler=scheduler,
            **shared,
        )
    return dataclasses.replace(
        result,
        schedule=with_bound(result.schedule, settings["objective"], first.lower_bound or 0.0),
        seconds=first.seconds + (result is not first) * result.seconds,
        settings=settings | {"exact_start": True},
        notes=first.notes,
    )
