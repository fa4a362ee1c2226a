"""Booking a plate's step: it joins a load that has room or opens one, at the station where it ends soonest."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.floor.crew import FREE, blur, claim, claim_by_hand, downtime_end, fit_load, work_through
from nestsched.heuristics.floor.records import FIRST_STEP
from nestsched.heuristics.plans.state import NONE


@kernel
def clear_stations(floor: Record) -> None:
    """Each chain begins with the load of its station's number, and all end in one."""
    tail = floor.station_count
    for index in range(tail):
        head = floor.loads[index]
        head.start, head.end, head.next, floor.stations[index].last_load = -math.inf, 0.0, tail, index
    floor.loads[tail].start, floor.load_count = math.inf, tail + 1


@kernel
def end_if_joined(floor: Record, station: Record, load: Record, more: float) -> float:
    """Infinite if the load cannot take so much `more` time."""
    if more == 0:
        return load.end
    end, short = (
        work_through(floor, station.shift_hours, load.end, more) if station.by_hand else (load.end + more, FREE)
    )
    is_blocked = load.is_sealed or short != FREE or end > floor.loads[load.next].start + blur(end)
    return math.inf if is_blocked or downtime_end(station, load.start, end) != FREE else end


@kernel
def first_gap(
    floor: Record, station: Record, at: int, ready: float, hours: float, limit: float
) -> tuple[int, float, float, bool]:
    """From the load `at` on: the one after which a new load fits, and its times. They are infinite past the limit."""
    while True:
        load = floor.loads[at]
        ready, following = max(ready, load.end), floor.loads[load.next].start
        if ready + hours > limit:
            return at, math.inf, math.inf, False
        if ready + hours <= following + blur(ready):
            latest = min(limit, following) * (1 + 1e-9) + 1e-9 - hours
            ready, end, is_staffed = fit_load(floor, station, ready, hours, latest)
            if end > limit:
                return at, math.inf, math.inf, False
            if end <= following + blur(end):
                return at, ready, end, is_staffed
        at = load.next


@kernel
def open_load(floor: Record, station: Record, after: int, start: float, material: int) -> int:
    index, previous = floor.load_count, floor.loads[after]
    load = floor.loads[index]
    load.start = load.end = start
    load.hours, load.ready, load.second, load.is_sealed = 0.0, -1.0, 0.0, False
    load.previous, load.next, load.material, load.room, load.first_task = (
        after,
        previous.next,
        material,
        station.plates,
        NONE,
    )
    floor.loads[load.next].previous, previous.next = index, index
    if station.last_load == after:
        station.last_load = index
    floor.load_count += 1
    if not station.by_hand:
        claim(floor, start, start + station.attended_time)
    return index


@kernel
def put_in_load(floor: Record, index: int, ready: float, more: float) -> None:
    """The task knows its station and its load, which takes so much `more` time with it."""
    task = floor.tasks[index]
    station, load = floor.stations[task.station], floor.loads[task.load]
    load.room, load.hours, load.second = load.room - 1, load.hours + more, max(load.second, min(load.ready, ready))
    if ready > load.ready:
        load.ready, load.latest_task = ready, index
    task.start, task.mate, load.first_task = load.start, load.first_task, index
    end = load.end + more
    if station.by_hand and more > 0:
        end = work_through(floor, station.shift_hours, load.end, more)[0]
        claim_by_hand(floor, station.shift_hours, load.end, end)
    load.end = end
    while index != NONE:
        member = floor.tasks[index]
        member.end, member.until, index = end, max(end, load.start + station.attended_time), member.mate


@kernel
def book_step(floor: Record, index: int, ready: float, earliest: float) -> int:
    """No start before the `earliest` is looked for. Returns the effort."""
    task = floor.tasks[index]
    plate, step, effort = floor.plates[task.plate], floor.steps[task.slot - FIRST_STEP], 0
    soonest, best, slack = math.inf, math.inf, blur(ready)
    chosen, place, begins, joins, is_staffed, is_wished = NONE, NONE, 0.0, False, True, False
    count = step.stop_station - step.first_station
    first = task.station if step.first_station <= task.station < step.stop_station else step.first_station
    for number in range(first, first + count):
        # Its last station comes first, and so wins a tie.
        number -= count * (number >= step.stop_station)
        station = floor.stations[number]
        if station.times[plate.material] < 0:
            continue
        more, at, insists = (
            station.time_per_part * plate.copies,
            station.last_load,
            task.insists and number == task.station,
        )
        joined, joined_end = NONE, math.inf
        while floor.loads[at].start >= earliest - slack:
            load = floor.loads[at]
            if load.room > 0 and load.material == plate.material and not (insists and load.start < task.hold - slack):
                end = end_if_joined(floor, station, load, more)
                joined, joined_end = (at, end) if end < math.inf else (joined, joined_end)
            at, effort = load.previous, effort + 1
        if joined != NONE:
            soonest = min(soonest, joined_end)
            if (insists and task.joins) or (not is_wished and joined_end < best + slack * (not joins)):
                chosen, place, best, joins, is_staffed = number, joined, joined_end, True, True
                is_wished = insists and task.joins
        hours = max(task.reserve, station.times[plate.material] + more)
        is_wish = insists and not task.joins
        at, start, end, staffed = first_gap(
            floor,
            station,
            at,
            max(earliest, task.hold),
            hours,
            math.inf if is_wish or not is_staffed else soonest - slack,
        )
        soonest, effort = min(soonest, end), effort + 8
        if is_wish or (not is_wished and end < best - slack):
            chosen, place, best, begins, joins, is_staffed, is_wished = number, at, end, start, False, staffed, is_wish
    station = floor.stations[chosen]
    task.station, task.joins, task.insists = chosen, joins, is_wished and soonest < best - slack
    task.load = place if joins else open_load(floor, station, place, begins, plate.material)
    put_in_load(floor, index, ready, station.time_per_part * plate.copies + station.times[plate.material] * (not joins))
    task.missed = 0.0 if is_staffed else floor.loads[task.load].hours + station.attended_time
    return effort
