"""The times and costs of lanes, and what a delay would cost."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import next_shift
from nestsched.heuristics.kernels.costs import closing_cost
from nestsched.heuristics.kernels.state import NEVER_DUE


@kernel
def tardiness_at(state: Record, batch: Record, end: float) -> float:
    if batch.steady_from <= end <= batch.steady_until:
        return batch.tardiness + batch.late_weight * (end - batch.end)
    total = 0.0
    for index in range(batch.first_lot, batch.first_lot + batch.lot_count):
        lot = state.lots.lots[index]
        total += lot.weight * max(0.0, end - lot.due)
    state.space.effort += batch.lot_count // 2
    return total


@kernel
def set_end(state: Record, batch: Record, end: float) -> None:
    if batch.steady_from < end <= batch.steady_until:
        batch.tardiness += batch.late_weight * (end - batch.end)
    else:
        tardiness, late_weight, steady_from, steady_until = 0.0, 0.0, -NEVER_DUE, NEVER_DUE
        for index in range(batch.first_lot, batch.first_lot + batch.lot_count):
            lot = state.lots.lots[index]
            late = lot.due < end
            tardiness += lot.weight * max(0.0, end - lot.due)
            late_weight += lot.weight * late
            steady_from = max(steady_from, lot.due if late else -NEVER_DUE)
            steady_until = min(steady_until, NEVER_DUE if late else lot.due)
        state.space.effort += batch.lot_count
        batch.tardiness, batch.late_weight = tardiness, late_weight
        batch.steady_from, batch.steady_until = steady_from, steady_until
    batch.end = end


@kernel
def retime(state: Record, machine_index: int, position: int) -> None:
    """Recompute a lane's times from a position on, and then its prices and slacks from the back."""
    plan, machine = state.lots, state.machines[machine_index]
    lane, weight = plan.lanes[machine_index], state.now.tardiness_weight
    time = plan.batches[lane.first + position - 1].end if position > 0 else machine.start
    for index in range(lane.first + position, lane.first + lane.count):
        batch = plan.batches[index]
        if not batch.after <= time <= batch.closes:
            batch.after = time
            batch.opens, batch.closes = next_shift(machine, time)
        batch.free = batch.start = max(time, batch.opens)
        if batch.release > batch.start:
            batch.after = math.inf
            batch.start, batch.closes = next_shift(machine, batch.release)
        time = batch.start + batch.duration
        set_end(state, batch, time)
    closing, price = closing_cost(state, machine, time)
    room = state.goal.cap - machine.tail_time - time
    slack = room if room >= 0 else math.inf
    if state.goal.makespan_weight > 0:
        slack = min(slack, 0.5 * state.now.softness)
    if machine.stop_tail > machine.first_tail:
        slack = 0.0
    lane.free = next_shift(machine, time)[0]
    lane.end, lane.closing, lane.price, lane.slack = time, closing, price, slack
    tardiness, hours = 0.0, 0.0
    for index in range(lane.first + lane.count - 1, lane.first - 1, -1):
        batch = plan.batches[index]
        wait = time - batch.end
        if wait > 0:
            price, slack = 0.0, wait + (slack if price == 0 else 0.0)
        price += weight * batch.late_weight
        slack = min(slack, batch.steady_until - batch.end)
        batch.price, batch.slack = price, slack
        time, slack = batch.start, min(slack, batch.closes - batch.start)
        tardiness += batch.tardiness
        hours += batch.duration
    cost = weight * tardiness + closing + lane.hour_price * hours
    plan.cost += cost - lane.cost
    lane.tardiness, lane.hours, lane.cost = tardiness, hours, cost
    state.space.effort += 5 * lane.count - 3 * position + 8


@kernel
def delay_cost(state: Record, machine_index: int, position: int, ready: float, limit: float) -> float:
    """The cost if a lane's batches from a position on must wait until `ready`; infinity once it passes `limit`."""
    plan, machine = state.lots, state.machines[machine_index]
    lane, total = plan.lanes[machine_index], 0.0
    for index in range(lane.first + position, lane.first + lane.count):
        batch = plan.batches[index]
        if ready <= batch.start:
            return total
        start = ready if ready <= batch.closes else next_shift(machine, ready)[0]
        least = total + batch.price * (start - batch.start)
        if least > limit:
            return math.inf
        if start - batch.start <= batch.slack:
            return least
        state.space.effort += 4
        ready = start + batch.duration
        total += state.now.tardiness_weight * (tardiness_at(state, batch, ready) - batch.tardiness)
    if ready - lane.end <= lane.slack:
        return total + lane.price * (ready - lane.end)
    return total + closing_cost(state, machine, ready)[0] - lane.closing
