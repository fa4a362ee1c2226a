"""`replan`: carry an earlier plan forward to now, and change it only for a gain."""

import threading
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Any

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
from nestsched.model.fixing import knowing, scheduled, unpinned
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.pins import Pin
from nestsched.model.schedule import Schedule
from nestsched.model.shipments import shipment_lateness
from nestsched.reading.sheets.told import with_answers_sorted
from nestsched.reading.updates import Machines, Orders, Updates
from nestsched.replanning.old_order import in_old_order, with_waits
from nestsched.replanning.reports import Marks
from nestsched.results.changes import changes
from nestsched.results.facts import tardiness_text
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
TOO_LITTLE = "The builds stay as they were: changing some would save {:.1%} of the tardiness, which is too little."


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
    facts about machines that no longer hold. Other keywords are those of `read_instance`, and warnings are
    issued as there. `stop` and `on_progress` are those of `solve`.
    """
    from nestsched.heuristics.budget import default_seconds

    caller = Caller(progress, stop, on_progress)
    before = Earlier.of(earlier, packing, with_answers_sorted(reading).get("time_zone"))
    with Watcher(progress) as watcher:
        updates = Updates(before.instance, now, reading, watcher.progress, progress_file)
        names = values.items("take_back", [take_back] if isinstance(take_back, str) else take_back, str)
        news, reports = updates.read(orders, machines, names, partial(before.as_listed, updates.now))
        situation = Situation.of(before, updates.now, news, reports, freeze, pins)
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
        brief = leaving_time(situation.instance, settings)
        start, builds, seconds = (
            _search(situation.rest, situation.loose, brief, controls) if situation.rest else ([], [], 0.0)
        )
        found, declined = scheduled(situation.instance, [*situation.fixed, *builds]), []
        as_it_is = scheduled(situation.instance, [*situation.fixed, *start])
        if start and len(start) == len(situation.loose) and not _gains_visibly(situation.instance, as_it_is, found):
            builds, gain = start, 1 - found.value("tardiness") / (as_it_is.value("tardiness") or 1.0)
            declined = [TOO_LITTLE.format(gain)] * (0.001 <= gain < 1)
        costs, cost_sheets = _pin_costs(situation, builds, settings, controls)
    caller.hear_last(schedule := situation.schedule(builds))
    summary, findings = changes(
        before.instance, before.builds, updates.now, situation.statuses, situation.instance, schedule
    )
    given_up = len({build.number for build in start} - {build.number for build in builds} - {None})
    if given_up and (saved := as_it_is.value("tardiness") - schedule.value("tardiness")) > 0:
        summary.append(
            f"Changing {given_up:,} of the earlier builds saves {tardiness_text(situation.instance, saved)} of "
            "tardiness, against leaving them as they were and putting new builds last."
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


def _gains_visibly(instance: Instance, old: Schedule, new: Schedule) -> bool:
    usual = sum(build.end - build.start for build in old.builds) / len(old.builds)
    shift = min(usual, SHIFT_HOURS * 3600 / instance.clock.unit if instance.clock else usual)
    before, after = (shipment_lateness(instance, ends_of(plan.builds)) for plan in (old, new))
    gains = any(late > 0 and (after[number] == 0 or late - after[number] >= shift) for number, late in before.items())
    return gains and new.value("tardiness") <= (1 - VISIBLE_SHARE) * old.value("tardiness")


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
    allowance = max(int(ALLOWED_SHARE * len(old)), len(homeless))
    for until in ROUNDS:
        tardiness = scheduled(instance, builds).value("tardiness")
        if (tardiness == 0 and len(start) == len(loose)) or controls.stop.is_set():
            break
        share = tardiness / len(start)
        penalty = ChangePenalty(max(least, ALL_BUILDS_WORTH * share), allowance, BEYOND_WORTH * share)
        stage = Stretch(budget, budget.progress, until, lambda: False)
        builds = repaired(instance, builds, old, penalty, None, stage, settings, controls)
    builds = with_waits(instance, builds, old)
    tardiness = scheduled(instance, builds).value("tardiness")
    if tardiness > scheduled(instance, start).value("tardiness"):
        return start, start, budget.elapsed
    builds = in_old_order(instance, builds, old, lambda own: scheduled(instance, own).value("tardiness") <= tardiness)
    return start, builds, budget.elapsed
