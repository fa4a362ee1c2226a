"""What the operators say of the builds, put together to one report for each."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from nestsched.model.errors import quoted
from nestsched.model.ledger import Status

# The plan's list of loads, which operators mark as they do its list of builds.
LOADS_SHEET = "loads"
# In the column Step, for a plate that has finished none.
ONLY_PRINTED = "print"
# By the id of each copy in a build, that of its line.
Content = Mapping[str, str]


@dataclass(frozen=True)
class Report:
    """`start`, `end` and `machine` are given only where they differ from the plan. `place` names it in messages.

    Scrap is named by its copies, or counted by line. `pin` is the word in that column, new or not. Beside it, the
    Machine may be emptied for `any_machine`, and the `content` edited: to some copies, and counts of some lines.
    Its plate has finished the `last_step` and no later one, where '' is none; or its loads have a status, by `steps`.
    A `slicer_time` is given only where it is new.
    """

    build: int
    status: Status | None
    start: float | None = None
    end: float | None = None
    machine: str | None = None
    scrap: Sequence[str] = ()
    scrap_counts: Mapping[str, int] = field(default_factory=dict)
    place: str = "the progress"
    pin: str | None = None
    any_machine: bool = False
    content: tuple[Sequence[str], Mapping[str, int]] | None = None
    last_step: str | None = None
    steps: Mapping[str, Status] = field(default_factory=dict)
    slicer_time: float | None = None

    @property
    def has_scrap(self) -> bool:
        return bool(self.scrap or self.scrap_counts)

    @property
    def edits(self) -> list[str]:
        return [name for name in ("start", "end", "machine") if getattr(self, name) is not None]


@dataclass(frozen=True)
class Marks:
    """What the page gives in place of a progress file."""

    reports: Sequence[Report]


@dataclass
class Remarks:
    """`notes` are assumptions, `warnings` say what was not used, and `faults` stop the replan."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def by_build(reports: Sequence[Report], remarks: Remarks) -> dict[int, Report]:
    """A log may list a build as it starts, fails, is tried again and ends."""
    rows: dict[int, list[Report]] = defaultdict(list)
    for report in reports:
        rows[report.build].append(report)
    merged = {}
    for number, own in rows.items():
        if all(row.end is not None and row.status in ("done", "failed") for row in own):
            own.sort(key=lambda row: row.end or 0.0)
        merged[number] = own[0]
        for row in own[1:]:
            if (joined := _followed_by(merged[number], row)) is None:
                remarks.faults.append(f"{row.place}: build {number} is listed before, and differently")
            else:
                merged[number] = joined
        last_step = next((row.last_step for row in reversed(own) if row.last_step is not None), None)
        steps = {step: status for row in own for step, status in row.steps.items()}
        merged[number] = dataclasses.replace(merged[number], last_step=last_step, steps=steps)
    return merged


def _followed_by(first: Report, second: Report) -> Report | None:
    """None if they contradict each other."""
    if first.status in ("failed", "not started") and second.status not in (None, first.status):
        # The new try began no sooner than the old one ended.
        is_running_again = first.status == "failed" and second.status == "running" and second.start is None
        return dataclasses.replace(second, start=first.end) if is_running_again else second
    moves_on = first.status == "running" and second.status in ("done", "failed")
    if first.status and second.status and first.status != second.status and not moves_on:
        return None
    facts = {name: getattr(second if name in second.edits else first, name) for name in ("start", "end", "machine")}
    if moves_on or first.status == second.status == "failed":
        facts["end"], counts = second.end, second.scrap_counts or first.scrap_counts
    elif any(facts[name] != getattr(first, name) for name in first.edits):
        return None
    else:
        counts = Counter(first.scrap_counts) + Counter(second.scrap_counts)
    scrap = tuple(dict.fromkeys([*first.scrap, *second.scrap]))
    return dataclasses.replace(second, status=second.status or first.status, scrap=scrap, scrap_counts=counts, **facts)


def new_scrap(report: Report, content: Content, known: Sequence[str], remarks: Remarks) -> list[str]:
    """The copies that are not `known` as scrap yet. A count is a build's total, so a file can be given again."""
    scrap = dict.fromkeys([*known, *report.scrap])
    for line, count in report.scrap_counts.items():
        counted = sum(content.get(name) == line for name in known if name not in report.scrap)
        others = [name for name, own in content.items() if own == line and name not in scrap]
        if count - counted > len(others):
            total = sum(own == line for own in content.values())
            remarks.faults.append(
                f"{report.place}: build {report.build} has {total:,} of {quoted(line)}, so not that much can be scrap"
            )
        elif count > counted:
            scrap |= dict.fromkeys(others[counted - count :])
        if counted:
            remarks.notes.append(
                f"Build {report.build} has {counted:,} of {line} on record as scrap. A count is taken as the build's "
                f"total, so {max(0, count - counted) or 'none'} more will be printed."
            )
    return [name for name in scrap if name not in known]
