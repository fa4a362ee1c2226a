"""How late each order is, and which are later in one plan than in another."""

import difflib
from collections.abc import Sequence
from typing import NamedTuple

from nestsched.formats.tables import Sheet
from nestsched.model.builds import Build, ends_of
from nestsched.model.errors import InputError, quoted
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.schedule import Schedule
from nestsched.model.timing import late_by
from nestsched.results.facts import a_minute, rounded


class Later(NamedTuple):
    name: str
    before: float
    after: float

    @property
    def more(self) -> float:
        return self.after - self.before


def order_of(line: Part) -> str:
    """A line without an order stands for itself."""
    return line.order or line.id


def require_order(instance: Instance, order: str | None) -> None:
    lines = instance.known_parts
    if order is not None and order not in (names := {order_of(line) for line in lines}):
        near = [line.order for line in lines if line.order and order in (line.id, line.name)]
        near = near or list(difflib.get_close_matches(str(order), names, 1))
        raise InputError(
            f"this plan has no order {quoted(order)}" + "".join(f"; is it {quoted(own)}?" for own in near[:1])
        )


def late_orders(instance: Instance, builds: Sequence[Build]) -> dict[str, float]:
    """An order is as late as its latest copy. The latest come first."""
    late: dict[str, float] = {}
    for name, end in ends_of(builds):
        line = instance.line_of[name]
        if (by := late_by(instance, line, end)) > late.get(order_of(line), 0.0):
            late[order_of(line)] = by
    return dict(sorted(late.items(), key=lambda own: -own[1]))


def unsafe_orders(instance: Instance, schedule: Schedule) -> dict[str, float]:
    """As `late_orders`, but by the safe dates where the schedule has any."""
    late = {} if schedule.shipments else late_orders(instance, schedule.builds)
    for own in (own for own in schedule.shipments if own.is_late or own.is_at_risk):
        late[own.order] = max(late.get(own.order, 0.0), max(own.safe, own.ready) - (own.due or 0.0))
    return dict(sorted(late.items(), key=lambda own: -own[1]))


def differences(instance: Instance, before: dict[str, float], after: dict[str, float]) -> list[Later]:
    """Of a minute or more, from the order that loses most to the one that gains most."""
    found = (Later(name, before.get(name, 0.0), after.get(name, 0.0)) for name in {**before, **after})
    return sorted((own for own in found if abs(own.more) >= a_minute(instance)), key=lambda own: -own.more)


def later_in(instance: Instance, plan: Sequence[Build], other: Sequence[Build]) -> list[Later]:
    return [
        own for own in differences(instance, late_orders(instance, other), late_orders(instance, plan)) if own.more > 0
    ]


def lateness_sheet(name: str, instance: Instance, orders: Sequence[Later], titles: tuple[str, str]) -> Sheet:
    header = [f"{title} ({instance.units.time})" for title in (*titles, "Later by")]
    return Sheet(name, ("Order", *header), [(order.name, *map(rounded, (*order[1:], order.more))) for order in orders])
