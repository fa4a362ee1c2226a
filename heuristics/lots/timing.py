"""The times and costs of lanes, and what a delay would cost."""

import math

import numpy as np

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import changeover, loaded_after, next_run, next_start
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
def loaded_before(state: Record, machine: int, position: int) -> int:
    plan = state.lots
    return plan.batches[plan.lanes[machine].first + position - 1].loaded if position else state.machines[machine].loaded


@kernel
def is_old(plan: Record, key: np.uint64) -> bool:
    low, high = 0, plan.old_count - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if plan.old_builds[middle].key < key else (low, middle)
    return plan.old_builds[low].key == key


@kernel
def retime(state: Record, machine_index: int, position: int) -> None:
    """Recompute a lane's times from a position on, and then its prices and slacks from the back."""
    plan, machine = state.lots, state.machines[machine_index]
    lane, weight = plan.lanes[machine_index], state.now.tardiness_weight
    time = plan.batches[lane.first + position - 1].end if position > 0 else machine.start
    loaded = loaded_before(state, machine_index, position)
    for index in range(lane.first + position, lane.first + lane.count):
        batch = plan.batches[index]
        batch.changeover = changeover(machine, loaded, batch.material)
        batch.loaded = loaded = loaded_after(loaded, batch.material)
        batch.kept = plan.old_count > 0 and is_old(plan, batch.content + np.uint64(machine_index))
        duration = batch.duration + batch.changeover
        if not batch.after <= time <= batch.closes or machine.down_count:
            batch.after = time
            batch.opens, batch.closes = next_run(machine, time, duration)
        batch.free = batch.start = max(time, batch.opens)
        if batch.release > batch.start:
            batch.after = math.inf
            batch.start, batch.closes = next_run(machine, batch.release, duration)
        time = batch.start + duration
        set_end(state, batch, time)
    closing, price = closing_cost(state, machine, time)
    room = state.goal.cap - machine.tail_time - time
    slack = room if room >= 0 else math.inf
    if state.goal.makespan_weight > 0:
        slack = min(slack, 0.5 * state.now.softness)
    if machine.stop_tail > machine.first_tail:
        slack = 0.0
    lane.free = next_start(machine, time, 0.0)
    lane.end, lane.closing, lane.price, lane.slack = time, closing, price, slack
    tardiness, hours, kept = 0.0, 0.0, 0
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
        hours += batch.duration + batch.changeover
        kept += batch.kept
    cost = weight * tardiness + closing + lane.hour_cost * hours - state.now.keep_price * kept
    plan.cost += cost - lane.cost
    lane.tardiness, lane.hours, lane.kept, lane.cost = tardiness, hours, kept, cost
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
        duration = batch.duration + batch.changeover
        start = ready if ready <= batch.closes else next_start(machine, ready, duration)
        least = total + batch.price * (start - batch.start)
        if least > limit:
            return math.inf
        if start - batch.start <= batch.slack:
            return least
        state.space.effort += 4
        ready = start + duration
        total += state.now.tardiness_weight * (tardiness_at(state, batch, ready) - batch.tardiness)
    if ready - lane.end <= lane.slack:
        return total + lane.price * (ready - lane.end)
    return total + closing_cost(state, machine, ready)[0] - lane.closing


@kernel
def longer_cost(state: Record, machine: int, position: int, ready: float, more: float, limit: float) -> float:
    """As `delay_cost`, if the first of the batches also takes `more` time."""
    batch, weight = state.lots.batches[state.lots.lanes[machine].first + position], state.now.tardiness_weight
    duration = batch.duration + batch.changeover + more
    end = next_start(state.machines[machine], max(ready, batch.release), duration) + duration
    if end <= batch.end:
        return 0.0
    own = weight * (tardiness_at(state, batch, end) - batch.tardiness)
    return own + delay_cost(state, machine, position + 1, end, limit - own)
