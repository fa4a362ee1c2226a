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
    from heuristics.ils import load_kernels

    settings = checked_settings(
        instance,
        objective=objective,
        packing=packing,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        workers=workers,
    )
    if time_limit is None and iterations is None:
        settings["time_limit"] = default_seconds(len(instance.copies))
    if initial is not None:
        require_valid(instance, initial, packing, "the initial schedule")
    watcher = Watcher(progress)
    load_compiled(load_kernels, watcher)
    if exact_start:
        return _solve_from_milp(instance, settings, initial, scheduler, progress)
    with stop_on_interrupt() as stop, watcher:
        if scheduler is None:
            return search(instance, settings, initial, stop, watcher)
        from nestsched.cluster import search_on_cluster

        return search_on_cluster(scheduler, instance, settings, initial, stop, watcher)


def search(
    instance: Instance,
    settings: dict[str, Any],
    initial: Schedule | None,
    stop: threading.Event,
    watcher: Watcher,
    warmth: float = 1.0,
) -> Result:
    """Run the search in this process, on settings that have been checked."""
    from exact.bounds import lower_bound
    from heuristics.budget import Budget
    from heuristics.ils import Search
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
        report=report,
    )
    bound = lower_bound(instance, objective)
    schedule = with_bound(verified(instance, to_schedule(instance, problem, run.run(bound)), packing), objective, bound)
    return Result(instance, schedule, objective, budget.elapsed, settings, tuple(history), stop.is_set())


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
