"""A floor as flat arrays, and its plans as rows with a timetable."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nestsched.compiled.arrays import Fields, Floats, Table, columns
from nestsched.compiled.jit import new_record
from nestsched.compiled.timing import material_codes, write_calendar
from nestsched.heuristics.floor.records import CHANGEOVER, FIRST_STEP, FLOOR, NEED, PLATE, PRINT, TASK
from nestsched.heuristics.floor.roster import write_crew
from nestsched.heuristics.parameters import Parameters
from nestsched.heuristics.plans.state import NEVER_DUE, NONE, ROW
from nestsched.heuristics.tables.problem import Plan, Problem, fee_of
from nestsched.heuristics.tables.schedules import to_plan, to_schedule
from nestsched.model.builds import Build, Visit
from nestsched.model.chamber import bare_area
from nestsched.model.costs import Prices
from nestsched.model.fixing import after, machines_after
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.limits import MIN_SIZE
from nestsched.model.parts import Orientation, Part
from nestsched.model.schedule import Schedule
from nestsched.model.shipments import shipment_weight
from nestsched.model.stations import Station
from nestsched.model.timing import material_of


@dataclass(frozen=True, kw_only=True)
class FloorPlan(Plan):
    """`tasks` has a row for each plate. A plan that has `missed` a pin or an operator for some time is not valid."""

    tasks: Table
    missed: float = 0.0

    @property
    def finishes(self) -> Floats:
        return np.where(self.tasks["alive"], self.tasks["end"], 0.0).max(axis=1)

    def as_timed(self) -> "FloorPlan":
        """With every task held to its start, as when it is read from a schedule."""
        tasks = self.tasks.copy()
        tasks["hold"], tasks["insists"] = tasks["key"], True
        return dataclasses.replace(self, tasks=tasks)


@dataclass(frozen=True)
class FloorProblem:
    """`printers` is the problem of the copies that are not running.

    `promises` has when the builds of an earlier plan were finished: by the place of a running one, or by its hash.
    """

    instance: Instance
    printers: Problem
    promises: Mapping[int, float] = dataclasses.field(default_factory=dict)

    @classmethod
    def of(cls, instance: Instance, packing: Packing, parameters: Parameters) -> "FloorProblem":
        if (rest := after(instance, instance.running)) is None:
            # The kernels still need their machines. No row has this part.
            speck = Part("speck", 0.0, [Orientation("1", MIN_SIZE, MIN_SIZE, MIN_SIZE)])
            shop = {"time_zero": instance.time_zero, "time_zone": instance.time_zone, "units": instance.units}
            rest, packing = Instance(machines_after(instance, instance.running), [speck], **shop), "area"  # type: ignore[arg-type]
        printers = Problem.of(rest, packing, dataclasses.replace(parameters, search="lns"))
        return cls(instance, dataclasses.replace(printers, is_priced=instance.has_costs, fee=fee_of(instance)))

    def with_printers(self, **changes: Any) -> "FloorProblem":
        return dataclasses.replace(self, printers=dataclasses.replace(self.printers, **changes))

    def _names(self, rows: Table) -> list[int]:
        return [*range(self.running_count), *(self.printers.hashes(rows).tolist() if len(rows) else ())]

    def promises_of(self, builds: Sequence[Build]) -> dict[int, float]:
        running = [build.finished for build in self._as_running(builds)] + [np.inf] * len(self._changing)
        finishes = [*running, *(build.finished for build in self.in_row_order(builds))]
        # Of builds that are alike, the last counts.
        return dict(sorted(zip(self._names(self.plan_of(builds).rows), finishes, strict=True)))

    def holding(self, plan: FloorPlan, are_held: Sequence[bool]) -> FloorPlan:
        """The builds, in the order of the rows, that are to start no sooner than they do."""
        tasks = plan.tasks.copy()
        own = tasks[self.running_count :][: len(are_held), :FIRST_STEP]
        own["hold"] = np.where(own["alive"] & np.array(are_held, bool).reshape(-1, 1), own["start"], 0.0)
        return dataclasses.replace(plan, tasks=tasks)

    @cached_property
    def stations(self) -> list[Station]:
        return [station for own in self.instance.steps.values() for station in own]

    @cached_property
    def _station_number(self) -> dict[str, int]:
        return {station.id: number for number, station in enumerate(self.stations)}

    @cached_property
    def _slot_of(self) -> dict[str | None, int]:
        return {step: slot for slot, step in enumerate(self.instance.steps, FIRST_STEP)}

    @property
    def slots(self) -> int:
        return FIRST_STEP + len(self.instance.steps)

    @cached_property
    def _materials(self) -> dict[str | None, int]:
        """Those that only running plates have come after the others."""
        rest = self.printers.instance
        used = {None, *(part.material for part in rest.parts)}
        codes = {name: code for name, code in material_codes(rest).items() if name in used}
        others = dict.fromkeys(part.material for part in self.instance.parts if part.material not in codes)
        return codes | {name: code for code, name in enumerate(others, len(codes))}

    @cached_property
    def _changing(self) -> list[int]:
        """The machines with a changeover under way. Each gets a plate that has only that task."""
        instance = self.instance
        return [
            at for at, own in enumerate(instance.machines) if own.attended_until and own.id in instance.work_calendars
        ]

    @property
    def running_count(self) -> int:
        return len(self.instance.running) + len(self._changing)

    def new_floor(self) -> Fields:
        floor, instance = new_record(FLOOR), self.instance
        floor["slots"], floor["running_count"], floor["by_order"] = (
            self.slots,
            self.running_count,
            instance.lateness == "order",
        )
        self._write_stations(floor)
        write_crew(floor, instance)
        self._write_needs(floor)
        return floor

    def _write_stations(self, floor: Fields) -> None:
        instance, codes, first, prices = self.instance, list(self._materials.values()), 0, Prices(self.instance)
        floor["station_count"], floor["has_part_times"] = (
            len(self.stations),
            any(own.time_per_part for own in self.stations),
        )
        for row, station in zip(floor["stations"], self.stations, strict=False):
            for name in ("plates", "by_hand", "time_per_part"):
                row[name] = min(getattr(station, name), 2**30) if name == "plates" else getattr(station, name)
            row["attended_time"] = station.attended_time * (not station.by_hand)
            row["times"][codes] = [station.load_time(own) if station.takes(own) else -1.0 for own in self._materials]
            row["load_prices"][codes] = [prices.of_load(station, own, 0) for own in self._materials]
            row["copy_price"] = prices.of_load(station, None, 1) - prices.of_load(station, None, 0)
            write_calendar(row, instance.station_calendars[station.id])
            write_calendar(row["shift_hours"], instance.hand_calendars.get(station.id))
        for row, stations in zip(floor["steps"], instance.steps.values(), strict=False):
            row["first_station"], row["stop_station"] = first, (first := first + len(stations))
            row["times"][codes] = floor["stations"]["times"][row["first_station"] : first, codes].max(axis=0)

    def _write_needs(self, floor: Fields) -> None:
        instance, printers, by_order = self.instance, self.printers, self.instance.lateness == "order"
        numbers = instance.shipment_of if by_order else {part.id: at for at, part in enumerate(instance.parts)}
        sizes = [sum(part.quantity for part in lines) for lines in instance.shipments]
        weights = (
            [shipment_weight(instance, at) for at in range(len(sizes))]
            if by_order
            else [p.weight for p in instance.parts]
        )

        def need(name: str, count: int = 1, plate: int = NONE) -> tuple[float, float, float, int, int]:
            line = instance.line_of[name]
            due, number = NEVER_DUE if line.latest_end is None else line.latest_end, numbers[line.id]
            return due, count / (sizes[number] if by_order else 1), 0.0, number, plate

        floor["shipment_count"] = len(weights)
        floor["shipments"]["weight"][: len(weights)] = weights
        running = []
        for plate, build in enumerate(instance.running):
            names = {instance.line_of[place.id].id: place.id for place in build.parts}
            counts = Counter(instance.line_of[place.id].id for place in build.parts)
            running += [need(names[line], count, plate) for line, count in counts.items()]
        floor["running_need_count"], floor["running_needs"][: len(running)] = len(running), np.array(running, NEED)
        if len(running) and printers.copies[0].id not in instance.line_of:
            return
        floor["needs"][printers.lines] = np.array([need(printers.copies[line].id) for line in printers.lines], NEED)
        areas = bare_area(columns(printers.orientations)) * printers.orientations["fill"]
        firsts = printers.parts["first_orientation"][printers.lines]
        floor["needs"]["least_area"][printers.lines] = np.minimum.reduceat(areas, firsts)

    def write_plan(self, floor: Fields, plan: FloorPlan) -> None:
        """The kernel books it at its next run."""
        promised = [self.promises.get(name, np.inf) for name in self._names(plan.rows)] if self.promises else []
        count, slots, (plates, facts) = len(plan.tasks), self.slots, self._running
        top = max(count, floor["plate_top"])
        tasks = np.zeros((top, slots), TASK)
        for name in ("key", "hold", "reserve", "station", "joins", "insists"):
            tasks[name][:count] = plan.tasks[name]
        is_fact = facts["alive"] & (facts["start"] < 0)
        for name in TASK.names or ():
            own = is_fact | (name in ("alive", "plate", "slot", "before", "start"))
            tasks[name][: len(facts)][own] = facts[name][own]
        floor["tasks"][: tasks.size] = floor["kept_tasks"][: tasks.size] = tasks.ravel()
        floor["plates"][:top] = floor["kept_plates"][:top] = np.zeros(1, PLATE)
        floor["plates"][: len(plates)] = plates
        floor["plates"]["promised"][:top] = [*promised, *[np.inf] * (top - len(promised))]
        order, added = np.flatnonzero(is_fact), np.flatnonzero(facts["alive"] & ~is_fact)
        floor["order_count"], floor["order"][: len(order)] = len(order), order
        floor["added_count"], floor["added"][: len(added)], floor["is_loading"] = len(added), added, True

    @cached_property
    def _running(self) -> tuple[Table, Table]:
        """Their plates and tasks. Of the tasks that have begun, only the print and the last step count."""
        instance, machines = self.instance, {name: at for at, name in enumerate(self.instance.machine_by_id)}
        plates, tasks = np.zeros(self.running_count, PLATE), np.zeros((self.running_count, self.slots), TASK)
        tasks["plate"], tasks["slot"] = np.indices(tasks.shape)
        tasks["before"], tasks["station"], tasks["start"], loads = NONE, NONE, np.inf, set()

        def begun(task: Fields, start: float, end: float, until: float) -> None:
            task["alive"], task["key"], task["start"], task["end"], task["until"] = True, start, start, end, until

        for number, build in enumerate(instance.running):
            plate, own, material, last = plates[number], tasks[number], material_of(instance, build), PRINT
            plate["alive"], plate["machine"], plate["copies"] = True, machines.get(build.machine, 0), len(build.parts)
            plate["material"], plate["start"], plate["duration"] = (
                self._materials[material],
                build.start,
                build.end - build.start,
            )
            work = instance.known_machines[build.machine].start_work(material) * (build.machine in machines)
            begun(own[PRINT], build.start, build.finished, build.start + work)
            left = [self._slot_of[step] for step in instance.steps_left(build)]
            if build.route and (station := instance.station_by_id.get((visit := build.route[-1]).station)):
                # Any slot will do that the plate does not need.
                last = max(set(range(FIRST_STEP, self.slots)) - set(left), default=PRINT)
                if last != PRINT:
                    begun(own[last], visit.start, visit.end, max(visit.end, visit.start + station.attended_time))
                    own[last]["station"], own[last]["joins"] = (
                        self._station_number[station.id],
                        (visit, visit.load) in loads,
                    )
                    loads.add((visit, visit.load))
            for slot in left:
                own[slot]["alive"], own[slot]["before"], last = True, number * self.slots + last, slot
            plate["last"] = number * self.slots + last
        for number, machine in enumerate(self._changing, len(instance.running)):
            until = instance.machines[machine].attended_until
            plates[number]["machine"] = machine
            begun(tasks[number, CHANGEOVER], -1.0, until, until)
        return plates, tasks

    def plan_of(self, builds: Sequence[Build]) -> FloorPlan:
        """Builds that suit the printers, and any running ones. Their times give the keys; held ones go first."""
        planned, running = self.in_row_order(builds), self._as_running(builds)
        tasks = np.zeros((self.running_count + len(planned), self.slots), TASK)
        tasks["station"], openers = NONE, set()
        later = max((build.finished for build in builds if build.held), default=0.0)
        for own, build in zip(
            [*tasks[: len(running)], *tasks[self.running_count :]], [*running, *planned], strict=True
        ):
            begins = build.start if build.changeover_start is None else build.changeover_start
            own["key"][:FIRST_STEP], time, material = (
                (begins, build.start),
                build.end,
                material_of(self.instance, build),
            )
            own["hold"][:FIRST_STEP] = (build.changeover_start or 0.0, build.start) if build.held else 0.0
            stations = (self.instance.station_by_id.get(visit.station) for visit in build.route)
            visits = {s.step if s else visit.step: visit for s, visit in zip(stations, build.route, strict=True)}
            for step, stations_of_step in self.instance.steps.items():
                task = own[self._slot_of[step]]
                if visit := visits.get(step):
                    task["key"], task["hold"], time = max(time, visit.start), visit.start, max(time, visit.end)
                    task["station"], task["insists"] = self._station_number.get(visit.station, NONE), True
                    task["joins"] = (visit, visit.load) in openers
                    openers.add((visit, visit.load))
                else:
                    task["key"], time = (
                        time,
                        time + stations_of_step[0].load_time(material) * stations_of_step[0].takes(material),
                    )
            if build.start >= 0 and not (build.held or self.instance.pins_in(build.parts)):
                own["key"] += later
        rows = to_plan(self.printers, Schedule(planned)).rows if planned else np.zeros(0, ROW)
        return FloorPlan(np.inf, np.inf, rows=rows, tasks=tasks, missed=np.inf)

    def in_order_of_arrival(self, plan: Plan) -> FloorPlan:
        """A plan of the printers alone. Each plate takes its turns by the end of its print."""
        ends = plan.rows["end"][plan.rows["opens_build"]]
        machines = plan.rows["machine"][plan.rows["opens_build"]]
        tasks = np.zeros((len(ends), self.slots), TASK)
        tasks["key"], tasks["station"] = ends[:, None], NONE
        tasks["key"][:, :FIRST_STEP] = np.where(np.diff(machines, prepend=NONE), 0.0, np.roll(ends, 1))[:, None]
        running = self.plan_of([]).tasks
        return FloorPlan(np.inf, np.inf, rows=plan.rows, tasks=np.concatenate([running, tasks]), missed=np.inf)

    def _as_running(self, builds: Sequence[Build]) -> list[Build]:
        """Each running build with the route that is planned for it."""
        routes = {place.id: build.route for build in builds if build.start < 0 for place in build.parts}
        return [
            dataclasses.replace(own, route=routes.get(own.parts[0].id) or own.route) for own in self.instance.running
        ]

    def in_row_order(self, builds: Sequence[Build]) -> list[Build]:
        """Those that are not running."""
        number = {name: at for at, name in enumerate(self.instance.machine_by_id)}
        running = {place.id for build in self.instance.running for place in build.parts}
        planned = (build for build in builds if build.parts[0].id not in running)
        return sorted(planned, key=lambda build: (number[build.machine], build.start, build.end))

    def builds_of(self, plan: FloorPlan) -> list[Build]:
        """The running ones first."""

        def route(tasks: Table) -> list[Visit]:
            steps = tasks[FIRST_STEP:]
            visits = steps[["station", "start", "end", "load"]][steps["alive"] & (steps["start"] >= 0)].tolist()
            return [
                Visit(self.stations[at].id, start, end, load, self.stations[at].step) for at, start, end, load in visits
            ]

        def timed(build: Build, tasks: Table) -> Build:
            change = float(tasks["start"][CHANGEOVER]) if tasks["alive"][CHANGEOVER] else None
            start, end = tasks[["start", "end"]][PRINT].tolist()
            return dataclasses.replace(build, start=start, end=end, changeover_start=change, route=route(tasks))

        running = zip(self.instance.running, plan.tasks, strict=False)
        planned = to_schedule(self.printers, plan).builds if len(plan.rows) else ()
        return [
            *(dataclasses.replace(build, route=[*build.route, *route(tasks)]) for build, tasks in running),
            *map(timed, planned, plan.tasks[self.running_count :]),
        ]
