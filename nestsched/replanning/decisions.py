"""What the planner has promised, sent out or told about a machine. Each holds until it is taken back by its name."""

import dataclasses
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from nestsched.model.advice import advice
from nestsched.model.errors import InputError, quoted, some_of
from nestsched.model.instance import Instance
from nestsched.model.ledger import LedgerLine, MachineChange
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.stations import Workplace
from nestsched.model.weekly_downtime import single_downtimes


class Decision(NamedTuple):
    """`subject` is an order, a line, a machine or a day. `detail` tells the decisions on one machine apart."""

    kind: str
    subject: str
    detail: str
    text: str
    since: float | None = None
    until: float | None = None

    @property
    def name(self) -> str:
        return ":".join(filter(None, self[:3]))


def stamp(instance: Instance, time: float) -> str:
    return f"{instance.clock.date_of(time):%Y-%m-%dT%H:%M}" if instance.clock and abs(time) < 1e7 else f"{time:g}"


def _date(instance: Instance, time: float) -> str:
    return stamp(instance, time).replace("T", " ")


def order_of(line: LedgerLine) -> str:
    return line.identity.order or line.id or ""


def decisions_of(instance: Instance) -> list[Decision]:
    return list({own.name: own for own in (*_on_lines(instance), *_on_machines(instance))}.values())


def _on_lines(instance: Instance) -> Iterator[Decision]:
    for line in (line for line in instance.ledger.lines if line.is_wanted):
        order, date = order_of(line), _date(instance, line.promised or 0.0)
        if line.state == "quoted":
            yield Decision("promise", order, "", f"{order} is promised for {date}, and not in the order list yet")
        elif line.promised is not None:
            yield Decision("date", order, "", f"{order} is due at the agreed {date}")
        if line.sent_out:
            yield Decision("sent-out", line.id or "", "", f"{line.sent_out:,} of {line.id} are made elsewhere")


def _spans(instance: Instance, name: str, spans: Mapping[str, Sequence[Sequence[float]]]) -> Iterator[Decision]:
    for kind, (since, until) in ((kind, span) for kind, own in spans.items() for span in own if span[1] > 0):
        what = {"downtime": "is down", "absent": "is absent", "extra-shift": "has an extra shift"}[kind]
        text = f"{name} {what} from {_date(instance, since)} to {_date(instance, until)}"
        yield Decision(kind, name, stamp(instance, since), text, since, until)


def _on_machines(instance: Instance) -> Iterator[Decision]:
    today = f"{instance.time_zero:%Y-%m-%d}" if instance.time_zero else ""
    for person in instance.people:
        yield from _spans(instance, person.id, {"absent": person.absent, "extra-shift": person.extra_shifts})
    places: list[Workplace] = [*instance.machines, *instance.stations]
    for machine in places:
        spans = {"downtime": single_downtimes(machine, instance.clock), "extra-shift": machine.extra_shifts}
        yield from _spans(instance, machine.id, spans)
        if isinstance(machine, Machine) and machine.available_from > 0:
            free = _date(instance, machine.available_from)
            yield Decision("busy", machine.id, "", f"{machine.id} is not free until {free}")
        yield from (Decision("holiday", day, "", f"{day} is a holiday") for day in machine.holidays if day >= today)
    for change in instance.ledger.machine_changes:
        if change.kind == "material":
            yield Decision(
                change.kind, change.machine, change.subject or "", f"{change.machine} may print {change.subject}"
            )
        elif change.kind != "moved":
            yield Decision(change.kind, change.machine, "", f"{change.machine} was added, like {change.subject}")


def named(instance: Instance, names: Sequence[str]) -> Collection[Decision]:
    """A name may also be just a kind with its subject, or the subject alone."""
    known, found = decisions_of(instance) if names else [], []
    for name in names:
        own = [one for one in known if name in (one.name, f"{one.kind}:{one.subject}", one.subject)]
        if not own:
            there = f"there are {some_of([quoted(one.name) for one in known], 12)}" if known else "this plan has none"
            cause = f"promise, sent-out line or fact about a machine is {quoted(name)}; {there}"
            raise InputError(f"{advice('--take-back: no', 'No')} {cause}")
        found += own
    return found


def with_dates(instance: Instance, dates: Mapping[str, float]) -> Instance:
    """These lines are promised for these dates, whatever their list has said."""
    parts = [dataclasses.replace(part, due=dates[part.id]) if part.id in dates else part for part in instance.parts]
    lines = [
        dataclasses.replace(line, promised=dates[line.id or ""]) if line.id in dates else line
        for line in instance.ledger.lines_with(instance.parts)
    ]
    return dataclasses.replace(instance, parts=parts, ledger=dataclasses.replace(instance.ledger, lines=tuple(lines)))


def with_line_sent_out(instance: Instance, part: Part) -> Instance:
    """None of its planned copies may have begun."""
    lines = [
        dataclasses.replace(line, sent_out=line.sent_out + part.quantity) if line.id == part.id else line
        for line in instance.ledger.lines_with(instance.parts)
    ]
    ledger = dataclasses.replace(instance.ledger, lines=tuple(lines), idle_parts=(*instance.ledger.idle_parts, part))
    return dataclasses.replace(instance, parts=[own for own in instance.parts if own.id != part.id], ledger=ledger)


def with_machine_change(instance: Instance, change: MachineChange) -> Instance:
    changes = (*instance.ledger.machine_changes, change)
    return dataclasses.replace(instance, ledger=dataclasses.replace(instance.ledger, machine_changes=changes))
