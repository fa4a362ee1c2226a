"""The timing rule: from builds in order to a schedule with times and objectives."""

import math
from collections.abc import Iterable, Sequence

from nestsched.model.instance import Instance, Machine, Orientation, Part
from nestsched.model.schedule import Build, Placement, Schedule
from nestsched.model.shifts import next_shift


def orientation_of(part: Part, placement: Placement) -> Orientation:
    return next(way for way in part.orientations if way.id == placement.orientation)


def build_time(machine: Machine, volume: float, height: float) -> float:
    """The engines compile this function, so it keeps to what Numba takes."""
    return machine.setup_time + machine.time_per_volume * volume + machine.time_per_height * height


def content_time(machine: Machine, content: Sequence[tuple[Part, Orientation]]) -> float:
    volume = math.fsum(part.volume + way.support for part, way in content)
    return build_time(machine, volume, max(way.height for _, way in content))


def earliest_start(instance: Instance, machine: Machine, ready: float) -> float:
    start = max(ready, machine.available_from)
    windows = instance.start_windows.get(machine.id)
    return next_shift(windows, start)[0] if windows else start


def lateness(part: Part, end: float) -> float:
    """How long after its due date a part ends; rounding noise counts as on time."""
    if part.due is None or end - part.due <= 1e-12 * abs(end):
        return 0.0
    return end - part.due


def quickest_alone(machine: Machine, part: Part) -> float:
    """The time of a build that holds only this part; infinite if the machine cannot build it."""
    ways = part.orientations if machine.prints(part.material) else ()
    return min(
        (content_time(machine, [(part, way)]) for way in ways if machine.holds(way, part.rotatable)), default=math.inf
    )


def earliest_end(instance: Instance, part: Part, machines: Iterable[Machine]) -> float:
    """When a part would end if it were built first and alone, on the best of some machines."""
    ends = (earliest_start(instance, machine, part.release) + quickest_alone(machine, part) for machine in machines)
    return min(ends, default=math.inf)


def timed_schedule(instance: Instance, builds: Iterable[tuple[str, Sequence[Placement]]]) -> Schedule:
    """Start each (machine id, parts) as early as it can, after those before it on its machine."""
    free_at: dict[str, float] = {}
    timed, costs = [], []
    for machine_id, placements in builds:
        machine = instance.machine_by_id[machine_id]
        parts = [instance.copy_by_id[placement.id] for placement in placements]
        content = [(part, orientation_of(part, place)) for part, place in zip(parts, placements, strict=True)]
        ready = max(free_at.get(machine_id, 0.0), *(part.release for part in parts))
        start = earliest_start(instance, machine, ready)
        free_at[machine_id] = end = start + content_time(machine, content)
        costs += [part.weight * lateness(part, end) for part in parts]
        timed.append(Build(machine_id, start, end, placements))
    return Schedule(timed, total_tardiness=math.fsum(costs), makespan=max(free_at.values()))
