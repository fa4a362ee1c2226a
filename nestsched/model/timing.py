"""The timing rule: from builds in order to a schedule with times and objectives."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from nestsched.model.builds import Build, Placement, by_start, ends_of
from nestsched.model.calendar import after_work, next_run
from nestsched.model.footprints import Packing, frame, may_hold, placed_at
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Orientation, Part
from nestsched.model.rates import build_time
from nestsched.model.schedule import Schedule
from nestsched.model.shipments import lateness, total_tardiness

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


def late_by(instance: Instance, part: Part, end: float) -> float:
    """From its due date until it can ship. With finishing days, its tardiness differs: that goes by its build."""
    late = lateness(part, end)
    if not (late and part.finishing_days):
        return late
    return max(ready_to_ship(instance, part, end) - (part.due or 0.0), 1e-9)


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


class MachineState(NamedTuple):
    """What a build finds: when its machine is `free`, and the material that is `loaded`."""

    free: float
    loaded: str | None

    @classmethod
    def at_first(cls, instance: Instance) -> dict[str, "MachineState"]:
        return {machine.id: cls(machine.available_from, machine.loaded_material) for machine in instance.machines}

    def after(self, instance: Instance, build: Build) -> "MachineState":
        return MachineState(max(self.free, build.end), material_of(instance, build) or self.loaded)


def material_of(instance: Instance, build: Build) -> str | None:
    return instance.copy_by_id[build.parts[0].id].material


def changeover_start(instance: Instance, build: Build, free: float) -> float:
    """Of the attended changeover before a build: as stated, but in a shift, and once the machine is `free`."""
    stated = free if build.changeover_start is None else max(free, build.changeover_start)
    return next_run(instance.work_calendars[build.machine], stated, 0.0)[0]


def _timed(instance: Instance, build: Build, state: MachineState) -> Build:
    """As early as it can be. A held build, and its changeover, start no earlier than they did."""
    machine, copies = instance.machine_by_id[build.machine], [instance.copy_by_id[own.id] for own in build.parts]
    content = [(copy, orientation_of(copy, place)) for copy, place in zip(copies, build.parts, strict=True)]
    pinned, change = pinned_start(instance, build.parts), changeover(machine, state.loaded, copies[0].material)
    if not build.held or pinned is not None:
        build = dataclasses.replace(build, start=pinned or 0.0, changeover_start=None)
    is_attended = change and machine.attended_changeover
    free = changeover_start(instance, build, state.free) if is_attended else state.free
    release = max(build.start, *(copy.release for copy in copies))
    start, end = run_after(instance, machine, free, release, build_duration(instance, machine, content), change)
    return dataclasses.replace(build, start=start, end=end, changeover_start=free if is_attended else None)


def timed_in_order(instance: Instance, builds: Iterable[Build]) -> list[Build]:
    """The decoder. Each build gets its times, after those that stand before it on its machine.

    The instance must have no running builds; see `fixing`.
    """
    states, timed = MachineState.at_first(instance), []
    for build in builds:
        timed.append(build := _timed(instance, build, states[build.machine]))
        states[build.machine] = states[build.machine].after(instance, build)
    return timed


def timed_schedule(instance: Instance, contents: Iterable[tuple[str, Sequence[Placement]]]) -> Schedule:
    """The decoder's schedule for builds that have only a machine's id and their parts."""
    timed = timed_in_order(instance, (Build(machine, 0.0, 0.0, parts) for machine, parts in contents))
    tardiness = total_tardiness(instance, ends_of(timed))
    return Schedule(timed, total_tardiness=tardiness, makespan=max(build.end for build in timed))


def without_waits(instance: Instance, schedule: Schedule) -> Schedule:
    return timed_schedule(instance, ((build.machine, build.parts) for build in by_start(schedule.builds)))


def with_states(instance: Instance, builds: Iterable[Build]) -> Iterator[tuple[Build, MachineState]]:
    """Timed builds in the order of their starts, each with what it finds on its machine."""
    states = MachineState.at_first(instance)
    for build in by_start(own for own in builds if not own.has_left):
        yield build, states[build.machine]
        states[build.machine] = states[build.machine].after(instance, build)


def waiting_unasked(instance: Instance, builds: Sequence[Build]) -> Iterator[tuple[Build, Build]]:
    """The builds that start, or whose changeovers start, later than the printers' rules ask. None may be running.

    Each comes with itself as early as it could be.
    """
    for build, state in with_states(instance, builds):
        earliest = _timed(instance, dataclasses.replace(build, held=False), state)
        wait = build.start - earliest.start
        if build.changeover_start is not None and earliest.changeover_start is not None:
            wait = max(wait, build.changeover_start - earliest.changeover_start)
        if wait > WAIT_TOLERANCE * (1 + build.start):
            yield build, earliest


def with_angles(instance: Instance, build: Build) -> Build:
    """The same layout, as an outline schedule writes it."""

    def turned(place: Placement) -> Placement:
        orientation = orientation_of(part := instance.copy_by_id[place.id], place)
        return placed_at(part, orientation, *frame(part, orientation, place), has_angle=True)

    return dataclasses.replace(build, parts=[turned(p) if p.angle is None else p for p in build.parts])
