"""Bringing some order lines forward in an earlier plan, for a quote or a rush."""

import dataclasses
import time
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.repair import repaired
from nestsched.drivers.settings import SearchSettings
from nestsched.drivers.situation import Situation
from nestsched.model.builds import Build
from nestsched.model.costs import Prices, build_costs
from nestsched.model.fixing import scheduled, without_mishaps
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.replanning.old_order import in_old_order, retimed, with_waits
from nestsched.results.facts import promised_times
from nestsched.results.lateness import order_of


class Round(NamedTuple):
    aim: float  # a share of the best date so far; at the full date, a round only lessens the harm to others
    until: float  # a share of the time
    guard: float | None = None  # the weight of what must not be late, where an urgent copy's is 1


class Push(NamedTuple):
    """One search for the `dates` of the urgent orders. With a `fee`, they are firm and the cost counts."""

    dates: Mapping[str, float]
    guard: float | None
    until: float
    usual_time: float  # of a build
    fee: float | None = None


# A firm guard allows no step that harms anyone. A soft one lets the urgent order in; the next round repairs the harm.
FIRM, SOFT = 1e7, 100.0
# Under a guard, the search is as warm as for parts of this weight.
GUARDED_WEIGHT = 0.2
# Changing a build must bring a copy forward by this share of a usual build's time.
KEEP_WORTH = 0.1
# And where the cost counts, save this share of a usual build's.
CHANGE_SHARE = 0.25


class Forwarding:
    """A guard holds lines to their `limits`. No order gains by being ready before it is `soon_enough`.

    It goes by the times without mishap. On a large plan the work between two rounds takes as long as a round. So
    each round gets its share of the time for searching alone, and those for which no time is left are dropped.
    """

    def __init__(
        self,
        situation: Situation,
        urgent: Sequence[Part],
        settings: SearchSettings,
        controls: Controls,
        limits: Mapping[str, float],
        soon_enough: float = 0.0,
    ) -> None:
        from nestsched.heuristics.budget import Budget
        from nestsched.heuristics.tables.problem import Problem

        assert situation.rest is not None
        # Outlines are prepared at their first use, which must not take the few seconds of the search.
        Problem.of(situation.rest, settings.packing)
        self._situation, self._urgent = situation, {part.id: part for part in urgent}
        self._rest = dataclasses.replace(without_mishaps(situation.rest), for_cost=False)
        self._settings, self._controls, self._limits, self._soon_enough = settings, controls, limits, soon_enough
        self._budget, self._old = Budget(settings.time_limit, settings.iterations, controls.stop), situation.loose
        self._started, self._reached, self._dropped = time.perf_counter(), 0.0, 0.0
        self._budget.pause()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def is_past(self, share: float) -> bool:
        return self._settings.time_limit is not None and self.seconds >= share * self._settings.time_limit

    def dates(self, builds: Sequence[Build], enough: float = 0.0) -> dict[str, float]:
        """Of the urgent orders. None is before the date that is `enough`."""
        return {order: max(self._soon_enough, enough, date) for order, date in self._ready(builds).items()}

    def _ready(self, builds: Sequence[Build]) -> dict[str, float]:
        times, dates = promised_times(self._situation.instance, [*self._situation.fixed, *builds]), dict[str, float]()
        for part in self._urgent.values():
            dates[order_of(part)] = max(dates.get(order_of(part), 0.0), times[part.id])
        return dates

    def earliest(self, best: list[Build], rounds: Sequence[Round], share: float = 1.0) -> list[Build]:
        """The rounds take that `share` of the time."""
        plan, usual_time = best, fmean(build.end - build.start for build in best)
        for aim, until, guard in rounds:
            if self._controls.stop.is_set():
                break
            self._controls.caller.hear(scheduled(self._rest, best).figures if guard or not self._limits else None)
            dates = self.dates(best)
            targets = self._targets(best, aim, self._soon_enough)
            plan = self._searched(plan, Push(targets, guard, share * until, usual_time))
            is_earlier = sum(self.dates(plan).values()) <= sum(dates.values()) * (1 + 1e-9)
            if not (guard and self.harms(plan)) and is_earlier:
                best = plan
            elif not is_earlier or guard == FIRM:
                plan = best
            if plan is best and self.is_past(end := share * rounds[-1].until):
                self._dropped += end - share * until
                break
        return best

    def cheapest(self, plan: list[Build], date: float, until: float) -> list[Build]:
        """A plan that costs no more, harms nobody, and has the urgent orders ready by the `date` or as before."""
        hours, instance = sum(build.end - build.start for build in plan), self._situation.instance
        fee = CHANGE_SHARE / KEEP_WORTH * sum(build_costs(self._rest, plan)) / hours / Prices(instance).hours
        found = self._searched(plan, Push(self._targets(plan, 1.0, date), FIRM, until, hours / len(plan), fee))
        is_in_time = sum(self.dates(found, date).values()) <= sum(self.dates(plan, date).values()) * (1 + 1e-9)
        return found if is_in_time and self.cost(found) < self.cost(plan) and not self.harms(found) else plan

    def cost(self, builds: Sequence[Build]) -> float:
        return self._situation.whole(builds).cost or 0.0

    def _targets(self, best: Sequence[Build], aim: float, enough: float) -> dict[str, float]:
        return {order: max(enough, aim * date) for order, date in self._ready(best).items()}

    def _searched(self, plan: list[Build], push: Push) -> list[Build]:
        found = self._repaired(self._aimed(self._rest, self._limits, push), plan, push)
        return with_waits(self._rest, retimed(self._rest, found), self._old)

    def _repaired(self, aimed: Instance, plan: list[Build], push: Push) -> list[Build]:
        from nestsched.heuristics.budget import Stretch
        from nestsched.heuristics.tables.problem import ChangePenalty

        penalty = ChangePenalty(KEEP_WORTH * push.usual_time)
        stage = Stretch(self._budget, self._reached, push.until - self._dropped, lambda: False)
        how = penalty, push.guard and GUARDED_WEIGHT, stage, self._settings, self._controls
        found, self._reached = repaired(aimed, plan, self._old, *how, is_true=False), self._budget.progress
        self._budget.pause()
        return found

    def calmed(self, builds: list[Build], harms: Callable[[list[Build]], bool]) -> list[Build]:
        """Old builds go back to their old order, where that neither delays the urgent orders nor `harms` others."""
        dates = self.dates(builds)

        def is_as_good(other: list[Build]) -> bool:
            return all(date <= dates[order] for order, date in self.dates(other).items()) and not harms(other)

        return in_old_order(self._rest, builds, self._old, is_as_good)

    def harms(self, builds: Sequence[Build]) -> bool:
        times = promised_times(self._rest, builds)
        return any(times[name] > limit * (1 + 1e-11) for name, limit in self._limits.items())

    def _aimed(self, rest: Instance, limits: Mapping[str, float], push: Push) -> Instance:
        """The instance whose tardiness stands for the aim."""
        dates, guard, fee = push.dates, push.guard, push.fee
        urgency = guard if fee else 1.0 if guard else min(1e15, 1e4 * (max(part.weight for part in rest.parts) or 1.0))

        def aimed(part: Part) -> Part:
            if (line := self._urgent.get(part.id)) is None:
                return dataclasses.replace(part, due=limits.get(part.id), weight=guard) if guard else part
            finishing = {"finishing_time": line.finishing_time, "finishing_days": line.finishing_days}
            return dataclasses.replace(part, due=dates[order_of(line)], weight=urgency, **finishing)  # type: ignore[arg-type]

        return dataclasses.replace(rest, parts=list(map(aimed, rest.parts)), for_cost=bool(fee), late_fee=fee)


def limits_of(rest: Instance, times: Mapping[str, float]) -> dict[str, float]:
    """By when each line with a time must be ready, so that it is not late, or later than it is."""
    if rest.lateness == "order":
        shipments = [[part.id for part in lines if part.id in times] for lines in rest.shipments]
        times = {name: max(map(times.__getitem__, names)) for names in shipments for name in names}
    return {part.id: max(part.due, times[part.id]) for part in rest.parts if part.id in times and part.due is not None}
