"""`rush`: make one order ready as early as it can be, or by a date."""

import dataclasses
import threading
from collections.abc import Sequence
from datetime import date, datetime
from functools import partial

from nestsched.drivers.controls import Caller, OnProgress, under_control
from nestsched.drivers.pins.completing import completed
from nestsched.drivers.pins.holding import builds_of_order, pins_holding
from nestsched.drivers.searching.forwarding import Forwarding, Round
from nestsched.drivers.searching.repair import load_repair
from nestsched.drivers.settings import SearchSettings, worker_count
from nestsched.drivers.situation import Earlier, Situation
from nestsched.formats.storage import PathLike
from nestsched.model import values
from nestsched.model.builds import Build
from nestsched.model.errors import located, some_of
from nestsched.model.fixing import knowing, scheduled
from nestsched.model.footprints import Packing
from nestsched.model.notes import Note
from nestsched.reading.moments import time_in
from nestsched.reading.updates import Updates
from nestsched.results.alone import Alone
from nestsched.results.changes import changes
from nestsched.results.facts import a_minute, moment
from nestsched.results.lateness import order_of, require_order
from nestsched.results.moved_dates import order_times, ready_times
from nestsched.results.result import Result

DEFAULT_SECONDS = 2.0
# The last one keeps the date, and lessens the harm to the other orders.
ROUNDS = (Round(0.0, 0.35), Round(0.8, 0.55), Round(1.0, 1.0))


def rush(
    earlier: PathLike | Result,
    order: str,
    *,
    by: date | datetime | str | float | None = None,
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
) -> Result:
    """Make all lines of an `order` ready as early as they can be, or just `by` a date, whoever pays for it.

    Its builds are then pinned. If it cannot be sooner, the builds stay as they are, and the first note says why.
    A number for `by` counts from the earlier plan's beginning. The other keywords are those of `quote`.
    """
    caller, before = Caller(progress, stop, on_progress), Earlier.of(earlier, packing, None)
    require_order(before.instance, values.text("the order", order))
    updates = Updates(before.instance, now, {}, lambda *_: None)
    with located("the date to be ready by"):
        wanted = None if by is None else time_in(before.instance, by) - updates.now
    situation = Situation.of(before, updates.now, updates.read(keeps_meshes=True)[0], (), freeze)
    settings = SearchSettings(
        objective="tardiness",
        packing=before.packing,
        time_limit=DEFAULT_SECONDS if time_limit is None and iterations is None else time_limit,
        iterations=iterations,
        seed=seed,
        workers=worker_count(workers),
    )
    instance, rest, seconds = situation.instance, situation.rest, 0.0
    caller.count_in(instance, situation.fixed)
    with under_control(caller, partial(load_repair, instance, settings.packing)) as controls:
        builds = start = completed(rest, situation.loose, settings.packing, settings.seed) if rest else []
        rushed = _Rushed(situation, order, start, wanted)
        if rest and not rushed.hindrance:
            lines = [part for part in instance.parts if order_of(part) == order]
            brief = settings.after(situation.pin_seconds)
            search = Forwarding(situation, lines, brief, controls, {}, max(0.0, wanted or 0.0))
            late = scheduled(rest, found := search.earliest(start, ROUNDS)).value("tardiness")
            builds = search.calmed(found, lambda other: scheduled(rest, other).value("tardiness") > late)
            seconds = search.seconds
    if is_sooner := rushed.ready(builds) <= rushed.was - a_minute(instance):
        instance = dataclasses.replace(instance, pins=[*instance.pins, *pins_holding(instance, builds, order)])
    caller.hear_last(schedule := situation.finished(builds if is_sooner else start, instance))
    summary, findings = changes(before.instance, before.builds, updates.now, situation.statuses, instance, schedule)
    notes = (rushed.gain(builds) if is_sooner else rushed.refusal(controls.stop.is_set()), *summary, *situation.notes)
    own = settings.keywords() | {"freeze": freeze}
    instance = knowing(instance, schedule.builds)
    return Result(instance, schedule, "tardiness", seconds, own, (), controls.stop.is_set(), notes, findings)


class _Rushed:
    """The order's dates, in words. It `was` ready then, in the plan that changes nothing."""

    def __init__(self, situation: Situation, order: str, start: Sequence[Build], wanted: float | None) -> None:
        self._situation, self._instance, self._order, self._start = situation, situation.instance, order, start
        self.was, self._wanted = self.ready(start), wanted
        alone = Alone(self._instance, situation.packing)
        soonest = (alone.of(line) for line in self._instance.known_parts if order_of(line) == order)
        self._alone = max((own[0] for own in soonest if own), default=0.0)

    def ready(self, builds: Sequence[Build]) -> float:
        times = ready_times(self._instance, [*self._situation.fixed, *builds])
        return order_times(self._instance, times).get(self._order, 0.0)

    def _date(self, time: float) -> str:
        return moment(self._instance, time, True)

    @property
    def hindrance(self) -> str | None:
        """What is plain without a search."""
        if not builds_of_order(self._instance, self._start, self._order):
            return "none of its copies waits for a build that may change"
        if self._wanted is not None and self.was <= self._wanted:
            return f"it is ready by {self._date(self._wanted)} already"
        if self.was < self._alone + a_minute(self._instance):
            return "it could not be sooner even if it were built first and alone"
        return None

    def gain(self, builds: Sequence[Build]) -> str:
        ready, wanted = self.ready(builds), self._wanted
        missed = f" No plan was found that has it ready by {self._date(wanted)}." if wanted and ready > wanted else ""
        held = "Its builds are pinned, so that later plans keep that."
        return f"{self._order} is ready {self._date(ready)}, and not {self._date(self.was)}.{missed} {held}"

    def refusal(self, was_stopped: bool) -> Note:
        last = max((own.start for own in builds_of_order(self._instance, self._start, self._order)), default=0.0)
        pinned = [own.number for own in self._start if self._instance.pins_in(own.parts) and own.start <= last]
        why = "the search was stopped before it found a way" if was_stopped else "no sooner plan was found"
        why += f". Even built first and alone, it could not be ready before {self._date(self._alone)}"
        why += f". Pins hold build{'s' * bool(pinned[1:])} {some_of(pinned)}, and lifting one may help" * bool(pinned)
        stays = f"The plan stays as it is, with {self._order} ready {self._date(self.was)}"
        return Note.of("unchanged", f"{stays}: {self.hindrance or why}.")
