"""The Benders master problem: parts in orientations go to build slots, with area instead of nesting.

What nests also fits by area, so it is a relaxation. For tardiness, a slot is 'the build that ends in this window of
time', which shrinks big-M to the window's width.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field

from nestsched.exact.milp.backends import Start
from nestsched.exact.milp.caps import Window, deadlines, slot_windows
from nestsched.exact.milp.linear import Model, Terms, require_small, total
from nestsched.exact.plates import (
    OrientedPart,
    covers,
    dominant_orientation,
    is_no_roomier,
    plate_share,
    useful_orientations,
)
from nestsched.exact.task import Task
from nestsched.model.machines import Machine
from nestsched.model.parts import Orientation, Part
from nestsched.model.rates import fixed_time, recoat_time, scan_time
from nestsched.model.schedule import Schedule
from nestsched.model.timing import content_time, orientation_of, quickest_alone


@dataclass
class Slot:
    """A build that a machine may run. `reaches[h]` says that it is at least `h` tall; the lowest, that it exists."""

    machine: Machine
    window: Window
    picks: dict[OrientedPart, int] = field(default_factory=dict)
    by_part: dict[Part, list[int]] = field(default_factory=dict)
    reaches: dict[float, int] = field(default_factory=dict)
    materials: dict[str | None, int] = field(default_factory=dict)
    duration: Terms = field(default_factory=list)
    end: int = -1

    @property
    def used(self) -> int:
        return self.reaches[min(self.reaches)]


class Master:
    """Times are in units of `scale`, which keeps the coefficients near 1 in any unit."""

    def __init__(self, task: Task) -> None:
        self.task, self.model = task, Model()
        instance = task.instance
        self.parts = instance.copies
        self.scale = max(min(quickest_alone(m, part) for m in instance.machines) for part in self.parts) / 10 or 1.0
        self.weight_scale = max(part.weight for part in self.parts) or 1.0
        # Without releases the order of builds does not matter to the makespan, so it is fixed: tallest first.
        self.order_is_free = task.objective == "makespan" and not any(part.release for part in self.parts)
        self.deadlines = deadlines(task)
        windows = slot_windows(task, self.deadlines)
        require_small(8 * sum(len(part.orientations) for part in self.parts) * sum(map(len, windows)), "MILP")
        self.slots = [self._slots(number, own) for number, own in enumerate(windows)]
        for part in self.parts:
            self.model.equal(
                "once", total(x for line in self.slots for slot in line for x in slot.by_part.get(part, ())), 1
            )
        if task.objective == "makespan":
            self._makespan()
        else:
            self._tardiness()

    @property
    def objective_unit(self) -> float:
        return self.scale * (self.weight_scale if self.task.objective == "tardiness" else 1.0)

    def _slots(self, number: int, windows: list[Window]) -> list[Slot]:
        machine = self.task.instance.machines[number]
        earliest = {
            (part, o): max(machine.available_from, part.release) + content_time(machine, [(part, o)])
            for part in self.parts
            for o in useful_orientations(machine, part, self.task.packing)
        }
        line: list[Slot] = []
        for window in windows:
            orientations: dict[Part, list[Orientation]] = {}
            for (part, orientation), end in earliest.items():
                if max(end, window.opens) <= min(window.closes, self.deadlines[part]):
                    orientations.setdefault(part, []).append(orientation)
            if orientations:
                slot, name = Slot(machine, window), f"m{number + 1}_b{len(line) + 1}"
                self._content(slot, name, orientations)
                self._timing(slot, name, line[-1] if line else None)
                line.append(slot)
        if line and line[0].window.by_time:
            self._no_end_while_building(line, earliest)
        return line

    def _no_end_while_building(self, line: list[Slot], oriented_parts: Iterable[OrientedPart]) -> None:
        """A part whose build must span a whole window keeps any other build from ending there."""
        alone = {oriented: content_time(line[0].machine, [oriented]) for oriented in oriented_parts}
        for position, slot in enumerate(line):
            spanning: dict[Part, list[int]] = {}
            for later in line[position + 1 :]:
                for oriented, x in later.picks.items():
                    if later.window.closes - alone[oriented] < slot.window.opens:
                        spanning.setdefault(oriented[0], []).append(x)
            for picks in spanning.values():
                self.model.at_most("spans", total([slot.used, *picks]), 1)

    def _content(self, slot: Slot, name: str, orientations: dict[Part, list[Orientation]]) -> None:
        model, machine, rates = self.model, slot.machine, slot.machine.rates_for(None)
        heights = sorted({o.height for own in orientations.values() for o in own})
        for level, height in enumerate(heights):
            # Branching on heights pays for the makespan only.
            integer = level == 0 or self.task.objective == "makespan"
            slot.reaches[height] = model.variable(f"reaches_{name}_h{level}", upper=1.0, integer=integer)
        for lower, higher in itertools.pairwise(heights):
            model.at_least("levels", [(slot.reaches[lower], 1), (slot.reaches[higher], -1)], 0)
        for index, part in enumerate(self.parts, 1):
            own = orientations.get(part, [])
            for orientation in own:
                slot.picks[part, orientation] = model.binary(
                    f"x_p{index}_o{part.orientations.index(orientation) + 1}_{name}"
                )
                slot.by_part.setdefault(part, []).append(slot.picks[part, orientation])
            for height in sorted({o.height for o in own}):
                taller = total(slot.picks[part, o] for o in own if o.height >= height)
                model.at_most("height", [*taller, (slot.reaches[height], -1)], 0)
        model.at_least("not_empty", [*total(slot.picks.values()), (slot.used, -1)], 0)
        model.at_most("area", [*((x, plate_share(machine, o)) for (_, o), x in slot.picks.items()), (slot.used, -1)], 0)
        if len(materials := list(dict.fromkeys(part.material for part in orientations))) > 1:
            slot.materials = {material: model.binary(f"material_{name}_{n}") for n, material in enumerate(materials)}
            model.at_most("one_material", [*total(slot.materials.values()), (slot.used, -1)], 0)
            for part in orientations:
                model.at_most("material", [*total(slot.by_part[part]), (slot.materials[part.material], -1)], 0)
        times = [(slot.used, fixed_time(rates, 0.0))]
        times += [(slot.reaches[b], recoat_time(rates, b - a)) for a, b in itertools.pairwise([0.0, *heights])]
        times += [(x, scan_time(rates, part.volume + o.support)) for (part, o), x in slot.picks.items()]
        slot.duration = [(variable, time / self.scale) for variable, time in times]

    def _timing(self, slot: Slot, name: str, previous: Slot | None) -> None:
        """An unused slot passes on the end of the one before."""
        model, scale, available = self.model, self.scale, slot.machine.available_from
        slot.end = model.variable(f"end_{name}", upper=slot.window.closes / scale)
        start = [(slot.end, 1.0), *((variable, -time) for variable, time in slot.duration)]
        follows = model.at_least if any(part.release > available for part in self.parts) else model.equal
        if previous:
            follows("sequence", [*start, (previous.end, -1.0)], 0)
        elif slot.window.by_time:
            follows("sequence", start, available / scale)
        else:
            follows("sequence", [*start, (slot.used, -available / scale)], 0)
        for part, picks in slot.by_part.items():
            if part.release > available:
                model.at_least("release", [*start, *total(picks, -part.release / scale)], 0)
        model.at_most("longest", [*slot.duration, (slot.used, (available - slot.window.closes) / scale)], 0)
        if slot.window.by_time:
            model.at_least("window", [(slot.end, 1), (slot.used, -slot.window.opens / scale)], 0)
        elif previous:
            model.at_least("symmetry", [(previous.used, 1), (slot.used, -1)], 0)
            for height in slot.reaches if self.order_is_free else ():
                model.at_least("symmetry", [(previous.reaches[height], 1), (slot.reaches[height], -1)], 0)

    def _makespan(self) -> None:
        makespan = self.model.variable("makespan", cost=1.0)
        for line in filter(None, self.slots):
            self.model.at_least("makespan", [(makespan, 1), (line[-1].end, -1)], 0)

    def _tardiness(self) -> None:
        """A part's tardiness is what its slot makes certain, plus how far beyond that the slot ends."""
        model, scale = self.model, self.scale
        for index, part in enumerate(self.parts, 1):
            if part.latest_end is None or part.weight == 0:
                continue
            weight = part.weight / self.weight_scale
            beyond = model.variable(f"beyond_p{index}", cost=weight)
            for slot in (slot for line in self.slots for slot in line if part in slot.by_part):
                alone = max(slot.machine.available_from, part.release) + quickest_alone(slot.machine, part)
                certain, closes = max(slot.window.opens, alone, part.latest_end), slot.window.closes
                for x in slot.by_part[part]:
                    model.cost[x] = weight * (certain - part.latest_end) / scale
                if closes > certain:
                    picked = total(slot.by_part[part], (certain - closes) / scale)
                    model.at_least("late", [(beyond, 1), (slot.end, -1), *picked], -closes / scale)

    def forbid(self, machine: Machine, conflict: tuple[OrientedPart, ...]) -> None:
        """No build on this plate or a smaller one holds these parts in these or larger footprints."""
        for slot in (slot for line in self.slots for slot in line if is_no_roomier(slot.machine, machine)):
            covering = [(part, other) for part, o in conflict for other in part.orientations if covers(other, o)]
            self.model.at_most(
                "conflict", total(slot.picks[own] for own in covering if own in slot.picks), len(conflict) - 1
            )

    def start(self, schedule: Schedule) -> Start:
        """A schedule as values of all integer variables; empty if it is valid only within the checker's tolerance."""
        start = {variable: 0.0 for variable, integer in enumerate(self.model.integer) if integer}
        for machine, line in zip(self.task.instance.machines, self.slots, strict=True):
            end, free = machine.available_from, iter(line)
            for content in self._contents(machine, schedule):
                end = max(end, *(part.release for part, _ in content)) + content_time(machine, content)
                slot = next((slot for slot in free if end <= slot.window.closes), None)
                if slot is None or any(oriented not in slot.picks for oriented in content):
                    return {}
                tallest = max(o.height for _, o in content)
                start |= {slot.picks[oriented]: 1.0 for oriented in content}
                start |= {x: 1.0 for height, x in slot.reaches.items() if height <= tallest and x in start}
                start |= {x: 1.0 for name, x in slot.materials.items() if name == content[0][0].material}
        return start

    def _contents(self, machine: Machine, schedule: Schedule) -> list[list[OrientedPart]]:
        """A machine's builds in the order of its slots, in the orientations that the model has."""
        contents = []
        for build in sorted((b for b in schedule.builds if b.machine == machine.id), key=lambda build: build.start):
            placed = [(self.task.instance.copy_by_id[place.id], place) for place in build.parts]
            contents.append(
                [
                    (part, dominant_orientation(machine, part, orientation_of(part, place), self.task.packing))
                    for part, place in placed
                ]
            )
        if self.order_is_free:
            contents.sort(key=lambda content: -max(o.height for _, o in content))
        return contents

    def builds(self, values: list[float]) -> list[tuple[Machine, list[OrientedPart]]]:
        contents = [
            (slot.machine, [oriented for oriented, x in slot.picks.items() if values[x] > 0.5])
            for line in self.slots
            for slot in line
        ]
        return [(machine, content) for machine, content in contents if content]
