"""`quote`: the earliest date that can be promised for new orders."""

import dataclasses
import threading
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from nestsched.drivers.controls import Caller, Controls, OnProgress, under_control
from nestsched.drivers.pins.completing import completed
from nestsched.drivers.pins.costs import leaving_time, pin_costs
from nestsched.drivers.searching.repair import load_repair, repaired
from nestsched.drivers.settings import SearchSettings, worker_count
from nestsched.drivers.situation import Earlier, Situation
from nestsched.formats.storage import PathLike
from nestsched.model.builds import Build
from nestsched.model.errors import InputError
from nestsched.model.fixing import after, knowing, scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.reading.sheets.told import with_answers_sorted
from nestsched.reading.updates import Orders, Updates
from nestsched.replanning.decisions import with_dates
from nestsched.replanning.old_order import in_old_order, retimed, with_waits
from nestsched.results.facts import promised_times, whole_minute
from nestsched.results.lateness import order_of
from nestsched.results.quotes import quote_findings
from nestsched.results.result import Result
from nestsched.runtime.watcher import Watcher

DEFAULT_SECONDS = 2.0


class _Round(NamedTuple):
    aim: float  # a share of the best date so far; at the full date, a round only lessens the harm to others
    until: float  # a share of the time
    guard: float | None = None  # the weight of what must not be late, where a new copy's is 1


# A firm guard allows no step that harms anyone. A soft one lets the new order in; the next round repairs the harm.
FIRM, SOFT = 1e7, 100.0
SAFE_ROUNDS = (
    _Round(0.0, 0.1, FIRM),
    _Round(0.0, 0.28, SOFT),
    _Round(0.0, 0.39, FIRM),
    _Round(0.8, 0.6, SOFT),
    _Round(0.8, 0.7, FIRM),
)
ANY_COST_ROUNDS = (_Round(0.0, 0.8), _Round(0.8, 0.88), _Round(1.0, 1.0))
# Under a guard, the search is as warm as for parts of this weight.
GUARDED_WEIGHT = 0.2
# Changing a build must bring a copy forward by this share of a usual build's time.
KEEP_WORTH = 0.1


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
        search = _Quoting(situation, new, brief, controls)
        safe = search.calmed(search.earliest(search.start, SAFE_ROUNDS))
        at_any_cost = search.earliest(safe, ANY_COST_ROUNDS)
        instance, promised = situation.instance, _with_promises(situation.instance, new, search.dates(safe))
        rest = after(promised, situation.fixed) if promised.pins else None
        costs, cost_sheets = pin_costs(rest, scheduled(rest, safe), settings, controls) if rest else ([], ())
    caller.hear_last(schedule := situation.schedule(safe, promised))
    summary, findings = quote_findings(instance, new, schedule, situation.schedule(at_any_cost))
    changed = len({build.number for build in search.old} - {build.number for build in safe})
    notes = (
        *summary,
        f"The plan that keeps the promise changes {changed or 'none'} of the earlier builds.",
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
        (*findings, *cost_sheets),
    )


def _with_promises(instance: Instance, new: Sequence[Part], dates: Mapping[str, float]) -> Instance:
    return with_dates(instance, {p.id: max(whole_minute(instance, dates[order_of(p)]), p.due or 0.0) for p in new})


class _Quoting:
    def __init__(self, situation: Situation, new: Sequence[Part], settings: SearchSettings, controls: Controls) -> None:
        from nestsched.heuristics.budget import Budget

        assert situation.rest is not None
        self._rest, self._new, self._settings, self._controls = situation.rest, new, settings, controls
        self.budget = Budget(settings.time_limit, settings.iterations, controls.stop)
        self.old, ids = situation.loose, {part.id for part in new}
        present = [part for part in self._rest.parts if part.id not in ids]
        how = (settings.packing, settings.seed)
        # Present copies whose builds have become impossible go before the new orders.
        builds = completed(dataclasses.replace(self._rest, parts=present), self.old, *how) if present else []
        self.start = completed(self._rest, builds, *how)
        times = promised_times(situation.instance, [*situation.fixed, *builds])
        if self._rest.lateness == "order":
            # The rest's due dates already hold what the fixed builds have made late.
            own = promised_times(self._rest, builds)
            shipments = [[part.id for part in lines if part.id in own] for lines in self._rest.shipments]
            times = {name: max(map(own.__getitem__, names)) for names in shipments for name in names}
        self._limits = {part.id: max(part.due, times[part.id]) for part in present if part.due is not None}

    def dates(self, builds: Sequence[Build]) -> dict[str, float]:
        """Of the new orders."""
        times, dates = promised_times(self._rest, builds), dict[str, float]()
        for part in self._new:
            dates[order_of(part)] = max(dates.get(order_of(part), 0.0), times[part.id])
        return dates

    def earliest(self, best: list[Build], rounds: Sequence[_Round]) -> list[Build]:
        from nestsched.heuristics.budget import Stretch
        from nestsched.heuristics.tables.problem import ChangePenalty

        penalty, plan = ChangePenalty(KEEP_WORTH * sum(build.end - build.start for build in best) / len(best)), best
        for aim, until, guard in rounds:
            if self._controls.stop.is_set():
                break
            if guard:
                self._controls.caller.hear(scheduled(self._rest, best).figures)
            dates, stage = self.dates(best), Stretch(self.budget, self.budget.progress, until, lambda: False)
            aimed = self._aimed({order: aim * date for order, date in dates.items()}, guard)
            weight = GUARDED_WEIGHT if guard else None
            found = repaired(
                aimed, plan, self.old, penalty, weight, stage, self._settings, self._controls, is_true=False
            )
            plan = with_waits(self._rest, retimed(self._rest, found), self.old)
            is_earlier = sum(self.dates(plan).values()) <= sum(dates.values()) * (1 + 1e-9)
            if is_earlier and not (guard and self._harms(plan)):
                best = plan
            elif not is_earlier or guard == FIRM:
                plan = best
        return best

    def calmed(self, builds: list[Build]) -> list[Build]:
        dates = self.dates(builds)

        def is_as_good(other: list[Build]) -> bool:
            return all(date <= dates[order] for order, date in self.dates(other).items()) and not self._harms(other)

        return in_old_order(self._rest, builds, self.old, is_as_good)

    def _harms(self, builds: Sequence[Build]) -> bool:
        times = promised_times(self._rest, builds)
        return any(times[name] > limit * (1 + 1e-11) for name, limit in self._limits.items())

    def _aimed(self, dates: Mapping[str, float], guard: float | None) -> Instance:
        """The instance whose tardiness stands for the quote's aim."""
        ids, heaviest = {part.id for part in self._new}, max(part.weight for part in self._rest.parts) or 1.0
        parts = [
            dataclasses.replace(part, due=dates[order_of(part)], weight=1.0 if guard else min(1e15, 1e4 * heaviest))
            if part.id in ids
            else dataclasses.replace(part, due=self._limits.get(part.id), weight=guard)
            if guard
            else part
            for part in self._rest.parts
        ]
        return dataclasses.replace(self._rest, parts=parts)
