"""Bringing some order lines forward in an earlier plan, for a quote or a rush."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.repair import repaired
from nestsched.drivers.settings import SearchSettings
from nestsched.drivers.situation import Situation
from nestsched.model.builds import Build
from nestsched.model.fixing import scheduled
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.replanning.old_order import in_old_order, retimed, with_waits
from nestsched.results.facts import promised_times
from nestsched.results.lateness import order_of


class Round(NamedTuple):
    aim: float  # a share of the best date so far; at the full date, a round only lessens the harm to others
    until: float  # a share of the time
    guard: float | None = None  # the weight of what must not be late, where an urgent copy's is 1


# A firm guard allows no step that harms anyone. A soft one lets the urgent order in; the next round repairs the harm.
FIRM, SOFT = 1e7, 100.0
# Under a guard, the search is as warm as for parts of this weight.
GUARDED_WEIGHT = 0.2
# Changing a build must bring a copy forward by this share of a usual build's time.
KEEP_WORTH = 0.1


class Forwarding:
    """A guard holds lines to their `limits`. No order gains by being ready before it is `soon_enough`."""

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
        self._situation, self._rest, self._urgent = situation, situation.rest, {part.id: part for part in urgent}
        self._settings, self._controls, self._limits, self._soon_enough = settings, controls, limits, soon_enough
        self.budget, self._old = Budget(settings.time_limit, settings.iterations, controls.stop), situation.loose

    def dates(self, builds: Sequence[Build]) -> dict[str, float]:
        """Of the urgent orders."""
        times, dates = promised_times(self._situation.instance, [*self._situation.fixed, *builds]), dict[str, float]()
        for part in self._urgent.values():
            dates[order_of(part)] = max(dates.get(order_of(part), self._soon_enough), times[part.id])
        return dates

    def earliest(self, best: list[Build], rounds: Sequence[Round]) -> list[Build]:
        from nestsched.heuristics.budget import Stretch
        from nestsched.heuristics.tables.problem import ChangePenalty

        penalty, plan = ChangePenalty(KEEP_WORTH * sum(build.end - build.start for build in best) / len(best)), best
        for aim, until, guard in rounds:
            if self._controls.stop.is_set():
                break
            self._controls.caller.hear(scheduled(self._rest, best).figures if guard or not self._limits else None)
            dates, stage = self.dates(best), Stretch(self.budget, self.budget.progress, until, lambda: False)
            aimed = self._aimed({order: max(self._soon_enough, aim * date) for order, date in dates.items()}, guard)
            weight = GUARDED_WEIGHT if guard else None
            found = repaired(
                aimed, plan, self._old, penalty, weight, stage, self._settings, self._controls, is_true=False
            )
            plan = with_waits(self._rest, retimed(self._rest, found), self._old)
            is_earlier = sum(self.dates(plan).values()) <= sum(dates.values()) * (1 + 1e-9)
            if is_earlier and not (guard and self.harms(plan)):
                best = plan
            elif not is_earlier or guard == FIRM:
                plan = best
        return best

    def calmed(self, builds: list[Build], harms: Callable[[list[Build]], bool]) -> list[Build]:
        """Old builds go back to their old order, where that neither delays the urgent orders nor `harms` others."""
        dates = self.dates(builds)

        def is_as_good(other: list[Build]) -> bool:
            return all(date <= dates[order] for order, date in self.dates(other).items()) and not harms(other)

        return in_old_order(self._rest, builds, self._old, is_as_good)

    def harms(self, builds: Sequence[Build]) -> bool:
        times = promised_times(self._rest, builds)
        return any(times[name] > limit * (1 + 1e-11) for name, limit in self._limits.items())

    def _aimed(self, dates: Mapping[str, float], guard: float | None) -> Instance:
        """The instance whose tardiness stands for the aim."""
        urgency = 1.0 if guard else min(1e15, 1e4 * (max(part.weight for part in self._rest.parts) or 1.0))

        def aimed(part: Part) -> Part:
            if (line := self._urgent.get(part.id)) is None:
                return dataclasses.replace(part, due=self._limits.get(part.id), weight=guard) if guard else part
            finishing = {"finishing_time": line.finishing_time, "finishing_days": line.finishing_days}
            return dataclasses.replace(part, due=dates[order_of(line)], weight=urgency, **finishing)  # type: ignore[arg-type]

        return dataclasses.replace(self._rest, parts=list(map(aimed, self._rest.parts)))
