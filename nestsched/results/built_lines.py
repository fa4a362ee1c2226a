"""What earlier plans have built of each order line."""

from collections import defaultdict
from dataclasses import dataclass

from nestsched.model.history import PastBuild
from nestsched.model.instance import Instance, Part
from nestsched.model.timing import lateness, ready_to_ship


@dataclass(frozen=True)
class BuiltLine:
    """A line of which every copy is built. It can ship when it is `ready`."""

    part: Part
    ready: float
    late_by: float
    late_copies: int
    builds: list[int]


def built_lines(instance: Instance) -> list[BuiltLine]:
    holding: dict[str, list[PastBuild]] = defaultdict(list)
    for build in instance.ledger.builds:
        for line, _ in build.good:
            holding[line].append(build)
    lines = []
    for part in (part for part in instance.ledger.built_lines if part.id in holding):
        last, late = (
            max(own.end for own in holding[part.id]),
            sum(lateness(part, own.end) > 0 for own in holding[part.id]),
        )
        numbers = sorted({own.number for own in holding[part.id]})
        lines.append(BuiltLine(part, ready_to_ship(instance, part, last), lateness(part, last), late, numbers))
    return lines


def lines_in_finishing(instance: Instance) -> list[BuiltLine]:
    """They are in no schedule any more, but a customer still waits for them."""
    return [line for line in built_lines(instance) if line.ready > 0]


def line_counts(instance: Instance) -> dict[str, tuple[int, int, int]]:
    """By line: the copies that are ordered, built and still to build. The first two count those that are delivered."""
    delivered, counts = instance.account.delivered, {}
    for part in instance.parts:
        counts[part.id] = (part.quantity + delivered.get(part.id, 0), delivered.get(part.id, 0), part.quantity)
    for tally in instance.ledger.tallies:
        built, left = max(0, (tally.delivered or 0) + tally.stock), max(0, tally.listed - tally.stock)
        ordered = max(built + left if tally.stock < 0 else 0, tally.listed + (tally.delivered or 0))
        counts[tally.id] = (0, built, 0) if tally.off_list else (ordered, built, left)
    return counts
