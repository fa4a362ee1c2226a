"""`pareto`: the front between tardiness and makespan, or cost."""

import dataclasses
import threading
import time
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from nestsched.drivers.assessing import assessed, load_trials
from nestsched.drivers.controls import Caller, OnProgress, under_control
from nestsched.drivers.pins.costs import leaving_time, pin_costs
from nestsched.drivers.proving.methods import front_method, load_methods
from nestsched.drivers.running import left_to_plan, planned_part, with_running
from nestsched.drivers.searching.cost_front import cost_front
from nestsched.drivers.searching.floor_front import floor_front
from nestsched.drivers.searching.local import load_search
from nestsched.drivers.settings import FrontSettings, worker_count
from nestsched.model import values
from nestsched.model.errors import InputError
from nestsched.model.fixing import after, scheduled, set_aside
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance, require_fit, require_plain
from nestsched.model.schedule import Schedule, closes_gap
from nestsched.model.score import OBJECTIVES, Objective
from nestsched.results.facts import amount
from nestsched.results.front import AGAINST, STILL_MOVING, Against, Front, undominated, without_twins
from nestsched.results.result import require_instance, require_valid, verified

if TYPE_CHECKING:
    from nestsched.drivers.searching.front import FrontRun

# Up to this many parts, the proven optima of both objectives are sought as seeds, within a share of the time.
EXACT_SEED_PARTS, EXACT_SEED_SHARE = 12, 0.15
EXACT_SECONDS = 300.0
# Before an exact front, NSGA-II gets this many iterations for each part squared to supply upper bounds.
WARM_ITERATIONS = 150


def pareto(
    instance: Instance,
    *,
    against: Against = "makespan",
    packing: Packing | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    initial: Sequence[Schedule] = (),
    exact: bool = False,
    progress: bool = False,
    stop: threading.Event | None = None,
    on_progress: OnProgress | None = None,
) -> Front:
    """Find the schedules in which neither tardiness nor makespan can fall without the other rising.

    NSGA-II runs until `time_limit` seconds or `iterations` are spent, from the `initial` schedules among others.
    `against` cost, that stands in place of the makespan, and searches at several late fees find the points.
    With `exact`, the front of a small instance is proven instead. Ctrl-C returns the front so far.
    `stop` and `on_progress` are those of `solve`; the progress is that of the most punctual point.
    """
    from nestsched.heuristics.budget import default_seconds

    packing = require_instance(instance, packing)
    if values.one_of("against", against, AGAINST) == "cost" and (exact or not instance.has_costs):
        cause = "no exact method knows costs" if exact else "this instance has no costs"
        raise InputError(f"there is no such front against cost: {cause}")
    instance, parts = dataclasses.replace(instance, for_cost=False, hold=False), len(instance.copies)
    if time_limit is None and (exact or iterations is None):
        time_limit = EXACT_SECONDS if exact else 3 * default_seconds(parts)
    settings = FrontSettings(
        packing=packing,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        workers=worker_count(workers),
        exact=exact,
    )
    require_fit(instance, settings.packing)
    initial = [initial] if isinstance(initial, Schedule) else values.items("initial", initial or (), Schedule)
    for schedule in (initial := [own.bare for own in initial]):
        require_valid(instance, schedule, packing, "an initial schedule")
    caller = Caller(progress, stop, on_progress)
    caller.count_in(instance, set_aside(instance))
    if against == "cost":
        front = _cost_front(instance, settings, initial, caller)
    elif instance.has_floor:
        front = _floor_front(instance, settings, [scheduled(instance, own.builds) for own in initial], caller)
    elif not (instance.running or instance.ledger.last_build):
        front = _front(instance, settings, initial, caller)
    elif (rest := after(instance, instance.running)) is None:
        front = Front([scheduled(instance, instance.running)], True)
    else:
        starts = [planned_part(instance, schedule) for schedule in initial]
        running = scheduled(instance, instance.running).figures if instance.running else (0.0, 0.0)
        front = _front(rest, settings, starts, caller, running)
        schedules = undominated([with_running(instance, schedule, packing) for schedule in front.schedules])
        front = dataclasses.replace(front, schedules=schedules)
    caller.hear_last(front.schedules[-1])
    schedules = [assessed(instance, own, plans=len(front.schedules)) for own in front.schedules]
    return dataclasses.replace(front, schedules=schedules)


def _cost_front(instance: Instance, settings: FrontSettings, initial: Sequence[Schedule], caller: Caller) -> Front:
    if (rest := left_to_plan(instance)) is None:
        return Front([scheduled(instance, instance.running)], True, against="cost")
    with under_control(caller, partial(load_search, rest, settings.packing), load_trials) as controls:
        begun, starts = time.perf_counter(), [planned_part(instance, own) for own in initial]
        found = [with_running(instance, own, settings.packing) for own in cost_front(rest, settings, starts, controls)]
    keywords, seconds = settings.keywords() | {"against": "cost"}, time.perf_counter() - begun
    schedules = undominated(found, "cost")
    return Front(schedules, False, instance.units.time, seconds, keywords, controls.stop.is_set(), against="cost")


def _front(
    instance: Instance,
    settings: FrontSettings,
    initial: Sequence[Schedule],
    caller: Caller,
    running: tuple[float, float] = (0.0, 0.0),
) -> Front:
    """`running` is the tardiness and the makespan of the builds that have been left out."""
    from nestsched.drivers.searching.front import FrontRun, load_front_search
    from nestsched.exact.exhaustive import search as exhaustive
    from nestsched.exact.subsets import fronts, solver
    from nestsched.exact.task import Clock
    from nestsched.heuristics.budget import Budget

    parts, exact, packing, iterations = len(instance.copies), settings.exact, settings.packing, settings.iterations
    method = front_method(instance, packing) if exact else None
    is_plain = instance.is_plain(packing) and not instance.pins
    seeds_exactly = not exact and is_plain and parts <= EXACT_SEED_PARTS and solver.takes(instance)
    methods = {method or "dp", "nesting"} if exact or seeds_exactly else ()
    loaders = partial(load_front_search, instance, packing), partial(load_methods, instance, methods), load_trials
    with under_control(caller, *loaders) as controls:
        stop, limit, proven, notes = controls.stop, settings.time_limit or 0.0, False, list[str]()
        budget = Budget(leaving_time(instance, settings).time_limit, settings.iterations, stop)
        if exact:
            budget = Budget(0.3 * limit, WARM_ITERATIONS * parts**2 if iterations is None else iterations, stop)
        run = FrontRun(instance, settings, budget, controls)
        run.find_ends(initial)
        if seeds_exactly:
            _seed_exactly(instance, packing, run)
        schedules = run.evolve()
        if exact:
            clock = Clock(limit, stop, budget.started)
            found, reason = (fronts if method == "dp" else exhaustive).exact_front(
                instance,
                packing,
                schedules,
                clock,
                lambda: controls.show(clock.elapsed / (limit or 1), "proving the front"),
            )
            schedules, proven = undominated(schedules + found), reason is None
            notes += [] if proven else [f"The front is not proven: {reason}."]
        if not proven:
            schedules = without_twins(schedules)
            notes.append(_bounds_note(instance, schedules, run.bounds, running))
            notes += [
                f"The front was thinned to the {run.archive.capacity} points that add the most."
            ] * run.archive.thinned
            notes += [STILL_MOVING] * run.is_moving
        schedules = [verified(instance, schedule, packing) for schedule in schedules]
        notes += [f"At the punctual end: {own}" for own in pin_costs(instance, schedules[-1], settings, controls)[0]]
    return Front(
        schedules, proven, instance.units.time, budget.elapsed, settings.keywords(), stop.is_set(), tuple(notes)
    )


def _floor_front(instance: Instance, settings: FrontSettings, initial: Sequence[Schedule], caller: Caller) -> Front:
    if settings.exact:
        require_plain(instance, settings.packing, "an exact front")
    with under_control(caller, partial(load_search, instance, settings.packing), load_trials) as controls:
        begun = time.perf_counter()
        schedules, bounds, is_moving = floor_front(instance, leaving_time(instance, settings), initial, controls)
        notes = [
            _bounds_note(instance, schedules := without_twins(schedules), bounds, (0.0, 0.0)),
            *[STILL_MOVING] * is_moving,
        ]
        notes += [f"At the punctual end: {own}" for own in pin_costs(instance, schedules[-1], settings, controls)[0]]
    seconds, is_stopped = time.perf_counter() - begun, controls.stop.is_set()
    return Front(schedules, False, instance.units.time, seconds, settings.keywords(), is_stopped, tuple(notes))


def _seed_exactly(instance: Instance, packing: Packing, run: "FrontRun") -> None:
    """It raises the run's bounds too."""
    from nestsched.exact.subsets.solver import SubsetSolver
    from nestsched.exact.task import Clock

    budget, archive = run.budget, run.archive
    # Patience and passes keep this short, so that a run which counts iterations rarely depends on the clock.
    seconds = (
        float("inf")
        if budget.seconds is None
        else budget.seconds * (EXACT_SEED_SHARE if budget.iterations is None else 0.5)
    )
    solver = SubsetSolver(instance, packing, Clock(seconds, budget.stop), patience=3)
    for objective in reversed(OBJECTIVES):
        answer = solver.minimise(objective, min(getattr(plan, objective) for plan in archive.plans), passes=10)
        run.bounds[objective] = max(run.bounds[objective], answer.bound)
        if answer.schedule:
            run.offer(answer.schedule)


def _bounds_note(
    instance: Instance, schedules: Sequence[Schedule], bounds: dict[Objective, float], running: tuple[float, float]
) -> str:
    whole = (bounds["tardiness"] + running[0], max(bounds["makespan"], running[1]))
    late, span = (f"{amount(bound)} {instance.units.time}" for bound in whole)
    met = [
        f"the least {name}"
        for name in reversed(OBJECTIVES)
        if any(closes_gap(schedule.value(name), bounds[name]) for schedule in schedules)
    ]
    note = f"No schedule has a makespan under {span} or a total tardiness under {late}."
    return f"{note} {' and '.join(met).capitalize()} {'are' if met[1:] else 'is'} proven." if met else note
