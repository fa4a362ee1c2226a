"""A quote in the planner's terms."""

from collections import defaultdict
from collections.abc import Sequence

from nestsched.formats.tables import Sheet
from nestsched.model.errors import counted
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.schedule import Schedule
from nestsched.results.facts import due_cell, moment, promise_cell, promised_times, rounded

ORDERS_NAMED = 5
SHEETS = ("Quote", "Who would pay at any cost")


def quote_findings(
    instance: Instance, new: Sequence[Part], safe: Schedule, at_any_cost: Schedule
) -> tuple[list[str], tuple[Sheet, ...]]:
    """Sentences and tables. The `new` parts have the dates that were asked for."""
    promised, earliest = (promised_times(instance, schedule.builds) for schedule in (safe, at_any_cost))
    orders, ids = defaultdict(list), {part.id for part in new}
    for part in new:
        orders[part.order or part.id].append(part)
    rows, sentences, gains = [], [], False
    for order, parts in orders.items():
        date, soonest = (max(times[part.id] for part in parts) for times in (promised, earliest))
        asked = min((part for part in parts if part.due is not None), key=lambda part: part.due or 0.0, default=None)
        in_time = asked and (
            "yes" if all(part.due is None or promised[part.id] <= part.due for part in parts) else "no"
        )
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
    if names := list(dict.fromkeys(row[0] or row[2] for row in payers)):
        named = ", ".join(names[:ORDERS_NAMED]) + ", ..." * (len(names) > ORDERS_NAMED)
        sentences.append(f"At any cost, {counted(len(names), 'order')} would be late, or later: {named}.")
    header = ("Order", "Customer", "Part", "Due", "Promised", "Would end", f"Late by ({instance.units.time})")
    quoted = Sheet(SHEETS[0], ("Order", "Copies", "Asked for", "Can be promised", "In time", "At any cost"), rows)
    return sentences, (quoted, *[Sheet(SHEETS[1], header, payers)] * bool(payers))
