"""The instance at a later moment, which becomes its time zero."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from nestsched.model.builds import Build
from nestsched.model.errors import InputError, NestschedError, quoted
from nestsched.model.fixing import standing, with_copies
from nestsched.model.history import Account, Ledger
from nestsched.model.instance import Instance, Lateness, Machine, Part
from nestsched.model.parts import with_one_orientation
from nestsched.replanning.changeovers import begun_changeover
from nestsched.replanning.matching import Held
from nestsched.replanning.record import recorded
from nestsched.replanning.statuses import Statuses
from nestsched.replanning.tallies import Line, Said, after_building, with_new_list


class NothingLeftError(NestschedError):
    """Every copy is built. There may still be something to say of how that was found."""

    def __init__(self, message: str, account: Account | None = None, notes: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.account, self.notes = account or Account(), notes


@dataclass(frozen=True)
class News:
    """What has changed, in the new times. None stands for 'as before'."""

    time_zero: datetime | None
    time_zone: str | None
    account: Account
    parts: Sequence[Part] | None = None
    machines: Sequence[Machine] | None = None
    added: Sequence[Part] = ()
    held: Held = ()
    lateness: Lateness | None = None
    operators: int | None = None


@dataclass(frozen=True)
class Rolled:
    """`waiting` has the builds to start from: those that have not started, and without their numbers the failed."""

    instance: Instance
    waiting: list[Build]
    notes: list[str]


def machines_at(instance: Instance, now: float) -> list[Machine]:
    """As their list would say them then. Its loaded material is no news."""
    return [
        dataclasses.replace(
            machine,
            loaded_material=instance.ledger.loaded.get(machine.id)
            if instance.ledger.tallies
            else machine.loaded_material,
            available_from=max(0.0, machine.available_from - now),
            downtime=[(since - now, until - now) for since, until in machine.downtime if until > now],
            extra_shifts=[(since - now, until - now) for since, until in machine.extra_shifts if until > now],
        )
        for machine in instance.machines
    ]


def rolled(instance: Instance, last_build: int, now: float, statuses: Statuses, news: News) -> Rolled:
    listed = machines_at(instance, now) if news.machines is None else news.machines
    ids = {machine.id for machine in listed}
    running = [_earlier(build, now) for build in statuses.running if build.parts and build.machine in ids]
    notes = [
        f"Build {build.number} is planned again, because machine {quoted(build.machine)} is gone."
        for build in statuses.running
        if build.machine not in ids
    ]
    say = Said()
    lines = _lines(instance, now, statuses, news, {place.id for build in running for place in build.parts}, say)
    parts = [
        _allowed_among(part, ids, say)
        for part in (*(_to_build(line, running, say) for line in lines if line.numbers), *news.added)
    ]
    account = dataclasses.replace(news.account, warnings=(*news.account.warnings, *statuses.remarks.warnings))
    if not parts:
        remarks = [*statuses.remarks.notes, *say.notes()]
        raise NothingLeftError("every copy is built, so nothing is left to plan", account, remarks)
    stated = instance.ledger.loaded if instance.ledger.tallies else {m.id: m.loaded_material for m in instance.machines}
    machines = [
        _machine(machine, instance, now, statuses, stated, news.machines is not None, notes) for machine in listed
    ]
    notes += [
        f"Build {build.number} is running, but its machine is down before it ends. If it failed, say so."
        for build in running
        for machine in machines
        if machine.id == build.machine and any(since < build.end and until > 0 for since, until in machine.downtime)
    ]
    if news.machines is not None:
        stated = {machine.id: machine.loaded_material for machine in listed}
    by_id = {name: part for part in parts for name in part.copy_ids()}
    later = dataclasses.replace(
        instance,
        machines=machines,
        parts=parts,
        time_zero=news.time_zero,
        time_zone=news.time_zone,
        lateness=news.lateness or instance.lateness,
        operators=news.operators or instance.operators,
        running=[_with_known_orientations(build, by_id) for build in running],
        pins=(),
        account=account,
        ledger=_ledger(instance, lines, statuses, now, last_build, stated),
    )
    again = [dataclasses.replace(build, number=None) for build in statuses.failed]
    waiting = [_earlier(build, now) for build in (*again, *statuses.waiting)]
    return Rolled(later, waiting, [*statuses.remarks.notes, *notes, *say.notes()])


def _earlier(build: Build, now: float) -> Build:
    return dataclasses.replace(build, start=build.start - now, end=build.end - now)


def _lines(instance: Instance, now: float, statuses: Statuses, news: News, running: set[str], say: Said) -> list[Line]:
    lines = [
        Line(
            dataclasses.replace(line.tally, due=None if line.tally.due is None else line.tally.due - now),
            (p := line.part)
            and dataclasses.replace(p, due=None if p.due is None else p.due - now, release=max(0.0, p.release - now)),
            line.numbers,
        )
        for line in after_building(instance, statuses, running, say)
    ]
    if news.parts is None and news.account.told.get("one_orientation"):
        return [
            Line(own.tally, own.part and with_one_orientation([own.part], news.account.may_mix)[0], own.numbers)
            for own in lines
        ]
    if news.parts is None:
        return lines
    ends = {place.id: build.end for build in statuses.waiting for place in build.parts}
    return with_new_list(lines, news.parts, news.account.delivered, news.held, ends, running, say)


def _to_build(line: Line, running: Sequence[Build], say: Said) -> Part:
    if line.part is None:
        raise InputError(
            f"this folder no longer has the part {quoted(line.tally.id)}; give the order list with --orders"
        )
    part = line.part if tuple(line.part.copy_numbers) == tuple(line.numbers) else with_copies(line.part, line.numbers)
    if not (part.one_orientation and (built := line.tally.orientation)):
        return part
    if all(orientation.id != built for orientation in part.orientations):
        say("These no longer have the orientation in which copies were built, so the rest may stand otherwise", part.id)
        return part
    copies = set(part.copy_ids())
    return standing(part, {built, *(p.orientation for build in running for p in build.parts if p.id in copies)})


def _allowed_among(part: Part, machines: set[str], say: Said) -> Part:
    """If none of its machines is left, the instance refuses it by name."""
    if not part.machines or not 0 < len(left := [name for name in part.machines if name in machines]) < len(
        part.machines
    ):
        return part
    say("These lines are no longer allowed a machine that is gone, until a new order list says so", part.id)
    return dataclasses.replace(part, machines=left)


def _ledger(
    instance: Instance,
    lines: Sequence[Line],
    statuses: Statuses,
    now: float,
    last_build: int,
    stated: Mapping[str, str | None],
) -> Ledger:
    """A line that has left the list is kept as long as there is a trace of it."""
    day = 86_400 / instance.clock.unit if instance.clock else None
    builds, recorded_from = recorded(statuses.record, now, instance.ledger, day)
    on_record = {line for build in builds for line in build.copies}
    kept = [
        own for own in lines if not own.tally.off_list or own.numbers or own.tally.stock or own.tally.id in on_record
    ]
    return Ledger(
        tuple(line.tally for line in kept),
        last_build,
        {name: own for name, own in stated.items() if own},
        tuple(builds),
        recorded_from,
        tuple(with_copies(own.part, [0]) for own in kept if own.part and not (own.numbers or own.tally.off_list)),
    )


def _machine(
    machine: Machine,
    instance: Instance,
    now: float,
    statuses: Statuses,
    stated: Mapping[str, str | None],
    is_new: bool,
    notes: list[str],
) -> Machine:
    """A list's loaded material counts only if it has changed: an old entry would undo what was built since."""
    before = instance.machine_by_id.get(machine.id, machine)
    told = machine.loaded_material if is_new and machine.loaded_material != stated.get(machine.id) else None
    is_running = any(build.machine == machine.id and build.parts for build in statuses.running)
    busy = 0.0 if is_running else statuses.busy_until.get(machine.id, now) - now
    loaded = told or statuses.loaded.get(machine.id) or before.loaded_material
    if not told and (begun := begun_changeover(instance, before, statuses, now)):
        loaded, busy = begun.new, max(busy, begun.end - now)
        left = f"needs {busy:.3g} {instance.units.time} more" if busy > 0 else "is done"
        notes.append(
            f"Assumed: the changeover of machine {quoted(machine.id)} from {begun.old} to {begun.new} "
            f"began as planned, and {left}."
        )
    return dataclasses.replace(machine, loaded_material=loaded, available_from=max(machine.available_from, busy))


def _with_known_orientations(build: Build, parts: Mapping[str, Part]) -> Build:
    """A part may have been redrawn while it runs."""
    orientations = [[o.id for o in parts[place.id].orientations] for place in build.parts]
    places = [
        p if p.orientation in own else dataclasses.replace(p, orientation=own[0])
        for p, own in zip(build.parts, orientations, strict=True)
    ]
    return dataclasses.replace(build, parts=places)
