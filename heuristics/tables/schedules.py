"""Between a plan's rows and the model's schedule. Times that leave the search come from the model's timing rule."""

import itertools

import numpy as np

from nestsched.heuristics.plans.state import ROW
from nestsched.heuristics.tables.problem import Plan, Problem
from nestsched.model.builds import Placement
from nestsched.model.footprints import frame, placed_at
from nestsched.model.schedule import Schedule
from nestsched.model.timing import orientation_of, timed_schedule


def to_schedule(problem: Problem, plan: Plan) -> Schedule:
    instance, rows = problem.instance, plan.rows
    columns = (
        rows["part"],
        rows["orientation"] - problem.parts["first_orientation"][rows["part"]],
        rows["turned"] ^ problem.flipped[rows["orientation"]],
        rows["x"] + problem.machines["left"][rows["machine"]] * ~rows["outlined"],
        rows["y"] + problem.machines["bottom"][rows["machine"]] * ~rows["outlined"],
        rows["outlined"],
        rows["angle"],
    )
    placements = []
    for index, number, rotated, x, y, outlined, angle in zip(*(column.tolist() for column in columns), strict=True):
        part = problem.copies[index]
        orientation = part.orientations[number]
        place = Placement(part.id, orientation.id, *((rotated, x, y) if problem.packing != "area" else ()))
        if problem.packing == "outline":
            angle, (x, y) = (angle, (x, y)) if outlined else frame(part, orientation, place)
        if outlined or problem.packing == "outline":
            place = placed_at(part, orientation, angle, (x, y), problem.packing == "outline")
        placements.append(_as_pinned(problem, place) if instance.pins else place)
    cuts = [*np.flatnonzero(rows["opens_build"]).tolist(), len(rows)]
    machines = rows["machine"].tolist()
    builds = [(instance.machines[machines[a]].id, placements[a:b]) for a, b in itertools.pairwise(cuts)]
    return timed_schedule(instance, builds)


def _as_pinned(problem: Problem, place: Placement) -> Placement:
    """The search deals a lot's places to its copies as it likes, so each gets its own back."""
    instance = problem.instance
    pinned = pin.placements.get(place.id) if (pin := instance.pin_of.get(place.id)) else None
    if pinned is None or pinned.x is None or problem.packing == "area":
        return place
    if problem.packing == "2d" or pinned.angle is not None:
        return pinned
    orientation = orientation_of(part := instance.copy_by_id[place.id], pinned)
    return placed_at(part, orientation, *frame(part, orientation, pinned), has_angle=True)


def to_plan(problem: Problem, schedule: Schedule) -> Plan:
    """A valid schedule as a plan, with its layouts, and each build as early as it can be."""
    instance = problem.instance
    part_number = {part.id: number for number, part in enumerate(problem.copies)}
    machine_number = {machine.id: number for number, machine in enumerate(instance.machines)}
    ordered = sorted(schedule.builds, key=lambda build: (machine_number[build.machine], build.start, build.end))
    first_orientations = problem.parts["first_orientation"].tolist()
    rows = []
    for build in timed_schedule(instance, [(build.machine, build.parts) for build in ordered]).builds:
        margin = instance.machine_by_id[build.machine].margin
        for position, place in enumerate(build.parts):
            part = problem.copies[number := part_number[place.id]]
            own = [o.id for o in part.orientations].index(place.orientation)
            orientation = first_orientations[number] + own
            if problem.is_shaped:
                angle, origin = frame(part, part.orientations[own], place)
                where = (False, True, *origin, angle)
            else:
                turned = place.rotated != problem.flipped[orientation]
                where = (turned, False, (place.x or 0.0) - margin, (place.y or 0.0) - margin, 0.0)
            rows.append((number, machine_number[build.machine], orientation, position == 0, *where, build.end))
    return problem.plan(np.array(rows, ROW))
