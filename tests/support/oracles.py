"""Naive versions, to hold the real code against."""

import heapq
import itertools
import math
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from nestsched.model.shifts import WEEK, parse_shifts

SLACK, MONDAY = 1e-9, datetime(2001, 1, 1)


def layout_is_valid(footprints, places, plate):
    boxes = []
    for (length, width, rotatable), (x, y, rotated) in zip(footprints, places, strict=True):
        if rotated and not rotatable:
            return False
        boxes.append((x, y, x + (width if rotated else length), y + (length if rotated else width)))
    slack = SLACK * max(plate)
    inside = all(min(b[:2]) >= -slack and b[2] <= plate[0] + slack and b[3] <= plate[1] + slack for b in boxes)
    return inside and not any(_overlap(a, b, slack) for a, b in itertools.combinations(boxes, 2))


def _overlap(a, b, slack=SLACK):
    return min(a[2], b[2]) - max(a[0], b[0]) > slack and min(a[3], b[3]) - max(a[1], b[1]) > slack


@cache
def can_nest(footprints, plate):
    """Try every turn, and every corner whose coordinates are sums of other rectangles' sides."""
    if sum(length * width for length, width, _ in footprints) > plate[0] * plate[1] + SLACK:
        return False
    turns = [{(length, width), (width, length) if free else (length, width)} for length, width, free in footprints]
    return any(_place(sorted(sizes, key=lambda s: -s[0] * s[1]), plate, []) for sizes in itertools.product(*turns))


def _place(sizes, plate, boxes):
    if len(boxes) == len(sizes):
        return True
    index = len(boxes)
    ranges = []
    for axis in (0, 1):
        sums = {0}
        for other in sizes[:index] + sizes[index + 1 :]:
            sums |= {total + other[axis] for total in sums}
        ranges.append([total for total in sums if total + sizes[index][axis] <= plate[axis] + SLACK])
    for x, y in itertools.product(*ranges):
        box = (x, y, x + sizes[index][0], y + sizes[index][1])
        if not any(_overlap(box, other) for other in boxes) and _place(sizes, plate, [*boxes, box]):
            return True
    return False


def _quickest_build(machine, parts, packing):
    if len({part.material for part in parts}) > 1 or not machine.prints(parts[0].material):
        return None
    if any(part.machines and machine.id not in part.machines for part in parts):
        return None
    gap = machine.spacing
    plate = (machine.length - 2 * machine.margin + gap, machine.width - 2 * machine.margin + gap)
    times = []
    for orientations in itertools.product(*(part.orientations for part in parts)):
        shapes = tuple(
            sorted((w.length + gap, w.width + gap, p.rotatable) for p, w in zip(parts, orientations, strict=True))
        )
        height = max(o.height for o in orientations)
        if height > machine.height or not all(can_nest((shape,), plate) for shape in shapes):
            continue
        by_area = sum(length * width for length, width, _ in shapes) <= plate[0] * plate[1] + SLACK
        if by_area and (packing == "area" or can_nest(shapes, plate)):
            volume = sum(part.volume for part in parts) + sum(o.support for o in orientations)
            times.append(machine.setup_time + machine.time_per_volume * volume + machine.time_per_height * height)
    return min(times, default=None)


@cache
def _opening(instance, machine):
    """Whether the shop's clock lets a build start at a time."""
    if not (machine.shifts or machine.holidays):
        return lambda time: True
    zone = ZoneInfo(instance.time_zone or "UTC")
    zero, shifts = instance.time_zero.replace(tzinfo=zone).timestamp(), parse_shifts(machine.shifts or "daily 0-24")

    def wall(time):
        """In seconds from a Monday midnight."""
        return (datetime.fromtimestamp(zero + 3600 * time, zone).replace(tzinfo=None) - MONDAY).total_seconds()

    @cache
    def is_open(time):
        # At the moment of a change, the clock shows the times on both sides of it, and those that it skips.
        now = wall(time)
        first, leaving = (min(wall(at - 1e-6), wall(at)) for at in (time, time + machine.attended_time))
        weeks = [(now // WEEK + step) * WEEK for step in (-1, 0)]
        in_shift = any(week + a <= now and max(first, leaving) <= week + b for week in weeks for a, b in shifts)
        return (
            in_shift or not machine.shifts
        ) and f"{MONDAY + timedelta(seconds=now):%Y-%m-%d}" not in machine.holidays

    return is_open


def first_start(instance, machine, ready, duration):
    """Try `ready`, the ends of downtimes, and each quarter of an hour. The tests' shifts do not touch."""
    marks = sorted(time for time in (ready, *(until for _, until in machine.downtime)) if time >= ready)
    quarters = (quarter / 4 for quarter in itertools.count(math.ceil(4 * ready)))
    return next(
        start
        for start in filter(_opening(instance, machine), heapq.merge(marks, quarters))
        if not any(start < b and start + duration > a + SLACK for a, b in machine.downtime)
    )


def least(instance, objective, packing="2d"):
    """The optimum alone. It tries all that `all_outcomes` does, but takes copies as equal, and so reaches further."""
    lines = instance.parts

    @cache
    def time_of(number, counts):
        parts = [line for line, count in zip(lines, counts, strict=True) for _ in range(count)]
        return parts and _quickest_build(instance.machines[number], parts, packing)

    @cache
    def start_of(number, ready, duration):
        return first_start(instance, instance.machines[number], ready, duration)

    @cache
    def go_on(number, free_at, waiting, built):
        if not any(waiting) or number == len(instance.machines):
            return math.inf if any(waiting) else 0.0
        machine, best = instance.machines[number], go_on(number + 1, 0.0, waiting, None)
        for counts in itertools.product(*(range(left + 1) for left in waiting)):
            if not any(counts) or (duration := time_of(number, counts)) is None:
                continue
            taken = [(line, count) for line, count in zip(lines, counts, strict=True) if count]
            loaded, material = built or machine.loaded_material, taken[0][0].material
            duration += machine.changeover_time if loaded and material and loaded != material else 0
            ready = max(free_at, machine.available_from, *(line.release for line, _ in taken))
            end = round(start_of(number, ready, duration) + duration, 9)
            rest = go_on(number, end, tuple(a - b for a, b in zip(waiting, counts, strict=True)), material or built)
            cost = sum(n * p.weight * max(0, end + p.finishing_time - p.due) for p, n in taken if p.due is not None)
            best = min(best, max(end, rest) if objective == "makespan" else cost + rest)
        return best

    return go_on(0, 0.0, tuple(line.quantity for line in lines), None)


def all_outcomes(instance, packing="2d"):
    """The (tardiness, makespan, machine hours) of every way to fill the machines, one after the other, with builds."""
    quickest = cache(lambda machine, parts: _quickest_build(machine, parts, packing))
    start_of = cache(lambda machine, ready, duration: first_start(instance, machine, ready, duration))

    @cache
    def go_on(number, free_at, waiting, built=None):
        if not waiting:
            return {(0.0, 0.0, 0.0)}
        if number == len(instance.machines):
            return set()
        machine = instance.machines[number]
        outcomes = set(go_on(number + 1, 0.0, waiting))
        for size in range(1, len(waiting) + 1):
            for parts in itertools.combinations(waiting, size):
                if (duration := quickest(machine, parts)) is None:
                    continue
                start = max(free_at, machine.available_from, *(part.release for part in parts))
                loaded, material = built or machine.loaded_material, parts[0].material
                duration += machine.changeover_time if loaded and material and loaded != material else 0
                end = start_of(machine, start, duration) + duration
                cost = sum(p.weight * max(0, end + p.finishing_time - p.due) for p in parts if p.due is not None)
                rest = tuple(part for part in waiting if part not in parts)
                outcomes |= {
                    (cost + a, max(end, b), duration + c) for a, b, c in go_on(number, end, rest, material or built)
                }
        return outcomes

    return {tuple(round(value, 8) for value in outcome) for outcome in go_on(0, 0.0, instance.copies)}


def optimum(instance, objective, packing="2d"):
    """The best value of the objective, and with it the best of the other."""
    return optimum_with_hours(instance, objective, packing)[:2]


def optimum_with_hours(instance, objective, packing="2d"):
    """The same, and with both the fewest machine hours."""
    return min((a, b, c) if objective == "tardiness" else (b, a, c) for a, b, c in all_outcomes(instance, packing))


def exact_front(instance, packing="2d"):
    """Non-dominated (makespan, tardiness) points, by rising makespan."""
    front = []
    for makespan, tardiness in sorted((b, a) for a, b, _ in all_outcomes(instance, packing)):
        if not front or tardiness < front[-1][1] - 1e-7:
            front.append((makespan, tardiness))
    return front
