"""Ruining: a lot is forced in, or a batch thinned out. Then the batches around are thinned out too."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.compiled.timing import build_time
from nestsched.heuristics.kernels.orienting import cheapest_option
from nestsched.heuristics.kernels.rules import admits, footprint_area, plate_area
from nestsched.heuristics.kernels.state import NONE
from nestsched.heuristics.lots.lanes import batch_at, sum_up
from nestsched.heuristics.lots.loosening import ALL, close_ranks, loosen, own_batch, thin_out
from nestsched.heuristics.lots.offers import note_offer, take_offer
from nestsched.heuristics.lots.picking import any_machine, is_spared, pick_batch, pick_batch_to_break, position_at
from nestsched.heuristics.lots.wholes import restore_batch, shift_batch

HOME_SHARE, OTHER_MATERIAL_SHARE = 0.3, 0.12
# A forced lot has this many times its own time cleared for it.
CLEARED = 1.25


@kernel
def draw_lots(state: Record, emptied_share: float) -> float:
    return ALL if uniform(state) < emptied_share else state.goal.most_removed * uniform(state)


@kernel
def thin_around(state: Record, home: int, time: float, material: int, span: float, batches: int) -> None:
    """Thin out batches near a time, mostly of one material."""
    for _ in range(8 * batches):
        machine = home if uniform(state) < HOME_SHARE else any_machine(state)
        state.space.effort += 8
        if state.lots.lanes[machine].count > 0:
            position = position_at(state, machine, time + span * (2 * uniform(state) - 1))
            batch = batch_at(state, machine, position)
            if not is_spared(state, batch) and (batch.material == material or uniform(state) < OTHER_MATERIAL_SHARE):
                thin_out(state, machine, position, draw_lots(state, state.goal.emptied_share))
                batches -= 1
                if batches == 0:
                    return


@kernel
def pressing_lot(state: Record, batch: Record) -> Record:
    """A random lot of a batch, but rather a late one or a large one."""
    chosen, most = 0, -1.0
    for index in range(batch.first_lot, batch.first_lot + batch.lot_count):
        lot = state.lots.lots[index]
        claim = uniform(state) * state.parts[lot.line].heft * lot.count * (10.0 if lot.due < batch.end else 1.0)
        if claim > most:
            chosen, most = index, claim
    return state.lots.lots[chosen]


@kernel
def force_lot(state: Record, machine: int, position: int, span: float) -> bool:
    """Clear a stretch of time on some machine, mostly before a lot's due date, and give the lot a build there."""
    plan, batch = state.lots, own_batch(state, machine, position)
    lot = pressing_lot(state, batch)
    part, count, target, choice = state.parts[lot.line], lot.count, machine, NONE
    for _ in range(6):
        if choice == NONE:
            target = any_machine(state)
            if admits(state.machines[target], part):
                choice = cheapest_option(state, part, state.machines[target], 0.0, uniform(state))[0]
    if choice == NONE:
        return False
    there, option = state.machines[target], state.options[choice]
    length = build_time(there.rates[part.material], count * option.volume, option.height)
    latest = min(part.due, batch.end + span) if uniform(state) < 0.7 else batch.end + span
    place = position_at(state, target, max(part.release, latest - length - 2 * span * uniform(state)))
    loosen(state, lot, count)
    sum_up(state, machine, batch)
    cleared, stop = 0.0, place
    while stop < plan.lanes[target].count and cleared < CLEARED * length:
        cleared += batch_at(state, target, stop).duration
        thin_out(state, target, stop, ALL)
        stop += 1
    if uniform(state) < 0.5:
        thin_out(state, machine, position, ALL if uniform(state) < 0.5 else 4.0)
    room = plate_area(there) / footprint_area(there, option)
    note_offer(plan, target, place, True, choice, max(1, int(min(count, room))), 0.0)
    plan.loose[0].count -= take_offer(state)
    return True


@kernel
def ruin(state: Record) -> bool:
    """False if it came to nothing, and the step is to be undone."""
    kind = uniform(state) if state.goal.shift_share > 0 else 1.0
    is_whole = kind < state.goal.shift_share + state.goal.restore_share
    machine, position = pick_batch(state) if is_whole else pick_batch_to_break(state)
    batch, lane = batch_at(state, machine, position), state.lots.lanes[machine]
    time, material = 0.5 * (batch.start + batch.end), batch.material
    span = (lane.end - state.machines[machine].start) / lane.count * (0.5 + 0.7 * uniform(state))
    batches = 1 + below(state, 2)
    if is_whole:
        if kind < state.goal.shift_share:
            shift_batch(state, machine, position)
        elif not restore_batch(state, span):
            return False
        batches = below(state, 2)
        close_ranks(state)
    elif uniform(state) < state.goal.force_share:
        if not force_lot(state, machine, position, span):
            return False
        batches -= 1
        close_ranks(state)
    else:
        thin_out(state, machine, position, draw_lots(state, 2 * state.goal.emptied_share))
    thin_around(state, machine, time, material, span, batches)
    close_ranks(state)
    return True
