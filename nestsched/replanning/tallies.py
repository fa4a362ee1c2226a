"""Which copies are still to be built, when some are done and the order list may be new.

A list asks for a line's open quantity. Copies that are built stay in it until they are delivered; so long, they are
the line's stock. What is to be built is the open quantity less the stock, and so nothing is subtracted twice.
"""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from nestsched.model.errors import some_of
from nestsched.model.history import Tally, copy_id
from nestsched.model.instance import Instance, Part
from nestsched.replanning.matching import Held, matches
from nestsched.replanning.statuses import Statuses


@dataclass(frozen=True)
class Line:
    """`numbers` are those of the copies still to be built. The part is unknown if an earlier release dropped it."""

    tally: Tally
    part: Part | None
    numbers: Sequence[int]


@dataclass
class Said:
    """What is to be said, and of which lines."""

    lines: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def __call__(self, what: str, line: str) -> None:
        self.lines[what].append(line)

    def notes(self) -> list[str]:
        return [f"{what}: {some_of(ids)}." for what, ids in self.lines.items()]


def opened(part: Part, delivered: int | None, quoted: bool = False) -> Tally:
    tally = Tally(
        part.id, part.name or part.id, part.order, part.due, part.quantity, delivered, 0, max(1, *part.copy_numbers)
    )
    return dataclasses.replace(
        tally, customer=part.customer, material=part.material, quoted=quoted, at_once=part.due == 0
    )


def after_building(instance: Instance, statuses: Statuses, running: Collection[str], say: Said) -> list[Line]:
    """A copy that has failed or is scrap is built again only if it is still wanted."""
    ledger = instance.ledger
    tallies, parts = (
        {tally.id: tally for tally in ledger.tallies},
        {p.id: p for p in (*instance.parts, *ledger.built_lines)},
    )
    # Only a quote adds a line without a tally to a plan that has some.
    for part in (part for part in instance.parts if part.id not in tallies):
        tallies[part.id] = opened(part, instance.account.delivered.get(part.id), quoted=bool(ledger.tallies))
    planned, returned = {part.id: part.copy_numbers for part in instance.parts}, defaultdict(list)
    for line, number in statuses.returned:
        returned[line].append(number)
    was_running = {place.id for build in instance.running for place in build.parts}
    untouched = {place.id for build in statuses.waiting for place in build.parts} - was_running | set(running)
    stood: dict[str, Counter[str]] = defaultdict(Counter)
    for place in (place for build in statuses.done for place in build.parts):
        stood[instance.line_of[place.id].id][place.orientation] += 1
    lines = []
    for name in dict.fromkeys([*parts, *tallies]):
        numbers, tally = [n for n in planned.get(name, ()) if copy_id(name, n) not in statuses.built], tallies[name]
        stock = tally.stock + len(planned.get(name, ())) - len(numbers) - len(returned[name])
        numbers = sorted({*numbers, *returned[name]})
        surplus = len(numbers) - (0 if tally.off_list else max(0, tally.listed - stock))
        if dropped := {*[number for number in numbers if copy_id(name, number) not in untouched][: max(0, surplus)]}:
            say("Not printed again, since the order list no longer asks for them", f"{len(dropped):,} of {name}")
        tally = dataclasses.replace(tally, stock=max(0, stock) if tally.off_list else stock)
        if stood[name]:
            tally = dataclasses.replace(tally, orientation=stood[name].most_common(1)[0][0])
        lines.append(Line(tally, parts.get(name), [number for number in numbers if number not in dropped]))
    return lines


def with_new_list(
    lines: Sequence[Line],
    listed: Sequence[Part],
    delivered: Mapping[str, int],
    held: Held,
    ends: Mapping[str, float],
    running: Collection[str],
    say: Said,
) -> list[Line]:
    """The lines of a new order list, under their old ids. `ends` says when each copy was planned; the last go first."""
    old = {line.tally.id: line for line in lines}
    taken, found = set(old), []
    for part, tally in zip(listed, matches([line.tally for line in lines], listed, held), strict=True):
        count = delivered.get(part.id)
        if tally is None:
            part = under_free_id(part, taken)
            found.append(Line(opened(part, count), part, part.copy_numbers))
            say("New lines", part.id)
            continue
        if None not in (tally.order, part.order) and tally.order != part.order:
            say(
                "Assumed: these go on under a new number, with their copies",
                f"{tally.name} ({tally.order} is {part.order})",
            )
        elif tally.off_list:
            say("Back on the list", tally.id)
        stock = _stock(tally, part.quantity, count, say)
        numbers = _numbers(old.pop(tally.id), part.quantity - stock, ends, running)
        part = dataclasses.replace(part, id=tally.id, name=None if tally.name == tally.id else tally.name)
        last = max(tally.last_number, *numbers, 0)
        tally = dataclasses.replace(opened(part, count), stock=stock, last_number=last, orientation=tally.orientation)
        found.append(Line(tally, part, numbers))
    for line in old.values():
        tally, is_held = line.tally, (line.tally.name, line.tally.order) in held
        if line.numbers and not tally.off_list:
            say(
                "On hold, and not planned further" if is_held else "No longer on the list, and not planned further",
                tally.id,
            )
        if not (line.numbers or tally.off_list or is_held or tally.quoted):
            # All of it was built, so it has shipped.
            tally = dataclasses.replace(tally, listed=0, stock=0)
        undated = line.part and dataclasses.replace(line.part, due=None)
        found.append(Line(dataclasses.replace(tally, off_list=True), undated, _numbers(line, 0, ends, running)))
    return found


def under_free_id(part: Part, taken: set[str]) -> Part:
    """`taken` gets the id."""
    name, count = part.id, 1
    while name in taken:
        count += 1
        name = f"{part.id[:300]} ({part.order[:150]})" if count == 2 and part.order else f"{part.id[:480]} [{count}]"
    taken.add(name)
    return part if name == part.id else dataclasses.replace(part, id=name, name=part.name or part.id)


def _stock(tally: Tally, listed: int, delivered: int | None, say: Said) -> int:
    if tally.stock < 0:
        # Copies that the list had written off are scrap. It may have taken them up again.
        return min(0, tally.stock + max(0, listed - tally.listed))
    if tally.quoted:
        return max(0, tally.stock - (delivered or 0))
    if delivered is not None and tally.delivered is not None:
        return max(0, tally.stock - max(0, delivered - tally.delivered))
    gone = min(tally.stock, max(0, tally.listed - listed))
    if gone:
        say("Assumed: the lower quantity already leaves out copies that were built, for", tally.id)
    if tally.stock > gone:
        say("Assumed: the quantity still counts copies that are built, so they were subtracted, for", tally.id)
    return tally.stock - gone


def _numbers(line: Line, wanted: int, ends: Mapping[str, float], running: Collection[str]) -> list[int]:
    """Running copies stay, even if they are no longer wanted."""
    copies, last = [(copy_id(line.tally.id, number), number) for number in line.numbers], line.tally.last_number
    copies.sort(key=lambda copy: (copy[0] not in running, ends.get(copy[0], float("inf"))))
    kept = [number for _, number in copies[: max(wanted, sum(name in running for name, _ in copies))]]
    return sorted(kept) + list(range(last + 1, last + 1 + wanted - len(kept)))
