"""When the setups and changeovers need more hands than the shop has."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from nestsched.model.builds import Build
from nestsched.model.changeovers import changeovers_of
from nestsched.model.instance import Instance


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
