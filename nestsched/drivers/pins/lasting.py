"""Which pins a later plan can keep, and what they leave of the earlier builds."""

import dataclasses
from collections.abc import Sequence

from nestsched.drivers.pins.completing import completed, with_pins
from nestsched.drivers.pins.pinned_builds import Nestings
from nestsched.model.builds import Build
from nestsched.model.errors import InputError, some_of
from nestsched.model.fixing import after
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.pin_rules import suits
from nestsched.model.pins import Pin, PinError
from nestsched.model.timing import starts_as_pinned, timed_in_order
from nestsched.replanning.keeping import Kept
from nestsched.replanning.pins import Pins


def as_wished(builds: Sequence[Build], wished: Sequence[Pin]) -> list[Build]:
    """On their new machines and at their new times. On another machine, the search takes it for a new build."""
    pin_of, moved = {name: pin for pin in wished if pin.closed for name in pin.ids}, []
    for build in builds:
        pins = [pin_of[place.id] for place in build.parts if place.id in pin_of]
        if pins and len(pins) == len((pin := pins[0]).ids) and all(own is pin for own in pins):
            machine, start = pin.machine or build.machine, build.start if pin.start is None else pin.start
            number = build.number if machine == build.machine else None
            build = Build(machine, start, start + build.end - build.start, build.parts, number)
        moved.append(build)
    return moved


def possible_pins(
    instance: Instance, pins: Pins, old: Sequence[Build], packing: Packing, nestings: Nestings
) -> list[Pin]:
    """A lasting pin that news has made impossible is eased or lifted, with a note. A new one is refused."""
    lasting, names = list(pins.lasting), dict(pins.names)
    # A lasting pin has its build, unless news has broken that. Failing to nest it anew must not take long.
    while error := _refusal(instance, lasting, old, packing, nestings.brief()):
        eased, what = _eased(error.pin)
        pins.notes.append(f"{names[error.pin]} {what}: {error.reason}.")
        lasting = [own for pin in lasting if (own := eased if pin == error.pin else pin)]
        names |= {eased: names[error.pin]} if eased else {}
    if pins.wished and (error := _refusal(instance, [*lasting, *pins.wished], old, packing, nestings)):
        if error.pin in pins.wished:
            raise InputError(f"{names[error.pin]} cannot be kept: {error.reason}")
        name = names[error.pin].replace("The", "the", 1)
        raise InputError(f"{names[pins.wished[0]]}, or another new one, cannot be kept with {name}: {error.reason}")
    return [*lasting, *pins.wished]


def _refusal(
    instance: Instance, pins: Sequence[Pin], old: Sequence[Build], packing: Packing, nestings: Nestings
) -> PinError | None:
    instance = dataclasses.replace(instance, pins=pins)
    try:
        if instance.operators and any(pin.start is not None for pin in pins):
            completed(instance, old, packing, 0, nestings)
        elif planned := after(instance, instance.running):
            with_pins(planned, old, packing, nestings)
    except PinError as error:
        return error
    return None


def _eased(pin: Pin) -> tuple[Pin | None, str]:
    if pin.start is not None:
        return dataclasses.replace(pin, start=None), "no longer fixes its start"
    if pin.placements:
        return dataclasses.replace(pin, parts=pin.ids), "no longer keeps its layout"
    return None, "is lifted"


def around_pins(planned: Instance, kept: Kept, packing: Packing, nestings: Nestings) -> Kept:
    """A pin goes before the freeze. Afterwards each pin has its build."""
    frozen, loose = list(kept.frozen), list(kept.loose)
    while True:
        timed = timed_in_order(planned, frozen)
        blocked = {own.machine for own in timed if not (suits(planned, own) and starts_as_pinned(planned, own))}
        if not blocked:
            try:
                rest = after(planned, timed)
                loose = [build for own in with_pins(rest, loose, packing, nestings) for build in own] if rest else []
                break
            except PinError as error:
                if not frozen:
                    raise
                blocked = {build.machine for build in frozen if build.machine == error.pin.machine}
                blocked = blocked or {build.machine for build in frozen}
        loose += [build for build in frozen if build.machine in blocked]
        frozen = [build for build in frozen if build.machine not in blocked]
    thawed = [build.number for build in kept.frozen if build not in frozen]
    notes = [f"These builds cannot stay frozen, because a pin needs their machine: {some_of(thawed, 12)}."]
    return Kept(timed, loose, [*kept.notes, *notes * bool(thawed)])
