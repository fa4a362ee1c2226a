"""What `explain` returns."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from nestsched.formats.tables import Sheet
from nestsched.model.errors import counted, printable, some_of
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.results.causes import LateOrder
from nestsched.results.facts import amount, moment, money, rounded
from nestsched.results.lateness import Later
from nestsched.results.result import Result
from nestsched.results.risks import OrderAtRisk, percent

FORMAT = "nestsched.explanation/1"
REMEDY_SHEET, EFFECTS_SHEET = "Remedies", "What the remedy changes"
CAUSES_PRINTED = 8


@dataclass(frozen=True)
class Remedy:
    """A change, and a checked plan for the shop after it. `effects` are the orders that it makes later or less late.

    Its `price` is what that plan costs more, with the wages of an extra shift. What is bought is not in it.
    """

    change: str
    machine: str | None
    result: Result = field(repr=False)
    effects: Sequence[Later] = field(default=(), repr=False)
    price: float | None = None

    @property
    def total_tardiness(self) -> float:
        return self.result.total_tardiness

    @property
    def expected_tardiness(self) -> float | None:
        return self.result.schedule.expected_tardiness


@dataclass(frozen=True)
class Explanation:
    """`late` has the causes, and `remedies` stand best first. `baseline` is their search's with no change.

    Where builds can overrun or fail, remedies count by the mean tardiness, and `mean_baseline` is that with no change.
    """

    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)
    late: Sequence[LateOrder]
    baseline: float
    remedies: Sequence[Remedy]
    order: str | None = None
    seconds: float = 0.0
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    at_risk: Sequence[OrderAtRisk] = ()
    mean_baseline: float | None = None

    @property
    def total_tardiness(self) -> float:
        return self.schedule.value("tardiness")

    def summary(self) -> str:
        return "\n".join([causes_text(self.instance, self.late, self.at_risk, self.order), remedies_text(self)])


def causes_text(
    instance: Instance, late: Sequence[LateOrder], at_risk: Sequence[OrderAtRisk], order: str | None
) -> str:
    unit, lines = instance.units.time, list[str]()
    groups = {
        "late": [(own.id, f"by {amount(own.late_by)} {unit}", own.cause) for own in late],
        "at risk": [
            (own.id, f"{percent(own.chance)}% on time, safe by {moment(instance, own.safe, True)}", own.cause)
            for own in at_risk
        ],
    }
    for state, orders in groups.items():
        if not (shown := [own for own in orders if order in (None, own[0])]):
            continue
        lines.append(f"{counted(len(orders), 'order is', 'orders are')} {state}.")
        for name, figure, cause in shown[:CAUSES_PRINTED]:
            lines.append(printable(f"  {name}, {figure}"))
            lines += textwrap.wrap(printable(cause), 116, initial_indent=" " * 4, subsequent_indent=" " * 4)
        lines += [f"  The report has the other {len(shown) - CAUSES_PRINTED:,}."] * (len(shown) > CAUSES_PRINTED)
    return "\n".join(lines) or printable(f"{order} is on time." if order else "Every order is on time.")


def effects_of(remedy: Remedy, unit: str) -> tuple[str | None, str | None, str | None]:
    """The orders that are on time for it, less late, and later."""
    on_time = [effect.name for effect in reversed(remedy.effects) if effect.after == 0]
    sooner = [
        f"{effect.name} by {amount(-effect.more)} {unit}"
        for effect in reversed(remedy.effects)
        if effect.more < 0 < effect.after
    ]
    later = [f"{effect.name} by {amount(effect.more)} {unit}" for effect in remedy.effects if effect.more > 0]
    return some_of(on_time, 6) or None, some_of(sooner) or None, some_of(later) or None


def remedies_text(explanation: Explanation) -> str:
    unit, lines = explanation.instance.units.time, list(explanation.notes)
    for number, remedy in enumerate(explanation.remedies, 1):
        mean, price = remedy.expected_tardiness, remedy.price
        figure = (
            f"total tardiness {amount(remedy.total_tardiness)}" if mean is None else f"mean tardiness {amount(mean)}"
        )
        costs = "" if price is None else f", and the plan costs {_more_or_less(price)}"
        lines.append(f"  {number}. {remedy.change}: {figure} {unit}{costs}")
        named = zip(("on time", "less late", "later"), effects_of(remedy, unit), strict=True)
        lines += [f"       {title}: {orders}" for title, orders in named if orders]
    return "\n".join(map(printable, lines))


def remedy_folder(number: int) -> str:
    return f"remedy-{number}"


def remedy_sheet(explanation: Explanation) -> Sheet:
    instance, unit, rows = explanation.instance, explanation.instance.units.time, []
    for number, own in enumerate(explanation.remedies, 1):
        figures = [rounded(own.total_tardiness), *[round(own.expected_tardiness or 0.0, 2)] * instance.is_risky]
        figures += [round(own.price or 0.0, 2)] * instance.has_costs
        rows.append((own.change, *figures, *effects_of(own, unit), remedy_folder(number)))
    header = ["Change", f"Total tardiness ({unit})", *[f"Mean tardiness ({unit})"] * instance.is_risky]
    return Sheet(
        REMEDY_SHEET, [*header, *["Price"] * instance.has_costs, "On time", "Less late", "Later", "Folder"], rows
    )


def _stated(**figures: float | None) -> dict[str, float]:
    return {name: own for name, own in figures.items() if own is not None}


def explanation_to_json(explanation: Explanation) -> dict[str, Any]:
    remedies = [
        {
            "change": own.change,
            "machine": own.machine,
            "total_tardiness": own.total_tardiness,
            **_stated(expected_tardiness=own.expected_tardiness, price=own.price),
            "folder": remedy_folder(number),
            "effects": [{"id": one.name, "late_by": one.after, "baseline": one.before} for one in own.effects],
        }
        for number, own in enumerate(explanation.remedies, 1)
    ]
    figures = {"total_tardiness": explanation.total_tardiness, "baseline": explanation.baseline}
    figures |= _stated(
        expected_tardiness=explanation.schedule.expected_tardiness, mean_baseline=explanation.mean_baseline
    )
    facts = {"order": explanation.order, "interrupted": explanation.interrupted, "notes": list(explanation.notes)}
    risks = {"at_risk": list(map(vars, explanation.at_risk))} if explanation.instance.is_risky else {}
    return {
        "format": FORMAT,
        **figures,
        "late": list(map(vars, explanation.late)),
        **risks,
        "remedies": remedies,
        **facts,
    }


def _more_or_less(price: float) -> str:
    return f"{money(abs(price))} {'less' if price < 0 else 'more'}" if round(price, 2) else "the same"
