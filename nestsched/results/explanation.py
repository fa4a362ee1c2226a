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
from nestsched.results.facts import amount, rounded
from nestsched.results.lateness import Later
from nestsched.results.result import Result

FORMAT = "nestsched.explanation/1"
REMEDY_SHEET, EFFECTS_SHEET = "Remedies", "What the remedy changes"
CAUSES_PRINTED = 8


@dataclass(frozen=True)
class Remedy:
    """A change, and a checked plan for the shop after it. `effects` are the orders that it makes later or less late."""

    change: str
    machine: str | None
    result: Result = field(repr=False)
    effects: Sequence[Later] = field(default=(), repr=False)

    @property
    def total_tardiness(self) -> float:
        return self.result.total_tardiness


@dataclass(frozen=True)
class Explanation:
    """`late` has the causes, and `remedies` stand best first. `baseline` is their search's with no change."""

    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)
    late: Sequence[LateOrder]
    baseline: float
    remedies: Sequence[Remedy]
    order: str | None = None
    seconds: float = 0.0
    interrupted: bool = False
    notes: tuple[str, ...] = ()

    @property
    def total_tardiness(self) -> float:
        return self.schedule.value("tardiness")

    def summary(self) -> str:
        return "\n".join([causes_text(self.instance, self.late, self.order), remedies_text(self)])


def causes_text(instance: Instance, late: Sequence[LateOrder], order: str | None) -> str:
    shown = [own for own in late if order in (None, own.id)]
    if not shown:
        return printable(f"{order} is on time." if order else "Every order is on time.")
    lines = [f"{counted(len(late), 'order is', 'orders are')} late."]
    for own in shown[:CAUSES_PRINTED]:
        lines.append(printable(f"  {own.id}, by {amount(own.late_by)} {instance.units.time}"))
        lines += textwrap.wrap(printable(own.cause), 116, initial_indent=" " * 4, subsequent_indent=" " * 4)
    more = len(shown) - CAUSES_PRINTED
    return "\n".join(lines + [f"  The report has the other {more:,}."] * (more > 0))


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
        lines.append(f"  {number}. {remedy.change}: total tardiness {amount(remedy.total_tardiness)} {unit}")
        named = zip(("on time", "less late", "later"), effects_of(remedy, unit), strict=True)
        lines += [f"       {title}: {orders}" for title, orders in named if orders]
    return "\n".join(map(printable, lines))


def remedy_folder(number: int) -> str:
    return f"remedy-{number}"


def remedy_sheet(explanation: Explanation) -> Sheet:
    unit = explanation.instance.units.time
    rows = [
        (own.change, rounded(own.total_tardiness), *effects_of(own, unit), remedy_folder(number))
        for number, own in enumerate(explanation.remedies, 1)
    ]
    return Sheet(REMEDY_SHEET, ("Change", f"Total tardiness ({unit})", "On time", "Less late", "Later", "Folder"), rows)


def explanation_to_json(explanation: Explanation) -> dict[str, Any]:
    remedies = [
        {
            "change": own.change,
            "machine": own.machine,
            "total_tardiness": own.total_tardiness,
            "folder": remedy_folder(number),
            "effects": [{"id": one.name, "late_by": one.after, "baseline": one.before} for one in own.effects],
        }
        for number, own in enumerate(explanation.remedies, 1)
    ]
    figures = {"total_tardiness": explanation.total_tardiness, "baseline": explanation.baseline}
    facts = {"order": explanation.order, "interrupted": explanation.interrupted, "notes": list(explanation.notes)}
    return {"format": FORMAT, **figures, "late": list(map(vars, explanation.late)), "remedies": remedies, **facts}
