"""The search from outside: its tables, and the plans that it finds.

A set of copies is only tried in its quickest build: under every rule, a shorter build starts and ends no later.
A build whose nesting is undecided is taken to fit, and its plans count only as bounds.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from nestsched.compiled.jit import new_record
from nestsched.compiled.timing import material_codes, write_calendar, write_changeovers
from nestsched.exact.exhaustive import kernels
from nestsched.exact.exhaustive.kernels import DONE, FOUND, MAX_COPIES, MAX_MACHINES, NONE, TIE, descend
from nestsched.exact.exhaustive.options import Builds, PinnedNester, Share, lots_of, option_count
from nestsched.exact.plates import PATIENCE
from nestsched.exact.quickest import Quickest
from nestsched.exact.rules import refused_use
from nestsched.exact.task import Clock, Task, TooLargeError
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.rates import scan_time
from nestsched.model.schedule import Schedule
from nestsched.model.score import Objective
from nestsched.model.shipments import shipment_weight
from nestsched.model.timing import PIN_TOLERANCE, timed_schedule

# The labels take about 300 MB. A stance is one bit of an integer.
MOST_OPTIONS, MOST_LABELS, MOST_STANCES = 100_000, 3 << 20, 62
# A job that tries it on the side takes so many options, and so many steps: each about half a second's work.
FEW_OPTIONS, FEW_STEPS = 3000, 500_000
Point = tuple[float, float]


def takes(instance: Instance, most_options: int = MOST_OPTIONS) -> bool:
    if len(instance.copies) > MAX_COPIES or len(instance.machines) > MAX_MACHINES:
        return False
    stances = sum(len(part.orientations) for part in instance.parts if part.one_orientation and part.quantity > 1)
    is_small = stances <= MOST_STANCES and option_count(instance) <= most_options
    return is_small and not refused_use(instance, "exhaustive", "tardiness")


def require_fit(instance: Instance) -> None:
    if not takes(instance):
        raise TooLargeError(
            f"the method exhaustive takes at most {MAX_COPIES} parts on {MAX_MACHINES} machines, in "
            f"{MOST_OPTIONS:,} possible builds; use --method lagrangian, which takes any size"
        )


class Exhaustive:
    """`schedules` are the best in the objective; without one, all that no other beats in both. The instance is plain.

    After a run that has ended, no schedule beats all of those and all `doubts`, which are (tardiness, makespan).
    Schedules that end after the `cap` do not count.
    """

    def __init__(
        self,
        instance: Instance,
        packing: Packing,
        clock: Clock,
        known: Sequence[Schedule],
        objective: Objective | None,
        nesting_patience: int = PATIENCE,
        cap: float = math.inf,
    ) -> None:
        self._instance, self._clock, self._objective = instance, clock, objective
        self.schedules, self.doubts = list(known), list[Point]()
        nester, self._lots = PinnedNester(instance, packing, clock, nesting_patience), lots_of(instance)
        self._builds = [Builds(instance, machine, packing, nester, clock) for machine in instance.machines]
        self._contents, self._nested = list[tuple[int, list[Share]]](), cache(self._nest)
        self._tree, self._materials = new_record(kernels.TREE), material_codes(instance)
        self._tree["cap"] = cap * (1 + TIE)

    def run(self, patience: float = math.inf, tick: Callable[[], None] = lambda: None) -> bool:
        """False if the clock ran out, or if it would have to try more than so many builds in sequence."""
        self._write_lots()
        if not self._write_machines():
            return False
        size = min(MOST_LABELS, 64 << len(self._instance.copies))
        self._heads, labels = np.empty(1 << size.bit_length(), np.int32), np.empty(size, kernels.LABEL)
        self._begin()
        while not self._clock.expired() and self._tree["steps"] <= patience:
            known = np.array([own.figures for own in self.schedules] + self.doubts, kernels.POINT)
            outcome = descend(self._tree, self._machines, self._lot_table, self._options, known, self._heads, labels)
            if outcome == DONE:
                return True
            if outcome == FOUND:
                self._examine()
            tick()
        return False

    def bound(self, objective: Objective) -> float:
        points = [own.figures for own in self.schedules] + self.doubts
        return min(point[objective == "makespan"] for point in points)

    def _write_lots(self) -> None:
        instance, tree, shift = self._instance, self._tree, 0
        self._lot_table = table = np.zeros(len(self._lots), kernels.LOT)
        stances = ((lot.line.id, own.id) for lot in self._lots if lot.stances[0] for own in lot.line.orientations)
        self._bits = {stance: 1 << bit for bit, stance in enumerate(dict.fromkeys(stances))}
        for row, (line, copies) in zip(table, self._lots, strict=True):
            width = len(copies).bit_length()
            row["shift"], row["mask"], row["shipment"] = shift, (1 << width) - 1 << shift, instance.shipment_of[line.id]
            row["due"] = math.inf if line.latest_end is None else line.latest_end
            row["weight"], row["release"], row["material"] = line.weight, line.release, self._materials[line.material]
            row["stances"] = sum(bit for (name, _), bit in self._bits.items() if name == line.id)
            table["line"][[lot.line is line for lot in self._lots]] |= row["mask"]
            tree["shipment_copies"][row["shipment"]] |= row["mask"]
            tree["shipment_weights"][row["shipment"]] = shipment_weight(instance, row["shipment"])
            tree["guards"] |= 1 << shift + width
            shift += width + 1
        tree["by_order"] = instance.lateness == "order"
        tree["shipment_count"] = len(instance.shipments) * tree["by_order"]
        tree["counts_tardiness"], tree["counts_makespan"] = (
            self._objective != "makespan",
            self._objective != "tardiness",
        )

    def _write_machines(self) -> bool:
        instance, lots, rows = self._instance, self._lot_table, list[tuple[float, ...]]()
        self._machines, lots["alone"] = np.zeros(len(instance.machines), kernels.MACHINE), math.inf
        for number, (machine, target) in enumerate(zip(instance.machines, self._machines, strict=True)):
            write_calendar(target, instance.calendars.get(machine.id))
            write_changeovers(target, instance, machine)
            target["first_option"] = len(rows)
            for shares, time in self._builds[number].options(self._lots):
                if self._clock.expired():
                    return False
                if time < math.inf:
                    rows.append(self._option(shares, time))
                    self._contents.append((number, shares))
            target["stop_option"] = len(rows)
            own = np.array(rows[target["first_option"] :], kernels.OPTION)
            for row, (line, _) in zip(lots, self._lots, strict=True):
                row["alone"][number] = own["duration"][own["copies"] & row["mask"] > 0].min(initial=math.inf)
                volume = line.volume + min(orientation.support for orientation in line.orientations)
                row["scan"][number] = scan_time(machine.rates_for(line.material), volume)
        self._options = np.array(rows, kernels.OPTION)
        return True

    def _option(self, shares: Sequence[Share], time: float) -> tuple[float, ...]:
        copies = uses = bars = 0
        for number, stance, own in shares:
            row, bit = self._lot_table[number], self._bits[self._lots[number].line.id, stance] if stance else 0
            copies, uses, bars = copies + (len(own) << int(row["shift"])), uses | bit, bars | int(row["stances"]) & ~bit
        parts = [share.copies[0] for share in shares]
        pins = filter(None, (self._instance.pin_of.get(part.id) for part in parts))
        starts = [pin.start for pin in pins if pin.start is not None]
        latest = starts[0] + PIN_TOLERANCE * (1 + starts[0]) if starts else math.inf
        release = max([*starts, *(part.release for part in parts)])
        # Two lots of one line may not stand differently.
        return (
            copies,
            uses,
            bars,
            self._materials[parts[0].material],
            release,
            latest,
            math.inf if uses & bars else time,
        )

    def _begin(self) -> None:
        machines, root = self._instance.machines, self._tree["path"][0]
        self._tree["depth"] = self._tree["label_count"] = 0
        root["machine"] = self._heads[:] = NONE
        root["left"] = sum(
            len(lot.copies) << int(at) for lot, at in zip(self._lots, self._lot_table["shift"], strict=True)
        )
        root["free"][: len(machines)] = [machine.available_from for machine in machines]
        root["loaded"][: len(machines)] = [self._materials[machine.loaded_material] for machine in machines]

    def _nest(self, option: int) -> Quickest:
        machine, shares = self._contents[option]
        return self._builds[machine].nested(shares)

    def _examine(self) -> None:
        """Nest the builds of the path. If one turns out slower, the labels were too hopeful, and all begins again."""
        path, durations = self._tree["path"][: self._tree["depth"] + 1], self._options["duration"]
        chosen = path["option"][path["option"] < self._machines["stop_option"][path["machine"]]].tolist()
        for option in sorted(chosen, key=lambda own: sum(len(share.copies) for share in self._contents[own][1])):
            if (time := self._nested(option).bound) > durations[option] * (1 + TIE):
                durations[option] = time
                self._begin()
                return
        least = self._tree["least"].item()
        if any(self._nested(option).time > durations[option] * (1 + TIE) for option in chosen):
            self.doubts = [*(own for own in self.doubts if not self._matches(least, own)), least]
            return
        schedule = self._schedule(chosen)
        self.schedules = [*(own for own in self.schedules if not self._matches(least, own.figures)), schedule]
        self.doubts = [own for own in self.doubts if not self._matches(least, own)]

    def _schedule(self, chosen: Sequence[int]) -> Schedule:
        """Each option was nested with the first copies of its lots, and now gets its own."""
        unused, contents = [iter(lot.copies) for lot in self._lots], []
        for option in chosen:
            machine, shares = self._contents[option]
            names = {copy.id: next(unused[share.lot]).id for share in shares for copy in share.copies}
            places = [dataclasses.replace(own, id=names[own.id]) for own in self._nested(option).placements or ()]
            contents.append((self._instance.machines[machine].id, places))
        return timed_schedule(self._instance, contents)

    def _matches(self, known: Point, point: Point) -> bool:
        late, span = (own <= other + TIE * other for own, other in zip(known, point, strict=True))
        return {"tardiness": late, "makespan": span, None: late and span}[self._objective]


def solve_exhaustively(task: Task, nesting_patience: int = PATIENCE) -> None:
    known = [task.best] if task.best else []
    search = Exhaustive(task.instance, task.packing, task.clock, known, task.objective, nesting_patience)

    def tick() -> None:
        for schedule in search.schedules:
            task.offer(schedule)
        task.report()

    if search.run(tick=tick) and (search.schedules or search.doubts):
        task.raise_bound(search.bound(task.objective))
        if not task.proven:
            task.note("A build could be neither nested nor proven impossible, so a gap remains.")


def exact_front(
    instance: Instance, packing: Packing, known: Sequence[Schedule], clock: Clock, tick: Callable[[], None]
) -> tuple[list[Schedule], str | None]:
    """The front, and why it is not proven, if it is not."""
    search = Exhaustive(instance, packing, clock, known, None)
    if not search.run(tick=tick):
        return search.schedules, "the time ran out"
    return search.schedules, "a build could be neither nested nor proven impossible" if search.doubts else None
