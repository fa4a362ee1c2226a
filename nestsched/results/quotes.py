"""A quote in the planner's terms."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nestsched.formats.tables import Sheet
from nestsched.model.errors import counted
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.schedule import Schedule
from nestsched.results.facts import dated, due_cell, moment, money, promise_cell, promised_times, rounded

ORDERS_NAMED = 5
SHEETS = ("Quote", "Who would pay at any cost", "Quantities, dates and costs")


@dataclass(frozen=True)
class Offer:
    """The date of each order of these `lines`, in one plan. With costs, what they add, and their share."""

    lines: Sequence[Part]
    dates: Mapping[str, float]
    added_cost: float | None = None
    full_cost: float | None = None

    @property
    def date(self) -> float:
        return max(self.dates.values())

    @property
    def copies(self) -> int:
        return sum(line.quantity for line in self.lines)


def offer_findings(instance: Instance, chosen: Offer, offers: Sequence[Offer]) -> tuple[list[str], tuple[Sheet, ...]]:
    """Nothing, where there are neither costs nor other quantities."""

    def costs(own: Offer) -> str:
        added, full = money(own.added_cost or 0.0), money(own.full_cost or 0.0)
        return f"adds {added} to the plan's cost, and its full share is {full}"

    def row(own: Offer) -> tuple[object, ...]:
        price = sum((line.price or 0.0) * line.quantity for line in own.lines)
        margin = price - (own.full_cost or 0.0) if all(line.price is not None for line in own.lines) else None
        amounts = (own.added_cost, own.full_cost, (own.full_cost or 0.0) / own.copies, margin)
        cells = [one and round(one, 2) for one in amounts] * instance.has_costs
        return own.copies, promise_cell(instance, own.date), *cells, "yes" if own is chosen else None

    sentences = [f"The enquiry {costs(chosen)}."] * instance.has_costs
    for own in (own for own in offers if own is not chosen):
        what = "By" if own.lines is chosen.lines else f"With {counted(own.copies, 'copy', 'copies')}, by"
        sentences.append(
            f"{what} {moment(instance, own.date, True)}" + (f" it {costs(own)}." if instance.has_costs else ".")
        )
    header = ["Copies", *dated(instance, "Can be promised")]
    header += ["Added cost", "Full cost", "Full cost of a copy", "Margin"] * instance.has_costs
    return sentences, (Sheet(SHEETS[2], [*header, "This plan"], list(map(row, offers))),) * bool(sentences)


def quote_findings(
    instance: Instance, chosen: Offer, safe: Schedule, soonest_offer: Offer, at_any_cost: Schedule
) -> tuple[list[str], tuple[Sheet, ...]]:
    """Sentences and tables. The offers' lines have the dates that were asked for."""
    promised, earliest = (promised_times(instance, schedule.builds) for schedule in (safe, at_any_cost))
    new = chosen.lines
    orders, ids = defaultdict(list), {part.id for part in new}
    for part in new:
        orders[part.order or part.id].append(part)
    rows, sentences, gains = [], [], False
    for order, parts in orders.items():
        date, soonest = chosen.dates[order], soonest_offer.dates[order]
        asked = min((part for part in parts if part.due is not None), key=lambda part: part.due or 0.0, default=None)
        is_in_time = all(
            part.due is None or (date if safe.shipments else promised[part.id]) <= part.due for part in parts
        )
        in_time = asked and ("yes" if is_in_time else "no")
        soonest, gains = min(date, soonest), gains or soonest < date * (1 - 1e-6)
        cells = (
            asked and due_cell(instance, asked),
            promise_cell(instance, date),
            in_time,
            promise_cell(instance, soonest),
        )
        rows.append((order, sum(part.quantity for part in parts), *cells))
        other = (
            f"At any cost: {moment(instance, soonest, True)}."
            if soonest < date * (1 - 1e-6)
            else "No plan was found that is sooner."
        )
        verdict = {"yes": ", in time for its due date", "no": ", after its due date"}.get(str(in_time), "")
        sentences.append(f"{order} can be promised for {moment(instance, date, True)}{verdict}. {other}")
    payers = [
        (
            part.order,
            part.customer,
            part.name or part.id,
            due_cell(instance, part),
            promise_cell(instance, promised[part.id]),
            promise_cell(instance, earliest[part.id]),
            rounded(earliest[part.id] - part.due),
        )
        for part in instance.parts
        if gains
        and part.id not in ids
        and part.due is not None
        and earliest[part.id] > max(part.due, promised[part.id]) + 1e-9
    ]
    payers.sort(key=lambda row: -row[-1])
    if len(orders) > ORDERS_NAMED:
        sentences[ORDERS_NAMED:] = [f"And {counted(len(orders) - ORDERS_NAMED, 'more order')}."]
    if safe.shipments:
        sentences.append(f"A promise is a safe date: it is kept in {100 * safe.confidence:g}% of the trials.")
    if names := list(dict.fromkeys(row[0] or row[2] for row in payers)):
        named = ", ".join(names[:ORDERS_NAMED]) + ", ..." * (len(names) > ORDERS_NAMED)
        sentences.append(f"At any cost, {counted(len(names), 'order')} would be late, or later: {named}.")
    header = ("Order", "Customer", "Part", "Due", "Promised", "Would end", f"Late by ({instance.units.time})")
    quoted = Sheet(SHEETS[0], ("Order", "Copies", "Asked for", "Can be promised", "In time", "At any cost"), rows)
    return sentences, (quoted, *[Sheet(SHEETS[1], header, payers)] * bool(payers))
