"""The searches for one enquiry: its earliest date, later ones that cost less, and its date at any cost."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from nestsched.drivers.controls import Controls
from nestsched.drivers.pins.completing import completed
from nestsched.drivers.searching.forwarding import FIRM, SOFT, Forwarding, Round, limits_of
from nestsched.drivers.searching.safe_forwarding import SafeForwarding, safe_dates
from nestsched.drivers.settings import SearchSettings
from nestsched.drivers.situation import Situation
from nestsched.model.builds import Build
from nestsched.model.costs import line_costs
from nestsched.results.facts import a_minute, promised_times
from nestsched.results.quotes import Offer

SAFE_ROUNDS = (
    Round(0.0, 0.1, FIRM),
    Round(0.0, 0.28, SOFT),
    Round(0.0, 0.39, FIRM),
    Round(0.8, 0.6, SOFT),
    Round(0.8, 0.7, FIRM),
)
ANY_COST_ROUNDS = (Round(0.0, 0.8), Round(0.8, 0.88), Round(1.0, 1.0))
# With costs, the rounds above take this share of the time. The rest is for dates so far on to the plan's end.
DATES_SHARE, LATER_DATES = 0.65, (0.0, 0.35, 1.0)
# A later date is offered if it saves this share of the added cost.
LEAST_SAVING = 0.02


@dataclass(frozen=True)
class Quoted:
    """`chosen` is the offer whose plan has the `builds`."""

    builds: list[Build]
    chosen: Offer
    offers: Sequence[Offer]
    at_any_cost: list[Build]
    soonest: Offer
    seconds: float


def quoted(
    situation: Situation, settings: SearchSettings, controls: Controls, confidence: float, by: float | None
) -> Quoted:
    """With a date `by` which the orders are wanted, the cheapest offer that keeps it is chosen."""
    instance, new = situation.instance, situation.quoted
    present, start, limits = _start_and_limits(situation, settings)
    how = situation, new, settings, controls, limits
    search = SafeForwarding(*how, start, confidence) if instance.is_risky else Forwarding(*how)
    share, cost_before = DATES_SHARE if instance.has_costs else 1.0, search.cost(present)

    def offer(builds: list[Build]) -> Offer:
        from nestsched.heuristics.trials.outcomes import Outcomes

        whole = situation.whole(builds).builds
        dates = (
            safe_dates(instance, Outcomes(instance, whole, confidence), new)
            if instance.is_risky
            else search.dates(builds)
        )
        if not instance.has_costs:
            return Offer(new, dates)
        costs = line_costs(instance, whole)
        return Offer(new, dates, search.cost(builds) - cost_before, sum(costs[line.id] for line in new))

    plans = [search.calmed(search.earliest(start, SAFE_ROUNDS, share), search.harms)]
    at_any_cost, first = search.earliest(plans[0], ANY_COST_ROUNDS, share), max(search.dates(plans[0]).values())
    last = max(*search.dates(start).values(), *promised_times(instance, start).values())
    dates = sorted({first + own * (last - first) for own in LATER_DATES} | {max(first, by or 0.0)})
    if search.is_past(share + 0.5 * (1 - share)):
        dates = [last if by is None else max(first, by)]
    for turn, date in enumerate(dates if instance.has_costs else (), 1):
        plans.append(search.cheapest(plans[-1], date, share + (1 - share) * turn / len(dates)))
    distinct = list({id(plan): plan for plan in plans}.values())
    ranked = sorted(zip(map(offer, distinct), distinct, strict=True), key=lambda own: (own[0].date, own[0].added_cost))
    worthy = ranked[:1]
    for own in ranked[1:]:
        if (cost := worthy[-1][0].added_cost or 0.0) - (own[0].added_cost or 0.0) > LEAST_SAVING * abs(cost):
            worthy[len(worthy) - (own[0].date < worthy[-1][0].date + a_minute(instance)) :] = [own]
    chosen, builds = [worthy[0], *(own for own in worthy if by is not None and own[0].date <= by)][-1]
    return Quoted(builds, chosen, [own for own, _ in worthy], at_any_cost, offer(at_any_cost), search.seconds)


def _start_and_limits(
    situation: Situation, settings: SearchSettings
) -> tuple[list[Build], list[Build], dict[str, float]]:
    """The plan without the new orders and with them last, and when each present line must be ready at the latest."""
    rest = situation.rest
    assert rest is not None
    ids, how = {part.id for part in situation.quoted}, (settings.packing, settings.seed)
    present = [part for part in rest.parts if part.id not in ids]
    # Present copies whose builds have become impossible go before the new orders.
    builds = completed(dataclasses.replace(rest, parts=present), situation.loose, *how) if present else []
    # By order, the rest's due dates already hold what the fixed builds have made late.
    whole = (rest, builds) if rest.lateness == "order" else (situation.instance, [*situation.fixed, *builds])
    return builds, completed(rest, builds, *how), limits_of(rest, promised_times(*whole))
