"""Putting removed copies back. A place is weighed by when its plate is finished in the present timetable."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.compiled.timing import changeover, fixed_time, next_start, recoat_time, scan_time
from nestsched.heuristics.floor.costs import measure
from nestsched.heuristics.floor.plates import free_before, give_plates, route_time
from nestsched.heuristics.floor.records import MOST_PLATES
from nestsched.heuristics.lns.fitting import admitted
from nestsched.heuristics.lns.insertion import note_insertion, price_supports
from nestsched.heuristics.lns.one_orientation import narrow_orientations
from nestsched.heuristics.lns.records import ARENA, MAX_REMOVED
from nestsched.heuristics.lns.recreating import draw_noise, give_rank
from nestsched.heuristics.lns.sequences import add_copies, build_at, open_build, own_sequence
from nestsched.heuristics.lns.timing import loaded_before, retime
from nestsched.heuristics.plans.orienting import cheapest_orientation
from nestsched.heuristics.plans.rules import admits, footprint_area, plate_area
from nestsched.heuristics.plans.state import NONE
from nestsched.packing.workspace import TOLERANCE


@kernel
def late_cost(floor: Record, need: Record, finish: float, wanted: int) -> float:
    """For one copy. By order, each is charged its share of making the shipment later."""
    shipment, late = floor.shipments[need.shipment], max(0.0, finish - need.due)
    if floor.by_order:
        late = (
            max(0.0, late - max(shipment.lateness, shipment.target)) / wanted
            + floor.goal.copy_share * need.share * late
        )
    overtime = floor.goal.overtime_weight * max(0.0, finish - floor.now.level) / wanted
    return floor.goal.tardiness_weight * shipment.weight * late + overtime


@kernel
def weigh_build(state: Record, floor: Record, machine_index: int, position: int, line: int, wanted: int) -> None:
    """For as many copies as its area allows, and for as many as delay no task."""
    plan, machine, part, need = state.lns, state.machines[machine_index], state.parts[line], floor.needs[line]
    build = build_at(state, machine_index, position)
    plate, room = floor.plates[build.plate], plate_area(machine) * (1 + TOLERANCE) - build.area
    if (room < need.least_area and build.lot_count) or late_cost(
        floor, need, plate.finish, wanted
    ) >= plan.insertion.cost:
        return
    index = cheapest_orientation(state, part, machine, build.height, 1 / wanted)[0]
    if index == NONE or uniform(state) < plan.noise.blink:
        return
    orientation, rates = state.orientations[index], machine.rates[part.material]
    area, each = footprint_area(machine, orientation), scan_time(rates, orientation.volume) + 1e-300
    count = wanted if wanted * area <= room else max(int(room / area), int(build.lot_count == 0))
    fixed = recoat_time(rates, max(0.0, orientation.height - build.height))
    slack = plate.latest_end - plate.start - plate.extra - max(build.duration, fixed_time(rates, 0.0))
    slack = max(0.0, slack) - max(0.0, part.release - plate.start)
    early = floor.now.room * area / plate_area(machine) * max(0.0, min(need.due, floor.figures.makespan) - plate.finish)
    entry = floor.now.hour * plan.lot_hours + floor.goal.tardiness_weight * plan.change_penalty * build.kept
    state.space.effort += 8
    is_admitted = False
    while count > 0:
        overrun = max(0.0, fixed + count * each - slack)
        cost = (
            entry + floor.now.hour * plan.noise.hour_factor * (fixed + count * each) + floor.now.overrun * overrun
        ) / count
        cost += early + late_cost(floor, need, plate.finish + overrun, wanted)
        if cost < plan.insertion.cost and not is_admitted:
            count, is_admitted = admitted(state, machine_index, build, index, count), True
            continue
        if cost < plan.insertion.cost:
            note_insertion(plan, machine_index, position, False, index, count, cost)
        count = int(min(count - 1.0, max(0.0, slack - fixed) / each)) if overrun > 0 else 0


@kernel
def weigh_fresh(state: Record, floor: Record, machine_index: int, line: int, wanted: int, price: float) -> None:
    """Weigh a new build before each one of a sequence, and after them all. Its plate has that `price`."""
    plan, machine, part, need = state.lns, state.machines[machine_index], state.parts[line], floor.needs[line]
    index, builds = cheapest_orientation(state, part, machine, 0.0, 1 / wanted)[0], plan.sequences[machine_index].count
    if index == NONE:
        return
    orientation, rates = state.orientations[index], machine.rates[part.material]
    count = max(1, int(min(wanted, plate_area(machine) / footprint_area(machine, orientation))))
    duration = fixed_time(rates, orientation.height) + count * scan_time(rates, orientation.volume)
    for position in range(builds + 1):
        change = changeover(machine, loaded_before(state, machine_index, position), part.material)
        start = next_start(
            machine, max(part.release, free_before(state, floor, machine_index, position) + change), duration
        )
        following = (
            floor.plates[build_at(state, machine_index, position).plate].start if position < builds else math.inf
        )
        cost = price + floor.now.hour * (duration + change) + floor.now.overrun * max(0.0, start + duration - following)
        finish = start + duration + route_time(floor, part.material) + floor.now.wait
        cost = cost / count * (1 + uniform(state)) + late_cost(floor, need, finish, wanted)
        if cost < plan.insertion.cost:
            note_insertion(plan, machine_index, position, True, index, count, cost)
    state.space.effort += 15 * (builds + 1)


@kernel
def find_place(state: Record, floor: Record, line: int, wanted: int, price: float) -> bool:
    plan, part, slot = state.lns, state.parts[line], below(state, state.fleet_size)
    plan.insertion.cost, plan.insertion.count = math.inf, 0
    for turn in range(2 * state.fleet_size):
        slot = slot + 1 if slot + 1 < state.fleet_size else 0
        index, sequence = state.fleet[slot], plan.sequences[state.fleet[slot]]
        if turn >= state.fleet_size and price >= wanted * plan.insertion.cost:
            break
        if not admits(state.machines[index], part):
            continue
        state.move.area_cost = plan.noise.area_share * floor.goal.time_unit / plate_area(state.machines[index])
        price_supports(state, state.machines[index], part)
        if turn >= state.fleet_size:
            weigh_fresh(state, floor, index, line, wanted, price)
            continue
        state.space.effort += 2 * sequence.count
        for position in range(sequence.count):
            build = plan.builds[sequence.first + position]
            is_open = not (
                build.is_closed or part.release > build.latest_start or build.refused == plan.insertion_number
            )
            if build.material == part.material and is_open:
                weigh_build(state, floor, index, position, line, wanted)
    return plan.insertion.count > 0


@kernel
def take_place(state: Record, floor: Record) -> int:
    """Add as many of the insertion's copies as are likely to nest, and return their number."""
    insertion = state.lns.insertion
    if insertion.fresh:
        open_build(state, insertion.machine, insertion.position)
    else:
        own_sequence(state, insertion.machine)
    build = build_at(state, insertion.machine, insertion.position)
    count = (
        admitted(state, insertion.machine, build, insertion.orientation, insertion.count)
        if insertion.fresh
        else insertion.count
    )
    if count > 0:
        add_copies(state, insertion.machine, build, insertion.orientation, count)
        build.nested, build.kept = False, False
        if insertion.fresh:
            retime(state, insertion.machine, insertion.position)
            give_plates(state, floor)
        need = floor.needs[state.orientations[insertion.orientation].line]
        shipment = floor.shipments[need.shipment]
        shipment.lateness = max(shipment.lateness, floor.plates[build.plate].finish - need.due)
    return count


@kernel
def rank_removed(state: Record, floor: Record, first: int) -> None:
    """The lines of a shipment go back together, and those of the shipment `first` before all others."""
    plan, rule = state.lns, uniform(state)
    for removed in plan.removed[: plan.removed_count]:
        need = floor.needs[removed.line]
        shipment, draw = floor.shipments[need.shipment], uniform(state)
        size = need.least_area / need.share if floor.by_order else need.least_area
        by_due = min(need.due + shipment.kept_lateness, 1e15) + floor.goal.time_unit * draw
        shipment.rank = by_due if rule < 0.4 else size / (shipment.weight + 1e-9) * (0.5 + draw) if rule < 0.7 else draw
        is_lenient = need.shipment != first and uniform(state) < floor.goal.target_share
        shipment.target = shipment.kept_lateness * is_lenient
    for slot in range(plan.removed_count):
        line = plan.removed[slot].line
        number = floor.needs[line].shipment
        rank = -1e100 if number == first else floor.shipments[number].rank
        rank = -floor.needs[line].least_area * (1 + uniform(state)) if rule > 0.85 and number != first else rank
        give_rank(plan, slot, rank)
    state.space.effort += plan.removed_count * (12 + plan.removed_count // 4)


@kernel
def refill(state: Record, floor: Record, first: int) -> bool:
    """False if the move is to be undone."""
    plan, goal = state.lns, floor.goal
    if plan.removed_count == MAX_REMOVED:
        return False
    if floor.by_order and plan.removed_count:
        measure(state, floor)
    draw_noise(state)
    rank_removed(state, floor, first)
    floor.now.overrun = goal.overrun_price * math.exp(6 * uniform(state) - 3)
    floor.now.room = goal.room_price * math.exp(-4 * uniform(state))
    price = (floor.now.plate + floor.now.temperature + goal.time_unit) * math.exp(5 * uniform(state))
    for slot in range(plan.removed_count):
        line, left = plan.removed[slot].line, plan.removed[slot].count
        plan.insertion_number += 1
        while left > 0:
            narrow_orientations(state, line)
            is_crowded = max(2 * plan.tops.builds, plan.tops.lots, plan.tops.placements) > ARENA // 2
            if is_crowded or floor.plate_top + 4 > MOST_PLATES or not find_place(state, floor, line, left, price):
                return False
            left -= take_place(state, floor)
    return True
