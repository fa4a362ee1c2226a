"""`quote`: the earliest date that can be promised for new orders."""

import dataclasses
import threading
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

from nestsched.drivers.controls import Caller, OnProgress, under_control
from nestsched.drivers.pins.completing import completed
from nestsched.drivers.pins.costs import leaving_time, pin_costs
from nestsched.drivers.searching.forwarding import FIRM, SOFT, Forwarding, Round
from nestsched.drivers.searching.repair import load_repair
from nestsched.drivers.settings import SearchSettings, worker_count
from nestsched.drivers.situation import Earlier, Situation
from nestsched.formats.storage import PathLike
from nestsched.model.builds import Build
from nestsched.model.errors import InputError
from nestsched.model.fixing import knowing, left_after, scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.reading.sheets.told import with_answers_sorted
from nestsched.reading.updates import Orders, Updates
from nestsched.replanning.decisions import with_dates
from nestsched.results.facts import promised_times, whole_minute
from nestsched.results.lateness import order_of
from nestsched.results.moved_dates import MovedDates
from nestsched.results.quotes import quote_findings
from nestsched.results.result import Result
from nestsched.runtime.watcher import Watcher

DEFAULT_SECONDS = 2.0


SAFE_ROUNDS = (
    Round(0.0, 0.1, FIRM),
    Round(0.0, 0.28, SOFT),
    Round(0.0, 0.39, FIRM),
    Round(0.8, 0.6, SOFT),
    Round(0.8, 0.7, FIRM),
)
ANY_COST_ROUNDS = (Round(0.0, 0.8), Round(0.8, 0.88), Round(1.0, 1.0))


def quote(
    earlier: PathLike | Result,
    orders: Orders,
    *,
    now: datetime | str | float | None = None,
    freeze: float = 0.0,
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
    """Fit new orders into an earlier plan, without making a present order late, or later than it already is.

    In the result, the new orders are due at the promised date, or at their own if that is later. Its `findings` also
    give the earliest date at any cost, and who would pay for it. Without `now` it goes on from the clock, or from
    the plan's beginning if that is later. The keywords are those of `replan`.
    """
    caller = Caller(progress, stop, on_progress)
    before = Earlier.of(earlier, packing, with_answers_sorted(reading).get("time_zone"))
    with Watcher(progress) as watcher:
        updates = Updates(before.instance, now, reading, watcher.progress)
        news, _ = updates.read(orders, is_enquiry=True)
        if not news.enquiry:
            raise InputError("there are no new orders to quote")
        situation = Situation.of(before, updates.now, news, (), freeze)
    new = situation.quoted
    settings = SearchSettings(
        objective="tardiness",
        packing=before.packing,
        time_limit=DEFAULT_SECONDS if time_limit is None and iterations is None else time_limit,
        iterations=iterations,
        seed=seed,
        workers=worker_count(workers),
    )
    caller.count_in(situation.instance, situation.fixed)
    with under_control(caller, partial(load_repair, situation.instance, settings.packing)) as controls:
        brief = leaving_time(situation.instance, settings)
        start, limits = _start_and_limits(situation, brief)
        search = Forwarding(situation, new, brief, controls, limits)
        safe = search.calmed(search.earliest(start, SAFE_ROUNDS), search.harms)
        at_any_cost = search.earliest(safe, ANY_COST_ROUNDS)
        instance, promised = situation.instance, _with_promises(situation.instance, new, search.dates(safe))
        rest = left_after(promised, situation.fixed) if promised.pins else None
        costs, cost_sheets = pin_costs(rest, scheduled(rest, safe), settings, controls) if rest else ([], ())
    caller.hear_last(schedule := situation.schedule(safe, promised))
    summary, findings = quote_findings(instance, new, schedule, situation.schedule(at_any_cost))
    moved = MovedDates(before.instance, before.builds, updates.now, promised, schedule.builds)
    changed = len({build.number for build in situation.loose} - {build.number for build in safe})
    notes = (
        *summary,
        f"The plan that keeps the promise changes {changed or 'none'} of the earlier builds.",
        *moved.sentences(),
        *costs,
        *situation.notes,
    )
    own = settings.keywords() | {"freeze": freeze}
    return Result(
        knowing(promised, schedule.builds),
        schedule,
        "tardiness",
        search.budget.elapsed,
        own,
        (),
        controls.stop.is_set(),
        notes,
        (*findings, *moved.sheets(), *cost_sheets),
    )


def _with_promises(instance: Instance, new: Sequence[Part], dates: Mapping[str, float]) -> Instance:
    return with_dates(instance, {p.id: max(whole_minute(instance, dates[order_of(p)]), p.due or 0.0) for p in new})


def _start_and_limits(situation: Situation, settings: SearchSettings) -> tuple[list[Build], dict[str, float]]:
    """The plan with the new orders last, and when each present line must be ready at the latest."""
    rest = situation.rest
    assert rest is not None
    ids, how = {part.id for part in situation.quoted}, (settings.packing, settings.seed)
    present = [part for part in rest.parts if part.id not in ids]
    # Present copies whose builds have become impossible go before the new orders.
    builds = completed(dataclasses.replace(rest, parts=present), situation.loose, *how) if present else []
    times = promised_times(situation.instance, [*situation.fixed, *builds])
    if rest.lateness == "order":
        # The rest's due dates already hold what the fixed builds have made late.
        own = promised_times(rest, builds)
        shipments = [[part.id for part in lines if part.id in own] for lines in rest.shipments]
        times = {name: max(map(own.__getitem__, names)) for names in shipments for name in names}
    limits = {part.id: max(part.due, times[part.id]) for part in present if part.due is not None}
    return completed(rest, builds, *how), limits
