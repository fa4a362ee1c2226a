"""Forwarding where builds can overrun or fail. The search plans the cautious instance, and trials judge its plans."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.cautious import as_cautious, as_true
from nestsched.drivers.searching.forwarding import Forwarding, limits_of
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


def safe_dates(instance: Instance, outcomes: "Outcomes", lines: Sequence[Part]) -> dict[str, float]:
    """Of the orders of these lines."""
    dates = dict[str, float]()
    for line in lines:
        safe = outcomes.shipments[instance.shipment_of[line.id]].safe
        dates[order_of(line)] = max(safe, dates.get(order_of(line), safe))
    return dates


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

        super().__init__(situation, urgent, settings, controls, limits)
        assert situation.rest is not None
        self._caution, self._confidence = Caution.of(situation.rest, start), confidence
        self._known: list[tuple[Sequence[Build], Outcomes]] = []
        self._last_cautious: tuple[Sequence[Build], list[Build]] = (), []
        self._before, cautious = self._outcomes(start), self._caution.instance
        times = promised_times(cautious, self._cautious(start))
        self._at_first = {name: time for name, time in times.items() if name not in self._urgent}
        self._cautious_limits = limits_of(cautious, self._at_first)

    def _cautious(self, builds: Sequence[Build]) -> list[Build]:
        if self._last_cautious[0] is not builds:
            self._last_cautious = builds, as_cautious(self._caution, builds, self._settings.packing)
        return self._last_cautious[1]

    def _outcomes(self, builds: Sequence[Build]) -> "Outcomes":
        from nestsched.heuristics.trials.outcomes import Outcomes

        if (found := next((own for plan, own in self._known if plan is builds), None)) is None:
            situation = self._situation
            found = Outcomes(situation.instance, situation.whole(builds).builds, self._confidence, is_stated=False)
            self._known = [*self._known[-3:], (builds, found)]
        return found

    def dates(self, builds: Sequence[Build]) -> dict[str, float]:
        dates = safe_dates(self._situation.instance, self._outcomes(builds), list(self._urgent.values()))
        return {order: max(self.soon_enough, date) for order, date in dates.items()}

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

    def _targets(self, best: Sequence[Build], aim: float) -> dict[str, float]:
        """A date that will do is moved by as much as the cautious date and the safe one differ now."""
        if not (aim or self.soon_enough):
            return dict.fromkeys(self.dates(best), 0.0)
        enough, self.soon_enough = self.soon_enough, 0.0
        cautious, safe = super().dates(self._cautious(best)), self.dates(best)
        self.soon_enough = enough
        return {order: max(aim * date, enough - max(0.0, safe[order] - date)) for order, date in cautious.items()}

    def _searched(
        self, plan: list[Build], dates: Mapping[str, float], guard: float | None, until: float, fee: float | None = None
    ) -> list[Build]:
        caution = self._caution
        aimed = self._aimed(caution.instance, dates, self._cautious_limits, guard, fee)
        found = self._repaired(aimed, self._cautious(plan), guard, until)
        return with_waits(self._rest, as_true(caution, found, self._old), self._old)
