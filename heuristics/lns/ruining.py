"""Ruining by related removal: a lot is forced in, or a build thinned out, and then the builds near in time."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.compiled.timing import build_time
from nestsched.heuristics.lns.insertion import make_insertion, note_insertion
from nestsched.heuristics.lns.one_orientation import narrow_orientations
from nestsched.heuristics.lns.picking import any_machine, is_spared, pick_build, pick_build_to_break, position_at
from nestsched.heuristics.lns.pinned_builds import move_pin
from nestsched.heuristics.lns.removal import ALL, close_ranks, own_build, remove_copies, remove_everywhere, thin_out
from nestsched.heuristics.lns.sequences import build_at, pin_of, sum_up
from nestsched.heuristics.lns.whole_builds import restore_build, shift_build
from nestsched.heuristics.plans.orienting import cheapest_orientation
from nestsched.heuristics.plans.rules import admits, footprint_area, plate_area
from nestsched.heuristics.plans.state import NONE

HOME_SHARE, OTHER_MATERIAL_SHARE = 0.3, 0.12
# A forced lot has this many times its own time cleared for it.
CLEARED = 1.25


@kernel
def thin_around(state: Record, home: int, time: float, material: int, span: float, builds: int) -> None:
    """Thin out builds near a time, mostly of one material."""
    for _ in range(8 * builds):
        machine = home if uniform(state) < HOME_SHARE else any_machine(state)
        state.space.effort += 8
        if state.lns.sequences[machine].count > 0:
            position = position_at(state, machine, time + span * (2 * uniform(state) - 1))
            build = build_at(state, machine, position)
            if not is_spared(state, build) and (build.material == material or uniform(state) < OTHER_MATERIAL_SHARE):
                thin_out(state, machine, position, state.goal.most_removed * uniform(state))
                builds -= 1
                if builds == 0:
                    return


@kernel
def pressing_lot(state: Record, build: Record) -> Record:
    """A random lot of a build, but rather a late one or a large one."""
    chosen, most = 0, -1.0
    for index in range(build.first_lot, build.first_lot + build.lot_count):
        lot = state.lns.lots[index]
        claim = (
            uniform(state) * state.parts[lot.line].relative_size * lot.count * (10.0 if lot.due < build.end else 1.0)
        )
        if claim > most:
            chosen, most = index, claim
    return state.lns.lots[chosen]


@kernel
def force_lot(state: Record, machine: int, position: int, span: float) -> bool:
    """Clear a stretch of time on some machine, mostly before a lot's due date, and give the lot a build there."""
    plan, build = state.lns, own_build(state, machine, position)
    lot = pressing_lot(state, build)
    if pin_of(state, lot):
        return False
    part, count, target, orientation_index = state.parts[lot.line], lot.count, machine, NONE
    narrow_orientations(state, lot.line)
    for _ in range(6):
        if orientation_index == NONE:
            target = any_machine(state)
            if admits(state.machines[target], part):
                orientation_index = cheapest_orientation(state, part, state.machines[target], 0.0, uniform(state))[0]
    if orientation_index == NONE:
        return False
    there, orientation = state.machines[target], state.orientations[orientation_index]
    length = build_time(there.rates[part.material], count * orientation.volume, orientation.height)
    latest = min(part.due, build.end + span) if uniform(state) < 0.7 else build.end + span
    place = position_at(state, target, max(part.release, latest - length - 2 * span * uniform(state)))
    remove_copies(state, lot, count)
    sum_up(state, machine, build)
    cleared, stop = 0.0, place
    while stop < plan.sequences[target].count and cleared < CLEARED * length:
        cleared += build_at(state, target, stop).duration * (not build_at(state, target, stop).is_pinned)
        thin_out(state, target, stop, ALL)
        stop += 1
    if uniform(state) < 0.5:
        thin_out(state, machine, position, ALL if uniform(state) < 0.5 else 4.0)
    room = plate_area(there) / footprint_area(there, orientation)
    note_insertion(plan, target, place, True, orientation_index, max(1, int(min(count, room))), 0.0)
    plan.removed[0].count -= make_insertion(state)
    return True


@kernel
def ruin(state: Record) -> bool:
    """False if it came to nothing, and the step is to be undone."""
    kind = uniform(state) if state.goal.shift_share > 0 else 1.0
    is_whole = kind < state.goal.shift_share + state.goal.restore_share
    machine, position = pick_build(state) if is_whole else pick_build_to_break(state)
    build, sequence = build_at(state, machine, position), state.lns.sequences[machine]
    time, material = 0.5 * (build.start + build.end), build.material
    span = (sequence.end - state.machines[machine].start) / sequence.count * (0.5 + 0.7 * uniform(state))
    builds = 1 + below(state, 2)
    if is_whole:
        if kind < state.goal.shift_share:
            shift_build(state, machine, position)
        elif not restore_build(state, span):
            return False
        builds = below(state, 2)
        close_ranks(state)
    elif build.is_pinned and uniform(state) < state.goal.pin_share:
        if not move_pin(state, machine, position, span):
            return False
        builds = below(state, 3)
        close_ranks(state)
    elif state.goal.whole_line_share > 0 and uniform(state) < state.goal.whole_line_share:
        remove_everywhere(state, pressing_lot(state, build).line, below(state, 2) == 0)
        builds = below(state, 3)
        close_ranks(state)
    elif uniform(state) < state.goal.force_share:
        if not force_lot(state, machine, position, span):
            return False
        builds -= 1
        close_ranks(state)
    else:
        thin_out(state, machine, position, state.goal.most_removed * uniform(state))
    thin_around(state, machine, time, material, span, builds)
    close_ranks(state)
    return True
