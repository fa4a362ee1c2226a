"""The independent judge of schedules. It recomputes everything and shares no code with the solvers."""

import bisect
import heapq
import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import chain, islice, takewhile
from typing import NamedTuple

from nestsched.model import checker_plates as geometry
from nestsched.model import values
from nestsched.model.builds import Build, Placement
from nestsched.model.checker_calendar import calendar_faults, finishing_lead, shift_hours
from nestsched.model.checker_costs import costs_of, false_costs
from nestsched.model.checker_floor import FloorChecker
from nestsched.model.checker_pins import pin_faults
from nestsched.model.clock import SECONDS_PER_UNIT
from nestsched.model.errors import quoted
from nestsched.model.footprints import Packing
from nestsched.model.instance import PACKINGS, Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Orientation, Part
from nestsched.model.schedule import Schedule

# Wide enough for files written with six decimals, far too narrow to matter on a printer.
LENGTH_TOLERANCE = 1e-7
TIME_TOLERANCE = 2e-6
# Without a cap, a thousand parts on one spot would be half a million messages.
MAX_CLASHES_PER_PART = 10
# Of the parts that clash, only the latest so many are held against further ones. The schedule is invalid anyway.
REMEMBERED_CLASHES = 50


@dataclass(frozen=True)
class Violation:
    """One broken rule. `build` is its number, or else counts from 1 in the order of the schedule's list.

    `of_start` says what is wrong with the build's start, if the rule is about that.
    """

    rule: str
    message: str
    part: str | None = None
    build: int | None = None
    machine: str | None = None
    of_start: str | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        named = (("build", self.build), ("machine", self.machine), ("part", self.part))
        place = ", ".join(f"{kind} {quoted(name)}" for kind, name in named if name is not None)
        return f"{place or 'schedule'}: {self.message} [{self.rule}]"


@dataclass(frozen=True)
class Verdict:
    """What the checker found, and the objectives as it computes them. True if the schedule is valid."""

    violations: tuple[Violation, ...]
    total_tardiness: float
    makespan: float
    packing: Packing
    # Without late fees. None for an instance that knows no money, and for a schedule that breaks another rule.
    cost: float | None = None

    @property
    def valid(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid


class _Item(NamedTuple):
    part: Part
    orientation: Orientation
    placement: Placement

    @property
    def sides(self) -> tuple[float, float]:
        if self.placement.rotated:
            return self.orientation.width, self.orientation.length
        return self.orientation.length, self.orientation.width


class _Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float
    name: str

    def gap_after(self, other: "_Box") -> float:
        """The distance from a box that begins no further right; negative if they overlap."""
        return max(self.left - other.right, self.bottom - other.top, other.bottom - self.top)


# The rule, the message and the part.
_Fault = tuple[str, str, str | None]


def check(instance: Instance, schedule: Schedule, *, packing: Packing | None = None) -> Verdict:
    """Judge a schedule, under its own packing unless one is given."""
    values.items("the instance", [instance], Instance)
    values.items("the schedule", [schedule], Schedule)
    packing = packing or schedule.packing
    values.one_of("packing", packing, PACKINGS)
    violations: list[Violation] = []
    seen: dict[str, int] = {}
    ends, changes = list[tuple[Part, float]](), _changes_of_material(instance, schedule)
    planned: list[tuple[_Item, int, str]] = []
    running = {place.id: build for build in instance.running for place in build.parts}
    facts: dict[int, Build] = {}
    for place, build in enumerate(schedule.builds):
        number = build.number or place + 1
        items, faults = _identify(instance, build, number, seen)
        start_faults: Iterable[_Fault] = ()
        machine = (instance.known_machines if build.has_left else instance.machine_by_id).get(build.machine)
        if machine is None:
            faults.append(("unknown machine", "the instance has no such machine", None))
        elif build.parts and (fact := running.get(build.parts[0].id)) and _is_same(build, fact):
            facts[number] = fact
        elif items:
            faults += _content_faults(machine, items)
            faults += _area_faults(machine, items) if packing == "area" else _layout_faults(machine, items, packing)
            faults += _duration_faults(instance, machine, build, items, place in changes)
            start_faults = _start_faults(instance, machine, build, items, changes.get(place))
            planned += [(item, number, build.machine) for item in items if item.part.one_orientation]
        violations += [Violation(rule, text, part, number, build.machine) for rule, text, part in faults]
        violations += [
            Violation(rule, f"starts at {build.start:.9g}, {text}", part, number, build.machine, text)
            for rule, text, part in start_faults
        ]
        ends += [(item.part, _finished(build)) for item in items]
    violations += _double_bookings(schedule)
    violations += _mixed_orientations(instance, planned)
    violations += [
        Violation("pin", text, part, number, build.machine)
        for text, part, build, number in pin_faults(instance, schedule, packing, _time_slack)
    ]
    violations += [
        Violation("running build", "is left out or changed", None, build.number, build.machine)
        for build in instance.running
        if all(build is not fact for fact in facts.values())
    ]
    if instance.has_floor or any(build.route for build in schedule.builds):
        begins = {schedule.builds[place].number or place + 1: time for place, time in changes.items()}
        floor = FloorChecker(instance, schedule, facts, _time_slack)
        violations += [Violation(rule, text, None, number) for rule, text, number in floor.faults(begins)]
    numbers = Counter(build.number or place for place, build in enumerate(schedule.builds, 1))
    violations += [Violation("build number", "is used twice", None, n) for n, count in numbers.items() if count > 1]
    violations += [Violation("missing part", "is in no build", p.id) for p in instance.copies if p.id not in seen]
    tardiness = _tardiness(instance, ends)
    makespan = max(map(_finished, schedule.builds), default=0.0)
    violations += _false_claims(instance, schedule, tardiness, makespan)
    if violations or not instance.has_money:
        return Verdict(tuple(violations), tardiness, makespan, packing)
    costs = costs_of(instance, schedule, changes)
    fee = (instance.late_fee or 0.0) * SECONDS_PER_UNIT.get(instance.units.time, 3600) / 3600
    slack = fee * _time_slack(makespan) * sum(part.weight for part in instance.copies)
    violations += [Violation("cost", text, None, n) for text, n in false_costs(schedule, costs, fee * tardiness, slack)]
    return Verdict(tuple(violations), tardiness, makespan, packing, sum(costs))


def _finished(build: Build) -> float:
    return max([build.end, *(visit.end for visit in build.route)])


def _tardiness(instance: Instance, ends: list[tuple[Part, float]]) -> float:
    def shipment(line: Part) -> object:
        return (line.order, line.due) if line.order else line.id

    leads = cache(partial(finishing_lead, instance))
    late = [
        (p, max(0.0, end + p.finishing_time + (p.finishing_days and leads(p.due, p.finishing_days)) - p.due))
        for p, end in ends
        if p.due is not None
    ]
    if instance.lateness == "copy":
        return sum((part.weight * by for part, by in late), 0.0)
    weights, latest = defaultdict[object, float](float), defaultdict[object, float](float)
    for line in instance.parts:
        weights[shipment(line)] = max(weights[shipment(line)], line.weight)
    for part, by in late:
        own = shipment(instance.line_of[part.id])
        latest[own] = max(latest[own], by)
    return sum((weights[own] * by for own, by in latest.items()), 0.0)


def _mixed_orientations(instance: Instance, planned: list[tuple[_Item, int, str]]) -> Iterator[Violation]:
    """The planned copies of a line stand alike, and like one of those that are running."""
    running, first = defaultdict(set), dict[str, Placement]()
    for place in (place for build in instance.running for place in build.parts):
        running[instance.line_of[place.id].id].add(place.orientation)
    for (part, orientation, placement), number, machine in planned:
        line = instance.line_of[part.id].id
        stands = f"stands in orientation {quoted(orientation.id)}"
        if running[line] and orientation.id not in running[line]:
            text = f"{stands}, but its running copies in {quoted(min(running[line]))}"
            yield Violation("one orientation", text, part.id, number, machine)
        elif (other := first.setdefault(line, placement)).orientation != orientation.id:
            text = f"{stands}, but part {quoted(other.id)} in {quoted(other.orientation)}"
            yield Violation("one orientation", text, part.id, number, machine)


def _time_slack(time: float) -> float:
    return TIME_TOLERANCE + 1e-9 * abs(time)


def _is_same(build: Build, running: Build) -> bool:
    """What runs already is a fact, so it is held to no rule."""
    times = max(abs(build.start - running.start), abs(build.end - running.end)) <= _time_slack(running.end)
    times &= build.machine == running.machine
    return times and {(p.id, p.orientation) for p in build.parts} == {(p.id, p.orientation) for p in running.parts}


def _changes_of_material(instance: Instance, schedule: Schedule) -> dict[int, float]:
    """When each changeover can begin, under the index in the schedule of the build that needs another material."""
    loaded, changes = {machine.id: machine.loaded_material for machine in instance.machines}, {}
    free = {machine.id: machine.available_from for machine in instance.machines}
    for place, build in sorted(enumerate(schedule.builds), key=lambda pair: (pair[1].start, pair[1].end)):
        first = instance.copy_by_id.get(build.parts[0].id) if build.parts else None
        if first and first.material and not build.has_left:
            if loaded.get(build.machine) not in (None, first.material):
                changes[place] = max(free.get(build.machine, 0.0), build.changeover_start or 0.0)
            loaded[build.machine] = first.material
        free[build.machine] = max(free.get(build.machine, 0.0), build.end)
    return changes


def _identify(instance: Instance, build: Build, number: int, seen: dict[str, int]) -> tuple[list[_Item], list[_Fault]]:
    items: list[_Item] = []
    faults: list[_Fault] = [] if build.parts else [("empty build", "holds no part", None)]
    for placement in build.parts:
        part = instance.copy_by_id.get(placement.id)
        if part is None:
            faults.append(("unknown part", "the instance has no such part", placement.id))
            continue
        if part.id in seen:
            faults.append(("repeated part", f"is already in build {seen[part.id]}", part.id))
        seen.setdefault(part.id, number)
        orientation = next((o for o in part.orientations if o.id == placement.orientation), None)
        if orientation is None:
            faults.append(("unknown orientation", f"has no orientation {quoted(placement.orientation)}", part.id))
        else:
            items.append(_Item(part, orientation, placement))
    return items, faults


def _content_faults(machine: Machine, items: list[_Item]) -> Iterator[_Fault]:
    first = items[0].part
    for part, orientation, placement in items:
        if orientation.height > machine.height * (1 + LENGTH_TOLERANCE):
            yield "height", f"is {orientation.height:g} tall, the chamber only {machine.height:g}", part.id
        if not geometry.is_allowed(part, angle := geometry.angle_of(part, placement)):
            if not part.rotatable:
                yield "rotation", "is turned, but is not rotatable", part.id
            elif placement.x is not None:
                allowed = ", ".join(f"{own:g}" for own in (part.angles or ())[:12])
                yield "rotation", f"lies at {angle:g} degrees, but its angles are {allowed}", part.id
        if part.material and machine.materials is not None and part.material not in machine.materials:
            yield "machine material", f"the machine does not print {quoted(part.material)}", part.id
        if part.machines is not None and machine.id not in part.machines:
            yield "allowed machines", f"may be built only on {', '.join(map(quoted, part.machines))}", part.id
        if part.material != first.material:
            other = f"part {quoted(first.id)} of {quoted(first.material)}"
            yield "mixed materials", f"is of material {quoted(part.material)}, but {other}", part.id


def _layout_faults(machine: Machine, items: list[_Item], packing: Packing) -> Iterator[_Fault]:
    slack, placed = LENGTH_TOLERANCE * max(machine.length, machine.width), []
    for item in items:
        if item.placement.x is None:
            yield "no place", "has no x and y, so it is not nested", item.part.id
        elif packing == "2d" and item.placement.angle is not None:
            yield "packing", "has an angle, so it is not nested as a box; say --packing outline", item.part.id
        else:
            placed.append(item)
    is_plain = packing == "2d" and not (machine.diameter or machine.keep_out)
    if not is_plain:
        names, shapes = [item.part.id for item in placed], geometry.shapes_on_plate(placed, packing == "outline")
        yield from geometry.plate_faults(machine, names, shapes, slack)
        if packing == "outline":
            yield from geometry.clashes(machine.spacing, names, shapes, slack)
            return
    boxes = []
    for item in placed:
        x, y, name = item.placement.x or 0.0, item.placement.y or 0.0, item.part.id
        right, top = x + item.sides[0], y + item.sides[1]
        boxes.append(_Box(x, right, y, top, name))
        clearance = min(x, y, machine.length - right, machine.width - top) if is_plain else math.inf
        if clearance < -slack:
            yield "outside plate", f"sticks out of the plate by {-clearance:g}", name
        elif clearance < machine.margin - slack:
            yield "margin", f"is {clearance:g} from the edge, but the margin is {machine.margin:g}", name
    yield from _clashes(boxes, machine.spacing, slack)


def _clashes(boxes: list[_Box], spacing: float, slack: float) -> Iterator[_Fault]:
    """Sweep along x. The sound boxes that the sweep is in lie above each other, so only neighbours are compared."""
    column: list[_Box] = []
    leaving: list[tuple[float, _Box]] = []
    unsound: deque[_Box] = deque(maxlen=REMEMBERED_CLASHES)
    for box in sorted(boxes):
        while leaving and box.left - leaving[0][0] >= spacing - slack:
            del column[bisect.bisect_left(column, _level(heapq.heappop(leaving)[1]), key=_level)]
        at = bisect.bisect_left(column, _level(box), key=_level)

        def clashes(other: _Box, box: _Box = box) -> bool:
            return box.gap_after(other) < spacing - slack

        below = takewhile(clashes, (column[index] for index in range(at - 1, -1, -1)))
        above = takewhile(clashes, (column[index] for index in range(at, len(column))))
        others = list(islice(chain(below, above, filter(clashes, unsound)), MAX_CLASHES_PER_PART))
        for other in others:
            if (gap := box.gap_after(other)) < -slack:
                yield "overlap", f"overlaps part {quoted(box.name)}", other.name
            else:
                yield "spacing", f"is {gap:g} from part {quoted(box.name)}, but the spacing is {spacing:g}", other.name
        if others:
            unsound.append(box)
        else:
            column.insert(at, box)
            heapq.heappush(leaving, (box.right, box))


def _level(box: _Box) -> tuple[float, _Box]:
    return box.bottom + box.top, box


def _area_faults(machine: Machine, items: list[_Item]) -> Iterator[_Fault]:
    gap = machine.spacing
    length, width = machine.length - 2 * machine.margin, machine.width - 2 * machine.margin
    slack = LENGTH_TOLERANCE * max(machine.length, machine.width)
    for item in items:
        # Nothing is placed, so a part that may be turned fits if it does so either way round.
        sides = item.orientation.length, item.orientation.width
        turns = [sides[:: 1 - at % 2 * 2] for at in range(4) if geometry.is_allowed(item.part, 90 * at)]
        if machine.diameter and not (turns and math.hypot(*sides) <= length + slack):
            yield "outside plate", f"is larger than the usable plate, which is {length:g} across", item.part.id
        elif not any(along <= length + slack and across <= width + slack for along, across in turns):
            yield "outside plate", f"is larger than the usable plate of {length:g} x {width:g}", item.part.id
    used = math.fsum((item.orientation.length + gap) * (item.orientation.width + gap) for item in items)
    is_plain = not (machine.diameter or machine.keep_out)
    available = (length + gap) * (width + gap) if is_plain else geometry.available_area(machine)
    if used > available * (1 + LENGTH_TOLERANCE):
        yield "area", f"its parts need an area of {used:g}, but the plate has {available:g}", None


def _duration_faults(
    instance: Instance, machine: Machine, build: Build, items: list[_Item], changes: bool
) -> Iterator[_Fault]:
    rates = (machine.rates or {}).get(items[0].part.material or "", {})
    volume = math.fsum(item.part.volume + item.orientation.support for item in items)
    includes_change = changes and not machine.attended_changeover
    printing = rates.get("time_per_volume", machine.time_per_volume) * volume
    printing += rates.get("time_per_height", machine.time_per_height) * max(item.orientation.height for item in items)
    printing = next((pin.print_time for pin in instance.pins_in(build.parts) if pin.print_time), printing)
    needed = rates.get("setup_time", machine.setup_time) + includes_change * machine.changeover_time + printing
    change = " with its changeover" * bool(includes_change and machine.changeover_time)
    if len(items) == len(build.parts) and abs(build.end - build.start - needed) > _time_slack(build.end):
        yield "duration", f"lasts {build.end - build.start:.9g}, but takes {needed:.9g}{change}", None


def _start_faults(
    instance: Instance, machine: Machine, build: Build, items: list[_Item], changes_from: float | None
) -> Iterator[_Fault]:
    slack = _time_slack(build.end)
    if build.start < machine.available_from - slack:
        yield "availability", f"before the machine is available at {machine.available_from:g}", None
    if changes_from is not None and machine.attended_changeover:
        worked = shift_hours(instance, machine, changes_from, build.start, machine.changeover_time)
        if worked < machine.changeover_time - 2 * slack:
            hours = f"{worked:.9g} of shift time after its changeover could begin"
            yield "changeover", f"{hours}, but the changeover takes {machine.changeover_time:g}", None
    for part, _, _ in items:
        if part.release > 0 and build.start < part.release - slack:
            yield "release", f"before the part's release at {part.release:g}", part.id
    for rule, fault in calendar_faults(instance, machine, build, slack):
        yield rule, fault, None


def _double_bookings(schedule: Schedule) -> Iterator[Violation]:
    runs = defaultdict[str, list[tuple[float, float, int]]](list)
    for number, build in enumerate(schedule.builds, 1):
        runs[build.machine] += [(build.start, build.end, build.number or number)] * (not build.has_left)
    for machine, spans in runs.items():
        busy_until, busy_with = -math.inf, 0
        for start, end, number in sorted(spans):
            if start < busy_until - _time_slack(start):
                message = f"starts at {start:.9g}, while build {busy_with} runs until {busy_until:.9g}"
                yield Violation("one build at a time", message, None, number, machine)
            if end > busy_until:
                busy_until, busy_with = end, number


def _false_claims(instance: Instance, schedule: Schedule, tardiness: float, makespan: float) -> Iterator[Violation]:
    total_weight = sum(part.weight for part in instance.copies)
    for name, claimed, actual, terms in (
        ("total_tardiness", schedule.total_tardiness, tardiness, max(1.0, total_weight)),
        ("makespan", schedule.makespan, makespan, 1.0),
    ):
        if claimed is not None and abs(claimed - actual) > _time_slack(actual) + terms * _time_slack(makespan):
            yield Violation("objective", f"states a {name} of {claimed:.9g}, but it is {actual:.9g}")
