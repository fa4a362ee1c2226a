"""`quote`: the earliest date that can be promised for new orders."""

import dataclasses
import threading
import warnings
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from functools import partial
from typing import Any

from nestsched.drivers.controls import Caller, OnProgress, under_control
from nestsched.drivers.pins.costs import leaving_time, pin_costs
from nestsched.drivers.searching.quoting import quoted
from nestsched.drivers.searching.repair import load_repair
from nestsched.drivers.settings import SearchSettings, worker_count
from nestsched.drivers.situation import Earlier, Situation
from nestsched.formats.storage import PathLike
from nestsched.model import limits, values
from nestsched.model.chances import CONFIDENCE
from nestsched.model.errors import InputError, located
from nestsched.model.fixing import knowing, left_after, scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.reading.moments import time_in
from nestsched.reading.sheets.told import with_answers_sorted
from nestsched.reading.updates import Orders, Updates
from nestsched.replanning.decisions import with_dates
from nestsched.replanning.rolling import News
from nestsched.results.facts import whole_minute
from nestsched.results.lateness import order_of
from nestsched.results.moved_dates import MovedDates
from nestsched.results.quotes import offer_findings, quote_findings
from nestsched.results.result import Result
from nestsched.runtime.watcher import Watcher

DEFAULT_SECONDS = 2.0
MOST_QUANTITIES = 10


def quote(
    earlier: PathLike | Result,
    orders: Orders,
    *,
    now: datetime | str | float | None = None,
    freeze: float = 0.0,
    confidence: float = CONFIDENCE,
    by: date | datetime | str | float | None = None,
    quantities: Sequence[int] = (),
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
    """Fit new orders into an earlier plan, without making a present order late, or later than it already is.

    In the result, the new orders are due at the promised date, or at their own if that is later. Its `findings` also
    give the earliest date at any cost, and who would pay for it. Without `now` it goes on from the clock, or from
    the plan's beginning if that is later.

    Where builds can overrun or fail, the promise is kept in the share `confidence` of the trials, and the present
    orders keep their chances. With costs, the findings have later dates that cost less, and `by` takes the cheapest
    plan that keeps that date. Each of the `quantities` is also tried for every line. The other keywords are those of
    `replan`.
    """
    if not 0 < values.number("confidence", confidence) < 1:
        raise InputError(
            f"confidence is a share between 0 and 1, such as 0.9 for nine times in ten, not {confidence:g}"
        )
    counts = sorted({values.whole("a quantity", own) for own in values.items("quantities", quantities, object)})
    limits.require_at_most(len(counts), MOST_QUANTITIES, "quantities")
    caller = Caller(progress, stop, on_progress)
    before = Earlier.of(earlier, packing, with_answers_sorted(reading).get("time_zone"))
    with Watcher(progress) as watcher:
        updates = Updates(before.instance, now, reading, watcher.progress)
        news, _ = updates.read(orders, is_enquiry=True)
        if not news.enquiry:
            raise InputError("there are no new orders to quote")
        situation = Situation.of(before, updates.now, news, (), freeze, hold=hold)
        with warnings.catch_warnings(action="ignore"):
            others = [Situation.of(before, updates.now, _with_quantity(news, count), (), freeze) for count in counts]
    with located("the date to be ready by"):
        wanted = None if by is None else time_in(before.instance, by) - updates.now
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
        spent = sum(own.pin_seconds for own in (situation, *others))
        brief = leaving_time(situation.instance, settings).after(spent).part(1 / (1 + len(others)))
        found = quoted(situation, brief, controls, confidence, wanted)
        unheard = dataclasses.replace(controls, caller=Caller())
        more = [quoted(own, brief, unheard, confidence, None) for own in others]
        instance, safe = situation.instance, found.builds
        promised = _with_promises(instance, situation.quoted, found.chosen.dates, wanted or 0.0)
        rest = left_after(promised, situation.fixed) if promised.pins else None
        costs, cost_sheets = pin_costs(rest, scheduled(rest, safe), settings, controls) if rest else ([], ())
    caller.hear_last(schedule := situation.finished(safe, promised, confidence))
    summary, findings = quote_findings(
        instance, found.chosen, schedule, found.soonest, situation.schedule(found.at_any_cost)
    )
    prices, price_sheets = offer_findings(instance, found.chosen, [one for own in (found, *more) for one in own.offers])
    moved = MovedDates(before.instance, before.builds, updates.now, promised, schedule.builds)
    changed = len({build.number for build in situation.loose} - {build.number for build in safe})
    notes = (
        *summary,
        *prices,
        f"The plan that keeps the promise changes {changed or 'none'} of the earlier builds.",
        *moved.sentences(),
        *costs,
        *situation.notes,
    )
    own = settings.keywords() | {"freeze": freeze} | ({"confidence": confidence} if confidence != CONFIDENCE else {})
    return Result(
        knowing(promised, schedule.builds),
        schedule,
        "tardiness",
        sum(own.seconds for own in (found, *more)),
        own,
        (),
        controls.stop.is_set(),
        notes,
        (*findings, *price_sheets, *moved.sheets(), *cost_sheets),
    )


def _with_promises(instance: Instance, new: Sequence[Part], dates: Mapping[str, float], wanted: float) -> Instance:
    promises = {part.id: max(whole_minute(instance, dates[order_of(part)]), part.due or 0.0, wanted) for part in new}
    return with_dates(instance, promises)


def _with_quantity(news: News, count: int) -> News:
    enquiry = [
        own._replace(wanted=count, part=dataclasses.replace(own.part, quantity=count, numbers=None))
        if own.part
        else own
        for own in news.enquiry
    ]
    return dataclasses.replace(news, enquiry=enquiry)
