"""Moves that change builds. They take copies out of plates that are finished at about the same time, or move builds."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.compiled.timing import build_time
from nestsched.heuristics.floor.plates import give_plates, route_time
from nestsched.heuristics.floor.refilling import take_place
from nestsched.heuristics.floor.retiming import pick_plate
from nestsched.heuristics.lns.insertion import note_insertion
from nestsched.heuristics.lns.one_orientation import narrow_orientations
from nestsched.heuristics.lns.picking import any_machine, is_spared
from nestsched.heuristics.lns.pinned_builds import move_pin
from nestsched.heuristics.lns.removal import ALL, close_ranks, own_build, remove_copies, remove_everywhere, thin_out
from nestsched.heuristics.lns.sequences import build_at, open_build, own_lots, own_sequence, pin_of, sum_up
from nestsched.heuristics.lns.whole_builds import restore_build
from nestsched.heuristics.plans.orienting import cheapest_orientation
from nestsched.heuristics.plans.rules import admits, footprint_area, holds, overfull, plate_area
from nestsched.heuristics.plans.state import NONE

VOID = -2


@kernel
def thin_near(state: Record, floor: Record, material: int, finish: float, plates: int) -> None:
    """Thin out some plates of a material, rather those that are finished near a time."""
    for _ in range(plates):
        machine, position, least = NONE, 0, math.inf
        for index in state.fleet[: state.fleet_size]:
            for place in range(state.lns.sequences[index].count):
                build = build_at(state, index, place)
                if build.material == material and not is_spared(state, build):
                    distance = (
                        abs(floor.plates[build.plate].finish - finish) + floor.goal.near * floor.goal.time_unit
                    ) * uniform(state)
                    machine, position, least = (
                        (index, place, distance) if distance < least else (machine, position, least)
                    )
        state.space.effort += floor.plate_top
        if machine != NONE:
            thin_out(state, machine, position, floor.goal.most_removed * uniform(state))


@kernel
def position_by_start(state: Record, floor: Record, machine: int, time: float) -> int:
    """Where a build that starts about then goes."""
    position = 0
    while position < state.lns.sequences[machine].count:
        build = build_at(state, machine, position)
        if floor.plates[build.plate].start + 0.5 * build.duration > time:
            break
        position += 1
    return position


@kernel
def pressing_lot(state: Record, floor: Record, build: Record) -> Record:
    """A random lot of a build, but rather a late one."""
    chosen, most = 0, -1.0
    for index in range(build.first_lot, build.first_lot + build.lot_count):
        is_late = floor.needs[state.lns.lots[index].line].due < floor.plates[build.plate].finish
        claim = uniform(state) * (1 + is_late)
        chosen, most = (index, claim) if claim > most else (chosen, most)
    return state.lns.lots[chosen]


@kernel
def machine_for(state: Record, part: Record) -> int:
    for _ in range(6):
        machine = any_machine(state)
        if admits(state.machines[machine], part):
            return machine
    return NONE


@kernel
def open_for(state: Record, floor: Record, machine: int, position: int) -> bool:
    """Give a lot a build of its own, mostly in time for its due date, and at times in the place of another."""
    plan, build = state.lns, own_build(state, machine, position)
    lot = pressing_lot(state, floor, build)
    line, count, part, finish = lot.line, lot.count, state.parts[lot.line], floor.plates[build.plate].finish
    target = machine_for(state, part)
    if pin_of(state, lot) or target == NONE:
        return False
    narrow_orientations(state, line)
    there = state.machines[target]
    index = cheapest_orientation(state, part, there, 0.0, uniform(state))[0]
    if index == NONE:
        return False
    remove_copies(state, lot, count)
    sum_up(state, machine, build)
    orientation = state.orientations[index]
    length = build_time(there.rates[part.material], count * orientation.volume, orientation.height)
    length += route_time(floor, part.material) + floor.now.wait
    finish = (
        min(floor.needs[line].due, finish) if uniform(state) < 0.7 else 1.2 * floor.figures.makespan * uniform(state)
    )
    place = position_by_start(state, floor, target, finish - length * (1 + uniform(state)))
    if place < plan.sequences[target].count and uniform(state) < 0.4:
        thin_out(state, target, place, ALL)
        build_at(state, target, place).is_closed = True
    room = plate_area(there) / footprint_area(there, orientation)
    note_insertion(plan, target, place, True, index, max(1, int(min(count, room))), 0.0)
    plan.removed[0].count -= take_place(state, floor)
    thin_near(state, floor, part.material, finish, 1 + below(state, 3))
    return True


@kernel
def settle_on(state: Record, machine_index: int, source: int, build: Record) -> None:
    """A build has come from another machine. It loses the lots that do not suit this one."""
    machine = state.machines[machine_index]
    before = state.machines[source]
    if machine.shape != before.shape or machine.plate != before.plate or machine.area != before.area:
        build.nested, build.placement_count = False, 0
    build.after, area = math.inf, 0.0
    own_lots(state, build)
    for lot in state.lns.lots[build.first_lot : build.first_lot + build.lot_count]:
        part, orientation = state.parts[lot.line], state.orientations[lot.orientation]
        more = lot.count * footprint_area(machine, orientation)
        is_full = not build.nested and overfull(machine, 1.15 * (area + more))
        if is_full or not (admits(machine, part) and holds(machine, orientation, part.rotatable)):
            remove_copies(state, lot, lot.count)
        else:
            area += more
    sum_up(state, machine_index, build)


@kernel
def move_build(state: Record, floor: Record, machine: int, position: int) -> bool:
    """To another place, where it gets a new plate; or in exchange for a build, whose turns it takes."""
    plan, builds, build = state.lns, state.lns.builds, build_at(state, machine, position)
    target = machine if uniform(state) < 0.4 else machine_for(state, state.parts[plan.lots[build.first_lot].line])
    if target == NONE:
        return False
    reach = (build.duration + route_time(floor, build.material) + floor.mean_wait) * math.exp(2 * uniform(state) - 1)
    place = position_by_start(state, floor, target, floor.plates[build.plate].start + reach * (2 * uniform(state) - 1))
    is_swap = place < plan.sequences[target].count and uniform(state) < 0.5
    if target == machine and position <= place <= position + (not is_swap):
        return False
    if target != machine and (build.is_pinned or (is_swap and build_at(state, target, place).is_pinned)):
        return False
    own_sequence(state, machine)
    if not is_swap:
        open_build(state, target, place)
        position += target == machine and place <= position
    there = own_sequence(state, target)
    one, other, spare = plan.sequences[machine].first + position, there.first + place, there.first + there.count
    builds[spare] = builds[one]
    builds[one] = builds[other]
    builds[other] = builds[spare]
    builds[one].plate, builds[other].plate = builds[other].plate, builds[one].plate
    settle_on(state, target, machine, builds[other])
    settle_on(state, machine, target, builds[one])
    return True


@kernel
def ruin(state: Record, floor: Record) -> int:
    """Returns the shipment that is to be placed first, or NONE; or VOID if the move is to be undone."""
    goal, number = floor.goal, pick_plate(state, floor)
    if number < floor.running_count:
        return VOID
    plate, kind, first = floor.plates[number], uniform(state), NONE
    machine, position, span = plate.machine, plate.position, plate.duration + goal.time_unit
    build = build_at(state, machine, position)
    floor.now.wait = 2 * floor.mean_wait * uniform(state)
    is_whole = True
    if uniform(state) < state.goal.restore_share:
        is_whole = restore_build(state, span)
    elif build.is_pinned and uniform(state) < state.goal.pin_share * (0.2 if plate.latest_start < math.inf else 1.0):
        is_whole = move_pin(state, machine, position, span)
    elif kind < goal.whole_share:
        is_whole = move_build(state, floor, machine, position)
    elif is_spared(state, build):
        return VOID
    elif kind < goal.whole_share + goal.open_share:
        return NONE if open_for(state, floor, machine, position) else VOID
    elif kind < goal.whole_share + goal.open_share + goal.dissolve_share:
        thin_out(state, machine, position, ALL)
    elif kind > 1 - goal.shipment_share:
        line = pressing_lot(state, floor, build).line
        remove_everywhere(state, line, floor.by_order)
        first, lines = floor.needs[line].shipment, state.lns.removed_count
        for _ in range(below(state, 4) if lines else 0):
            line = state.lns.removed[below(state, lines)].line
            thin_near(state, floor, state.parts[line].material, min(floor.needs[line].due, plate.finish), 1)
        return first
    else:
        thin_out(state, machine, position, floor.goal.most_removed * uniform(state))
        thin_near(state, floor, plate.material, plate.finish, 1 + below(state, 2))
        return NONE
    if not is_whole:
        return VOID
    close_ranks(state)
    give_plates(state, floor)
    thin_near(state, floor, plate.material, plate.finish, below(state, 2) + (kind >= goal.whole_share))
    return NONE
