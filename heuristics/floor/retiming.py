"""Moves that change no build: they give tasks other keys, and so another turn at the stations and with the crew."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.floor.plates import task_of
from nestsched.heuristics.floor.records import FIRST_STEP
from nestsched.heuristics.plans.state import NONE

# Of these moves, those that only book all tasks anew, which closes the gaps that other moves have left.
REFRESH_SHARE = 0.02


@kernel
def pick_plate(state: Record, floor: Record) -> int:
    if floor.late_count and uniform(state) < floor.goal.focus:
        return floor.late_plates[below(state, floor.late_count)]
    while True:
        number = below(state, floor.plate_top)
        if floor.plates[number].alive:
            return number


@kernel
def is_open(task: Record) -> bool:
    return task.alive and task.start >= 0


@kernel
def ready_at(floor: Record, task: Record) -> float:
    return 0.0 if task.before == NONE else floor.tasks[task.before].end


@kernel
def set_key(floor: Record, task: Record, key: float) -> None:
    floor.since, floor.is_retimed = min(floor.since, key, task.start), True
    task.key, task.hold, task.reserve, task.insists, task.is_changed = key, 0.0, 0.0, False, True


@kernel
def shift_route(floor: Record, task: Record, key: float, share: float) -> None:
    """Give a task a key, and move its plate's later tasks by a share of that shift. None may pull it forward again."""
    shift = share * (key - task.key)
    set_key(floor, task, key)
    for slot in range(task.slot + 1, floor.slots):
        later = task_of(floor, task.plate, slot)
        if later.alive and (shift != 0 or later.key < key):
            key = max(key, later.key + shift)
            set_key(floor, later, key)


@kernel
def pick_rival(state: Record, floor: Record, task: Record, is_alike: bool) -> int:
    """Another plate whose task in that slot is near in time."""
    chosen, least = NONE, math.inf
    for number in range(floor.plate_top):
        other = task_of(floor, number, task.slot)
        is_unlike = is_alike and floor.plates[number].material != floor.plates[task.plate].material
        if is_open(other) and other.start != task.start and not is_unlike:
            distance = (abs(other.start - task.start) + floor.goal.time_unit) * uniform(state)
            chosen, least = (number, distance) if distance < least else (chosen, least)
    state.space.effort += floor.plate_top
    return chosen


@kernel
def exchange(floor: Record, one: int, other: int, first_slot: int, stop_slot: int) -> None:
    """Two plates take each other's turns."""
    for slot in range(first_slot, stop_slot):
        task, rival = task_of(floor, one, slot), task_of(floor, other, slot)
        if is_open(task) and is_open(rival):
            floor.since, floor.is_retimed = min(floor.since, task.start, rival.start), True
            task.key, rival.key, task.hold, rival.hold = rival.key, task.key, rival.hold, task.hold
            task.station, rival.station, task.joins, rival.joins = rival.station, task.station, rival.joins, task.joins
            task.insists = rival.insists = False
            task.is_changed = rival.is_changed = True
    for number in (one, other):
        key = -math.inf
        for slot in range(first_slot, floor.slots):
            task = task_of(floor, number, slot)
            if is_open(task):
                task.is_changed |= key > task.key
                task.key = key = max(key, task.key)


@kernel
def wait_for(floor: Record, task: Record, other: Record) -> None:
    """A task is to share the other's load, which waits until both plates are there."""
    hold = max(ready_at(floor, task), ready_at(floor, other), other.hold)
    shift_route(floor, task, other.key, 0.0)
    floor.since, other.is_changed = min(floor.since, other.start), True
    task.station, task.joins, task.hold, other.hold, task.insists = other.station, True, hold, hold, True


@kernel
def retime_some(state: Record, floor: Record) -> bool:
    """False if it came to nothing."""
    number, kind = pick_plate(state, floor), uniform(state)
    if uniform(state) < REFRESH_SHARE:
        floor.since, floor.disturbed_until = 0.0, math.inf
        return True
    task = task_of(floor, number, below(state, floor.slots))
    for _ in range(floor.slots):
        task = task if is_open(task) else task_of(floor, number, below(state, floor.slots))
    if not is_open(task):
        return False
    is_step = task.slot >= FIRST_STEP
    if kind < 0.45 or not is_step:
        reach = floor.goal.time_unit * math.exp(3.5 * uniform(state) - 0.5)
        wait = task.start - max(0.0, ready_at(floor, task))
        if wait > 0 and uniform(state) < 0.6:
            shift_route(floor, task, task.start - min(wait, wait * 1.3 * uniform(state)) - 1e-9, below(state, 2))
        else:
            shift_route(floor, task, task.start + reach * (uniform(state) - 0.2), below(state, 2))
    elif kind < 0.95:
        joins = kind > 0.85 and floor.stations[task.station].plates > 1
        rival = pick_rival(state, floor, task, joins or uniform(state) < 0.5)
        if rival == NONE:
            return False
        if joins:
            wait_for(floor, task, task_of(floor, rival, task.slot))
        else:
            exchange(floor, number, rival, task.slot, floor.slots if uniform(state) < 0.7 else task.slot + 1)
    else:
        step = floor.steps[task.slot - FIRST_STEP]
        set_key(floor, task, task.key)
        floor.since = min(floor.since, ready_at(floor, task))
        task.station = step.first_station + below(state, step.stop_station - step.first_station)
        task.joins, task.insists = uniform(state) < 0.3, True
    return True
