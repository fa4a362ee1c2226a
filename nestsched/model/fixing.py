"""Builds that are settled already: the instance that is left to plan after them, and putting the two together."""

import dataclasses
import math
from collections.abc import Collection, Container, Sequence
from typing import Any

from nestsched.model.builds import Build, by_start, ends_of
from nestsched.model.costs import Prices, priced
from nestsched.model.instance import Instance
from nestsched.model.ledger import Ledger
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.schedule import Schedule
from nestsched.model.shipments import shipment_lateness, shipment_weight, total_tardiness


def with_copies(part: Part, numbers: Sequence[int]) -> Part:
    usual = (0,) if len(numbers) == 1 else tuple(range(1, len(numbers) + 1))
    return dataclasses.replace(part, quantity=len(numbers), numbers=None if tuple(numbers) == usual else numbers)


def without_copies(parts: Sequence[Part], gone: Container[str]) -> list[Part]:
    left = []
    for part in parts:
        kept = [number for number, name in zip(part.copy_numbers, part.copy_ids(), strict=True) if name not in gone]
        if kept:
            left.append(part if len(kept) == part.quantity else with_copies(part, kept))
    return left


def machines_after(instance: Instance, fixed: Sequence[Build]) -> list[Machine]:
    machines = dict(instance.machine_by_id)
    for build in sorted((own for own in fixed if not own.has_left), key=lambda build: build.start):
        machine, material = machines[build.machine], instance.copy_by_id[build.parts[0].id].material
        machines[build.machine] = dataclasses.replace(
            machine,
            available_from=max(machine.available_from, build.end),
            loaded_material=material or machine.loaded_material,
        )
    return list(machines.values())


def standing(part: Part, orientations: Collection[str]) -> Part:
    """Only in these orientations, if it has one of them."""
    own = [orientation for orientation in part.orientations if orientation.id in orientations]
    return dataclasses.replace(part, orientations=own) if 0 < len(own) < len(part.orientations) else part


def _standing_alike(instance: Instance, fixed: Sequence[Build], parts: list[Part]) -> list[Part]:
    """Running builds may have begun before a line got one orientation, so the others come first."""
    running = {place.id for build in instance.running for place in build.parts}
    stood: dict[tuple[str, bool], set[str]] = {}
    for place in (place for build in fixed for place in build.parts if instance.copy_by_id[place.id].one_orientation):
        stood.setdefault((instance.line_of[place.id].id, place.id in running), set()).add(place.orientation)
    return (
        [standing(part, stood.get((part.id, False)) or stood.get((part.id, True), set())) for part in parts]
        if stood
        else parts
    )


def _rest_of_shipments(instance: Instance, fixed: Sequence[Build], parts: list[Part]) -> list[Part]:
    """A shipment that these builds have made late already costs more only from then on."""
    late, rest = shipment_lateness(instance, ends_of(fixed)), []
    dues, taken = dict[int, float](), {(part.order, part.due) for part in parts}
    for part in parts:
        if (number := instance.shipment_of[part.id]) in late and part.due is not None:
            own: dict[str, Any] = {"weight": shipment_weight(instance, number)}
            if late[number]:
                due = dues.get(number, part.due + late[number])
                # Two shipments of one order are told apart by their dates alone.
                while number not in dues and (part.order, due) in taken:
                    due = math.nextafter(due, math.inf)
                taken.add((part.order, dues.setdefault(number, due)))
                lead = instance.line_of[part.copy_ids()[0]].lead_time
                own |= {"due": due, "finishing_time": lead, "finishing_days": 0.0}
            part = dataclasses.replace(part, **own)
        rest.append(part)
    return rest


def after(instance: Instance, fixed: Sequence[Build]) -> Instance | None:
    """The other copies, on machines that are busy until these builds end. None if there are no others.

    Its tardiness is what they add to that of these builds. Of a floor, it has only the printers.
    """
    gone = {place.id for build in fixed for place in build.parts}
    parts, pins = without_copies(instance.parts, gone), [pin for pin in instance.pins if gone.isdisjoint(pin.ids)]
    parts = _standing_alike(instance, fixed, parts)
    parts = _rest_of_shipments(instance, fixed, parts) if instance.lateness == "order" else parts
    if not parts:
        return None
    last = {build.machine: build.end - build.start for build in by_start(fixed) if not build.has_left}
    return dataclasses.replace(
        instance,
        machines=machines_after(instance, fixed),
        parts=parts,
        running=(),
        ledger=Ledger(),
        pins=pins,
        stations=(),
        operators=None,
        operator_cost=Prices(instance).hourly_wage,
        under_way={**instance.under_way, **last},
    )


def set_aside(instance: Instance) -> Sequence[Build]:
    """The running builds that the engines do not see. Those of a floor stay, since their routes are still open."""
    return () if instance.has_floor else instance.running


def left_after(instance: Instance, fixed: Sequence[Build]) -> Instance | None:
    """What the engines get once some builds are set aside. A floor stays whole."""
    return instance if instance.has_floor and instance.parts else after(instance, fixed)


def with_packing_of(instance: Instance, schedule: Schedule) -> Instance:
    """So that a plan goes on as it was made. An empty one does not show how that was."""
    is_other = schedule.builds and schedule.packing != instance.packing
    return dataclasses.replace(instance, packing=schedule.packing) if is_other else instance


def unpinned(instance: Instance) -> Instance:
    return dataclasses.replace(instance, pins=()) if instance.pins else instance


def without_mishaps(instance: Instance) -> Instance:
    machines = [dataclasses.replace(machine, time_spread=0.0, failure_rate=0.0) for machine in instance.machines]
    return dataclasses.replace(instance, machines=machines) if instance.is_risky else instance


def numbered(builds: Sequence[Build]) -> list[Build]:
    """Those of a first plan go by their place in it."""
    return [dataclasses.replace(build, number=build.number or at) for at, build in enumerate(builds, 1)]


def renumbered(instance: Instance, schedule: Schedule, earlier: Sequence[Build]) -> Schedule:
    """A build that is one of the `earlier` keeps its number. The others get numbers that none has had."""
    known = {(build.machine, frozenset(build.parts)): build.number for build in (*earlier, *instance.running)}
    numbers = [known.get((build.machine, frozenset(build.parts))) for build in schedule.builds]
    if all(number is None for number in known.values()) and not instance.ledger.last_build:
        return schedule
    builds = [dataclasses.replace(build, number=number) for build, number in zip(schedule.builds, numbers, strict=True)]
    return dataclasses.replace(schedule, builds=_with_new_numbers(knowing(instance, earlier), builds))


def knowing(instance: Instance, builds: Sequence[Build]) -> Instance:
    """The instance, with the numbers of some builds used up."""
    if (last := max((build.number or 0 for build in builds), default=0)) <= instance.ledger.last_build:
        return instance
    return dataclasses.replace(instance, ledger=dataclasses.replace(instance.ledger, last_build=last))


def _with_new_numbers(instance: Instance, builds: Sequence[Build]) -> Sequence[Build]:
    """After an earlier plan, new builds get new numbers, by start."""
    if not (instance.ledger.last_build or any(build.number for build in builds)):
        return builds
    last = max([instance.ledger.last_build, *(build.number or 0 for build in builds)])
    fresh = sorted((build for build in builds if not build.number), key=lambda build: build.start)
    named = [dataclasses.replace(build, number=number) for number, build in enumerate(fresh, last + 1)]
    return sorted([*(build for build in builds if build.number), *named], key=lambda build: build.number or 0)


def scheduled(instance: Instance, builds: Sequence[Build]) -> Schedule:
    """Builds as they are, with their numbers, their objectives and their costs."""
    builds = _with_new_numbers(instance, builds)
    tardiness, makespan = total_tardiness(instance, ends_of(builds)), max((own.finished for own in builds), default=0.0)
    return priced(instance, Schedule([build.bare for build in builds], total_tardiness=tardiness, makespan=makespan))
