"""Which copies are still to be built, when some are done and the order list may be new.

A list asks for a line's open quantity. Copies that are built stay in it until they are delivered; so long, they are
the line's stock. What is to be built is the open quantity less the stock, and so nothing is subtracted twice.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from nestsched.model.fixing import with_copies, without_copies
from nestsched.model.history import Tally
from nestsched.model.instance import Instance, Part

NAMED = 4


@dataclass(frozen=True)
class Book:
    parts: list[Part]
    tallies: list[Tally]
    notes: Sequence[str] = ()


def opened(part: Part, delivered: Mapping[str, int]) -> Tally:
    last = max(1, *part.copy_numbers)
    return Tally(part.id, part.name or part.id, part.order, part.due, part.quantity, delivered.get(part.id), 0, last)


def after_building(instance: Instance, built: Collection[str]) -> Book:
    tallies = {tally.id: tally for tally in instance.ledger.tallies}
    for part in instance.parts:
        tally = tallies.get(part.id) or opened(part, instance.account.delivered)
        tallies[part.id] = dataclasses.replace(
            tally, stock=tally.stock + sum(name in built for name in part.copy_ids())
        )
    return Book(without_copies(instance.parts, built), list(tallies.values()))


def with_new_list(
    book: Book,
    listed: Sequence[Part],
    delivered: Mapping[str, int],
    ends: Mapping[str, float],
    running: Collection[str],
) -> Book:
    """The lines of a new order list, under their old ids. `ends` says when each copy was planned; the last go first."""
    old, matches = {part.id: part for part in book.parts}, _matches(book.tallies, listed)
    taken = {tally.id for tally in book.tallies}
    parts, tallies = [], []
    said: dict[str, list[str]] = defaultdict(list)
    for part, tally in zip(listed, matches, strict=True):
        if tally is None:
            parts.append(under_free_id(part, taken))
            tallies.append(dataclasses.replace(opened(part, delivered), id=parts[-1].id))
            said["New lines"].append(parts[-1].id)
            continue
        count = delivered.get(part.id)
        stock = _stock(tally, part.quantity, count, said)
        numbers = _numbers(old.get(tally.id), part.quantity - stock, tally.last_number, ends, running)
        last = max(tally.last_number, *numbers, 0)
        tallies.append(Tally(tally.id, tally.name, part.order, part.due, part.quantity, count, stock, last))
        if numbers:
            name = None if tally.name == tally.id else tally.name
            parts.append(with_copies(dataclasses.replace(part, id=tally.id, name=name), numbers))
    matched = {tally.id for tally in matches if tally}
    for tally in (tally for tally in book.tallies if tally.id not in matched and tally.id in old):
        said["No longer on the list, and not planned further"].append(tally.id)
        if numbers := _numbers(old[tally.id], 0, 0, ends, running):
            parts.append(with_copies(dataclasses.replace(old[tally.id], due=None), numbers))
            tallies.append(dataclasses.replace(tally, listed=0, stock=0))
    notes = [
        f"{what}: {', '.join(ids[:NAMED])}{f' and {len(ids) - NAMED:,} more' * (len(ids) > NAMED)}."
        for what, ids in said.items()
    ]
    return Book(parts, tallies, notes)


def under_free_id(part: Part, taken: set[str]) -> Part:
    """`taken` gets the id."""
    name, count = part.id, 1
    while name in taken:
        count += 1
        name = f"{part.id[:300]} ({part.order[:150]})" if count == 2 and part.order else f"{part.id[:480]} [{count}]"
    taken.add(name)
    return part if name == part.id else dataclasses.replace(part, id=name, name=part.name or part.id)


def _matches(tallies: Sequence[Tally], listed: Sequence[Part]) -> list[Tally | None]:
    """By name, order and date; then by name and order; then by name, if one of the two lists has no orders.

    Without an order number, a line that is wholly built and comes again with another date is a new one.
    """
    free: dict[str, list[Tally]] = defaultdict(list)
    for tally in tallies:
        free[tally.name].append(tally)
    matches: list[Tally | None] = [None] * len(listed)
    for strictness in (2, 1, 0):
        for at, part in enumerate(listed):
            for tally in () if matches[at] else free[part.name or part.id]:
                same_date = part.due == tally.due or abs((part.due or 1e99) - (tally.due or -1e99)) < 1e-3
                same_order = part.order == tally.order or (strictness == 0 and None in (part.order, tally.order))
                may_move = strictness < 2 and (tally.order is not None or tally.stock < tally.listed)
                if same_order and (same_date or may_move):
                    matches[at] = tally
                    free[tally.name].remove(tally)
                    break
    return matches


def _stock(tally: Tally, listed: int, delivered: int | None, said: dict[str, list[str]]) -> int:
    if delivered is not None and tally.delivered is not None:
        return max(0, tally.stock - max(0, delivered - tally.delivered))
    gone = min(tally.stock, max(0, tally.listed - listed))
    if gone:
        said["Assumed: the lower quantity already leaves out copies that were built, for"].append(tally.id)
    if tally.stock > gone:
        said["Assumed: the quantity still counts copies that are built, so they were subtracted, for"].append(tally.id)
    return tally.stock - gone


def _numbers(
    part: Part | None, wanted: int, last: int, ends: Mapping[str, float], running: Collection[str]
) -> list[int]:
    """Running copies stay, even if they are no longer wanted."""
    copies = list(zip(part.copy_ids(), part.copy_numbers, strict=True)) if part else []
    copies.sort(key=lambda copy: (copy[0] not in running, ends.get(copy[0], float("inf"))))
    kept = [number for _, number in copies[: max(wanted, sum(name in running for name, _ in copies))]]
    return sorted(kept) + list(range(last + 1, last + 1 + wanted - len(kept)))
