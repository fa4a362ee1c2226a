"""The operators' work between builds: changeovers and setups, and when there is more of it than hands."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from nestsched.model.builds import Build
from nestsched.model.calendar import after_work, work_spans
from nestsched.model.clock import Span
from nestsched.model.instance import Instance
from nestsched.model.timing import changeover


@dataclass(frozen=True)
class Changeover:
    """`spans` are the times at which it goes on. One that is not `attended` is the first part of its build."""

    old: str
    new: str
    attended: bool
    spans: Sequence[Span]

    @property
    def start(self) -> float:
        return self.spans[0][0]

    @property
    def end(self) -> float:
        return self.spans[-1][1]

    def __str__(self) -> str:
        return f"{self.old} to {self.new}"


def changeovers_of(instance: Instance, builds: Sequence[Build]) -> dict[int, Changeover]:
    """By the place of the build that needs each. An attended one begins as soon as its machine is free."""
    loaded = {machine.id: machine.loaded_material for machine in instance.machines}
    free, found = {machine.id: machine.available_from for machine in instance.machines}, {}
    for place, build in sorted(enumerate(builds), key=lambda pair: (pair[1].start, pair[1].end)):
        machine, old = instance.machine_by_id[build.machine], loaded[build.machine]
        new, work = instance.copy_by_id[build.parts[0].id].material, instance.work_calendars.get(machine.id)
        if old and new and build.start >= 0 and (time := changeover(machine, old, new)):
            spans = [(build.start, build.start + time)]
            if work:
                end = after_work(work, free[machine.id], time)
                spans = work_spans(work, free[machine.id], end) or [(end, end)]
            found[place] = Changeover(old, new, work is not None, spans)
        loaded[machine.id], free[machine.id] = new or old, max(free[machine.id], build.end)
    return found


@dataclass(frozen=True)
class Overload:
    """For this time, `most` operators are needed at once, for these `tasks`."""

    start: float
    end: float
    most: int
    tasks: list[str]


def overloads(instance: Instance, builds: Sequence[Build]) -> list[Overload]:
    """The times at which more setups and changeovers overlap than there are operators."""
    if instance.operators is None:
        return []
    changes, tasks = changeovers_of(instance, builds), []
    for place, build in enumerate(builds):
        machine, change = instance.machine_by_id[build.machine], changes.get(place)
        tasks += [(*span, f"changeover of {machine.id}, {change}") for span in (change.spans if change else ())]
        start = change.end if change and not change.attended else build.start
        setup = machine.rates_for(instance.copy_by_id[build.parts[0].id].material).setup_time
        tasks.append((max(0.0, start), start + setup, f"setup of build {build.number or place + 1} on {machine.id}"))
    # Shaved, so that a task which begins as another ends does not count.
    shaved = [(start + 1e-9 * abs(end), end - 1e-9 * abs(end), name) for start, end, name in tasks]
    events = sorted((time, begins, name) for a, b, name in shaved if a < b for time, begins in ((a, True), (b, False)))
    found, active, goes_on = list[Overload](), list[str](), False
    for (time, begins, name), (until, _, _) in itertools.pairwise(events):
        active.append(name) if begins else active.remove(name)
        if is_over := len(active) > instance.operators:
            last = found.pop() if goes_on else Overload(time, until, 0, [])
            found.append(
                Overload(last.start, until, max(last.most, len(active)), list(dict.fromkeys([*last.tasks, *active])))
            )
        goes_on = is_over
    return found
