"""Ruining: the three ways to begin a step. Each ends by thinning out the batches around."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.compiled.timing import build_time
from nestsched.heuristics.kernels.orienting import cheapest_option
from nestsched.heuristics.kernels.rules import footprint, holds, overfull
from nestsched.heuristics.kernels.state import NONE
from nestsched.heuristics.lots.lanes import batch_at, open_batch, own_lane, own_lots, sum_up
from nestsched.heuristics.lots.loosening import ALL, close_ranks, loosen, own_batch, thin_out
from nestsched.heuristics.lots.offers import note_offer, take_offer
from nestsched.heuristics.lots.picking import any_machine, pick_batch, position_at

# A batch that is thinned out loses up to this many lots, or in this share of the cases all.
MOST_LOTS, EMPTIED_SHARE = 8.0, 0.08
HOME_SHARE, OTHER_MATERIAL_SHARE = 0.3, 0.12
# A build that moves to a smaller plate sheds lots until it fills no more than this share.
SNUG = 0.85
# A forced lot has this many times its own time cleared for it.
CLEARED = 1.25


@kernel
def thin_around(state: Record, home: int, time: float, material: int, span: float, batches: int) -> None:
    """Thin out batches near a time, mostly of one material."""
    for _ in range(8 * batches):
        machine = home if uniform(state) < HOME_SHARE else any_machine(state)
        state.space.effort += 8
        if state.lots.lanes[machine].count > 0:
            position = position_at(state, machine, time + span * (2 * uniform(state) - 1))
            if batch_at(state, machine, position).material == material or uniform(state) < OTHER_MATERIAL_SHARE:
                thin_out(
                    state, machine, position, ALL if uniform(state) < EMPTIED_SHARE else MOST_LOTS * uniform(state)
                )
                batches -= 1
                if batches == 0:
                    return


@kernel
def move_batch(state: Record, source: int, position: int, target: int, place: int) -> None:
    """Put a batch before another, and leave an empty one behind. What its new machine cannot hold comes loose."""
    plan, old, new = state.lots, state.machines[source], state.machines[target]
    own_lane(state, source)
    plan.moving = batch_at(state, source, position)
    batch_at(state, source, position).lot_count = 0
    batch = open_batch(state, target, place)
    plan.batches[plan.lanes[target].first + place] = plan.moving
    if source == target:
        return
    batch.after, batch.nested = math.inf, False
    own_lots(state, batch)
    smaller = new.length < old.length or new.width < old.width
    area, turn = 0.0, below(state, batch.lot_count)
    for slot in range(batch.lot_count):
        lot = plan.lots[batch.first_lot + (slot + turn) % batch.lot_count]
        option = state.options[lot.option]
        more = lot.count * footprint(new, option.length, option.width)
        if holds(new, option, state.parts[lot.line].rotatable) and not (
            smaller and overfull(new, (area + more) / SNUG)
        ):
            area += more
        else:
            loosen(state, lot, lot.count)
    sum_up(state, target, batch)


@kernel
def shift_build(state: Record, machine: int, position: int, span: float) -> bool:
    """Move a batch to a near time on any machine, and maybe move the batch there the other way."""
    lanes, batch, target = state.lots.lanes, batch_at(state, machine, position), any_machine(state)
    if uniform(state) < 0.25 or not state.machines[target].prints[batch.material]:
        target = machine
    place = position_at(state, target, 0.5 * (batch.start + batch.end) + span * (2 * uniform(state) - 1))
    if target == machine and place == position:
        place += 1 if position + 1 < lanes[machine].count and uniform(state) < 0.5 else -1
        if place < 0:
            return False
    taken = place < lanes[target].count
    if taken and uniform(state) < 0.55 and state.machines[machine].prints[batch_at(state, target, place).material]:
        move_batch(state, machine, position, target, place)
        move_batch(state, target, place + 1, machine, position + (target == machine and place < position))
    else:
        behind = taken and (place > position if target == machine else uniform(state) < 0.5)
        move_batch(state, machine, position, target, place + behind)
    return True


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
            if state.machines[target].prints[part.material]:
                there = state.machines[target]
                choice = cheapest_option(state, part, there, 0.0, there.time_per_height * uniform(state))[0]
    if choice == NONE:
        return False
    there, option = state.machines[target], state.options[choice]
    length = build_time(there, count * option.volume, option.height)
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
    room = there.length * there.width / footprint(there, option.length, option.width)
    note_offer(plan, target, place, True, choice, max(1, int(min(count, room))), 0.0)
    plan.loose[0].count -= take_offer(state)
    return True


@kernel
def ruin(state: Record) -> bool:
    """False if the drawn way of ruining has nothing to offer."""
    goal = state.goal
    machine, position = pick_batch(state)
    batch, lane = batch_at(state, machine, position), state.lots.lanes[machine]
    time, material = 0.5 * (batch.start + batch.end), batch.material
    span = (lane.end - state.machines[machine].start) / lane.count * (0.5 + 0.7 * uniform(state))
    way, batches = uniform(state), 1 + below(state, 2)
    if way < goal.shift_share:
        if not shift_build(state, machine, position, span):
            return False
        batches *= uniform(state) < 0.5
        close_ranks(state)
    elif way < goal.shift_share + goal.force_share:
        if not force_lot(state, machine, position, span):
            return False
        batches -= 1
        close_ranks(state)
    else:
        thin_out(state, machine, position, ALL if uniform(state) < 2 * EMPTIED_SHARE else MOST_LOTS * uniform(state))
    thin_around(state, machine, time, material, span, batches)
    close_ranks(state)
    return True
