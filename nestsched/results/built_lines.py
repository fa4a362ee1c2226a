"""What earlier plans have built of each order line."""

from collections import defaultdict
from dataclasses import dataclass

from nestsched.model.instance import Instance
from nestsched.model.ledger import PastBuild
from nestsched.model.parts import Part
from nestsched.model.shipments import lateness
from nestsched.model.timing import late_by, ready_to_ship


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
    whole = {line.id for line in instance.ledger.lines if not (line.left or line.sent_out)}
    for part in (part for part in instance.ledger.idle_parts if part.id in holding and part.id in whole):
        last, late = (
            max(own.finished for own in holding[part.id]),
            sum(lateness(part, own.finished) > 0 for own in holding[part.id]),
        )
        numbers = sorted({own.number for own in holding[part.id]})
        lines.append(BuiltLine(part, ready_to_ship(instance, part, last), late_by(instance, part, last), late, numbers))
    return lines


def lines_in_finishing(instance: Instance) -> list[BuiltLine]:
    """They are in no schedule any more, but a customer still waits for them."""
    return [line for line in built_lines(instance) if line.ready > 0]


def line_counts(instance: Instance) -> dict[str, tuple[int, int, int]]:
    """By line: the copies that are ordered, built and still to build. The first two count those that are delivered."""
    counts = {}
    for line in instance.ledger.lines_with(instance.parts):
        built = max(0, line.delivered + line.stock - line.sent_out)
        counts[line.id or ""] = (line.ordered * line.is_wanted, built, line.left)
    return counts


def unplanned_lines(instance: Instance) -> list[tuple[Part, str]]:
    """Lines that are wanted, but get no date here: each with the reason."""
    lines, planned = {line.id: line for line in instance.ledger.lines}, {part.id for part in instance.parts}
    return [
        (part, "no machine" if line.left else "sent out")
        for part in instance.ledger.idle_parts
        if part.id not in planned and (line := lines.get(part.id)) and (line.left or line.sent_out)
    ]
