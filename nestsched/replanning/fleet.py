"""The machines at a later moment. A new list replaces their data, but not what was told about their time."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from nestsched.model.clock import Span
from nestsched.model.errors import some_of
from nestsched.model.instance import Instance
from nestsched.model.ledger import MachineChange
from nestsched.model.limits import RECORD_DAYS
from nestsched.model.machines import Machine
from nestsched.model.stations import Operator, Station
from nestsched.model.weekly_downtime import single_downtimes
from nestsched.model.working_days import shop_holidays
from nestsched.replanning.decisions import Decision, decisions_of, stamp


@dataclass(frozen=True)
class LaterFleet:
    """With times from now. The machines' loaded material is what their list says, and not what was built since."""

    machines: Sequence[Machine]
    changes: Sequence[MachineChange]
    notes: Sequence[str]
    stations: Sequence[Station] = ()
    operators: int | Sequence[Operator] | None = None


def stated_materials(instance: Instance) -> Mapping[str, str | None]:
    """What the latest machine list gave as loaded."""
    loaded = instance.ledger.loaded
    return {machine.id: machine.loaded_material for machine in instance.machines} if loaded is None else loaded


@dataclass(frozen=True)
class Later:
    """Facts about time as they stand at `now`, but for those that are `void`: the names of what is taken back."""

    instance: Instance
    now: float
    void: Collection[tuple[object, ...]]

    def ahead(self, kind: str, name: str, spans: Sequence[Sequence[float]]) -> list[Span]:
        kept = (span for span in spans if not self.void or (kind, name, stamp(self.instance, span[0])) not in self.void)
        return [(since - self.now, until - self.now) for since, until in kept if until > self.now]

    def calendar_of(self, place: Machine | Station) -> dict[str, Any]:
        zero = self.instance.time_zero
        oldest = f"{zero - timedelta(days=2 * RECORD_DAYS):%Y-%m-%d}" if zero else ""
        return {
            "downtime": self.ahead("downtime", place.id, single_downtimes(place, self.instance.clock)),
            "extra_shifts": self.ahead("extra-shift", place.id, place.extra_shifts),
            "holidays": [day for day in place.holidays if day > oldest and ("holiday", day, "") not in self.void],
        }


def machines_at(instance: Instance, now: float, taken_back: Collection[Decision] = ()) -> list[Machine]:
    """As their list would say them then."""
    void, stated = {own[:3] for own in taken_back}, stated_materials(instance)
    later = Later(instance, now, void)

    def printed(machine: Machine) -> Sequence[str] | None:
        return machine.materials and [own for own in machine.materials if ("material", machine.id, own) not in void]

    return [
        dataclasses.replace(
            machine,
            materials=printed(machine),
            loaded_material=stated.get(machine.id),
            available_from=max(0.0, machine.available_from - now) * (("busy", machine.id, "") not in void),
            **later.calendar_of(machine),
        )
        for machine in instance.machines
        if ("machine", machine.id, "") not in void
    ]


def fleet_at(
    instance: Instance,
    now: float,
    listed: Sequence[Machine] | None,
    dated: Collection[str],
    taken_back: Collection[Decision],
) -> LaterFleet:
    """`listed` is a new list, if there is one. Of the machines in `dated` it says when they are available."""
    before, void = {own.id: own for own in machines_at(instance, now, taken_back)}, {own[:3] for own in taken_back}
    changes = [
        dataclasses.replace(change, since=None if change.since is None else change.since - now)
        for change in instance.ledger.machine_changes
        if (change.kind, change.machine, change.subject if change.kind == "material" else "") not in void
    ]
    if listed is None:
        return LaterFleet(list(before.values()), changes, ())
    common = set(shop_holidays(before.values()))
    machines = [_with_facts(own, before.get(own.id), common, own.id in dated, changes) for own in listed]
    by_id = {own.id: own for own in listed}
    machines += [
        before[change.machine]
        for change in changes
        if change.kind == "machine" and change.machine in before.keys() - by_id
    ]
    # Once the list has caught up with a change, the list decides.
    changes = [change for change in changes if not _is_listed(change, by_id.get(change.machine))]
    unlisted = [
        own.name
        for own in decisions_of(instance)
        if own not in taken_back and _is_unlisted(own, instance, now, by_id, machines)
    ]
    notes = [f"Kept, though the machine list does not have them, until they are taken back: {some_of(unlisted, 8)}."]
    return LaterFleet(machines, changes, notes * bool(unlisted))


def _with_facts(
    listed: Machine, before: Machine | None, holidays: Collection[str], is_dated: bool, changes: Sequence[MachineChange]
) -> Machine:
    if before is None:
        return dataclasses.replace(listed, holidays=[*listed.holidays, *holidays])
    own = [change for change in changes if change.machine == listed.id]
    moved = [change.since for change in own if change.since is not None]
    downtime = [span for span in listed.downtime if all(abs(span[0] - since) > 1e-3 for since in moved)]
    allowed = [change.subject for change in own if change.kind == "material" and change.subject]
    return dataclasses.replace(
        listed,
        materials=listed.materials and list(dict.fromkeys([*listed.materials, *allowed])),
        available_from=listed.available_from if is_dated else before.available_from,
        downtime=together(downtime, before.downtime),
        extra_shifts=together(listed.extra_shifts, before.extra_shifts),
        holidays=[*listed.holidays, *before.holidays],
    )


def together(listed: Sequence[Sequence[float]], before: Sequence[Sequence[float]]) -> list[Sequence[float]]:
    """A span that overlaps an earlier one corrects it."""
    return [*listed, *(old for old in before if not any(new[0] < old[1] and old[0] < new[1] for new in listed))]


def _is_listed(change: MachineChange, listed: Machine | None) -> bool:
    if change.kind in ("station", "operator"):
        return False
    if listed is None or change.kind == "machine":
        return listed is not None
    if change.kind == "material":
        return listed.prints(change.subject)
    return all(abs(since - (change.since or 0.0)) > 1e-3 for since, _ in listed.downtime)


def _is_unlisted(
    decision: Decision, instance: Instance, now: float, listed: Mapping[str, Machine], later: Sequence[Machine]
) -> bool:
    """Whether only the ledger keeps it."""
    if decision.kind == "holiday":
        return decision.subject >= stamp(instance, now)[:10] and all(
            decision.subject not in own.holidays for own in listed.values()
        )
    own, kept = listed.get(decision.subject), next((one for one in later if one.id == decision.subject), None)
    if own is None or kept is None:
        return decision.kind == "machine" and kept is not None
    if decision.kind in ("downtime", "extra-shift"):
        name = "downtime" if decision.kind == "downtime" else "extra_shifts"
        return any(
            stamp(instance, span[0] + now) == decision.detail for span in {*getattr(kept, name)} - {*getattr(own, name)}
        )
    return (
        not own.prints(decision.detail)
        if decision.kind == "material"
        else kept.available_from > own.available_from and decision.kind == "busy"
    )
