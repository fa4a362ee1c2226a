"""`quote`: the earliest date that can be promised for new orders."""

import dataclasses
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

from nestsched.carrying.tallies import under_free_id
from nestsched.formats.storage import PathLike
from nestsched.model.builds import Build
from nestsched.model.errors import InputError
from nestsched.model.instance import Instance, Packing, Part
from nestsched.reading.updates import Orders, Updates
from nestsched.results.facts import promised_times, whole_minute
from nestsched.results.quotes import quote_findings
from nestsched.results.result import Result
from nestsched.runtime.watcher import Watcher
from nestsched.steps.controls import Controls, under_control
from nestsched.steps.mending import completed, load_mending, mended, retimed
from nestsched.steps.settings import SearchSettings, worker_count
from nestsched.steps.situation import Earlier, Situation

DEFAULT_SECONDS = 2.0
# What must not be late weighs this much more than what may.
HEAVY = 1e7
# Each round aims at a share of the best date so far, and lasts until a share of the time. At the full date, a round
# only lessens the harm to others.
SAFE_ROUNDS = ((0.4, 0.22), (0.75, 0.42), (0.93, 0.6))
ANY_COST_ROUNDS = ((0.0, 0.7), (0.8, 0.82), (1.0, 1.0))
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
    **reading: Any,
) -> Result:
    """Fit new orders into an earlier plan, without making a present order late, or later than it already is.

    In the result, the new orders are due at the promised date, or at their own if that is later. Its `findings` also
    give the earliest date at any cost, and who would pay for it. The keywords are those of `replan`.
    """
    before = Earlier.of(earlier, packing)
    with Watcher(progress) as watcher:
        updates = Updates(before.instance, now, reading, watcher.progress)
        news = updates.news(orders, None)
        instance, redrawn = updates.with_new_meshes()
    taken = {part.id for part in instance.parts} | {tally.id for tally in instance.ledger.tallies}
    if not (new := [under_free_id(part, taken) for part in news.parts or ()]):
        raise InputError("there are no new orders to quote")
    news = dataclasses.replace(news, parts=None, added=new)
    situation = Situation.of(before, instance, updates.now, before.fates(updates.now, ()), news, freeze)
    settings = SearchSettings(
        objective="tardiness",
        packing=before.packing,
        time_limit=DEFAULT_SECONDS if time_limit is None and iterations is None else time_limit,
        iterations=iterations,
        seed=seed,
        workers=worker_count(workers),
    )
    with under_control(progress, partial(load_mending, situation.instance)) as controls:
        search = _Quoting(situation, new, settings, controls)
        safe = search.earliest(search.start, SAFE_ROUNDS, is_safe=True)
        at_any_cost = search.earliest(safe, ANY_COST_ROUNDS, is_safe=False)
    dates, instance = search.dates(safe), situation.instance
    promises = {p.id: max(whole_minute(instance, dates[_order_of(p)]), p.due or 0.0) for p in new}
    promised = dataclasses.replace(
        instance, parts=[dataclasses.replace(p, due=promises.get(p.id, p.due)) for p in instance.parts]
    )
    schedule = situation.schedule(safe, promised)
    summary, findings = quote_findings(instance, new, schedule, situation.schedule(at_any_cost))
    changed = len({build.number for build in search.old} - {build.number for build in safe})
    notes = (
        *summary,
        f"The plan for that changes {changed or 'none'} of the earlier builds.",
        *redrawn,
        *situation.notes,
    )
    own = settings.keywords() | {"freeze": freeze}
    return Result(
        promised, schedule, "tardiness", search.budget.elapsed, own, (), controls.stop.is_set(), notes, findings
    )


def _order_of(part: Part) -> str:
    return part.order or part.id


class _Quoting:
    def __init__(self, situation: Situation, new: Sequence[Part], settings: SearchSettings, controls: Controls) -> None:
        from nestsched.heuristics.budget import Budget

        assert situation.rest is not None
        self._rest, self._new, self._settings, self._controls = situation.rest, new, settings, controls
        self.budget = Budget(settings.time_limit, settings.iterations, controls.stop)
        self.old, ids = situation.loose, {part.id for part in new}
        present = [part for part in self._rest.parts if part.id not in ids]
        # Present copies whose builds have become impossible go before the new orders.
        builds = completed(dataclasses.replace(self._rest, parts=present), self.old, settings) if present else []
        self.start = completed(self._rest, builds, settings)
        times = promised_times(situation.instance, [*situation.fixed, *builds])
        self._limits = {part.id: max(part.due, times[part.id]) for part in present if part.due is not None}

    def dates(self, builds: Sequence[Build]) -> dict[str, float]:
        """Of the new orders."""
        times, dates = promised_times(self._rest, builds), dict[str, float]()
        for part in self._new:
            dates[_order_of(part)] = max(dates.get(_order_of(part), 0.0), times[part.id])
        return dates

    def earliest(self, best: list[Build], rounds: Sequence[tuple[float, float]], is_safe: bool) -> list[Build]:
        from nestsched.heuristics.budget import Stage
        from nestsched.heuristics.problem import ChangePrice

        price = ChangePrice(KEEP_WORTH * sum(build.end - build.start for build in best) / len(best))
        for share, until in rounds:
            dates, stage = self.dates(best), Stage(self.budget, self.budget.progress, until, lambda: False)
            aimed = self._aimed({order: share * date for order, date in dates.items()}, is_safe)
            weight = 1.0 if is_safe else None
            found = mended(aimed, best, self.old, price, weight, stage, self._settings, self._controls)
            times = promised_times(self._rest, found := retimed(self._rest, found))
            harms = is_safe and any(times[name] > limit * (1 + 1e-11) for name, limit in self._limits.items())
            if not harms and sum(self.dates(found).values()) <= sum(dates.values()) * (1 + 1e-9):
                best = found
        return best

    def _aimed(self, dates: Mapping[str, float], is_safe: bool) -> Instance:
        """The instance whose tardiness stands for the quote's aim."""
        ids, heaviest = {part.id for part in self._new}, max(part.weight for part in self._rest.parts) or 1.0
        parts = [
            dataclasses.replace(part, due=dates[_order_of(part)], weight=1.0 if is_safe else min(1e15, 1e4 * heaviest))
            if part.id in ids
            else dataclasses.replace(part, due=self._limits.get(part.id), weight=HEAVY)
            if is_safe
            else part
            for part in self._rest.parts
        ]
        return dataclasses.replace(self._rest, parts=parts)
