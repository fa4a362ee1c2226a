"""Forwarding where builds can overrun or fail. The search plans the cautious instance, and trials judge its plans."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.cautious import as_cautious, as_true
from nestsched.drivers.searching.forwarding import Forwarding, Push, limits_of
from nestsched.drivers.settings import SearchSettings
from nestsched.drivers.situation import Situation
from nestsched.model.builds import Build
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.replanning.old_order import with_waits
from nestsched.results.facts import promised_times
from nestsched.results.lateness import order_of

if TYPE_CHECKING:
    from nestsched.heuristics.trials.outcomes import Outcomes

# A present shipment may lose so much of its chance if that stays safe, and so much otherwise.
SAFE_LOSS, UNSAFE_LOSS = 0.025, 0.01
# One that is mostly late may be later on average by this share.
LATER_SHARE = 0.03

Found = TypeVar("Found")


def safe_dates(instance: Instance, outcomes: "Outcomes", lines: Sequence[Part]) -> dict[str, float]:
    """Of the orders of these lines."""
    dates = dict[str, float]()
    for line in lines:
        safe = outcomes.shipments[instance.shipment_of[line.id]].safe
        dates[order_of(line)] = max(safe, dates.get(order_of(line), safe))
    return dates


def _remembering(work: Callable[[Sequence[Build]], Found]) -> Callable[[Sequence[Build]], Found]:
    """For the last few plans. Hashing a plan would cost as much as the work, so it is known by its identity."""
    known = deque[tuple[Sequence[Build], Found]](maxlen=4)

    def remembered(builds: Sequence[Build]) -> Found:
        if not any(plan is builds for plan, _ in known):
            known.append((builds, work(builds)))
        return next(found for plan, found in known if plan is builds)

    return remembered


class SafeForwarding(Forwarding):
    """Its dates are safe dates. The guard also keeps the chances that the other shipments have in the `start`."""

    def __init__(
        self,
        situation: Situation,
        urgent: Sequence[Part],
        settings: SearchSettings,
        controls: Controls,
        limits: Mapping[str, float],
        start: list[Build],
        confidence: float,
    ) -> None:
        from nestsched.heuristics.trials.caution import Caution
        from nestsched.heuristics.trials.outcomes import Outcomes

        super().__init__(situation, urgent, settings, controls, limits)
        assert situation.rest is not None
        self._caution, self._confidence = Caution.of(situation.rest, start, has_firm_dates=True), confidence
        self._cautious = _remembering(lambda builds: as_cautious(self._caution, builds, settings.packing))
        self._outcomes = _remembering(
            lambda builds: Outcomes(situation.instance, situation.whole(builds).builds, confidence, is_stated=False)
        )
        self._before, cautious = self._outcomes(start), self._caution.instance
        times = promised_times(cautious, self._cautious(start))
        self._at_first = {name: time for name, time in times.items() if name not in self._urgent}
        self._cautious_limits = limits_of(cautious, self._at_first)

    def _ready(self, builds: Sequence[Build]) -> dict[str, float]:
        return safe_dates(self._situation.instance, self._outcomes(builds), list(self._urgent.values()))

    def harms(self, builds: Sequence[Build]) -> bool:
        """A shipment that is harmed may from then on be no later than at first, whatever its due date."""
        if super().harms(builds):
            return True
        was, now, is_harmful = self._before, self._outcomes(builds), False
        for at, lines in enumerate(self._situation.instance.shipments):
            chance, before = now.shipments[at].chance, was.shipments[at].chance
            least = max(before - SAFE_LOSS, self._confidence) if before >= self._confidence else before - UNSAFE_LOSS
            is_later = before < 0.5 and now.lateness[at] > (1 + LATER_SHARE) * was.lateness[at]
            if (chance < least or is_later) and lines[0].id not in self._urgent:
                is_harmful = True
                self._cautious_limits |= {own.id: self._at_first[own.id] for own in lines if own.id in self._at_first}
        return is_harmful

    def _targets(self, best: Sequence[Build], aim: float, enough: float) -> dict[str, float]:
        """A date that will do is moved by as much as the cautious date and the safe one differ now."""
        if not (aim or enough):
            return dict.fromkeys(self._ready(best), 0.0)
        cautious, safe = super()._ready(self._cautious(best)), self._ready(best)
        return {order: max(aim * date, enough - max(0.0, safe[order] - date)) for order, date in cautious.items()}

    def _searched(self, plan: list[Build], push: Push) -> list[Build]:
        caution = self._caution
        aimed = self._aimed(caution.instance, self._cautious_limits, push)
        found = self._repaired(aimed, self._cautious(plan), push)
        return with_waits(self._rest, as_true(caution, found, self._old), self._old)
