"""Keeping the plates and their tasks in step with the builds of the LNS, and keeping or undoing a move."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import fixed_time, next_start
from nestsched.heuristics.floor.booking import fix_timetable
from nestsched.heuristics.floor.records import CHANGEOVER, FIRST_STEP, PRINT
from nestsched.heuristics.lns.sequences import build_at
from nestsched.heuristics.lns.timing import is_attended
from nestsched.heuristics.plans.state import NONE


@kernel
def task_of(floor: Record, plate: int, slot: int) -> Record:
    return floor.tasks[plate * floor.slots + slot]


@kernel
def route_time(floor: Record, material: int) -> float:
    total = 0.0
    for step in floor.steps[: floor.slots - FIRST_STEP]:
        total += max(0.0, step.times[material])
    return total


@kernel
def free_before(state: Record, floor: Record, machine: int, position: int) -> float:
    """About when a machine is free for the build at a position."""
    if position == 0:
        return state.machines[machine].start
    build = build_at(state, machine, position - 1)
    return floor.plates[build.plate].start + floor.plates[build.plate].extra + build.duration


@kernel
def new_plate(state: Record, floor: Record, machine: int, position: int, number: int) -> None:
    """Its times are guesses, until it is booked."""
    build, plate = build_at(state, machine, position), floor.plates[number]
    ready = max(build.release, free_before(state, floor, machine, position) + build.changeover)
    build.plate, plate.alive, plate.machine, plate.position, plate.previous = number, True, machine, position, number
    plate.start, plate.extra, plate.promised = next_start(state.machines[machine], ready, build.duration), 0.0, math.inf
    plate.finish = plate.start + build.duration + route_time(floor, build.material) + floor.now.wait
    plate.latest_end = plate.start + build.duration + floor.now.wait
    if position + 1 < state.lns.sequences[machine].count and build_at(state, machine, position + 1).plate != NONE:
        plate.latest_end = floor.plates[build_at(state, machine, position + 1).plate].start


@kernel
def give_plates(state: Record, floor: Record) -> None:
    """To the builds that this move has opened."""
    number = floor.running_count
    for machine in state.lns.touched[: state.lns.touched_count]:
        for position in range(state.lns.sequences[machine].count):
            if build_at(state, machine, position).plate == NONE:
                while floor.plates[number].alive or floor.kept_plates[number].alive:
                    number += 1
                floor.plate_top = max(floor.plate_top, number + 1)
                new_plate(state, floor, machine, position, number)


@kernel
def set_task(floor: Record, number: int, slot: int, is_needed: bool, before: int, key: float) -> int:
    """A task that is new gets the key. Returns what the plate's next task must wait for."""
    index = number * floor.slots + slot
    task = floor.tasks[index]
    if is_needed and not task.alive:
        if not floor.is_loading:
            task.key, task.hold, task.reserve, task.station, task.joins, task.insists = (
                key,
                0.0,
                0.0,
                NONE,
                False,
                False,
            )
        task.plate, task.slot, task.start, floor.added[floor.added_count] = number, slot, math.inf, index
        floor.added_count += 1
    elif task.alive and not is_needed:
        floor.disturbed_until = max(floor.disturbed_until, task.until)
    task.is_changed |= (
        slot <= PRINT
        or floor.has_part_times
        or not task.alive
        or task.before != before
        or floor.plates[number].material != floor.kept_plates[number].material
    )
    task.alive, task.before = is_needed, before
    return index if is_needed else before


@kernel
def rebook_plate(floor: Record, number: int) -> None:
    for slot in range(FIRST_STEP):
        if floor.kept_tasks[number * floor.slots + slot].alive:
            floor.since = min(floor.since, floor.kept_tasks[number * floor.slots + slot].start)


@kernel
def lay_route(floor: Record, number: int, free: float) -> None:
    """New steps share the time that the plate is expected to wait."""
    plate = floor.plates[number]
    before = NONE if plate.previous == NONE else plate.previous * floor.slots + PRINT
    before = set_task(floor, number, CHANGEOVER, plate.change > 0, before, min(free, plate.start))
    before, time = set_task(floor, number, PRINT, True, before, plate.start), plate.start + plate.duration
    wait = max(0.0, plate.finish - time - route_time(floor, plate.material)) / max(1, floor.slots - FIRST_STEP)
    for slot in range(FIRST_STEP, floor.slots):
        hours = floor.steps[slot - FIRST_STEP].times[plate.material]
        before = set_task(floor, number, slot, hours >= 0, before, time + wait)
        time += wait + max(0.0, hours)
    plate.last = before


@kernel
def follow_sequence(state: Record, floor: Record, machine_index: int) -> None:
    machine, previous, free = state.machines[machine_index], NONE, state.machines[machine_index].start
    for position in range(state.lns.sequences[machine_index].count):
        build = build_at(state, machine_index, position)
        plate, change = floor.plates[build.plate], build.changeover * is_attended(machine, build)
        is_moved = plate.previous != previous or plate.machine != machine_index or plate.release != build.release
        is_moved |= plate.change != change or plate.extra != build.changeover - change
        plate.is_met, plate.position = True, position
        if is_moved or plate.content != build.content:
            copies = plate.copies
            floor.can_stay &= not (
                is_moved or machine.down_count or plate.material != build.material or build.is_pinned
            )
            floor.since = min(floor.since, free) if is_moved else floor.since
            rebook_plate(floor, build.plate)
            plate.machine, plate.previous, plate.material, plate.copies = machine_index, previous, build.material, 0
            plate.content, plate.release, plate.latest_start = build.content, build.release, build.latest_start
            plate.change, plate.extra = change, build.changeover - change
            plate.duration = build.duration + plate.extra
            plate.work = machine.attended_time or fixed_time(machine.rates[build.material], 0.0)
            for lot in state.lns.lots[build.first_lot : build.first_lot + build.lot_count]:
                plate.copies += lot.count
            lay_route(floor, build.plate, free)
            floor.can_stay &= (
                plate.last != build.plate * floor.slots + PRINT and plate.start + plate.duration <= plate.latest_end
            )
            floor.can_stay &= copies == plate.copies or not floor.has_part_times
            floor.is_retimed = True
        previous, free = build.plate, plate.start + plate.duration


@kernel
def follow_builds(state: Record, floor: Record) -> None:
    """Bring the plates of the move's sequences up to date, and note from when on they must be booked anew."""
    for plate in floor.plates[floor.running_count : floor.plate_top]:
        plate.is_met = not plate.alive or state.lns.sequences[plate.machine].first < state.lns.marks.builds
    for machine in state.lns.touched[: state.lns.touched_count]:
        follow_sequence(state, floor, machine)
    for number in range(floor.running_count, floor.plate_top):
        if not floor.plates[number].is_met:
            rebook_plate(floor, number)
            floor.plates[number].alive, floor.is_retimed, floor.can_stay = False, True, False
            floor.disturbed_until = max(floor.disturbed_until, floor.kept_plates[number].finish)
            for slot in range(floor.slots):
                task_of(floor, number, slot).alive = False
    state.space.effort += 2 * floor.plate_top


@kernel
def survey(floor: Record) -> None:
    """How long each print may get, and how long plates usually wait."""
    waited, count = 0.0, 0
    for plate in floor.plates[: floor.plate_top]:
        plate.latest_end = math.inf
        if plate.alive:
            waited += max(0.0, plate.finish - plate.start - plate.duration - route_time(floor, plate.material))
            count += 1
    floor.mean_wait = waited / max(1, count)
    for index in floor.order[: floor.order_count]:
        task = floor.tasks[index]
        if task.before != NONE and floor.tasks[task.before].slot == PRINT:
            plate = floor.plates[floor.tasks[task.before].plate]
            plate.latest_end = min(plate.latest_end, task.start)


@kernel
def begin_move(floor: Record) -> None:
    floor.since, floor.disturbed_until, floor.added_count = math.inf, 0.0, 0
    floor.is_retimed, floor.can_stay = False, True


@kernel
def let_stay(floor: Record) -> None:
    """Where only prints have got longer or shorter, and none holds up another task."""
    for number in range(floor.running_count, floor.plate_top):
        task = task_of(floor, number, PRINT)
        if task.is_changed:
            task.end = task.start + floor.plates[number].duration
            for slot in range(floor.slots):
                task_of(floor, number, slot).is_changed = False
    floor.cut, floor.booked_count, floor.rebooked_count = floor.order_count, 0, 0


@kernel
def keep_move(state: Record, floor: Record) -> None:
    fix_timetable(floor)
    survey(floor)
    for number in range(floor.plate_top):
        floor.kept_plates[number] = floor.plates[number]
    for index in range(floor.plate_top * floor.slots):
        floor.kept_tasks[index] = floor.tasks[index]
    state.space.effort += 3 * floor.plate_top * floor.slots


@kernel
def undo_move(state: Record, floor: Record) -> None:
    for number in range(floor.plate_top):
        floor.plates[number] = floor.kept_plates[number]
    for index in range(floor.plate_top * floor.slots * floor.is_retimed):
        floor.tasks[index] = floor.kept_tasks[index]
    state.space.effort += floor.plate_top * (1 + floor.slots * floor.is_retimed) // 2
