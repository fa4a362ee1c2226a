"""Putting a schedule's builds in their best order on each machine, without a longer makespan.

A machine's order descends by moving one build or exchanging two, and is then shaken to descend again.
"""

import math

import numpy as np

from nestsched.compiled.arrays import Indices
from nestsched.compiled.jit import Array, Record, entry, kernel, new_record, record
from nestsched.compiled.randomness import below
from nestsched.compiled.timing import (
    CALENDAR_FIELDS,
    CHANGEOVER_FIELDS,
    changeover,
    end_after,
    loaded_after,
    material_codes,
    write_calendar,
    write_changeovers,
)
from nestsched.model.builds import Build, by_start, ends_of
from nestsched.model.fixing import scheduled
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.score import TIE
from nestsched.model.shipments import shipment_lateness, shipment_weight
from nestsched.model.timing import PIN_TOLERANCE, build_duration, orientation_of, pinned_start, timed_in_order

# A machine is shaken so often, and has at most this effort in all: some milliseconds' worth.
SHAKES, MOST_EFFORT = 30, 4_000_000
# The machines of a larger shop share the effort of so many.
MOST_MACHINES = 6

MACHINE = record(
    random="u8", effort="i8", available="f8", cap="f8", loaded="i8", **CHANGEOVER_FIELDS, **CALENDAR_FIELDS
)
# Its charges run from `first` to `stop`.
BUILD = record(number="i8", first="i8", stop="i8", material="i8", duration="f8", release="f8", latest_start="f8")
# A build that ends after `due` makes its `account` late: a line's copies in it, or by order a shipment.
CHARGE = record(account="i8", due="f8")
# It is `late` by at least so much through other machines.
ACCOUNT = record(weight="f8", late="f8", tried="f8")


@kernel
def figures(machine: Record, builds: Array, charges: Array, accounts: Array) -> tuple[float, float]:
    """The tardiness and the end. Both are infinite if the cap or a pinned start is missed."""
    end, loaded, tardiness = machine.available, machine.loaded, 0.0
    machine.effort += len(builds) + len(charges)
    for account in accounts:
        account.tried = account.late
    for build in builds:
        change = changeover(machine, loaded, build.material)
        end, loaded = (
            end_after(machine, end, build.release, build.duration, change),
            loaded_after(loaded, build.material),
        )
        if end > machine.cap or end - build.duration - change * (not machine.attended_changeover) > build.latest_start:
            return math.inf, math.inf
        for charge in charges[build.first : build.stop]:
            account = accounts[charge.account]
            tardiness += account.weight * max(0.0, end - charge.due - account.tried)
            account.tried = max(account.tried, end - charge.due)
    return tardiness, end


@kernel
def is_better(one: tuple[float, float], other: tuple[float, float]) -> bool:
    tie = TIE * (one[0] + one[1])
    return one[0] < other[0] - tie or (one[0] <= other[0] and one[1] < other[1] - tie)


@kernel
def copy_order(source: Array, target: Array) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def change_order(source: Array, target: Array, one: int, other: int, exchanges: bool) -> None:
    """Write `source` with the build at `one` put in the place of the `other`."""
    copy_order(source, target)
    step = 1 if one < other else -1
    if exchanges:
        target[one] = source[other]
    else:
        for at in range(one, other, step):
            target[at] = source[at + step]
    target[other] = source[one]


@entry(MACHINE, [BUILD], [BUILD], [CHARGE], [ACCOUNT])
def reorder(owner: Array, best: Array, room: Array, charges: Array, accounts: Array) -> None:
    """`room` has twice the length of `best`."""
    machine, count = owner[0], len(best)
    current, trial = room[:count], room[count:]
    copy_order(best, current)
    least = figures(machine, best, charges, accounts)
    for _ in range(SHAKES):
        value, reach = figures(machine, current, charges, accounts), 1
        while reach < count and machine.effort < MOST_EFFORT:
            gained = False
            for move in range(3 * (count - reach)):
                first, kind = move // 3, move % 3
                change_order(current, trial, first + reach * (kind == 1), first + reach * (kind != 1), kind == 2)
                tried = figures(machine, trial, charges, accounts)
                if is_better(tried, value):
                    copy_order(trial, current)
                    value, gained = tried, True
            reach = 1 if gained else reach + 1
        if is_better(value, least):
            copy_order(current, best)
            least = value
        change_order(best, trial, below(machine, count), below(machine, count), True)
        change_order(trial, current, below(machine, count), below(machine, count), False)


def reordered(instance: Instance, schedule: Schedule) -> Schedule:
    """The instance must have no running builds."""
    sequences: dict[str, list[Build]] = {}
    for build in by_start(schedule.builds):
        sequences.setdefault(build.machine, []).append(build)
    before, by_order, share = None, instance.lateness == "order", min(1.0, MOST_MACHINES / max(1, len(sequences)))
    late = {name: shipment_lateness(instance, ends_of(builds * by_order)) for name, builds in sequences.items()}
    # By order, one machine's gain can open one on another. So can a shorter makespan.
    while schedule.figures != before:
        before = schedule.figures
        for name, builds in sequences.items():
            others = [own for other, own in late.items() if other != name]
            elsewhere = {at: max((own.get(at, 0.0) for own in others), default=0.0) for at in late[name]}
            makespan = max(own[-1].end for own in sequences.values())
            if (np.diff(order := _best_order(instance, builds, elsewhere, makespan, share)) < 0).any():
                sequences[name] = timed_in_order(instance, (builds[at] for at in order))
                late[name] = shipment_lateness(instance, ends_of(sequences[name] * by_order))
        schedule = scheduled(instance, [build for builds in sequences.values() for build in builds])
    return schedule


def _best_order(
    instance: Instance, builds: list[Build], elsewhere: dict[int, float], makespan: float, share: float
) -> Indices:
    """`elsewhere` is how late the other machines make each shipment. It gets a `share` of the most effort."""
    machine, state, codes = instance.machine_by_id[builds[0].machine], new_record(MACHINE), material_codes(instance)
    write_calendar(state, instance.calendars.get(machine.id))
    write_changeovers(state, instance, machine)
    state["available"], state["loaded"] = machine.available_from, codes[machine.loaded_material]
    state["effort"] = int((1 - share) * MOST_EFFORT)
    state["cap"], by_order = makespan * (1 + TIE), instance.lateness == "order"
    places, accounts = dict[object, int](), list[list[float]]()
    rows, charges = [], list[tuple[int, float]]()
    for number, build in enumerate(builds):
        copies, first, dues = [instance.copy_by_id[place.id] for place in build.parts], len(charges), dict[int, float]()
        for copy in (copy for copy in copies if copy.due is not None):
            shipment = instance.shipment_of[instance.line_of[copy.id].id]
            at = places.setdefault(shipment if by_order else (number, copy.latest_end), len(places))
            accounts += [[0.0, elsewhere.get(shipment, 0.0)]] * (at == len(accounts))
            accounts[at][0] = shipment_weight(instance, shipment) if by_order else accounts[at][0] + copy.weight
            dues[at] = min(dues.get(at, math.inf), copy.latest_end or 0.0)
        charges += dues.items()
        content = [(copy, orientation_of(copy, place)) for copy, place in zip(copies, build.parts, strict=True)]
        pinned = pinned_start(instance, build.parts)
        release = max(pinned or 0.0, *(copy.release for copy in copies))
        latest = math.inf if pinned is None else pinned + PIN_TOLERANCE * (1 + pinned)
        duration = build_duration(instance, machine, content)
        rows.append((number, first, len(charges), codes[copies[0].material], duration, release, latest))
    best, table = np.array(rows, BUILD), np.array([(*own, 0.0) for own in accounts], ACCOUNT)
    reorder(state, best, np.empty(2 * len(best), BUILD), np.array(charges, CHARGE), table)
    return best["number"]
