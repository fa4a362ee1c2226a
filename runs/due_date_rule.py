"""Planning by a rule of thumb: the machine that is free first fills a plate in the order of the due dates."""

import math
from collections.abc import Sequence

from nestsched import Instance, Machine, Part, Placement, Schedule
from nestsched.model.fixing import after, scheduled
from nestsched.model.timing import timed_schedule

# A planner does not fill a plate with parts that are due much later than its first.
LOOKAHEAD_HOURS = 48


def by_due_date(instance: Instance) -> Schedule:
    rest = after(instance, instance.running)
    if rest is None:
        return scheduled(instance, instance.running)
    queue = sorted(rest.copy_by_id.items(), key=lambda copy: (copy[1].due or math.inf, -copy[1].weight))
    free_at = {machine.id: machine.available_from for machine in rest.machines}
    builds: list[tuple[str, Sequence[Placement]]] = []
    while queue:
        able = (machine for machine in rest.machines if any(machine.takes(part) for _, part in queue))
        machine = min(able, key=lambda machine: free_at[machine.id])
        builds.append((machine.id, places := _filled(machine, queue)))
        schedule, placed = timed_schedule(rest, builds), {place.id for place in places}
        free_at[machine.id] = schedule.builds[-1].end
        queue = [copy for copy in queue if copy[0] not in placed]
    return scheduled(instance, [*instance.running, *schedule.builds])


def _filled(machine: Machine, queue: Sequence[tuple[str, Part]]) -> list[Placement]:
    """In rows, each part in its lowest orientation."""
    first = next(part for _, part in queue if machine.takes(part))
    right, top = machine.length - machine.margin, machine.width - machine.margin
    rows: list[list[float]] = []  # where each begins and ends across the plate, and where it is filled to
    places = []
    for name, part in queue:
        is_far = (part.due or math.inf) > (first.due or math.inf) + LOOKAHEAD_HOURS
        if part.material != first.material or is_far or not machine.takes(part):
            continue
        orientation = min(
            (o for o in part.orientations if machine.holds(o, part.rotatable)),
            key=lambda orientation: orientation.height,
        )
        rotated = part.rotatable and orientation.width > orientation.length
        length, width = (orientation.width, orientation.length) if rotated else (orientation.length, orientation.width)
        begin = rows[-1][1] + machine.spacing if rows else machine.margin
        candidates = (*rows, [begin, min(top, begin + width), machine.margin])
        if row := next((own for own in candidates if own[0] + width <= own[1] and own[2] + length <= right), None):
            rows += [row] * (row is candidates[-1])
            places.append(Placement(name, orientation.id, rotated, row[2], row[0]))
            row[2] += length + machine.spacing
    return places
