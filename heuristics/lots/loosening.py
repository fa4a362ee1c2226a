"""Taking copies out of batches."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.kernels.rules import bare_area
from nestsched.heuristics.lots.lanes import batch_at, drop_empty_batches, own_lane, own_lots, sum_up
from nestsched.heuristics.lots.records import MAX_LOOSE
from nestsched.heuristics.lots.timing import retime

ALL = 1e9
# A batch loses its tall lots, those that are due late or those due early, each in this share of the cases.
RULE_SHARE = 0.14
# A batch that does not nest mostly loses its newest lot, and of that up to this share of its area.
NEWEST_SHARE, EJECTED_AREA = 0.65, 0.05


@kernel
def loosen(state: Record, lot: Record, count: int) -> None:
    """Take copies out of an owned lot. Copies of one line wait together. A step with too many lines is void."""
    plan, slot = state.lots, 0
    while slot < plan.loose_count and plan.loose[slot].line != lot.line:
        slot += 1
    if slot == MAX_LOOSE:
        return
    if slot == plan.loose_count:
        plan.loose_count += 1
        plan.loose[slot].line, plan.loose[slot].count = lot.line, 0
    plan.loose[slot].count += count
    lot.count -= count
    lot.weight = lot.count * plan.lines[lot.line].weight
    state.space.effort += slot // 2


@kernel
def own_batch(state: Record, machine: int, position: int) -> Record:
    own_lane(state, machine)
    batch = batch_at(state, machine, position)
    own_lots(state, batch)
    return batch


@kernel
def thin_out(state: Record, machine: int, position: int, lots: float) -> None:
    """Take about so many lots out of a batch, or ALL."""
    plan, batch = state.lots, own_batch(state, machine, position)
    if batch.lot_count == 0:
        return
    pivot = plan.lots[batch.first_lot + below(state, batch.lot_count)]
    rule, height, chance = int(uniform(state) / RULE_SHARE), state.options[pivot.option].height, lots / batch.lot_count
    for index in range(batch.first_lot, batch.first_lot + batch.lot_count):
        lot = plan.lots[index]
        if chance >= 1:
            goes = True
        elif rule == 0:
            goes = state.options[lot.option].height >= height
        elif rule <= 2:
            goes = (lot.due >= pivot.due if rule == 1 else lot.due <= pivot.due) and uniform(state) < 2 * chance
        else:
            goes = lot.option == pivot.option or uniform(state) < chance
        if goes:
            whole = chance >= 1 or uniform(state) > state.goal.split_share
            loosen(state, lot, lot.count if whole else 1 + below(state, lot.count))
    sum_up(state, machine, batch)


@kernel
def eject(state: Record, machine: int, position: int) -> None:
    """Take a little out of a batch that does not nest, and keep it from coming straight back."""
    plan, batch = state.lots, own_batch(state, machine, position)
    slot = batch.lot_count - 1 if uniform(state) < NEWEST_SHARE else below(state, batch.lot_count)
    lot = plan.lots[batch.first_lot + slot]
    option = state.options[lot.option]
    more = EJECTED_AREA * uniform(state) * batch.area / bare_area(option)
    plan.loose_count = 0
    loosen(state, lot, int(min(lot.count, 1 + more)))
    batch.refused = plan.insertion + 1
    sum_up(state, machine, batch)
    drop_empty_batches(state, machine)
    retime(state, machine, position)


@kernel
def close_ranks(state: Record) -> None:
    """Drop the step's empty batches, and retime its lanes."""
    plan = state.lots
    for slot in range(plan.touched_count):
        drop_empty_batches(state, plan.touched[slot])
        retime(state, plan.touched[slot], 0)
