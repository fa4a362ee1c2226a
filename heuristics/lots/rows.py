"""Between a plan in lots and a plan at rest."""

from nestsched.compiled.jit import Array, Record, kernel
from nestsched.heuristics.kernels.state import NONE
from nestsched.heuristics.lots.lanes import add_copies, batch_at, begin_step, open_batch


@kernel
def chain_copies(state: Record, snapshot: Record) -> None:
    """List the lines of a snapshot, and chain each line's copies."""
    lines = state.lots.lines
    for row in snapshot.rows[: state.part_count]:
        lines[state.options[row.option].line].first_copy = NONE
    state.lots.line_count = 0
    for position in range(state.part_count - 1, -1, -1):
        row = snapshot.rows[position]
        index = state.options[row.option].line
        if lines[index].first_copy == NONE:
            state.lots.line_list[state.lots.line_count] = index
            state.lots.line_count += 1
        state.parts[row.part].next = lines[index].first_copy
        lines[index].first_copy = row.part


@kernel
def load(state: Record, snapshot: Record) -> None:
    """Make a snapshot the present plan, in fresh arenas. Its lanes must be retimed afterwards."""
    plan = state.lots
    # Runs begin after the first entry, so that empty lanes count as not yet owned.
    plan.tops.batches = plan.tops.lots = plan.tops.spots = 1
    begin_step(state)
    for slot in range(state.fleet_size):
        lane = plan.lanes[state.fleet[slot]]
        lane.first = lane.count = 0
    batch = plan.batches[0]
    for row in snapshot.rows[: state.part_count]:
        if row.opens_build:
            batch = open_batch(state, row.machine, plan.lanes[row.machine].count)
            batch.first_spot, batch.nested = plan.tops.spots, True
        add_copies(state, row.machine, batch, row.option, 1)
        spot = plan.spots[plan.tops.spots]
        spot.option, spot.x, spot.y, spot.turned = row.option, row.x, row.y, row.turned
        plan.tops.spots += 1
        batch.spot_count += 1
    chain_copies(state, snapshot)
    state.space.effort += 10 * state.part_count


@kernel
def builds_gone(state: Record) -> int:
    gone = state.lots.old_count
    for slot in range(state.fleet_size if gone else 0):
        gone -= state.lots.lanes[state.fleet[slot]].kept
    return gone


@kernel
def objectives(state: Record) -> tuple[float, float, float]:
    """Tardiness, with the price of the earlier plan's builds that are gone; makespan; and machine hours."""
    tardiness, makespan, hours, gone = 0.0, 0.0, 0.0, builds_gone(state)
    for slot in range(state.fleet_size):
        lane = state.lots.lanes[state.fleet[slot]]
        tardiness, hours = tardiness + lane.tardiness, hours + lane.hours
        makespan = max(makespan, lane.end if lane.count else 0.0)
    prices = state.lots.keep_price * gone + state.lots.surcharge * max(0, gone - state.lots.allowance)
    return tardiness + prices, makespan, hours


@kernel
def deal_copy(state: Record, row: Record, choice: int) -> None:
    line = state.lots.lines[state.options[choice].line]
    row.part, row.option = line.next_copy, choice
    line.next_copy = state.parts[row.part].next
    state.lots.tally[choice] -= 1


@kernel
def write_batch(state: Record, batch: Record, rows: Array, written: int) -> int:
    """Write the copies and places of a batch, and return the new number of rows."""
    plan = state.lots
    for lot in plan.lots[batch.first_lot : batch.first_lot + batch.lot_count]:
        plan.tally[lot.option] = lot.count
    for spot in plan.spots[batch.first_spot : batch.first_spot + batch.spot_count]:
        if plan.tally[spot.option] > 0:
            deal_copy(state, rows[written], spot.option)
            rows[written].x, rows[written].y, rows[written].turned = spot.x, spot.y, spot.turned
            written += 1
    # Without nesting, copies get no spots.
    for lot in plan.lots[batch.first_lot : batch.first_lot + batch.lot_count]:
        while plan.tally[lot.option] > 0:
            deal_copy(state, rows[written], lot.option)
            written += 1
    return written


@kernel
def store(state: Record, snapshot: Record, written: int) -> None:
    """Write the present plan into a snapshot's rows, from `written` on."""
    plan = state.lots
    snapshot.tardiness, snapshot.makespan, snapshot.hours = objectives(state)
    for index in state.lots.line_list[: state.lots.line_count]:
        plan.lines[index].next_copy = plan.lines[index].first_copy
    for machine in state.fleet[: state.fleet_size]:
        for position in range(plan.lanes[machine].count):
            batch, first = batch_at(state, machine, position), written
            written = write_batch(state, batch, snapshot.rows, written)
            for index in range(first, written):
                row = snapshot.rows[index]
                row.machine, row.end, row.opens_build = machine, batch.end, index == first
    state.space.effort += 4 * state.part_count
