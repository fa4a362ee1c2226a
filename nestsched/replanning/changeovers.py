"""Attended changeovers that the plan has begun by now. They are no part of a build, so no status tells of them."""

from dataclasses import dataclass

from nestsched.model.calendar import after_work, next_run
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.timing import changeover
from nestsched.replanning.statuses import Statuses


@dataclass(frozen=True)
class BegunChangeover:
    """`end` is in the earlier plan's times."""

    old: str
    new: str
    end: float


def begun_changeover(instance: Instance, machine: Machine, statuses: Statuses, now: float) -> BegunChangeover | None:
    """As with a build, it is taken to go as planned. After a failure, nobody would take the powder out."""
    work = instance.work_calendars.get(machine.id)
    done, others, waiting = (
        [build for build in builds if build.machine == machine.id]
        for builds in (statuses.done, [*statuses.running, *statuses.failed], statuses.waiting)
    )
    free = max([machine.available_from, *(build.end for build in done)])
    if work is None or not waiting or any(build.end > free for build in others) or next_run(work, free, 0.0)[0] >= now:
        return None
    old = statuses.loaded.get(machine.id) or machine.loaded_material
    new = instance.copy_by_id[min(waiting, key=lambda build: build.start).parts[0].id].material
    if not (old and new and changeover(machine, old, new)):
        return None
    return BegunChangeover(old, new, after_work(work, free, machine.changeover_time))
