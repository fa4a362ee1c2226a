"""Moving a pin. Other steps leave pinned lots where they are; this one takes all those of a pin to a random place."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.lns.picking import position_at
from nestsched.heuristics.lns.removal import ALL, own_build, remove_everywhere, thin_out
from nestsched.heuristics.lns.sequences import add_copies, build_at, open_build, own_lots, pin_of, sum_up
from nestsched.heuristics.lns.whole_builds import shift_build
from nestsched.heuristics.plans.orienting import cheapest_orientation
from nestsched.heuristics.plans.rules import copy_place, holds, overfull
from nestsched.heuristics.plans.state import NONE

# Of the moves: those that only shift the build, that turn a line with one orientation over, and that join a build.
SHIFT_SHARE, TURN_OVER_SHARE, JOIN_SHARE = 0.35, 0.15, 0.4
# Those that orient all lots anew, and those that give some copies of a lot a random orientation.
REORIENT_SHARE, TURN_SHARE = 0.15, 0.35


@kernel
def lay_pinned_places(state: Record, machine: Record, build: Record) -> None:
    """Leave a build only the placements that its pins keep."""
    plan = state.lns
    build.first_placement, build.nested = plan.tops.placements, False
    for lot in plan.lots[build.first_lot : build.first_lot + build.lot_count]:
        for copy in range(lot.line, lot.line + lot.count * plan.lines[lot.line].is_placed):
            placement = plan.placements[plan.tops.placements]
            placement.orientation = lot.orientation
            copy_place(placement, plan.pinned_places[copy])
            if not placement.outlined:
                placement.x, placement.y = placement.x - machine.left, placement.y - machine.bottom
            plan.tops.placements += 1
    build.placement_count = plan.tops.placements - build.first_placement


@kernel
def turn_over(state: Record, line: int) -> bool:
    """Give all pinned copies of a part with one orientation a random one, and take out its other copies."""
    plan, own = state.lns, state.lns.lines[line]
    number = below(state, own.stop_orientation - own.first_orientation)
    remove_everywhere(state, line, False)
    for machine in state.fleet[: state.fleet_size]:
        for position in range(plan.sequences[machine].count):
            build = build_at(state, machine, position)
            for slot in range(build.lot_count * build.is_pinned):
                other = plan.lines[plan.lots[build.first_lot + slot].line]
                if other.family == own.family:
                    build, index = own_build(state, machine, position), other.first_orientation + number
                    if not holds(state.machines[machine], state.orientations[index], state.parts[line].rotatable):
                        return False
                    plan.lots[build.first_lot + slot].orientation, build.nested = index, False
                    sum_up(state, machine, build)
                    if not state.nested and overfull(state.machines[machine], build.area):
                        return False
    return True


@kernel
def lift(state: Record, machine: int, build: Record, number: int) -> int:
    """Take a pin's lots out of an owned build, and return how many they are."""
    plan, count = state.lns, 0
    for lot in plan.lots[build.first_lot : build.first_lot + build.lot_count]:
        if pin_of(state, lot) == number:
            plan.lifted[count] = lot
            lot.count, count = 0, count + 1
    sum_up(state, machine, build)
    return count


@kernel
def put_down(state: Record, machine_index: int, build: Record, count: int) -> bool:
    """Add the lifted lots to a build, some of them oriented anew. False if one does not fit."""
    machine, draw, turned = state.machines[machine_index], uniform(state), below(state, count)
    for slot in range(count):
        lot = state.lns.lifted[slot]
        part, index, left = state.parts[lot.line], lot.orientation, lot.count
        fits = holds(machine, state.orientations[index], part.rotatable)
        if state.lns.lines[lot.line].stop_orientation == 0:
            if draw < REORIENT_SHARE or not fits:
                index = cheapest_orientation(state, part, machine, build.height, uniform(state))[0]
                fits = index != NONE
            elif draw < REORIENT_SHARE + TURN_SHARE and uniform(state) * count < 0.5 + count * (slot == turned):
                other = part.first_orientation + below(state, part.stop_orientation - part.first_orientation)
                if holds(machine, state.orientations[other], part.rotatable):
                    some = left if uniform(state) < 0.5 else 1 + below(state, left)
                    add_copies(state, machine_index, build, other, some)
                    left -= some
        if not fits:
            return False
        if left:
            add_copies(state, machine_index, build, index, left)
    # Where it is nested, the packer decides: an outline alone may take more than its plate is said to have.
    return state.nested or not overfull(machine, build.area)


@kernel
def may_join(state: Record, build: Record, pin: Record, material: int, is_placed: bool) -> bool:
    """Two layouts could overlap, so they never meet."""
    is_open = not (pin.closed or build.is_closed or (is_placed and build.is_placed))
    return is_open and build.lot_count > 0 and build.material == material


@kernel
def move_pin(state: Record, machine: int, position: int, span: float) -> bool:
    """False if the step is to be undone."""
    plan, build = state.lns, own_build(state, machine, position)
    lot = plan.lots[build.first_lot + below(state, build.lot_count)]
    while not pin_of(state, lot):
        lot = plan.lots[build.first_lot + below(state, build.lot_count)]
    number, due, line = pin_of(state, lot), state.parts[lot.line].due, lot.line
    pin, is_timed = plan.pins[number], plan.pins[number].latest_start < math.inf
    if state.sketching or (not is_timed and uniform(state) < SHIFT_SHARE):
        shift_build(state, machine, position)
        return True
    if plan.lines[line].stop_orientation and uniform(state) < TURN_OVER_SHARE:
        return turn_over(state, line)
    target = int(pin.machines[below(state, pin.machine_count)])
    first, placed, material, is_placed = build.first_placement, build.placement_count, build.material, build.is_placed
    time = min(due, build.end) - build.duration if uniform(state) < 0.3 else build.start
    time = pin.start if is_timed else time + 2 * span * (2 * uniform(state) - 1)
    count = lift(state, machine, build, number)
    if uniform(state) < 0.5:
        thin_out(state, machine, position, ALL)
    there = plan.sequences[target]
    place = position_at(state, target, time)
    if (
        there.count
        and uniform(state) < JOIN_SHARE
        and may_join(state, build_at(state, target, place), pin, material, is_placed)
    ):
        thin_out(state, target, place, ALL if uniform(state) < 0.3 else 3 * uniform(state))
        build = own_build(state, target, place)
    else:
        if there.count and (is_timed or uniform(state) < 0.5):
            thin_out(state, target, place, ALL)
        place += there.count > 0 and (build_at(state, target, place).end <= time or uniform(state) < 0.3)
        build = open_build(state, target, place)
        if state.machines[target].shape == state.machines[machine].shape:
            build.first_placement, build.placement_count = first, placed
    own_lots(state, build)
    if not put_down(state, target, build, count):
        return False
    build.nested = False
    if is_placed:
        lay_pinned_places(state, state.machines[target], build)
    return True
