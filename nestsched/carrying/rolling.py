"""The instance at a later moment, which becomes its time zero."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from nestsched.carrying.fates import Fates
from nestsched.carrying.tallies import Book, after_building, with_new_list
from nestsched.model.builds import Build
from nestsched.model.errors import NestschedError, quoted
from nestsched.model.history import Account, Ledger
from nestsched.model.instance import Instance, Machine, Part


class NothingLeftError(NestschedError):
    """Every copy is built."""


@dataclass(frozen=True)
class News:
    """What has changed, in the new times. None stands for 'as before'."""

    time_zero: datetime | None
    time_zone: str | None
    account: Account
    parts: Sequence[Part] | None = None
    machines: Sequence[Machine] | None = None
    added: Sequence[Part] = ()


@dataclass(frozen=True)
class Rolled:
    """`waiting` has the builds to start from: those that have not started, and without their numbers the failed."""

    instance: Instance
    waiting: list[Build]
    notes: list[str]


def machines_at(instance: Instance, now: float) -> list[Machine]:
    return [
        dataclasses.replace(
            machine,
            available_from=max(0.0, machine.available_from - now),
            downtime=[(since - now, until - now) for since, until in machine.downtime if until > now],
        )
        for machine in instance.machines
    ]


def rolled(instance: Instance, last_build: int, now: float, fates: Fates, news: News) -> Rolled:
    listed = machines_at(instance, now) if news.machines is None else news.machines
    ids = {machine.id for machine in listed}
    running = [_earlier(build, now) for build in fates.running if build.parts and build.machine in ids]
    notes = [
        f"Build {build.number} is planned again, because machine {quoted(build.machine)} is gone."
        for build in fates.running
        if build.machine not in ids
    ]
    book = _book(instance, now, fates, news, running)
    if not book.parts:
        raise NothingLeftError("every copy is built, so nothing is left to plan")
    stated = (
        instance.ledger.loaded if instance.ledger.last_build else {m.id: m.loaded_material for m in instance.machines}
    )
    machines = [_machine(machine, instance, now, fates, stated, news.machines is not None) for machine in listed]
    notes += [
        f"Build {build.number} is running, but its machine is down before it ends. If it failed, say so."
        for build in running
        for machine in machines
        if machine.id == build.machine and any(since < build.end and until > 0 for since, until in machine.downtime)
    ]
    if news.machines is not None:
        stated = {machine.id: machine.loaded_material for machine in listed}
    by_id = {name: part for part in book.parts for name in part.copy_ids()}
    later = dataclasses.replace(
        instance,
        machines=machines,
        parts=book.parts,
        time_zero=news.time_zero,
        time_zone=news.time_zone,
        running=[_with_known_ways(build, by_id) for build in running],
        account=news.account,
        ledger=Ledger(tuple(book.tallies), last_build, {name: own for name, own in stated.items() if own}),
    )
    again = [dataclasses.replace(build, number=None) for build in fates.failed]
    return Rolled(
        later, [_earlier(build, now) for build in (*again, *fates.waiting)], [*fates.notes, *notes, *book.notes]
    )


def _earlier(build: Build, now: float) -> Build:
    return dataclasses.replace(build, start=build.start - now, end=build.end - now)


def _book(instance: Instance, now: float, fates: Fates, news: News, running: Sequence[Build]) -> Book:
    book = after_building(instance, {place.id for build in fates.done for place in build.parts})
    book = Book(
        [
            dataclasses.replace(p, due=None if p.due is None else p.due - now, release=max(0.0, p.release - now))
            for p in book.parts
        ],
        [dataclasses.replace(tally, due=None if tally.due is None else tally.due - now) for tally in book.tallies],
    )
    if news.parts is None:
        return Book([*book.parts, *news.added], book.tallies)
    ends = {place.id: build.end for build in fates.waiting for place in build.parts}
    return with_new_list(
        book, news.parts, news.account.delivered, ends, {p.id for build in running for p in build.parts}
    )


def _machine(
    machine: Machine, instance: Instance, now: float, fates: Fates, stated: Mapping[str, str | None], is_new: bool
) -> Machine:
    """A list's loaded material counts only if it has changed: an old entry would undo what was built since."""
    before = instance.machine_by_id.get(machine.id, machine)
    told = machine.loaded_material if is_new and machine.loaded_material != stated.get(machine.id) else None
    is_running = any(build.machine == machine.id and build.parts for build in fates.running)
    busy = 0.0 if is_running else fates.busy_until.get(machine.id, now) - now
    loaded = told or fates.loaded.get(machine.id) or before.loaded_material
    return dataclasses.replace(machine, loaded_material=loaded, available_from=max(machine.available_from, busy))


def _with_known_ways(build: Build, parts: Mapping[str, Part]) -> Build:
    """A part may have been redrawn while it runs."""
    ways = [[way.id for way in parts[place.id].orientations] for place in build.parts]
    places = [
        p if p.orientation in own else dataclasses.replace(p, orientation=own[0])
        for p, own in zip(build.parts, ways, strict=True)
    ]
    return dataclasses.replace(build, parts=places)
