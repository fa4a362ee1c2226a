"""The instance at a later moment, which becomes its time zero."""

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from nestsched.model.account import Account
from nestsched.model.builds import Build
from nestsched.model.changeovers import Changeover, changeover_before
from nestsched.model.errors import InputError, quoted, some_of
from nestsched.model.fixing import standing, with_copies
from nestsched.model.instance import Instance
from nestsched.model.ledger import Ledger, Listed
from nestsched.model.machines import Machine
from nestsched.model.parts import Part, copy_id, with_one_orientation
from nestsched.model.questions import Interview
from nestsched.model.timing import MachineState
from nestsched.replanning.decisions import Decision, order_of
from nestsched.replanning.fleet import LaterFleet, stated_materials
from nestsched.replanning.learning import learnt
from nestsched.replanning.lineage import plans_up_to
from nestsched.replanning.order_book import Carried, OrderBook, Said
from nestsched.replanning.record import recorded
from nestsched.replanning.statuses import Statuses


@dataclass(frozen=True)
class News:
    """What has changed, in the new times. None stands for 'as before'.

    `orders` and `enquiry` are the lines of those lists, and `place` names that file. `redrawn` has parts of the plan
    as their files are now, and `meshes` all files by their digests.
    """

    time_zero: datetime | None
    time_zone: str | None
    account: Account
    interview: Interview
    fleet: LaterFleet
    has_machine_list: bool = False
    orders: Sequence[Listed] | None = None
    enquiry: Sequence[Listed] = ()
    place: str = "the orders"
    redrawn: Mapping[str, Part] = field(default_factory=dict)
    have_one_shape: Callable[[Part, Part], bool] = lambda *_: False
    meshes: Mapping[str, Path] = field(default_factory=dict)
    taken_back: Collection[Decision] = ()
    notes: Sequence[str] = ()
    one_orientation: bool | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # fields of the instance


@dataclass(frozen=True)
class Rolled:
    """`waiting` has the builds to start from: those that have not started, and without their numbers the failed.

    `under_way` has the running builds with all of their planned routes, and `quoted` the parts of the enquiry.
    """

    instance: Instance
    under_way: list[Build]
    waiting: list[Build]
    quoted: list[Part]
    notes: list[str]


def rolled(
    instance: Instance, as_written: tuple[Instance, Sequence[Build]], now: float, statuses: Statuses, news: News
) -> Rolled:
    """It raises the questions that the news has left open. `as_written` is the earlier plan as its lists show it."""
    ids = {machine.id for machine in news.fleet.machines}
    shifted = [build.shifted(-now) for build in statuses.running]
    running = [build for build in shifted if build.parts and (build.machine in ids or build.has_left)]
    notes = [
        f"Build {build.number} is planned again, because machine {quoted(build.machine)} is gone."
        for build in shifted
        if build.machine not in ids and not build.has_left
    ]
    book = OrderBook(instance, now, statuses, {place.id for build in running for place in build.parts}, news.interview)
    _take_back(book, news.taken_back)
    if news.orders is not None:
        book.take_list(news.orders, news.place)
    book.take_shapes(news.redrawn, news.have_one_shape)
    quoted_ids = book.take_enquiry(news.enquiry, news.place)
    news.interview.conclude(statuses.remarks.faults, "progress")
    book.number_copies()
    known = learnt(news.fleet.machines, statuses.record, instance)
    machines = [_machine(machine, instance, now, statuses, news, notes) for machine in known.machines]
    notes += [
        f"Build {build.number} is running, but its machine is down before it ends. If it failed, say so."
        for build in running
        for machine in machines
        if machine.id == build.machine and not build.has_left
        if any(since < build.end and until > 0 for since, until in machine.downtime)
    ]
    account = _account(instance, news, book.renamed, statuses)
    parts, unplaced = _parts(book, machines, running, account, news.one_orientation)
    by_id = {name: part for part in parts for name in part.copy_ids()}
    running = [_with_known_orientations(build, by_id) for build in running]
    later = dataclasses.replace(
        instance,
        machines=machines,
        stations=news.fleet.stations,
        operators=news.fleet.operators,
        former_machines=[instance.known_machines[name] for name in sorted({own.machine for own in running} - ids)],
        parts=parts,
        time_zero=news.time_zero,
        time_zone=news.time_zone,
        running=[
            dataclasses.replace(own, route=[v for v in own.route if v.start < 0 and own.has_left]) for own in running
        ],
        pins=(),
        kept_meshes=news.meshes,
        account=dataclasses.replace(account, warnings=(*unplaced, *account.warnings)),
        ledger=dataclasses.replace(_ledger(instance, as_written, book, statuses, now, news), biases=known.biases),
        **news.settings,
    )
    again = [dataclasses.replace(build, number=None, held=False, route=()) for build in statuses.failed]
    waiting = [build.shifted(-now) for build in (*again, *statuses.waiting)]
    waiting = waiting if later.stations else [dataclasses.replace(build, route=()) for build in waiting]
    notes = [*(f"Taken back: {own.text}." for own in news.taken_back), *news.notes, *statuses.remarks.notes, *notes]
    asked = set(quoted_ids)
    if unbuildable := asked - {part.id for part in parts}:
        raise InputError(f"{news.place}: no machine in service can build {quoted(min(unbuildable))}")
    new = [part for part in later.parts if part.id in asked]
    return Rolled(later, running, waiting, new, [*notes, *news.fleet.notes, *known.notes, *book.say.notes()])


def _take_back(book: OrderBook, decisions: Collection[Decision]) -> None:
    void = {own[:2] for own in decisions}
    for own in book.lines if void else ():
        if own.line.state == "quoted" and ("promise", order_of(own.line)) in void:
            own.change(state="cancelled", missing=True, promised=None)
        if own.line.promised is not None and ("date", order_of(own.line)) in void:
            own.change(promised=None)
            own.part = own.part and dataclasses.replace(own.part, due=own.line.due)
        if ("sent-out", own.line.id) in void:
            # Those that are delivered stay so.
            back = min(own.line.sent_out, max(0, own.line.stock))
            own.change(sent_out=0, elsewhere=own.line.elsewhere + own.line.sent_out - back)


def _account(instance: Instance, news: News, renamed: Mapping[str, str], statuses: Statuses) -> Account:
    """What parts have said of their orientation holds until a new list says otherwise."""

    def ids(name: str) -> tuple[str, ...]:
        before = getattr(instance.account, name) if news.orders is None else ()
        return (*before, *(renamed.get(own, own) for own in getattr(news.account, name)))

    warnings = (*news.account.warnings, *statuses.remarks.warnings)
    return dataclasses.replace(news.account, warnings=warnings, may_mix=ids("may_mix"), stand_alike=ids("stand_alike"))


def _parts(
    book: OrderBook, machines: Sequence[Machine], running: Sequence[Build], account: Account, alike: bool | None
) -> tuple[list[Part], list[str]]:
    """Also a warning of the lines that must wait for a machine. Only their running copies are in the plan."""
    ids, parts, unplaced = {machine.id for machine in machines}, [], []
    began = {place.id: place.orientation for build in running for place in build.parts}
    for own in (line for line in book.lines if line.numbers):
        if own.part is None:
            raise InputError(f"this folder no longer has the part {quoted(own.line.id)}; give today's order list too")
        part = own.part if alike is None else with_one_orientation([own.part], alike, account)[0]
        part = _standing_as_built(_allowed_among(part, ids, book.say), own, began, book.say)
        if not any(machine.takes(part) for machine in machines):
            waiting, own.numbers = own.numbers, [n for n in own.numbers if copy_id(part.id, n) in began]
            unplaced += [f"{len(waiting) - len(own.numbers):,} of {part.id}"] * (len(waiting) > len(own.numbers))
        if own.numbers:
            part = part if own.line.is_wanted else dataclasses.replace(part, due=None)
            parts.append(part if tuple(part.copy_numbers) == tuple(own.numbers) else with_copies(part, own.numbers))
    warning = f"no machine in service can build these, so they have no date until one can: {some_of(unplaced, 12)}"
    return parts, [warning] * bool(unplaced)


def _standing_as_built(part: Part, own: Carried, began: Mapping[str, str], say: Said) -> Part:
    if not (part.one_orientation and (built := own.line.orientation)):
        return part
    if all(orientation.id != built for orientation in part.orientations):
        say("These no longer have the orientation in which copies were built, so the rest may stand otherwise", part.id)
        return part
    return standing(part, {built, *(began.get(copy_id(part.id, number), built) for number in own.numbers)})


def _allowed_among(part: Part, machines: set[str], say: Said) -> Part:
    if not part.machines or not 0 < len(left := [name for name in part.machines if name in machines]) < len(
        part.machines
    ):
        return part
    say("These lines are no longer allowed a machine that is gone, until a new order list says so", part.id)
    return dataclasses.replace(part, machines=left)


def _ledger(
    instance: Instance,
    as_written: tuple[Instance, Sequence[Build]],
    book: OrderBook,
    statuses: Statuses,
    now: float,
    news: News,
) -> Ledger:
    """A line that has left the list is kept while it is on record, or has copies that it could still use."""
    day, ledger = 86_400 / instance.clock.unit if instance.clock else None, instance.ledger
    builds, recorded_from = recorded(statuses.record, now, ledger, day)
    on_record = {line for build in builds for line in build.copies}

    def is_kept(own: Carried) -> bool:
        line = own.line
        is_begun = (line.stock > 0 and line.unbuilt > 0) or line.sent_out > 0 or line.promised is not None
        return not line.missing or bool(own.numbers) or line.id in on_record or is_begun

    kept = list(filter(is_kept, book.lines))
    stated = (
        {machine.id: machine.loaded_material for machine in news.fleet.machines}
        if news.has_machine_list
        else stated_materials(instance)
    )
    return Ledger(
        lines=tuple(own.line for own in kept),
        idle_parts=tuple(
            with_copies(own.part, [0])
            for own in kept
            if own.part and own.line.is_wanted and len(own.numbers) < max(1, own.line.left)
        ),
        counts_deliveries=any(order.delivered is not None for order in news.orders)
        if news.orders
        else ledger.counts_deliveries,
        last_build=max([ledger.last_build, *(build.number or 0 for build in as_written[1])]),
        builds=tuple(builds),
        recorded_from=recorded_from,
        plans=plans_up_to(*as_written, now),
        loaded={name: own for name, own in stated.items() if own},
        machine_changes=tuple(news.fleet.changes),
    )


def _machine(
    machine: Machine, instance: Instance, now: float, statuses: Statuses, news: News, notes: list[str]
) -> Machine:
    """A list's loaded material counts only if it has changed: an old entry would undo what was built since."""
    before = instance.machine_by_id.get(machine.id, machine)
    told = (
        machine.loaded_material
        if news.has_machine_list and machine.loaded_material != stated_materials(instance).get(machine.id)
        else None
    )
    is_running = any(build.machine == machine.id and build.parts and build.end > now for build in statuses.running)
    busy = 0.0 if is_running else statuses.busy_until.get(machine.id, now) - now
    loaded = told or statuses.loaded.get(machine.id) or before.loaded_material
    attended = 0.0 if told else before.attended_until - now
    if not told and (begun := _begun_changeover(instance, before, statuses, now)):
        loaded, busy, attended = begun.new, max(busy, begun.end - now), begun.end - now
        left = f"needs {busy:.3g} {instance.units.time} more" if busy > 0 else "is done"
        notes.append(
            f"Assumed: the changeover of machine {quoted(machine.id)} from {begun.old} to {begun.new} "
            f"began as planned, and {left}."
        )
    available = max(machine.available_from, busy)
    attended = min(available, max(0.0, attended)) if news.fleet.operators else 0.0
    return dataclasses.replace(machine, loaded_material=loaded, available_from=available, attended_until=attended)


def _begun_changeover(instance: Instance, machine: Machine, statuses: Statuses, now: float) -> Changeover | None:
    """No status tells of an attended one, so it is taken to go as planned. After a failure, nobody would begin it."""
    printed = [*statuses.done, *(build for build in statuses.running if build.end <= now)]
    done, others, waiting = (
        [build for build in builds if build.machine == machine.id]
        for builds in (printed, [*statuses.running, *statuses.failed], statuses.waiting)
    )
    free = max([machine.available_from, *(build.end for build in done)])
    if machine.id not in instance.work_calendars or not waiting or any(build.end > free for build in others):
        return None
    state = MachineState(free, statuses.loaded.get(machine.id) or machine.loaded_material)
    found = changeover_before(instance, min(waiting, key=lambda build: build.start), state)
    return found if found and found.start < now else None


def _with_known_orientations(build: Build, parts: Mapping[str, Part]) -> Build:
    """A part may have been redrawn while it runs."""
    orientations = [[o.id for o in parts[place.id].orientations] for place in build.parts]
    places = [
        p if p.orientation in own else dataclasses.replace(p, orientation=own[0])
        for p, own in zip(build.parts, orientations, strict=True)
    ]
    return dataclasses.replace(build, parts=places, changeover_start=None)
