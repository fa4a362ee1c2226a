"""`replan`: carry an earlier plan forward to now, and change it only for a gain."""

import operator
import threading
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Any

from nestsched.drivers.assessing import aims_at_trials, loss
from nestsched.drivers.controls import Caller, Controls, OnProgress, under_control
from nestsched.drivers.pins.completing import completed
from nestsched.drivers.pins.costs import leaving_time, pin_costs
from nestsched.drivers.searching.repair import least_worth, load_repair, repaired
from nestsched.drivers.settings import SearchSettings, worker_count
from nestsched.drivers.situation import Earlier, Situation
from nestsched.formats.storage import PathLike
from nestsched.formats.tables import Sheet
from nestsched.model import values
from nestsched.model.builds import Build, ends_of
from nestsched.model.costs import Prices
from nestsched.model.fixing import knowing, scheduled, unpinned
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.pins import Pin
from nestsched.model.shipments import shipment_lateness
from nestsched.reading.sheets.told import with_answers_sorted
from nestsched.reading.updates import Machines, Orders, Updates
from nestsched.replanning.old_order import in_old_order, with_waits
from nestsched.replanning.reports import Marks
from nestsched.results.changes import changes
from nestsched.results.facts import money, tardiness_text
from nestsched.results.result import Result
from nestsched.runtime.watcher import Watcher

# Changing a build must save its part of this share of the tardiness.
ALL_BUILDS_WORTH = 0.1
# That holds for this share of the builds, or one for each line that needs a place. Others must save their part of this.
ALLOWED_SHARE, BEYOND_WORTH = 0.2, 1.5
# The penalty is set anew after these shares of the time, because the first plan has its new orders last.
ROUNDS = (0.15, 1.0)
# Where every copy has its build, a gain is visible if it is this share of the tardiness, and some order is on time for
# it, or sooner by a shift of so many hours or by a usual build's time.
VISIBLE_SHARE, SHIFT_HOURS = 0.05, 8.0
# In trials, an order that gains so much of a chance counts as on time for it.
VISIBLE_CHANCE = 0.2
TOO_LITTLE = "The builds stay as they were: changing some would save {:.1%} of the {}, which is too little."


def replan(
    earlier: PathLike | Result,
    *,
    now: datetime | str | float,
    orders: Orders = None,
    machines: Machines = None,
    progress_file: PathLike | Marks | None = None,
    freeze: float = 0.0,
    pins: Sequence[Pin] = (),
    take_back: Sequence[str] = (),
    hold: bool | None = None,
    packing: Packing | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
    stop: threading.Event | None = None,
    on_progress: OnProgress | None = None,
    **reading: Any,
) -> Result:
    """Plan anew from `now`, after a run's folder or a result. The new plan's time zero is `now`.

    `orders` and `machines` replace the earlier ones: a file, or parts and machines with times from `now`. Builds that
    `progress_file` does not list went as planned. Those that start within `freeze` hours stay as they are. `pins`
    come on top of those that last, with times from `now`. `take_back` names promises, sent-out lines and
    facts about machines that no longer hold. `hold` is that of `solve`, and stays as it was unless it is given.
    A plan that was made for its cost goes on so. Other keywords are those of `read_instance`, and warnings are
    issued as there. `stop` and `on_progress` are those of `solve`.
    """
    from nestsched.heuristics.budget import default_seconds

    caller = Caller(progress, stop, on_progress)
    before = Earlier.of(earlier, packing, with_answers_sorted(reading).get("time_zone"))
    with Watcher(progress) as watcher:
        updates = Updates(before.instance, now, reading, watcher.progress, progress_file)
        names = values.items("take_back", [take_back] if isinstance(take_back, str) else take_back, str)
        news, reports = updates.read(orders, machines, names, partial(before.as_listed, updates.now))
        situation = Situation.of(before, updates.now, news, reports, freeze, pins, hold)
    unlimited = time_limit is None and iterations is None
    settings = SearchSettings(
        objective="tardiness",
        packing=before.packing,
        time_limit=default_seconds(len(situation.instance.copies)) if unlimited else time_limit,
        iterations=iterations,
        seed=seed,
        workers=worker_count(workers),
    )
    caller.count_in(situation.instance, situation.fixed)
    with under_control(caller, partial(load_repair, situation.instance, settings.packing)) as controls:
        brief = leaving_time(situation.instance, settings).after(situation.pin_seconds)
        start, builds, seconds = (
            _search(situation.rest, situation.loose, brief, controls) if situation.rest else ([], [], 0.0)
        )
        instance, declined = situation.instance, []
        as_it_is, found = ([*situation.fixed, *own] for own in (start, builds))
        was = loss(instance, as_it_is)
        saved = 0.0 if builds is start else was - loss(instance, found)
        if start and len(start) == len(situation.loose) and not _gains_visibly(instance, as_it_is, found, saved, was):
            builds, gain = start, saved / (was or 1.0)
            declined = [TOO_LITTLE.format(gain, _measure(instance))] * (0.001 <= gain < 1)
        costs, cost_sheets = _pin_costs(situation, builds, settings, controls)
    caller.hear_last(schedule := situation.finished(builds))
    summary, findings = changes(
        before.instance, before.builds, updates.now, situation.statuses, situation.instance, schedule
    )
    given_up = len({build.number for build in start} - {build.number for build in builds} - {None})
    if given_up and saved > 0:
        amount = money(saved * Prices(instance).fee) if instance.for_cost else tardiness_text(instance, saved)
        summary.append(
            f"Changing {given_up:,} of the earlier builds saves {amount} of {_measure(instance)}, "
            "against leaving them as they were and putting new builds last."
        )
    notes, own = (*summary, *declined, *costs, *situation.notes), settings.keywords() | {"freeze": freeze}
    instance = knowing(situation.instance, schedule.builds)
    return Result(
        instance, schedule, "tardiness", seconds, own, (), controls.stop.is_set(), notes, (*cost_sheets, *findings)
    )


def _pin_costs(
    situation: Situation, builds: Sequence[Build], settings: SearchSettings, controls: Controls
) -> tuple[list[str], tuple[Sheet, ...]]:
    if not (rest := situation.rest) or not rest.pins:
        return [], ()
    rival = completed(unpinned(rest), situation.unpinned, settings.packing, settings.seed)
    return pin_costs(rest, scheduled(rest, builds), settings, controls, rival)


def _measure(instance: Instance) -> str:
    return "cost and late fees" if instance.for_cost else "mean tardiness" if aims_at_trials(instance) else "tardiness"


def _gains_visibly(instance: Instance, old: Sequence[Build], new: Sequence[Build], saved: float, was: float) -> bool:
    """So much of the loss that there `was` is `saved`."""
    if saved <= 0 or saved < VISIBLE_SHARE * was or instance.for_cost:
        return saved > 0 and saved >= VISIBLE_SHARE * was
    usual = sum(build.end - build.start for build in old) / len(old)
    shift = min(usual, SHIFT_HOURS * 3600 / instance.clock.unit if instance.clock else usual)
    if aims_at_trials(instance):
        from nestsched.heuristics.trials.outcomes import Outcomes

        one, other = (Outcomes(instance, builds, is_stated=False) for builds in (old, new))
        chances = (own.chance - was.chance for was, own in zip(one.shipments, other.shipments, strict=True))
        return max(chances) >= VISIBLE_CHANCE or max(map(operator.sub, one.lateness, other.lateness)) >= shift
    before, after = (shipment_lateness(instance, ends_of(builds)) for builds in (old, new))
    return any(late > 0 and (after[number] == 0 or late - after[number] >= shift) for number, late in before.items())


def _search(
    instance: Instance, loose: Sequence[Build], settings: SearchSettings, controls: Controls
) -> tuple[list[Build], list[Build], float]:
    """The plan that changes nothing, the best one, and the seconds."""
    from nestsched.heuristics.budget import Budget, Stretch
    from nestsched.heuristics.tables.problem import ChangePenalty

    budget, old = Budget(settings.time_limit, settings.iterations, controls.stop), [b for b in loose if b.number]
    builds = start = completed(instance, loose, settings.packing, settings.seed)
    controls.caller.hear(scheduled(instance, start).figures, lambda: start)
    least = least_worth(instance, start)
    homeless = {place.id for build in start if not build.number for place in build.parts} - instance.pin_of.keys()
    homeless = {instance.line_of[name].id for name in homeless}
    allowance = max(1, int(ALLOWED_SHARE * len(old)), len(homeless))
    for until in ROUNDS:
        tardiness = loss(instance, builds)
        if (tardiness <= least * aims_at_trials(instance) and len(start) == len(loose)) or controls.stop.is_set():
            break
        share = tardiness / len(start)
        penalty = ChangePenalty(max(least, ALL_BUILDS_WORTH * share), allowance, BEYOND_WORTH * share)
        stage = Stretch(budget, budget.progress, until, lambda: False)
        builds = repaired(instance, builds, old, penalty, None, stage, settings, controls)
    builds = with_waits(instance, builds, old)
    tardiness = loss(instance, builds)
    if tardiness > loss(instance, start):
        return start, start, budget.elapsed
    builds = in_old_order(instance, builds, old, lambda own: loss(instance, own) <= tardiness)
    return start, builds, budget.elapsed
