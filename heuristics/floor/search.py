"""The loop of a floor's search: simulated annealing on moves that the decoder judges."""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.compiled.randomness import uniform
from nestsched.heuristics.floor.booking import book
from nestsched.heuristics.floor.costs import cost_of, list_late_plates
from nestsched.heuristics.floor.plates import begin_move, follow_builds, keep_move, let_stay, new_plate, undo_move
from nestsched.heuristics.floor.records import FLOOR
from nestsched.heuristics.floor.refilling import refill
from nestsched.heuristics.floor.retiming import retime_some
from nestsched.heuristics.floor.ruining import VOID, ruin
from nestsched.heuristics.lns.adaptive_weights import retime_all
from nestsched.heuristics.lns.fitting import first_misfit
from nestsched.heuristics.lns.pinned_starts import breaks_a_pin
from nestsched.heuristics.lns.removal import close_ranks, eject
from nestsched.heuristics.lns.rows import load, store
from nestsched.heuristics.lns.search import GROWTH, ROUNDS, STEP_EFFORT, arena_use
from nestsched.heuristics.lns.sequences import begin_step, build_at, undo_step
from nestsched.heuristics.plans.ranking import outranks
from nestsched.heuristics.plans.state import NONE, STATE

# The temperature and the prices are set anew after so much effort.
STRIDE = 300_000
# The share of the prices that is left at the end of a cycle.
LEAST_PRICE = 0.02


@kernel
def has_same_plates(state: Record, floor: Record) -> bool:
    """Whether the move has left each sequence its plates, in their order."""
    for slot in range(state.lns.touched_count):
        machine = state.lns.touched[slot]
        if state.lns.sequences[machine].count != state.lns.saved[slot].count:
            return False
        for position in range(state.lns.sequences[machine].count):
            build = build_at(state, machine, position)
            plate = floor.kept_plates[build.plate]
            if not plate.alive or plate.position != position or plate.material != build.material:
                return False
    return True


@kernel
def change_builds(state: Record, floor: Record, limit: float) -> float:
    """The cost after a ruin and its refilling, if all builds nest; else infinity."""
    first, goal = ruin(state, floor), floor.goal
    # Booking is dear, and rarely makes up for much.
    hope = -goal.hope * (floor.now.temperature + goal.time_unit) * math.log(1.0 - uniform(state))
    for _ in range(ROUNDS * (first != VOID)):
        if not refill(state, floor, first):
            break
        close_ranks(state)
        is_alike = not floor.is_retimed and has_same_plates(state, floor)
        cost = cost_of(state, floor) if is_alike else -math.inf
        if cost > limit + hope or breaks_a_pin(state):
            break
        # Boxes nest more quickly than a floor is booked, and outlines more slowly.
        machine, position = (NONE, NONE) if state.shaped else first_misfit(state)
        if machine == NONE:
            follow_builds(state, floor)
            if not floor.is_retimed:
                break
            if is_alike and floor.can_stay and cost <= limit:
                let_stay(floor)
            else:
                book(state, floor)
                cost = cost_of(state, floor)
            if cost > limit:
                break
            state.lns.gain, floor.can_stay = floor.cost - cost, False
            machine, position = first_misfit(state)
            if machine == NONE:
                return cost
        if position == NONE or not eject(state, machine, position):
            break
    return math.inf


@kernel
def move(state: Record, floor: Record) -> bool:
    limit, cost, missed = floor.cost - floor.now.temperature * math.log(1.0 - uniform(state)), math.inf, floor.missed
    state.space.effort += STEP_EFFORT
    begin_step(state)
    begin_move(floor)
    if state.part_count and uniform(state) >= floor.goal.timetable_share:
        cost = change_builds(state, floor, limit)
    elif retime_some(state, floor):
        book(state, floor)
        cost = cost_of(state, floor)
    if cost > limit:
        undo_step(state, 0.0)
        undo_move(state, floor)
        floor.missed = missed
        return False
    floor.cost = cost
    keep_move(state, floor)
    list_late_plates(floor)
    return True


@kernel
def list_plates(state: Record, floor: Record) -> int:
    """The running ones, and then the others in the order of the rows. Returns their number."""
    count = floor.running_count
    for number in range(count):
        floor.numbers[number] = number
    for machine in state.fleet[: state.fleet_size]:
        for position in range(state.lns.sequences[machine].count):
            floor.numbers[count], count = build_at(state, machine, position).plate, count + 1
    return count


@kernel
def keep_if_best(state: Record, floor: Record) -> None:
    now, best = floor.figures, floor.best
    is_better = outranks(state.goal, now.tardiness + now.penalty, now.makespan, now.hours, now.cost, best)
    if now.missed < best.missed or (now.missed == best.missed and is_better):
        floor.best = now
        store(state, state.best, 0)
        for place in range(list_plates(state, floor)):
            for slot in range(floor.slots):
                floor.best_tasks[place * floor.slots + slot] = floor.tasks[floor.numbers[place] * floor.slots + slot]


@kernel
def clear_arenas(state: Record, floor: Record) -> None:
    list_plates(state, floor)
    store(state, state.current, 0)
    load(state, state.current)
    retime_all(state)
    count = floor.running_count
    for machine in state.fleet[: state.fleet_size]:
        for position in range(state.lns.sequences[machine].count):
            build_at(state, machine, position).plate, count = floor.numbers[count], count + 1


@kernel
def adapt(state: Record, floor: Record, progress: float) -> None:
    """Set the temperature and the prices for a point of the cycle."""
    goal, now, left = floor.goal, floor.now, (1 - progress) * floor.reheat
    now.temperature = goal.time_unit * goal.last_temperature * (goal.first_temperature / goal.last_temperature) ** left
    factor = max(LEAST_PRICE, min(1.0, (1 - progress) / goal.fading))
    now.hour, now.flow = max(goal.least_hour_price, goal.hour_price * factor), goal.flow_price * factor
    now.plate, now.level = goal.plate_price * factor * goal.time_unit, goal.level
    if goal.makespan_weight >= 1:
        now.level = floor.best.makespan * (0.99 - 0.3 * left)
    floor.cost = cost_of(state, floor)
    list_late_plates(floor)


@kernel
def take_up(state: Record, floor: Record) -> None:
    """Book the plan in `current` with the keys that its tasks have been given."""
    load(state, state.current)
    retime_all(state)
    floor.plate_top, floor.now.wait = floor.running_count, 0.0
    for machine in state.fleet[: state.fleet_size]:
        for position in range(state.lns.sequences[machine].count):
            promised = floor.plates[floor.plate_top].promised
            new_plate(state, floor, machine, position, floor.plate_top)
            floor.plates[floor.plate_top].promised = promised
            floor.plate_top += 1
    follow_builds(state, floor)
    floor.since, floor.disturbed_until = 0.0, math.inf
    book(state, floor)
    keep_move(state, floor)
    cost_of(state, floor)
    floor.is_loading = False
    keep_if_best(state, floor)


@entry(STATE, [FLOOR], float, float, int)
def run_floor(owner: Array, floors: Array, first_position: float, last_position: float, effort: int) -> None:
    """Go on over a span of the cycle. A plan that `is_loading` is booked first."""
    state, floor = owner[0], floors[0]
    if floor.is_loading:
        take_up(state, floor)
    space, begun, pace = state.space, state.space.effort, (last_position - first_position) / max(1, effort)
    stride, stop, room = min(STRIDE, 1 + effort // 20), 0, 4 * state.part_count + GROWTH
    while space.effort - begun < effort:
        if space.effort >= stop:
            adapt(state, floor, min(1.0, first_position + pace * (space.effort - begun)))
            stop = space.effort + stride
        if move(state, floor):
            keep_if_best(state, floor)
        if arena_use(state.lns) > room:
            clear_arenas(state, floor)
            room = max(room, arena_use(state.lns) + GROWTH)
