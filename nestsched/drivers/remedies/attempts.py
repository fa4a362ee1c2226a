"""Trying changes side by side. The unchanged shop gets the same searches, with several seeds, and shows the noise."""

import dataclasses
import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cached_property

from nestsched.drivers.assessing import aimed_tardiness, with_chances
from nestsched.drivers.controls import Controls
from nestsched.drivers.pins.completing import completed
from nestsched.drivers.remedies.changes import KINDS, Change
from nestsched.drivers.searching.repair import improved, least_worth
from nestsched.drivers.settings import SearchSettings
from nestsched.model.builds import Build
from nestsched.model.checker import check
from nestsched.model.fixing import left_after, scheduled, set_aside
from nestsched.model.instance import Instance
from nestsched.model.pins import PinError
from nestsched.model.schedule import Schedule
from nestsched.results.lateness import order_of

# The rounds end at these shares of the limit: the plan as it is, all changes, and the best of each kind.
FIRST_ROUND, ROUNDS = 0.12, (0.6, 1.0)
BASELINES = 3
# A gain counts beyond the baselines' spread, and beyond this share of their tardiness.
LEAST_GAIN = 0.04
# An order that is asked about weighs so many times as much as all others together.
URGENCY = 10


@dataclass(frozen=True)
class Attempt:
    """`builds` are those that do not run yet. Without a `change`, the shop is as it is."""

    instance: Instance
    change: Change | None
    builds: Sequence[Build]

    @cached_property
    def on_paper(self) -> Schedule:
        return scheduled(self.instance, [*set_aside(self.instance), *self.builds])

    @cached_property
    def schedule(self) -> Schedule:
        return with_chances(self.instance, self.on_paper)

    @cached_property
    def tardiness(self) -> float:
        """As the search sees it."""
        return aimed_tardiness(self.instance, [*set_aside(self.instance), *self.builds])


class Attempts:
    """`planned` are the builds that do not run yet, with their numbers. With an `order`, that comes first in each."""

    def __init__(
        self,
        instance: Instance,
        planned: Sequence[Build],
        settings: SearchSettings,
        controls: Controls,
        order: str | None,
    ) -> None:
        self._instance, self._planned, self._settings, self._controls = instance, planned, settings, controls
        self._order, self._started, self._seeds = order, time.perf_counter(), iter(range(1000))
        self.longer, self.has_untried = Attempt(instance, None, planned), False
        self._baselines, self._changed = [self.longer], list[Attempt]()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def baseline(self) -> Attempt:
        return min(self._baselines, key=self._cost)

    def search_longer(self) -> None:
        """What more time alone gains must not pass for a remedy's doing."""
        found = self._round([self.longer] * self._settings.workers, 0.0, FIRST_ROUND, None)
        self.longer = min([self.longer, *found], key=lambda own: own.tardiness)
        self._baselines = [self.longer]

    def run(self, changes: Sequence[Change]) -> None:
        self._baselines *= BASELINES
        self._changed = [Attempt(change.instance, change, self.longer.builds) for change in changes]
        for since, until in zip((FIRST_ROUND, *ROUNDS), ROUNDS, strict=False):
            found = self._round([*self._baselines, *self._changed], since, until, self._order)
            self._baselines = [own for own in found if not own.change] or self._baselines
            self._changed = self._best_of_each_kind([own for own in found if own.change])

    def remedies(self) -> list[Attempt]:
        """Those that gain beyond the noise, best first. Among equals, the least trouble comes first."""
        return sorted((own for own in self._changed if self._gains(own)), key=self._rank)

    def _rank(self, attempt: Attempt) -> tuple[float, int]:
        return float(f"{self._cost(attempt):.9g}"), list(KINDS).index(attempt.change.kind) if attempt.change else -1

    def _best_of_each_kind(self, attempts: Sequence[Attempt]) -> list[Attempt]:
        """Among equals, the one that keeps the most pins, and then the most promising."""
        best: dict[int, Attempt] = {}
        for attempt in sorted(attempts, key=lambda own: (self._rank(own), -len(own.instance.pins))):
            best.setdefault(self._rank(attempt)[1], attempt)
        return list(best.values())

    def _cost(self, attempt: Attempt, without: frozenset[str] = frozenset()) -> float:
        """The lines `without` are never late."""
        if not (self._order or without):
            return attempt.tardiness
        instance = self._aimed(attempt.instance, self._order)
        parts = [dataclasses.replace(part, due=None) if part.id in without else part for part in instance.parts]
        instance = dataclasses.replace(instance, parts=parts) if without else instance
        return aimed_tardiness(instance, [*set_aside(instance), *attempt.builds])

    def _gains(self, attempt: Attempt) -> bool:
        assert attempt.change
        lines, baseline = attempt.change.own_lines, self.baseline
        costs = [self._cost(own, lines) for own in self._baselines]
        noise = max(max(costs) - min(costs), LEAST_GAIN * min(*costs, baseline.tardiness))
        if min(costs) - self._cost(attempt, lines) <= max(noise, least_worth(self._instance, self._planned)):
            return False
        # A plan that the unchanged shop could run owes nothing to the change, unless that helps it after a mishap.
        builds = [build.bare for build in attempt.on_paper.builds]
        if lines or not check(self._instance, Schedule(builds)):
            return True
        return aimed_tardiness(self._aimed(self._instance, self._order), builds) - self._cost(attempt) > noise

    def _aimed(self, instance: Instance, order: str | None) -> Instance:
        if order is None:
            return instance
        weight = min(1e12, URGENCY * sum(part.weight * part.quantity for part in self._instance.parts)) or 1.0
        parts = [dataclasses.replace(p, weight=weight) if order_of(p) == order else p for p in instance.parts]
        return dataclasses.replace(instance, parts=parts)

    def _round(self, attempts: Sequence[Attempt], since: float, until: float, order: str | None) -> list[Attempt]:
        """Each gets the same effort. A stop or the limit keeps them as they are, and drops untried changes."""
        settings, controls = self._settings, self._controls
        turns, limit = math.ceil(len(attempts) / settings.workers), settings.time_limit
        seconds = None if limit is None else max(until * limit - self.seconds, 0.3 * (until - since) * limit) / turns
        iterations = None if settings.iterations is None else int((until - since) * settings.iterations / turns)
        own = dataclasses.replace(settings, time_limit=seconds, iterations=iterations, workers=1)
        with ThreadPoolExecutor(settings.workers) as pool:
            futures = [
                pool.submit(
                    self._searched, attempt, dataclasses.replace(own, seed=1000 * own.seed + next(self._seeds)), order
                )
                for attempt in attempts
            ]
            figures = self.longer.on_paper.figures
            while left := wait(futures, 0.1).not_done:
                share = since + (until - since) * (1 - len(left) / len(futures))
                controls.show(share, f"trying remedies: {len(futures) - len(left)} of {len(futures)}", figures)
        return [attempt for future in futures if (attempt := future.result())]

    def _searched(self, attempt: Attempt, settings: SearchSettings, order: str | None) -> Attempt | None:
        # On a large plan, setting a search up takes longer than its share of a short limit.
        if self._controls.stop.is_set() or self.seconds > (self._settings.time_limit or math.inf):
            if attempt.change is None or attempt.builds is not self.longer.builds:
                return attempt
            self.has_untried = True
            return None
        if (rest := left_after(self._aimed(attempt.instance, order), attempt.instance.running)) is None:
            return dataclasses.replace(attempt, builds=[])
        try:
            start = completed(rest, _still_ordered(rest, attempt.builds), settings.packing, settings.seed)
        except PinError:
            return None
        old = [own for own in _still_ordered(rest, self._planned) if own.number]
        found = improved(rest, start, old, settings, Controls(self._controls.stop))
        costs = [aimed_tardiness(rest, own) for own in (found, start)]
        return dataclasses.replace(attempt, builds=found if costs[0] <= costs[1] else start)


def _still_ordered(instance: Instance, builds: Sequence[Build]) -> list[Build]:
    left = (
        dataclasses.replace(build, parts=[p for p in build.parts if p.id in instance.copy_by_id]) for build in builds
    )
    return [build for build in left if build.parts]
