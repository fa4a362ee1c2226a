"""The search of a whole floor, for the jobs. Its plans have all builds, the running ones too."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.identities import with_old_identities
from nestsched.drivers.settings import SearchSettings
from nestsched.heuristics.parameters import DEFAULTS, Parameters
from nestsched.model.builds import Build
from nestsched.model.errors import NoScheduleError, quoted
from nestsched.model.fixing import scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.notes import Fault
from nestsched.model.pins import Pin, PinError
from nestsched.model.schedule import Schedule
from nestsched.model.score import TIE
from nestsched.results.facts import amount
from nestsched.results.result import INITIAL, Improvement, Result, verified
from nestsched.results.summary import SEARCH_LONGER

if TYPE_CHECKING:
    from nestsched.heuristics.budget import Stretch
    from nestsched.heuristics.floor.annealing import FloorSearch
    from nestsched.heuristics.floor.tables import FloorPlan, FloorProblem
    from nestsched.heuristics.tables.problem import ChangePenalty

# A plan that misses a pinned start, or lacks an operator, is searched for so many iterations before it is given up.
MENDING_ITERATIONS = (300, 3000, 10_000)
# In a replan, a plate that is finished later than it was costs so much of the usual weight's tardiness.
DRIFT = 0.02


def load_floor_search(instance: Instance, packing: Packing, with_lns: bool) -> None:
    from nestsched.heuristics.floor.search import run_floor
    from nestsched.heuristics.stages.loading import load_kernels
    from nestsched.heuristics.tables.problem import needs_outline_packer

    load_kernels(ils=False, lns=with_lns, outlines=needs_outline_packer(instance, packing))
    run_floor.prepare()


def search_floor(
    instance: Instance,
    settings: SearchSettings,
    initial: Schedule | None,
    controls: Controls,
    reheat: float,
    enough: float,
    parameters: Parameters,
) -> Result:
    """With pins, it needs an initial schedule."""
    from nestsched.exact.cost_bound import least_total
    from nestsched.exact.floor_bounds import FloorBounds
    from nestsched.heuristics.budget import ITERATION, Budget, Stretch
    from nestsched.heuristics.floor.annealing import Aim, FloorSearch
    from nestsched.heuristics.floor.tables import FloorPlan, FloorProblem

    objective, history = settings.objective, list[Improvement]()
    budget = Budget(settings.time_limit, settings.iterations, controls.stop)
    problem = FloorProblem.of(instance, settings.packing, parameters).with_printers(
        cap=settings.max_makespan or math.inf
    )

    def report(plan: FloorPlan) -> None:
        figures = plan.tardiness, plan.makespan
        if not plan.missed:
            if not history or history[-1][2:] != figures:
                history.append(Improvement(budget.effort // ITERATION, budget.elapsed, *figures))
            text = f"tardiness {amount(plan.tardiness)}, makespan {amount(plan.makespan)}"
            controls.show(budget.progress, text, figures, lambda: problem.builds_of(plan))

    search = FloorSearch(problem, Aim(objective, ramp=settings.ramp), settings.seed, settings.workers, report)
    if initial:
        search.offer(plan := search.booked(problem.plan_of(_all_held(initial.builds))))
        search.offer(search.booked(plan))
    if not (initial and instance.pins):
        search.offer_first_plans(lambda: budget.interrupted)
    bound = FloorBounds(instance, settings.packing).quick("tardiness" if objective == "cost" else objective)
    is_bounded = objective != "cost" and not settings.ramp
    search.run(Stretch(budget, budget.progress, 1.0, lambda: False), reheat, max(bound, enough) * is_bounded)
    bound = least_total(instance, settings.packing, bound) if objective == "cost" else bound
    schedule, found_by = scheduled(instance, problem.builds_of(_mended(problem, search))), "the search"
    if initial and (given := scheduled(instance, initial.builds)).value("makespan") <= search.ranking.cap:
        found_by = INITIAL if schedule.value(objective) >= given.value(objective) * (1 - TIE) else found_by
        if search.ranking.beats(given.score, schedule.score) and given.packing == schedule.packing:
            schedule = given
    return Result(
        instance,
        verified(instance, schedule, settings.packing),
        objective,
        budget.elapsed,
        settings.keywords(),
        tuple(history),
        controls.stop.is_set(),
        (SEARCH_LONGER,) * search.still_improving,
        found_by=found_by if budget.effort or initial else "the first plan",
        iterations=budget.effort // ITERATION,
    ).bounded(bound)


def booked(
    instance: Instance, builds: Sequence[Build], packing: Packing, waits: Callable[[Build], bool] = lambda _: False
) -> list[Build]:
    """Give builds that suit the printers their times on the floor.

    Those that are held keep their turns, and the others fill the gaps. Then all move forward that do not ask for their
    `waits`, unless that would delay one. A pin that the crew cannot keep raises `PinError`.
    """
    from nestsched.heuristics.floor.annealing import Aim, FloorSearch
    from nestsched.heuristics.floor.tables import FloorProblem

    problem = FloorProblem.of(_with_frozen_pinned(instance, builds, has_starts=False), packing, DEFAULTS)
    aim = Aim("cost" if instance.for_cost else "tardiness")
    search, planned = FloorSearch(problem, aim, 0, 1, lambda _: None), problem.in_row_order(builds)
    plan = search.booked(problem.plan_of(builds))
    search.offer(search.tightened(plan, [build.frozen or waits(build) for build in planned]))
    return _named(problem, _mended(problem, search) if search.best.missed else search.best, planned)


def repaired_floor(
    instance: Instance,
    start: Sequence[Build],
    old: Sequence[Build],
    penalty: "ChangePenalty",
    weight: float | None,
    stage: "Stretch",
    settings: SearchSettings,
    controls: Controls,
    is_true: bool,
) -> list[Build]:
    """As `repaired`."""
    from nestsched.heuristics.floor.annealing import Aim, FloorSearch
    from nestsched.heuristics.floor.tables import FloorPlan, FloorProblem
    from nestsched.heuristics.stages.goals import weight_unit

    problem = FloorProblem.of(_with_frozen_pinned(instance, start, has_starts=True), settings.packing, DEFAULTS)
    running = [build for build in start if build.start < 0]
    frozen = {build.number: build for build in start if build.frozen}
    kept = problem.in_row_order([frozen.get(build.number, build) for build in old if build.number or build.start >= 0])
    problem = problem.with_printers(change_penalty=penalty, old_rows=problem.plan_of(kept).rows)
    problem = dataclasses.replace(problem, promises=problem.promises_of([*running, *kept]))

    def report(plan: FloorPlan) -> None:
        figures = (plan.tardiness, plan.makespan) if is_true and not plan.missed else None
        controls.show(
            stage.budget.progress, "searching from the earlier plan", figures, lambda: _named(problem, plan, kept)
        )

    aim = Aim(
        "cost" if instance.for_cost else "tardiness",
        weight,
        drift_price=DRIFT * (weight or weight_unit(problem.printers)),
        ramp=settings.ramp,
    )
    search = FloorSearch(problem, aim, settings.seed, settings.workers, report)
    search.offer(first := search.booked(problem.plan_of(_all_held(start))))
    search.run(stage, problem.printers.parameters.floor.repair_reheat, 0.0)
    return list(start) if search.best is first or search.best.missed else _named(problem, search.tidied(), kept)


def _all_held(builds: Sequence[Build]) -> list[Build]:
    return [dataclasses.replace(build, held=True) for build in builds]


def _named(problem: "FloorProblem", plan: "FloorPlan", old: Sequence[Build]) -> list[Build]:
    builds, count = problem.builds_of(plan), len(problem.instance.running)
    return [*builds[:count], *with_old_identities(problem.printers.instance, builds[count:], old)]


def _with_frozen_pinned(instance: Instance, builds: Sequence[Build], has_starts: bool) -> Instance:
    """The search must see a frozen build, since its plate's route is open. So it gets a pin, for the search alone."""
    if not (frozen := [build for build in builds if build.frozen]):
        return instance
    names = {place.id for build in frozen for place in build.parts}
    pins = [pin for pin in instance.pins if names.isdisjoint(pin.ids)]
    for build in frozen:
        own = instance.pins_in(build.parts)
        start = build.start if has_starts or any(pin.start is not None for pin in own) else None
        time = next((pin.print_time for pin in own if pin.print_time), None)
        pins.append(Pin(build.parts, machine=build.machine, start=start, closed=True, print_time=time))
    return dataclasses.replace(instance, pins=pins)


def _mended(problem: "FloorProblem", search: "FloorSearch") -> "FloorPlan":
    """The search's best plan, once that is valid."""
    from nestsched.heuristics.budget import Budget, Stretch
    from nestsched.heuristics.floor.records import FIRST_STEP

    for iterations in MENDING_ITERATIONS:
        if search.best.missed:
            search.run(Stretch(Budget(None, iterations), 0.0, 1.0, lambda: not search.best.missed), 1.0, 0.0)
    if not (plan := search.best).missed:
        return search.tidied()
    plate, slot = divmod(int((plan.tasks["missed"] * plan.tasks["alive"]).argmax()), problem.slots)
    if slot >= FIRST_STEP:
        station = quoted(problem.stations[plan.tasks["station"][plate, slot]].id)
        raise NoScheduleError(f"station {station}: no operator is there for long enough to do a whole load by hand")
    build = problem.builds_of(plan)[plate - problem.running_count + len(problem.instance.running)]
    if pin := next((pin for pin in problem.instance.pins_in(build.parts) if pin.start is not None), None):
        raise PinError(
            pin, Fault("crew", f"no operator is free in time to start it on machine {quoted(build.machine)}")
        )
    raise NoScheduleError(f"machine {quoted(build.machine)}: no operator is there for long enough to start a build")
