"""From some builds, or none, to a whole plan that keeps the pins."""

import dataclasses
from collections.abc import Sequence

from nestsched.drivers.pins.pinned_builds import Nestings, PinnedBuilds
from nestsched.drivers.searching.floor import booked
from nestsched.model.builds import Build, by_start
from nestsched.model.checker import check
from nestsched.model.fixing import after
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.notes import Fault
from nestsched.model.pin_rules import suits
from nestsched.model.pinned_starts import interleaved
from nestsched.model.pins import PinError
from nestsched.model.schedule import Schedule
from nestsched.model.timing import pinned_start, timed_in_order


def completed(
    instance: Instance, old: Sequence[Build], packing: Packing, seed: int, nestings: Nestings | None = None
) -> list[Build]:
    """The old builds as early as they can be, and after them new ones for all other copies.

    Pins take their copies out of old builds that do not suit them. One that cannot be kept raises `PinError`.
    """
    from nestsched.heuristics.stages.starts import first_builds

    if instance.has_floor:
        return _completed_floor(instance, old, packing, seed, nestings)
    try:
        kept, pinned = with_pins(instance, old, packing, nestings or Nestings())
    except PinError:
        if builds := _exhaustively(instance, packing):
            return builds
        raise
    free = timed_in_order(instance, [own for own in kept if pinned_start(instance, own.parts) is None])
    # The others take no time yet, so that new builds can come before them.
    waiting = [*(own for own in kept if pinned_start(instance, own.parts) is not None), *pinned]
    given = [*free, *(dataclasses.replace(own, start=-1.0, end=-1.0) for own in waiting)]
    return interleaved(instance, [*free, *waiting, *first_builds(instance, given, packing, seed)[len(given) :]])


def _completed_floor(
    instance: Instance, old: Sequence[Build], packing: Packing, seed: int, nestings: Nestings | None
) -> list[Build]:
    """The printers' part comes first, and keeps the old builds' times, since they say whose turn it is on the floor."""
    waiting = {build.number for build in old if build.held}
    running = {place.id for build in instance.running for place in build.parts}
    held = [dataclasses.replace(build, held=True) for build in old]
    frozen = [build for build in held if build.frozen]
    loose = [build for build in held if not build.frozen and build.parts[0].id not in running]
    rest = after(instance, [*instance.running, *frozen])
    builds = [
        *(own for own in held if own.parts[0].id in running),
        *frozen,
        *(completed(rest, loose, packing, seed, nestings) if rest else ()),
    ]
    return booked(instance, builds, packing, lambda build: build.number is not None and build.number in waiting)


def with_pins(
    instance: Instance, old: Sequence[Build], packing: Packing, nestings: Nestings
) -> tuple[list[Build], list[Build]]:
    """What is left of the old builds, in their order, and new ones for the pins that none of them keeps."""
    old = by_start(old)
    if not instance.pins:
        return old, []
    _require_one_orientation(instance)
    suitable = [build for build in old if _keeps_its_pins(instance, build, packing)]
    untimed = [build for build in suitable if pinned_start(instance, build.parts) is None]
    try:
        return _around(instance, old, suitable, packing, nestings)
    except PinError:
        if len(untimed) == len(suitable):
            raise
    return _around(instance, old, untimed, packing, nestings)


def _around(
    instance: Instance, old: Sequence[Build], whole: Sequence[Build], packing: Packing, nestings: Nestings
) -> tuple[list[Build], list[Build]]:
    taken = {place.id for build in whole for place in build.parts}
    maker = PinnedBuilds(
        instance, packing, whole, [build for build in old if not instance.pins_in(build.parts)], nestings
    )
    pinned = maker.for_pins([pin for pin in instance.pins if pin.ids[0] not in taken])
    moved = {place.id for build in pinned for place in build.parts}
    was = {place.id: build.start for build in old for place in build.parts}
    pinned = [
        dataclasses.replace(own, start=was[name], end=was[name] + own.end - own.start)
        if (name := own.parts[0].id) in was and pinned_start(instance, own.parts) is None
        else own
        for own in pinned
    ]
    stood = {instance.line_of[place.id].id: place.orientation for build in (*whole, *pinned) for place in build.parts}
    kept = []
    for build in old:
        places = [
            place
            for place in build.parts
            if place.id not in moved
            and not (
                (line := instance.line_of[place.id]).one_orientation
                and stood.get(line.id, place.orientation) != place.orientation
            )
        ]
        kept += [dataclasses.replace(build, parts=places)] * bool(places)
    return kept, pinned


def _keeps_its_pins(instance: Instance, build: Build, packing: Packing) -> bool:
    """But for its start. False for a build without pins."""
    if not (pins := instance.pins_in(build.parts)) or not suits(instance, build):
        return False
    if not any(pin.placements for pin in pins):
        return True
    faults = check(instance, Schedule([build]), packing=packing).violations
    return not any(fault.rule == "pin" and fault.part for fault in faults)


def _require_one_orientation(instance: Instance) -> None:
    stood: dict[str, str] = {}
    for pin in instance.pins:
        for place in pin.placements.values():
            line = instance.line_of[place.id]
            if line.one_orientation and stood.setdefault(line.id, place.orientation) != place.orientation:
                raise PinError(pin, Fault("one orientation", f"the copies of {line.id} are pinned in two orientations"))


def _exhaustively(instance: Instance, packing: Packing) -> list[Build]:
    """Pins are made one by one, which can miss that another build must come between two."""
    from nestsched.exact.exhaustive import search as exhaustive
    from nestsched.exact.task import Clock

    if not (exhaustive.takes(instance, exhaustive.FEW_OPTIONS) and instance.is_plain(packing)):
        return []
    search = exhaustive.Exhaustive(instance, packing, Clock(), [], "makespan")
    search.run(exhaustive.FEW_STEPS)
    return list(search.schedules[0].builds) if search.schedules else []
