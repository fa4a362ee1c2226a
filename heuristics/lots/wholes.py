"""Ruins that handle a batch as a whole. They matter where changing a build has a price, but delaying it has none."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.lots.lanes import add_copies, batch_at, open_batch, own_lane, sum_up
from nestsched.heuristics.lots.loosening import own_batch
from nestsched.heuristics.lots.picking import position_at


@kernel
def shift_batch(state: Record, machine: int, position: int) -> None:
    """Move a batch to another place in its lane, mostly a near one."""
    lane, batches = own_lane(state, machine), state.lots.batches
    reach = 1 + int(lane.count * uniform(state) ** 2)
    target = min(lane.count - 1, max(0, position + (reach if uniform(state) < 0.5 else -reach)))
    # An owned lane has room for one more, which holds the batch meanwhile.
    spare, way = lane.first + lane.count, 1 if target > position else -1
    batches[spare] = batches[lane.first + position]
    for index in range(lane.first + position, lane.first + target, way):
        batches[index] = batches[index + way]
    batches[lane.first + target] = batches[spare]


@kernel
def is_gone(state: Record, old: Record) -> bool:
    """Whether a build of the earlier plan is missing from a lane at hand."""
    at_hand = False
    for slot in range(state.fleet_size):
        at_hand |= state.fleet[slot] == old.machine
    for position in range(state.lots.lanes[old.machine].count if at_hand else 0):
        if batch_at(state, old.machine, position).content + old.machine == old.key:
            return False
    return at_hand


@kernel
def collect(state: Record, machine: int, position: int) -> int:
    """Take the copies that are wanted out of a batch, and return their number."""
    plan, batch, taken = state.lots, batch_at(state, machine, position), 0
    for slot in range(batch.lot_count):
        line = plan.lines[plan.lots[batch.first_lot + slot].line]
        if line.wanted > 0:
            batch = own_batch(state, machine, position)
            lot = plan.lots[batch.first_lot + slot]
            count = min(line.wanted, lot.count)
            line.wanted, lot.count, taken = line.wanted - count, lot.count - count, taken + count
            lot.weight = lot.count * line.weight
    state.space.effort += batch.lot_count
    if taken:
        sum_up(state, machine, batch)
    return taken


@kernel
def restore_batch(state: Record, span: float) -> bool:
    """Put a build of the earlier plan together again, near its old time. False if the step is to be undone."""
    plan = state.lots
    old = plan.old_builds[below(state, plan.old_count)]
    if not is_gone(state, old):
        return False
    spots, missing = plan.old_spots[old.first_spot : old.first_spot + old.spot_count], old.spot_count
    for spot in spots:
        plan.lines[state.options[spot.option].line].wanted += 1
    for machine in state.fleet[: state.fleet_size]:
        for position in range(plan.lanes[machine].count):
            if missing > 0 and not batch_at(state, machine, position).kept:
                missing -= collect(state, machine, position)
    for spot in spots:
        plan.lines[state.options[spot.option].line].wanted = 0
    if missing > 0:
        return False
    machine = int(old.machine)
    place = position_at(state, machine, old.end + span * (2 * uniform(state) - 1))
    batch = open_batch(state, machine, min(plan.lanes[machine].count, place + below(state, 2)))
    batch.first_spot, batch.spot_count, batch.nested = plan.tops.spots, old.spot_count, True
    for spot in spots:
        add_copies(state, machine, batch, spot.option, 1)
        plan.spots[plan.tops.spots] = spot
        plan.tops.spots += 1
    return True
