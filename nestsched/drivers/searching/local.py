"""The local search, run in this process."""

import dataclasses
from functools import partial

from nestsched.drivers.controls import Builds, Controls
from nestsched.drivers.pins.completing import completed
from nestsched.drivers.settings import SearchSettings
from nestsched.heuristics.parameters import DEFAULTS, Parameters
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.score import Ranking
from nestsched.results.facts import amount
from nestsched.results.result import Result, verified, with_bound
from nestsched.results.summary import SEARCH_LONGER


def load_search(instance: Instance, settings: SearchSettings, thorough: bool = True) -> None:
    from nestsched.heuristics.budget import Budget
    from nestsched.heuristics.stages.boxes_first import gains_by_boxes_first
    from nestsched.heuristics.stages.search import gains_by_both, load_kernels

    if gains_by_boxes_first(instance, settings.packing, Budget(settings.time_limit, settings.iterations)):
        load_search(instance, dataclasses.replace(settings, packing="2d"), thorough)
    load_kernels(instance, settings.packing, thorough and gains_by_both(instance, settings.objective, settings.packing))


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
    from nestsched.drivers.searching.cells import search_cells
    from nestsched.exact.bounds import lower_bound
    from nestsched.exact.relaxing import relaxed
    from nestsched.heuristics.budget import Budget
    from nestsched.heuristics.splitting.cells import gains_by_cells
    from nestsched.heuristics.stages.boxes_first import gains_by_boxes_first
    from nestsched.heuristics.stages.search import Search, gains_by_both
    from nestsched.heuristics.tables.problem import Plan, Problem
    from nestsched.heuristics.tables.schedules import to_plan, to_schedule

    objective, packing = settings.objective, settings.packing
    budget = Budget(settings.time_limit, settings.iterations, controls.stop)
    history: list[tuple[float, float, float]] = []

    def show(tardiness: float, makespan: float, builds: Builds) -> None:
        if not history or history[-1][1:] != (tardiness, makespan):
            history.append((budget.elapsed, tardiness, makespan))
        text = f"tardiness {amount(tardiness)}, makespan {amount(makespan)}"
        controls.show(budget.progress, text, (tardiness, makespan), builds)

    def report(problem: Problem, plan: Plan) -> None:
        show(plan.tardiness, plan.makespan, lambda: to_schedule(instance, problem, plan).builds)

    def by_cells(problem: Problem, budget: Budget, given: Plan | None) -> tuple[Plan, bool]:
        def show_better(tardiness: float, makespan: float, builds: Builds) -> None:
            if given and given.tardiness <= tardiness:
                report(problem, given)
            else:
                show(tardiness, makespan, builds)

        builds, improves = search_cells(instance, problem, settings, budget, show_better)
        found = to_plan(instance, problem, Schedule(builds))
        ranking = Ranking.of(objective, problem.hours_first)
        return given if given and not ranking.beats(found, given) else found, improves

    def searched(packing: Packing, budget: Budget, start: Schedule | None, reheat: float) -> tuple[Schedule, bool]:
        problem, whole, improves = Problem.of(instance, packing, parameters), budget, None
        plan = to_plan(instance, problem, start) if start else None
        if objective == "tardiness" and reheat == 1 and gains_by_cells(problem, budget.total_effort):
            plan, improves = by_cells(problem, whole, plan)
            budget, reheat = whole.part(1 - whole.progress), parameters.cells.later_reheat
        run = Search(
            problem,
            objective,
            budget,
            seed=settings.seed,
            workers=settings.workers,
            initial=plan,
            reheat=reheat,
            both=thorough and gains_by_both(instance, objective, packing),
            report=partial(report, problem),
        )
        schedule = to_schedule(instance, problem, run.run(max(bound, enough)))
        whole.effort += budget.effort if budget is not whole else 0
        return schedule, run.still_improving if improves is None else improves

    if instance.pins and initial is None:
        initial = Schedule(completed(instance, [], packing, settings.seed))
    bound, boxes_improve = lower_bound(relaxed(instance, packing)[0], objective), None
    if (initial is None or initial.packing == "2d") and gains_by_boxes_first(
        instance, packing, budget, parameters.boxes_first
    ):
        initial, boxes_improve = searched("2d", part := budget.part(parameters.boxes_first.share), initial, reheat)
        budget.effort, reheat = part.effort, min(reheat, parameters.boxes_first.later_reheat)
    found, improves = searched(packing, budget, initial, reheat)
    improves = improves if boxes_improve is None else boxes_improve
    schedule = with_bound(verified(instance, found, packing), objective, bound)
    stopped = controls.stop.is_set()
    result = Result(instance, schedule, objective, budget.elapsed, settings.keywords(), tuple(history), stopped)
    return _with_outlook(result, improves and schedule.status != "optimal")


def _with_outlook(result: Result, still_improving: bool) -> Result:
    return dataclasses.replace(result, notes=(SEARCH_LONGER,) * still_improving, still_improving=still_improving)


def search_while_improving(instance: Instance, settings: SearchSettings, result: Result, controls: Controls) -> Result:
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
        own = dataclasses.replace(settings, time_limit=seconds, seed=settings.seed + 1_000_003 * turn)
        more = search(instance, own, result.schedule, controls)
        bound = max(result.lower_bound or 0.0, more.lower_bound or 0.0)
        more = dataclasses.replace(more, schedule=with_bound(more.schedule, settings.objective, bound))
        gained = result.total_tardiness > more.total_tardiness * (1 + WORTHWHILE_GAIN)
        goes_on = more.status != "optimal" and (gained or more.interrupted)
        later = [(result.seconds + time, late, span) for time, late, span in more.history[1:]]
        result = dataclasses.replace(
            more,
            seconds=result.seconds + more.seconds,
            settings=dataclasses.replace(settings, time_limit=sum(rounds[: turn + 1])).keywords(),
            history=(*result.history, *later),
        )
        result = _with_outlook(result, goes_on)
    return result
