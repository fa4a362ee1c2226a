"""A timed plan as the tasks that trials play."""

import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from statistics import NormalDist

import numpy as np

from nestsched.compiled.arrays import Fields, Floats, Table
from nestsched.compiled.jit import new_record
from nestsched.compiled.timing import write_calendar
from nestsched.heuristics.floor.roster import write_crew
from nestsched.heuristics.trials.records import CHANGEOVER, LOAD, NEED, NORMAL_BITS, PLAY, PRINT, TASK
from nestsched.model.builds import Build, by_start, loads_of
from nestsched.model.instance import Instance
from nestsched.model.shipments import shipment_weight
from nestsched.model.timing import MachineState, changeover, material_of, pinned_start


@dataclass(eq=False)
class Task:
    """`builds` are places in the plan's list. A task waits for the one before it at its place, and for its plates."""

    kind: int
    place: str
    start: float
    end: float
    builds: Sequence[int] = ()
    duration: float = 0.0
    work: float = 0.0
    ready: float = 0.0
    extra: float = 0.0
    name: str = ""
    after: list["Task"] = field(default_factory=list)


@cache
def normal_quantiles() -> Floats:
    count = 1 << NORMAL_BITS
    return np.array([NormalDist().inv_cdf((at + 0.5) / count) for at in range(count)])


class PlanTables:
    """`prints` and `lasts` have the index of each build's print, and of its last task."""

    def __init__(self, instance: Instance, builds: Sequence[Build]) -> None:
        self.instance, self.builds, self.play = instance, builds, new_record(PLAY)
        self._print_of, self._last_of = dict[int, Task](), dict[int, Task]()
        tasks = [*self._printers_tasks(), *self._loads()]
        # The sort is stable, so tasks that take no time stay behind those that they wait for.
        self.tasks = sorted(tasks, key=lambda task: (self._group(task), task.start, task.end))
        self._index = {task: at for at, task in enumerate(self.tasks)}
        self.prints, self.lasts = (
            np.array([self._index[own[at]] for at in range(len(builds))], np.int64)
            for own in (self._print_of, self._last_of)
        )
        self.play["normals"] = normal_quantiles()
        write_crew(self.play, instance)
        self._write_tasks(self._write_places())
        self._write_needs()

    @property
    def rows(self) -> Table:
        return self.play["tasks"][: len(self.tasks)]

    @property
    def units(self) -> Table:
        return self.play["units"][: self.play["unit_count"]]

    def _group(self, task: Task) -> str:
        return "" if self.instance.has_floor else task.place

    def _printers_tasks(self) -> Iterator[Task]:
        instance, places = self.instance, {id(build): at for at, build in enumerate(self.builds)}
        states, previous = MachineState.at_first(instance), defaultdict[str, list[Task]](list)
        for machine in instance.machines:
            if machine.attended_until and machine.id in instance.work_calendars:
                yield Task(CHANGEOVER, machine.id, -1.0, machine.attended_until, duration=1.0)
            if time := instance.under_way.get(machine.id):
                start, work = machine.available_from - time, machine.start_work(machine.loaded_material)
                task = Task(PRINT, machine.id, start, machine.available_from, (), time, work, max(0.0, start))
                task.name, previous[machine.id] = machine.id, [task]
                yield task
        for build in by_start(self.builds):
            machine, material = instance.known_machines[build.machine], material_of(instance, build)
            at, work = places[id(build)], machine.start_work(material) * (machine.id in instance.machine_by_id)
            task = Task(PRINT, machine.id, build.start, build.end, (at,), build.end - build.start, work)
            task.name = min(place.id for place in build.parts)
            self._print_of[at] = self._last_of[at] = task
            if build.has_left:
                task.kind, task.duration = LOAD, 0.0
                yield task
                continue
            # A build that is set aside says better when its machine is free.
            free = 0.0 if machine.id in instance.under_way else machine.available_from
            change = changeover(machine, states[machine.id].loaded, material) if build.start >= 0 else 0.0
            if change and machine.attended_changeover:
                begins = states[machine.id].free if build.changeover_start is None else build.changeover_start
                before = Task(CHANGEOVER, machine.id, begins, build.start, (at,), change, after=previous[machine.id])
                before.ready, previous[machine.id] = max(free, begins * build.held), [before]
                yield before
            else:
                task.duration, task.extra = task.duration - change, change
            pinned = pinned_start(instance, build.parts) or 0.0
            releases = (instance.line_of[place.id].release for place in build.parts)
            task.ready, task.after = max(free, pinned, build.start * build.held, *releases), previous[machine.id]
            states[machine.id], previous[machine.id] = states[machine.id].after(instance, build), [task]
            yield task

    def _loads(self) -> Iterator[Task]:
        instance, previous = self.instance, defaultdict[str, list[Task]](list)
        for load in loads_of(self.builds, by_index=True):
            members = load.builds
            task = Task(LOAD, load.station, load.start, load.end, members, after=[self._last_of[at] for at in members])
            if station := instance.station_by_id.get(load.station):
                copies = sum(len(self.builds[at].parts) for at in members)
                task.duration = station.load_time(material_of(instance, self.builds[members[0]]), copies)
                task.work, task.after = station.attended_time, task.after + previous[load.station]
            previous[load.station] = [task]
            self._last_of |= dict.fromkeys(members, task)
            yield task

    def _write_places(self) -> dict[tuple[bool, str], int]:
        """Returns their numbers, by whether each is a station and by its id. The one after the last has no rules."""
        instance, numbers = self.instance, dict[tuple[bool, str], int]()
        for machine in instance.machines:
            row = self.play["places"][numbers.setdefault((False, machine.id), len(numbers))]
            row["time_spread"], row["failure_rate"] = machine.time_spread, machine.failure_rate
            write_calendar(row, instance.calendars.get(machine.id))
            write_calendar(row["shift_hours"], instance.work_calendars.get(machine.id))
        for station in instance.stations:
            row = self.play["places"][numbers.setdefault((True, station.id), len(numbers))]
            row["by_hand"], row["attended_time"] = station.by_hand, station.attended_time
            write_calendar(row, instance.station_calendars[station.id])
            write_calendar(row["shift_hours"], instance.hand_calendars.get(station.id))
        return numbers

    def _write_tasks(self, places: dict[tuple[bool, str], int]) -> None:
        rows, tasks, prints = np.zeros(len(self.tasks), TASK), self.tasks, set(self._print_of.values())
        for name in ("kind", "ready", "duration", "extra", "work"):
            rows[name] = [getattr(task, name) for task in tasks]
        rows["planned_start"], rows["planned_end"] = [task.start for task in tasks], [task.end for task in tasks]
        rows["has_begun"], rows["latest_start"] = rows["planned_start"] < 0, math.inf
        # A plate that has left its printer stands as a load that has begun there.
        rows["place"] = [places.get((t.kind == LOAD and t not in prints, t.place), len(places)) for t in tasks]
        rows["key"] = [int.from_bytes(hashlib.blake2b(task.name.encode(), digest_size=8).digest()) for task in tasks]
        rows["stop_link"] = np.cumsum([len(task.after) for task in tasks])
        rows["first_link"][1:] = rows["stop_link"][:-1]
        groups = np.unique([self._group(task) for task in tasks], return_inverse=True)[1]
        rows["first_mate"], rows["stop_mate"] = (np.searchsorted(groups, groups, side) for side in ("left", "right"))
        links = [self._index[before] for task in tasks for before in task.after]
        self.play["task_count"], self.rows[:], self.play["links"][: len(links)] = len(rows), rows, links

    def _write_needs(self) -> None:
        instance, units, weights = self.instance, dict[object, int](), list[float]()
        dues: dict[tuple[int, int], float] = {}

        def need(task: int, unit: object, due: float, weight: float) -> None:
            if (number := units.setdefault(unit, len(units))) == len(weights):
                weights.append(weight)
            dues[task, number] = min(due, dues.get((task, number), math.inf))

        for at, (build, last) in enumerate(zip(self.builds, self.lasts.tolist(), strict=True)):
            lines = {place.id: instance.line_of[place.id] for place in build.parts}
            counts = Counter(line.id for line in lines.values())
            for line in {own.id: own for own in lines.values()}.values():
                if (due := line.latest_end) is None:
                    continue
                if instance.lateness == "order":
                    need(last, shipment := instance.shipment_of[line.id], due, shipment_weight(instance, shipment))
                else:
                    need(last, (at, due), due, 0.0)
                    weights[units[at, due]] += counts[line.id] * line.weight
            if pinned_start(instance, build.parts) is not None:
                need(self.prints[at], (at, "pin"), build.end, 0.0)
        needs = sorted(dues.items())
        self.play["needs"][: len(needs)] = np.array([(due, unit) for (_, unit), due in needs], NEED)
        self.play["unit_count"] = len(weights)
        self.units["weight"], owners = weights, [task for (task, _), _ in needs]
        for name, side in (("first_need", "left"), ("stop_need", "right")):
            self.rows[name] = np.searchsorted(owners, np.arange(len(self.tasks)), side)  # type: ignore[call-overload]

    def prepare(self, trials: int, seed: int = 0) -> Fields:
        """With no trials, the plan is played once without mishap."""
        self.play["trials"], self.play["has_mishaps"] = max(1, trials), trials > 0
        self.play["seed"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
        return self.play
