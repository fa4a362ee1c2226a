"""The local search, run in this process."""

import dataclasses
import math
from collections.abc import Callable

from nestsched.drivers.assessing import aimed_tardiness
from nestsched.drivers.controls import Controls
from nestsched.drivers.pins.completing import completed
from nestsched.drivers.searching.floor import load_floor_search, search_floor
from nestsched.drivers.settings import SearchSettings
from nestsched.heuristics.parameters import DEFAULTS, Parameters
from nestsched.model.errors import InputError
from nestsched.model.fixing import scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.score import TIE, Objective
from nestsched.results.facts import amount
from nestsched.results.result import INITIAL, Improvement, Result, verified
from nestsched.results.summary import SEARCH_LONGER


def load_search(
    instance: Instance, packing: Packing, thorough_for: Objective | None = None, search: str = "auto"
) -> None:
    """`thorough_for` is the objective, if the search is a thorough one."""
    from nestsched.heuristics.stages.choice import gains_by_both
    from nestsched.heuristics.stages.loading import load_kernels
    from nestsched.heuristics.tables.problem import needs_outline_packer, suits_lns

    if instance.has_floor:
        return load_floor_search(instance, packing, with_lns=bool(instance.pins))
    lns = suits_lns(instance, packing) if search == "auto" else search == "lns"
    both = search == "auto" and thorough_for is not None and gains_by_both(instance, thorough_for, packing)
    load_kernels(ils=not lns, lns=lns or both, outlines=needs_outline_packer(instance, packing))


def require_search(instance: Instance, settings: SearchSettings) -> None:
    """Refuse a search that was asked for by name, and cannot keep the instance's rules."""
    from nestsched.heuristics.lns.records import MOST_COPIES
    from nestsched.heuristics.tables.problem import needs_outline_packer

    if settings.search == "ils" and (instance.pins or needs_outline_packer(instance, settings.packing)):
        raise InputError("the search ils knows no pins, outlines, round plates, zones or forced turns; use lns")
    if settings.objective == "cost" and (settings.search == "ils" or len(instance.copies) > MOST_COPIES):
        raise InputError(f"the objective cost needs the search lns, which takes at most {MOST_COPIES:,} copies")
    if settings.search == "ils" and instance.has_floor:
        raise InputError("the search ils knows no stations and no crew; use lns")
    if settings.search == "lns" and len(instance.copies) > MOST_COPIES:
        raise InputError(f"the search lns takes at most {MOST_COPIES:,} copies; use ils")


def search(
    instance: Instance,
    settings: SearchSettings,
    initial: Schedule | None,
    controls: Controls,
    *,
    reheat: float = 1.0,
    thorough: bool = True,
    enough: float = 0.0,
    parameters: Parameters = DEFAULTS,
) -> Result:
    """`reheat` below 1 keeps more of the initial schedule. Unless `thorough`, it uses only one kind of search.

    Once the objective is down to `enough`, the search turns to the other.
    """
    from nestsched.exact.bounds import lower_bound
    from nestsched.exact.cost_bound import least_total
    from nestsched.exact.relaxing import relaxed
    from nestsched.heuristics.budget import ITERATION, Budget
    from nestsched.heuristics.stages.choice import gains_by_boxes_first
    from nestsched.heuristics.stages.search import Search
    from nestsched.heuristics.tables.problem import Plan, Problem
    from nestsched.heuristics.tables.schedules import to_plan, to_schedule

    if instance.has_floor:
        initial = initial or (
            Schedule(completed(instance, [], settings.packing, settings.seed)) if instance.pins else None
        )
        return search_floor(instance, settings, initial, controls, reheat, enough, parameters)
    objective, packing, stop = settings.objective, settings.packing, controls.stop
    budget, history = Budget(settings.time_limit, settings.iterations, stop), list[Improvement]()
    if settings.search != "auto":
        parameters, thorough = dataclasses.replace(parameters, search=settings.search), False

    def report(plan: Plan) -> None:
        figures = plan.tardiness, plan.makespan
        if not history or history[-1][2:] != figures:
            history.append(Improvement(budget.effort // ITERATION, budget.elapsed, *figures))
        text = f"tardiness {amount(plan.tardiness)}, makespan {amount(plan.makespan)}"
        controls.show(budget.progress, text, figures, lambda: to_schedule(problem, plan).builds)

    given = initial
    if instance.pins and initial is None:
        initial = Schedule(completed(instance, [], packing, settings.seed))
    if (initial is None or initial.packing == "2d") and gains_by_boxes_first(
        instance, packing, budget, parameters.boxes_first
    ):
        part = budget.part(parameters.boxes_first.share)
        as_boxes = dataclasses.replace(settings, packing="2d", time_limit=part.seconds, iterations=part.iterations)
        boxes = search(instance, as_boxes, initial, controls, reheat=reheat, parameters=parameters)
        initial, history, reheat = (
            boxes.schedule,
            list(boxes.improvements),
            min(reheat, parameters.boxes_first.later_reheat),
        )
        budget.effort = (part.iterations or 0) * ITERATION
    bound = lower_bound(relaxed(instance, packing)[0], "tardiness" if objective == "cost" else objective)
    bound = least_total(instance, packing, bound) if objective == "cost" else bound
    problem = Problem.of(instance, packing, parameters)
    run = Search(
        dataclasses.replace(problem, cap=settings.max_makespan or math.inf),
        objective,
        budget,
        seed=settings.seed,
        workers=settings.workers,
        initial=to_plan(problem, initial) if initial else None,
        reheat=reheat,
        thorough=thorough,
        report=report,
    )
    schedule = verified(instance, to_schedule(problem, run.run(max(bound, enough))), packing)
    notes = (SEARCH_LONGER,) * run.still_improving
    found_by: str = (
        "the first plan" if not budget.effort else "the search" if settings.search == "auto" else settings.search
    )
    if given and schedule.value(objective) >= scheduled(instance, given.builds).value(objective) * (1 - TIE):
        found_by = INITIAL
    result = Result(instance, schedule, objective, budget.elapsed, settings.keywords(), tuple(history), stop.is_set())
    return dataclasses.replace(result, notes=notes, found_by=found_by, iterations=budget.effort // ITERATION).bounded(
        bound
    )


def search_while_improving(
    instance: Instance,
    settings: SearchSettings,
    result: Result,
    controls: Controls,
    searcher: Callable[[Instance, SearchSettings, Schedule | None, Controls], Result] = search,
) -> Result:
    """After a first result, search again for twice as long, as long as orders are late and the last search gained."""
    from nestsched.heuristics.budget import default_rounds
    from nestsched.heuristics.stages.search import WORTHWHILE_GAIN
    from nestsched.heuristics.tables.problem import suits_lns

    rounds = default_rounds(len(instance.copies))
    # On an order book, one search that has come to rest says too little.
    goes_on = result.status != "optimal" and (result.still_improving or suits_lns(instance, settings.packing))
    for turn, seconds in enumerate(rounds[1:], 1):
        if controls.stop.is_set() or not goes_on:
            break
        controls.watcher.note(f"Some orders are late: searching for {seconds:.0f} s more. Ctrl-C keeps the best plan.")
        longer = dataclasses.replace(settings, time_limit=seconds, seed=settings.seed + 1_000_003 * turn)
        more = searcher(instance, longer, result.schedule, controls).after(result)
        before, after = (aimed_tardiness(instance, own.schedule.builds) for own in (result, more))
        gained = before > after * (1 + WORTHWHILE_GAIN)
        goes_on = more.status != "optimal" and (gained or more.interrupted)
        so_far = dataclasses.replace(settings, time_limit=sum(rounds[: turn + 1])).keywords()
        result = dataclasses.replace(more, settings=so_far, notes=(SEARCH_LONGER,) * goes_on)
    return result
