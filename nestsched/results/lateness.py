"""How late each order is, and which are later in one plan than in another."""

from collections.abc import Sequence
from typing import NamedTuple

from nestsched.formats.tables import Sheet
from nestsched.model.builds import Build, ends_of
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.shipments import lateness
from nestsched.results.facts import rounded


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


def late_orders(instance: Instance, builds: Sequence[Build]) -> dict[str, float]:
    """An order is as late as its latest copy. The latest come first."""
    late: dict[str, float] = {}
    for name, end in ends_of(builds):
        line = instance.line_of[name]
        if (by := lateness(line, end)) > late.get(order_of(line), 0.0):
            late[order_of(line)] = by
    return dict(sorted(late.items(), key=lambda own: -own[1]))


def differences(instance: Instance, before: dict[str, float], after: dict[str, float]) -> list[Later]:
    """Of a minute or more, from the order that loses most to the one that gains most."""
    least = 60 / instance.clock.unit if instance.clock else 1e-6
    found = (Later(name, before.get(name, 0.0), after.get(name, 0.0)) for name in {**before, **after})
    return sorted((own for own in found if abs(own.more) >= least), key=lambda own: -own.more)


def later_in(instance: Instance, plan: Sequence[Build], other: Sequence[Build]) -> list[Later]:
    return [
        own for own in differences(instance, late_orders(instance, other), late_orders(instance, plan)) if own.more > 0
    ]


def lateness_sheet(name: str, instance: Instance, orders: Sequence[Later], titles: tuple[str, str]) -> Sheet:
    header = [f"{title} ({instance.units.time})" for title in (*titles, "Later by")]
    return Sheet(name, ("Order", *header), [(order.name, *map(rounded, (*order[1:], order.more))) for order in orders])
