"""The floor's decoder. Tasks are taken by their keys, and each gets the first time that all its rules allow.

Only those from the move's first change on are booked anew, until its effect has died out.
One whose predecessor has not had its turn pulls it forward.
"""

import math

from nestsched.compiled.jit import Array, Record, kernel
from nestsched.compiled.timing import next_start
from nestsched.heuristics.floor.crew import FREE, claim, claim_by_hand, clear_crew, fit_attended, fit_by_hand, shortage
from nestsched.heuristics.floor.loads import book_step, clear_stations
from nestsched.heuristics.floor.records import CHANGEOVER, FIRST_STEP, PRINT
from nestsched.heuristics.plans.state import NONE

TASK_EFFORT = 35
# A step looks for a gap no further back than so many tasks, and one for each machine and station.
LOOK_BACK = 16


@kernel
def sort_tasks(floor: Record, indices: Array, count: int) -> None:
    """By key, with a load's opener first. A move leaves them almost in order, but a new plan does not."""
    gap = 1 + count // 3 * floor.is_loading
    while gap:
        for place in range(gap, count):
            index = indices[place]
            task = floor.tasks[index]
            while place >= gap:
                other = floor.tasks[indices[place - gap]]
                if other.key < task.key or (other.key == task.key and other.joins <= task.joins):
                    break
                indices[place] = indices[place - gap]
                place -= gap
            indices[place] = index
        gap = max(gap // 3, 1) * (gap > 1)


@kernel
def claim_again(state: Record, floor: Record, task: Record) -> None:
    """For a task that stays as it is, and reaches into the time that is booked anew."""
    plate = floor.plates[task.plate]
    if task.slot == CHANGEOVER:
        claim_by_hand(floor, state.machines[plate.machine].shift_hours, floor.since, task.end)
    elif task.slot == PRINT:
        claim(floor, floor.since, task.until)
    elif task.station != NONE and not task.joins:
        station, head = floor.stations[task.station], floor.loads[task.station]
        head.end = max(head.end, task.end)
        if station.by_hand:
            claim_by_hand(floor, station.shift_hours, floor.since, task.end)
        else:
            claim(floor, floor.since, task.start + station.attended_time)


@kernel
def enqueue(floor: Record, index: int, count: int) -> int:
    """A pinned start has the first claim on the crew."""
    task = floor.tasks[index]
    if not task.alive or task.pending:
        return count
    task.pending, task.missed, floor.queue[count] = True, 0.0, index
    plate = floor.plates[task.plate]
    if task.slot == PRINT and plate.latest_start < math.inf:
        task.missed = plate.work * (shortage(floor, plate.release, plate.release + plate.work) != FREE)
        claim(floor, plate.release, plate.release + plate.work)
    return count + 1


@kernel
def book_task(state: Record, floor: Record, index: int) -> None:
    task, ready = floor.tasks[index], floor.since
    plate = floor.plates[task.plate]
    if task.before != NONE:
        before = floor.tasks[task.before]
        ready = max(ready, before.end)
        if before.slot >= FIRST_STEP and before.start >= floor.since:
            floor.loads[before.load].is_sealed = True
    machine = state.machines[plate.machine]
    if task.slot >= FIRST_STEP:
        earliest, back = ready, floor.booked_count - LOOK_BACK - state.fleet_size - floor.station_count
        if back >= 0 and not floor.is_loading:
            earliest = max(ready, min(task.key, floor.tasks[floor.booked[back]].key))
        state.space.effort += book_step(floor, index, ready, earliest)
    elif task.slot == CHANGEOVER:
        ready = max(ready, machine.start, task.hold)
        task.start, task.end, is_staffed = fit_by_hand(floor, machine.shift_hours, ready, plate.change)
        task.until, task.missed = task.end, plate.change * (not is_staffed)
        claim_by_hand(floor, machine.shift_hours, task.start, task.end)
    else:
        ready = max(ready, machine.start, plate.release)
        if plate.latest_start < math.inf:
            task.start = next_start(machine, ready, plate.duration)
            task.missed += max(0.0, task.start - plate.latest_start)
        else:
            task.start, is_staffed = fit_attended(
                floor, machine, max(ready, task.hold), plate.duration, plate.work, math.inf
            )
            task.missed = plate.work * (not is_staffed)
            claim(floor, task.start, task.start + plate.work)
        task.end, task.until, plate.start = task.start + plate.duration, task.start + plate.work, task.start
    task.pending, floor.booked[floor.booked_count] = False, index
    floor.booked_count += 1
    floor.missed += task.missed
    was = floor.kept_tasks[index]
    task.is_changed = not was.alive or task.start != was.start or task.end != was.end or task.station != was.station
    # One that is booked out of turn may share its load with tasks whose turn is still to come.
    if task.is_changed or task.key != task.start:
        floor.disturbed_until = max(floor.disturbed_until, task.end, task.until, was.until * was.alive)
    state.space.effort += TASK_EFFORT


@kernel
def last_affected(floor: Record, first: int, count: int) -> int:
    """The last place in the queue whose task is changed, or follows one that is; or one before the `first`."""
    for place in range(count - 1, first - 1, -1):
        task = floor.tasks[floor.queue[place]]
        if task.pending and (task.is_changed or (task.before != NONE and floor.tasks[task.before].is_changed)):
            return place
    return first - 1


@kernel
def book_queue(state: Record, floor: Record, count: int) -> None:
    """It goes on for a few tasks after the last disturbance, since they may have been waiting for what is free now."""
    calm, affected = 0, -1
    for place in range(count):
        index, length = floor.queue[place], 0
        key = floor.tasks[index].key
        calm = calm + 1 if key > floor.disturbed_until and place > affected else 0
        if calm > floor.station_count + 2 and key > floor.tasks[floor.queue[place - 1]].key:
            affected = last_affected(floor, place, count)
            if affected < place:
                return
        while index != NONE and floor.tasks[index].pending:
            floor.chain[length], length, index = index, length + 1, floor.tasks[index].before
        for link in range(length - 1, -1, -1):
            book_task(state, floor, floor.chain[link])


@kernel
def book(state: Record, floor: Record) -> None:
    floor.since = max(0.0, floor.since)
    floor.is_retimed, floor.missed, floor.booked_count, floor.cut, count = True, 0.0, 0, 0, 0
    clear_crew(floor)
    clear_stations(floor)
    while floor.cut < floor.order_count and floor.kept_tasks[floor.order[floor.cut]].start < floor.since:
        task = floor.kept_tasks[floor.order[floor.cut]]
        floor.missed, floor.cut = floor.missed + task.missed, floor.cut + 1
        if task.until > floor.since:
            claim_again(state, floor, task)
    for index in floor.order[floor.cut : floor.order_count]:
        count = enqueue(floor, index, count)
    for index in floor.added[: floor.added_count]:
        count = enqueue(floor, index, count)
    sort_tasks(floor, floor.queue, count)
    book_queue(state, floor, count)
    floor.rebooked_count = floor.booked_count
    for index in floor.queue[:count]:
        task = floor.tasks[index]
        if task.pending:
            task.pending, task.missed, floor.booked[floor.booked_count] = False, floor.kept_tasks[index].missed, index
            floor.booked_count, floor.missed = floor.booked_count + 1, floor.missed + task.missed
    for plate in floor.plates[: floor.plate_top]:
        plate.finish = floor.tasks[plate.last].end
    state.space.effort += 2 * count + floor.order_count // 2


@kernel
def fix_timetable(floor: Record) -> None:
    """Give the tasks that were booked such keys and holds that they would be booked so again."""
    for index in floor.booked[: floor.rebooked_count]:
        task = floor.tasks[index]
        task.key, task.hold, task.reserve, task.is_changed = task.start, 0.0, 0.0, False
        if task.slot >= FIRST_STEP:
            load = floor.loads[task.load]
            task.hold, task.joins = load.second, index != load.latest_task
            if not task.joins and load.room + 1 < floor.stations[task.station].plates:
                task.reserve = load.hours * (floor.stations[task.station].time_per_part > 0)
    sort_tasks(floor, floor.booked, floor.booked_count)
    for place in range(floor.booked_count):
        floor.order[floor.cut + place] = floor.booked[place]
    floor.order_count = floor.cut + floor.booked_count
