"""Which line of a new order list is which of the old ones."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence

from nestsched.model.history import Tally
from nestsched.model.instance import Part

# The lines that a list has on hold, by part name and order.
Held = Collection[tuple[str, str | None]]


def matches(tallies: Sequence[Tally], listed: Sequence[Part], held: Held) -> list[Tally | None]:
    """Among the lines of one part, by ever looser rules."""

    def is_renumbered(tally: Tally, part: Part) -> bool:
        """An unfinished line has gone, and one for the same customer and quantity has come."""
        is_unfinished = tally.stock < tally.listed and not tally.off_list and (tally.name, tally.order) not in held
        is_alike = tally.listed == part.quantity and _agree(tally.customer, part.customer)
        return is_unfinished and is_alike and _agree(tally.material, part.material) and tally.order != part.order

    rules: tuple[Callable[[Tally, Part], bool], ...] = (
        lambda tally, part: tally.order == part.order and _same_date(tally, part),
        lambda tally, part: tally.order == part.order and _may_move(tally),
        lambda tally, part: _is_ordered_quote(tally, part) and tally.listed == part.quantity,
        _differs_only_in_having_an_order,
        _is_ordered_quote,
        is_renumbered,
    )
    free: dict[str, list[Tally]] = defaultdict(list)
    for tally in sorted(tallies, key=lambda tally: tally.off_list):
        free[tally.name].append(tally)
    found: list[Tally | None] = [None] * len(listed)
    for rule in rules:
        for at, part in enumerate(listed):
            rivals = [] if found[at] else free[part.name or part.id]
            if (index := next((n for n, tally in enumerate(rivals) if rule(tally, part)), None)) is not None:
                found[at] = rivals.pop(index)
    return found


def _agree(one: str | None, other: str | None) -> bool:
    return one is None or other is None or one == other


def _same_date(tally: Tally, part: Part) -> bool:
    """A line that is wanted at once is due at each new time zero."""
    if part.due is None or tally.due is None:
        return part.due == tally.due
    return abs(part.due - tally.due) < 1e-3 or (tally.at_once and part.due == 0)


def _may_move(tally: Tally) -> bool:
    """Without an order number, a line that is wholly built or gone, and comes again with another date, is a new one."""
    return tally.order is not None or (tally.stock < tally.listed and not tally.off_list)


def _differs_only_in_having_an_order(tally: Tally, part: Part) -> bool:
    return None in (part.order, tally.order) and not tally.off_list and (_same_date(tally, part) or _may_move(tally))


def _is_ordered_quote(tally: Tally, part: Part) -> bool:
    return tally.quoted and _agree(tally.material, part.material)
