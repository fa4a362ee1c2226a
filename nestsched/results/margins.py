"""What each order costs, and what is left of its price."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from nestsched.formats.tables import Sheet
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.results.lateness import order_of

SHEET = "margins"
HEADER = ("Cost", "Price", "Margin")


def money_cells(lines: Sequence[Part], costs: Mapping[str, float]) -> tuple[float | None, ...]:
    """Of the copies in the plan. A margin needs a price for each line."""
    cost = sum(costs.get(line.id, 0.0) for line in lines)
    if any(line.price is None for line in lines):
        return round(cost, 2), None, None
    price = sum((line.price or 0.0) * line.quantity for line in lines)
    return round(cost, 2), round(price, 2), round(price - cost, 2)


def margins_sheet(instance: Instance, costs: Mapping[str, float]) -> Sheet:
    orders, rows = defaultdict(list), []
    for line in instance.parts:
        orders[order_of(line)].append(line)
    for order, lines in orders.items():
        cost, price, margin = money_cells(lines, costs)
        share = round(100 * (margin or 0.0) / price, 1) if price else None
        rows.append((order, lines[0].customer, sum(line.quantity for line in lines), cost, price, margin, share))
    return Sheet(SHEET, ("Order", "Customer", "Copies", *HEADER, "Margin (%)"), rows)
