"""The timing rule: from builds in order to a schedule with times and objectives."""

import math
from collections.abc import Iterable, Sequence

from nestsched.model.calendar import next_run
from nestsched.model.instance import Instance, Machine, Orientation, Part
from nestsched.model.rates import build_time
from nestsched.model.schedule import Build, Placement, Schedule


def orientation_of(part: Part, placement: Placement) -> Orientation:
    return next(o for o in part.orientations if o.id == placement.orientation)


def content_time(machine: Machine, content: Sequence[tuple[Part, Orientation]]) -> float:
    volume = math.fsum(part.volume + o.support for part, o in content)
    return build_time(machine.rates_for(content[0][0].material), volume, max(o.height for _, o in content))


def earliest_start(instance: Instance, machine: Machine, ready: float, duration: float = 0.0) -> float:
    start = max(ready, machine.available_from)
    calendar = instance.calendars.get(machine.id)
    return next_run(calendar, start, duration)[0] if calendar else start


def changeover(machine: Machine, loaded: str | None, material: str | None) -> float:
    return machine.changeover_time if None not in (loaded, material) and loaded != material else 0.0


def lateness(part: Part, end: float) -> float:
    """How long after its due date a part whose build ends then can ship; rounding noise counts as on time."""
    if part.due is None or (late := end + part.finishing_time - part.due) <= 1e-12 * (abs(end) + part.finishing_time):
        return 0.0
    return late


def quickest_alone(machine: Machine, part: Part) -> float:
    """The time of a build that holds only this part; infinite if the machine cannot build it."""
    orientations = part.orientations if machine.admits(part) else ()
    return min(
        (content_time(machine, [(part, o)]) for o in orientations if machine.holds(o, part.rotatable)), default=math.inf
    )


def earliest_end(instance: Instance, part: Part, machines: Iterable[Machine]) -> float:
    """When a part would end if it were built first and alone, on the best of some machines."""
    times = ((machine, quickest_alone(machine, part)) for machine in machines)
    ends = (earliest_start(instance, machine, part.release, time) + time for machine, time in times if time < math.inf)
    return min(ends, default=math.inf)


def timed_schedule(instance: Instance, builds: Iterable[tuple[str, Sequence[Placement]]]) -> Schedule:
    """Start each (machine id, parts) as early as it can, after those before it on its machine.

    The instance must have no running builds; see `fixing`.
    """
    free_at: dict[str, float] = {}
    loaded = {machine.id: machine.loaded_material for machine in instance.machines}
    timed, costs = [], []
    for machine_id, placements in builds:
        machine = instance.machine_by_id[machine_id]
        parts = [instance.copy_by_id[placement.id] for placement in placements]
        content = [(part, orientation_of(part, place)) for part, place in zip(parts, placements, strict=True)]
        ready = max(free_at.get(machine_id, 0.0), *(part.release for part in parts))
        duration = content_time(machine, content) + changeover(machine, loaded[machine_id], parts[0].material)
        start = earliest_start(instance, machine, ready, duration)
        free_at[machine_id] = end = start + duration
        loaded[machine_id] = parts[0].material or loaded[machine_id]
        costs += [part.weight * lateness(part, end) for part in parts]
        timed.append(Build(machine_id, start, end, placements))
    return Schedule(timed, total_tardiness=math.fsum(costs), makespan=max(free_at.values()))
