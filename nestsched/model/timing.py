"""The timing rule: from builds in order to a schedule with times and objectives."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence

from nestsched.model.builds import Build, Placement, ends_of
from nestsched.model.calendar import after_work, next_run
from nestsched.model.footprints import Packing, frame, may_hold, placed_at
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Orientation, Part
from nestsched.model.rates import build_time
from nestsched.model.schedule import Schedule
from nestsched.model.shipments import total_tardiness

# A pinned build may start so much later, as a share of the time, by rounding.
PIN_TOLERANCE = 5e-10
# A build that starts later than it could by less, as a share of the time, was only written with few decimals.
WAIT_TOLERANCE = 1e-5


def orientation_of(part: Part, placement: Placement) -> Orientation:
    return next(o for o in part.orientations if o.id == placement.orientation)


def content_time(machine: Machine, content: Sequence[tuple[Part, Orientation]]) -> float:
    volume = math.fsum(part.volume + o.support for part, o in content)
    return build_time(machine.rates_for(content[0][0].material), volume, max(o.height for _, o in content))


def build_duration(instance: Instance, machine: Machine, content: Sequence[tuple[Part, Orientation]]) -> float:
    """Without a changeover. A pin may know the time better than the rates do."""
    part = content[0][0]
    if (pin := instance.pin_of.get(part.id)) and pin.print_time and pin.machine == machine.id:
        return machine.rates_for(part.material).setup_time + pin.print_time
    return content_time(machine, content)


def earliest_start(instance: Instance, machine: Machine, ready: float, duration: float = 0.0) -> float:
    start = max(ready, machine.available_from)
    calendar = instance.calendars.get(machine.id)
    return next_run(calendar, start, duration)[0] if calendar else start


def first_work(instance: Instance, machine: Machine) -> float:
    """The first moment that can count. An attended changeover can be done before any build may start."""
    return machine.available_from if machine.id in instance.work_calendars else earliest_start(instance, machine, 0.0)


def changeover(machine: Machine, loaded: str | None, material: str | None) -> float:
    return machine.changeover_time if None not in (loaded, material) and loaded != material else 0.0


def run_after(
    instance: Instance, machine: Machine, free: float, release: float, duration: float, change: float
) -> tuple[float, float]:
    """The start and the end of a build on a machine that becomes `free`. Its changeover takes `change`."""
    if change and machine.attended_changeover:
        free, change = after_work(instance.work_calendars[machine.id], max(free, machine.available_from), change), 0.0
    start = earliest_start(instance, machine, max(free, release), duration + change)
    return start, start + (duration + change)


def ready_to_ship(instance: Instance, part: Part, end: float) -> float:
    """For a part whose build ends then."""
    ready = end + part.finishing_time
    return (
        instance.working_days.after(ready, part.finishing_days)
        if part.finishing_days and instance.working_days
        else ready
    )


def quickest_alone(machine: Machine, part: Part, packing: Packing = "2d") -> float:
    """The time of a build that holds only this part; infinite if the machine cannot build it."""
    orientations = part.orientations if machine.admits(part) else ()
    held = (o for o in orientations if may_hold(machine, part, o, packing))
    return min((content_time(machine, [(part, o)]) for o in held), default=math.inf)


def earliest_end(instance: Instance, part: Part, machines: Iterable[Machine], packing: Packing = "2d") -> float:
    """When a part would end if it were built first and alone, on the best of some machines."""
    times = ((machine, quickest_alone(machine, part, packing)) for machine in machines)
    ends = (earliest_start(instance, machine, part.release, time) + time for machine, time in times if time < math.inf)
    return min(ends, default=math.inf)


def pinned_start(instance: Instance, places: Sequence[Placement]) -> float | None:
    return min((pin.start for pin in instance.pins_in(places) if pin.start is not None), default=None)


def starts_as_pinned(instance: Instance, build: Build) -> bool:
    """The timing rule only holds a build back until its pin's start. Builds before it can still make it late."""
    start = pinned_start(instance, build.parts)
    return start is None or build.start <= start + PIN_TOLERANCE * (1 + start)


def _run_of(
    instance: Instance, machine: Machine, parts: Sequence[Placement], free: float, loaded: str | None, held_until: float
) -> tuple[float, float]:
    """The start and the end of a build, on a machine that becomes `free` with that material `loaded`."""
    copies = [instance.copy_by_id[place.id] for place in parts]
    content = [(copy, orientation_of(copy, place)) for copy, place in zip(copies, parts, strict=True)]
    pinned = pinned_start(instance, parts)
    release = max(held_until if pinned is None else pinned, *(copy.release for copy in copies))
    change = changeover(machine, loaded, copies[0].material)
    return run_after(instance, machine, free, release, build_duration(instance, machine, content), change)


def _timed(instance: Instance, builds: Iterable[tuple[str, Sequence[Placement], float]]) -> Iterator[Build]:
    """The decoder. Each (machine id, parts, earliest start) runs as soon as it can after those before it."""
    states = {machine.id: (0.0, machine.loaded_material) for machine in instance.machines}
    for machine_id, parts, held_until in builds:
        free, loaded = states[machine_id]
        start, end = _run_of(instance, instance.machine_by_id[machine_id], parts, free, loaded, held_until)
        states[machine_id] = end, instance.copy_by_id[parts[0].id].material or loaded
        yield Build(machine_id, start, end, parts)


def timed_schedule(instance: Instance, builds: Iterable[tuple[str, Sequence[Placement]]]) -> Schedule:
    """Start each (machine id, parts) as early as it can, after those before it on its machine.

    The instance must have no running builds; see `fixing`.
    """
    timed = list(_timed(instance, ((machine, parts, 0.0) for machine, parts in builds)))
    tardiness = total_tardiness(instance, ends_of(timed))
    return Schedule(timed, total_tardiness=tardiness, makespan=max(build.end for build in timed))


def timed_in_order(instance: Instance, builds: Sequence[Build]) -> list[Build]:
    """The same builds, each as early as it can be in this order. Those that are held start no earlier than they did."""
    timed = _timed(instance, ((build.machine, build.parts, build.start * build.held) for build in builds))
    return [dataclasses.replace(old, start=new.start, end=new.end) for new, old in zip(timed, builds, strict=True)]


def waiting_unasked(instance: Instance, builds: Sequence[Build]) -> set[int | None]:
    """The numbers of the builds that start later than any rule asks. The instance must have no running builds."""
    states, waiting = {machine.id: (0.0, machine.loaded_material) for machine in instance.machines}, set[int | None]()
    for build in sorted(builds, key=lambda build: (build.start, build.end)):
        free, loaded = states[build.machine]
        earliest, _ = _run_of(instance, instance.machine_by_id[build.machine], build.parts, free, loaded, 0.0)
        if build.start > earliest + WAIT_TOLERANCE * (1 + build.start):
            waiting.add(build.number)
        states[build.machine] = build.end, instance.copy_by_id[build.parts[0].id].material or loaded
    return waiting


def with_angles(instance: Instance, build: Build) -> Build:
    """The same layout, as an outline schedule writes it."""

    def turned(place: Placement) -> Placement:
        orientation = orientation_of(part := instance.copy_by_id[place.id], place)
        return placed_at(part, orientation, *frame(part, orientation, place), has_angle=True)

    return dataclasses.replace(build, parts=[turned(p) if p.angle is None else p for p in build.parts])
