"""What keeps a pin off a machine, whatever else is planned there."""

import dataclasses
from collections.abc import Sequence

from nestsched.model.builds import Build
from nestsched.model.checker import check
from nestsched.model.errors import quoted
from nestsched.model.fixing import standing
from nestsched.model.footprints import Packing, takes
from nestsched.model.instance import Instance
from nestsched.model.limits import MIN_SIZE
from nestsched.model.machines import Machine
from nestsched.model.notes import Fault
from nestsched.model.parts import Part
from nestsched.model.pins import Pin
from nestsched.model.schedule import Schedule

_OF_PLACES = ("packing", "rotation", "outside plate", "margin", "keep out", "overlap", "spacing")


def pinned_copies(instance: Instance, pin: Pin) -> list[Part]:
    """Each with the orientations that the pin leaves it."""
    return [
        standing(instance.copy_by_id[name], [pin.placements[name].orientation] if name in pin.placements else [])
        for name in pin.ids
    ]


def as_timed(instance: Instance, pin: Pin, part: Part) -> Part:
    """For the engines, which know only rates: copies of a pin, sized so that their build takes its `print_time`.

    Where the machine's rates cannot make up that time, it is shorter.
    """
    if not (pin.print_time and pin.machine):
        return part
    machine = instance.machine_by_id[pin.machine]
    rates, height, volume = machine.rates_for(part.material), MIN_SIZE, 0.0
    if rates.time_per_volume:
        volume = max(0.0, pin.print_time - height * rates.time_per_height) / rates.time_per_volume / len(pin.ids)
    elif rates.time_per_height:
        height = min(machine.height, pin.print_time / rates.time_per_height)
    orientations = [
        dataclasses.replace(orientation, height=height, support=0.0)
        if orientation.height <= machine.height
        else orientation
        for orientation in part.orientations
    ]
    return dataclasses.replace(part, volume=volume, orientations=orientations)


def alone_on(instance: Instance, machine: Machine, parts: Sequence[Part], pins: Sequence[Pin] = ()) -> Instance:
    """Only these parts and this machine, with nothing that concerns dates."""
    free = {"shifts": None, "holidays": (), "downtime": (), "available_from": 0.0, "changeover_time": 0.0}
    free["weekly_downtime"] = None
    undated = {"due": None, "release": 0.0, "machines": None, "finishing_days": 0.0}
    parts = [dataclasses.replace(part, **undated) for part in parts]  # type: ignore[arg-type]
    return Instance([dataclasses.replace(machine, **free)], parts, units=instance.units, pins=pins)  # type: ignore[arg-type]


def machine_fault(instance: Instance, pin: Pin, machine: Machine, packing: Packing) -> Fault | None:
    """None does not yet mean that the copies nest together."""
    if pin.machine not in (None, machine.id):
        return Fault(None, f"it is pinned to machine {quoted(pin.machine)}")
    copies, name = pinned_copies(instance, pin), quoted(machine.id)
    if other := next((part for part in copies if part.material != copies[0].material), None):
        kinds = f"{quoted(copies[0].material)} and {quoted(other.material)}"
        return Fault("mixed materials", f"parts {quoted(copies[0].id)} and {quoted(other.id)} are of {kinds}")
    for part in copies:
        if not machine.prints(part.material):
            return Fault("machine material", f"machine {name} does not print {quoted(part.material)}")
        if not machine.admits(part):
            allowed = ", ".join(map(quoted, part.machines or ()))
            return Fault("allowed machines", f"part {quoted(part.id)} may be built only on {allowed}")
        if not takes(machine, part, packing):
            is_tall = all(orientation.height > machine.height for orientation in part.orientations)
            rule, size = ("height", "tall") if is_tall else ("outside plate", "large")
            return Fault(rule, f"part {quoted(part.id)} is too {size} for machine {name}")
    return _place_fault(instance, pin, machine, packing)


def _place_fault(instance: Instance, pin: Pin, machine: Machine, packing: Packing) -> Fault | None:
    if packing == "area" or not (places := [own for own in pin.placements.values() if own.x is not None]):
        return None
    alone = alone_on(instance, machine, [instance.copy_by_id[place.id] for place in places])
    for fault in check(alone, Schedule([Build(machine.id, 0.0, 0.0, places)]), packing=packing).violations:
        if fault.rule in _OF_PLACES:
            return Fault(fault.rule, f"on machine {quoted(machine.id)}, part {quoted(fault.part)} {fault.message}")
    return None


def suits(instance: Instance, build: Build) -> bool:
    """Whether a build is as the pins of its parts want it, but for its start and its places."""
    places = {place.id: place for place in build.parts}
    pins = instance.pins_in(build.parts)
    return len({pin.start for pin in pins} - {None}) <= 1 and all(
        pin.machine in (None, build.machine)
        and (places.keys() == set(pin.ids) if pin.closed else places.keys() >= set(pin.ids))
        and all(places[name].orientation == own.orientation for name, own in pin.placements.items())
        for pin in pins
    )
