"""The times and costs of sequences, and what a delay would cost.

A build caches the marginal cost of a delay of its end, and the slack up to which that holds exactly. Beyond the slack
it is a lower bound, and the delay is followed along the machine.
"""

import math

import numpy as np

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import after_work, changeover, end_after, loaded_after, next_run, next_start
from nestsched.heuristics.plans.annealing import closing_cost
from nestsched.heuristics.plans.state import NEVER_DUE


@kernel
def tardiness_at(state: Record, build: Record, end: float) -> float:
    if build.steady_from <= end <= build.steady_until:
        return build.tardiness + build.late_weight * (end - build.end)
    total = 0.0
    for index in range(build.first_lot, build.first_lot + build.lot_count):
        lot = state.lns.lots[index]
        total += lot.weight * max(0.0, end - lot.due)
    state.space.effort += build.lot_count // 2
    return total


@kernel
def set_end(state: Record, build: Record, end: float) -> None:
    if build.steady_from < end <= build.steady_until:
        build.tardiness += build.late_weight * (end - build.end)
    else:
        tardiness, late_weight, steady_from, steady_until = 0.0, 0.0, -NEVER_DUE, NEVER_DUE
        for index in range(build.first_lot, build.first_lot + build.lot_count):
            lot = state.lns.lots[index]
            late = lot.due < end
            tardiness += lot.weight * max(0.0, end - lot.due)
            late_weight += lot.weight * late
            steady_from = max(steady_from, lot.due if late else -NEVER_DUE)
            steady_until = min(steady_until, NEVER_DUE if late else lot.due)
        state.space.effort += build.lot_count
        build.tardiness, build.late_weight = tardiness, late_weight
        build.steady_from, build.steady_until = steady_from, steady_until
    build.end = end


@kernel
def loaded_before(state: Record, machine: int, position: int) -> int:
    plan = state.lns
    return (
        plan.builds[plan.sequences[machine].first + position - 1].loaded if position else state.machines[machine].loaded
    )


@kernel
def is_old(plan: Record, key: np.uint64) -> bool:
    low, high = 0, plan.old_count - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if plan.old_builds[middle].key < key else (low, middle)
    return plan.old_builds[low].key == key


@kernel
def is_attended(machine: Record, build: Record) -> bool:
    """Whether its changeover is work before its start, rather than a part of it."""
    return machine.attended_changeover and build.changeover > 0


@kernel
def outlay(goal: Record, hours: float, money: float) -> float:
    """What guides the search in place of the hours, where plans have costs."""
    return (1 - goal.thrift) * hours + goal.hours_per_money * money


@kernel
def money_for(state: Record, machine: Record, sequence: Record) -> float:
    total = 0.0
    for build in state.lns.builds[sequence.first : sequence.first + sequence.count]:
        total += machine.time_price * build.duration + machine.build_prices[build.material]
        total += (
            machine.changeover_price * (build.changeover > 0) + state.lns.volume_prices[build.material] * build.volume
        )
    state.space.effort += sequence.count
    return total


@kernel
def retime(state: Record, machine_index: int, position: int) -> None:
    """Recompute a sequence's times from a position on, and then its marginal costs and slacks from the back."""
    plan, machine = state.lns, state.machines[machine_index]
    sequence, weight = plan.sequences[machine_index], state.now.tardiness_weight
    time = plan.builds[sequence.first + position - 1].end if position > 0 else machine.start
    loaded = loaded_before(state, machine_index, position)
    for index in range(sequence.first + position, sequence.first + sequence.count):
        build = plan.builds[index]
        build.changeover = changeover(machine, loaded, build.material)
        build.loaded = loaded = loaded_after(loaded, build.material)
        build.kept = plan.old_count > 0 and is_old(plan, build.content + np.uint64(machine_index))
        duration = build.duration + build.changeover
        if is_attended(machine, build):
            time, duration = after_work(machine.shift_hours, time, build.changeover), build.duration
        if not build.after <= time <= build.closes or machine.down_count:
            build.after = time
            build.opens, build.closes = next_run(machine, time, duration)
        build.free = build.start = max(time, build.opens)
        if build.release > build.start:
            build.after = math.inf
            build.start, build.closes = next_run(machine, build.release, duration)
        if build.latest_start < math.inf:
            build.after, build.closes = math.inf, build.start
        time = build.start + duration
        set_end(state, build, time)
    closing, marginal_cost = closing_cost(state, machine, time)
    room = state.goal.cap - machine.tail_time - time
    slack = room if room >= 0 else math.inf
    if state.goal.makespan_weight > 0:
        slack = min(slack, 0.5 * state.now.smoothing)
    if machine.stop_tail > machine.first_tail:
        slack = 0.0
    sequence.free = next_start(machine, time, 0.0)
    sequence.end, sequence.closing, sequence.marginal_cost, sequence.slack = time, closing, marginal_cost, slack
    tardiness, hours, kept, missed = 0.0, 0.0, 0, 0.0
    for index in range(sequence.first + sequence.count - 1, sequence.first - 1, -1):
        build = plan.builds[index]
        wait = time - build.end
        if wait > 0:
            marginal_cost, slack = 0.0, wait + (slack if marginal_cost == 0 else 0.0)
        marginal_cost += weight * build.late_weight
        slack = min(slack, build.steady_until - build.end)
        build.marginal_cost, build.slack = marginal_cost, slack
        time, slack = build.start, min(slack, build.closes - build.start)
        if is_attended(machine, build):
            # What a delay of the build before does to this one can only be followed.
            time, marginal_cost, slack = -math.inf, 0.0, 0.0
        tardiness += build.tardiness
        hours += build.duration + build.changeover + plan.lot_hours * build.lot_count
        kept, missed = kept + build.kept, missed + max(0.0, build.start - build.latest_start)
    sequence.money = money_for(state, machine, sequence) if state.goal.is_priced else 0.0
    spent = outlay(state.goal, hours, sequence.money)
    cost = weight * tardiness + closing + state.goal.hour_cost * spent - state.now.change_penalty * kept
    cost += state.now.build_penalty * sequence.count + state.now.miss_cost * missed
    plan.cost += cost - sequence.cost
    sequence.missed = missed
    sequence.tardiness, sequence.hours, sequence.kept, sequence.cost = tardiness, hours, kept, cost
    state.space.effort += 5 * sequence.count - 3 * position + 8


@kernel
def miss_cost(state: Record, build: Record, ready: float) -> float:
    """At least, if a build must wait until after its pinned start."""
    if not state.now.miss_cost:
        return math.inf
    return state.now.miss_cost * max(0.0, ready - max(build.start, build.latest_start))


@kernel
def delay_cost(state: Record, machine_index: int, position: int, ready: float, limit: float) -> float:
    """The cost if a sequence's builds from a position on must wait until `ready`; infinity once it passes `limit`."""
    plan, machine = state.lns, state.machines[machine_index]
    sequence, total = plan.sequences[machine_index], 0.0
    for index in range(sequence.first + position, sequence.first + sequence.count):
        build = plan.builds[index]
        duration = build.duration + build.changeover
        if is_attended(machine, build):
            ready, duration = after_work(machine.shift_hours, ready, build.changeover), build.duration
        if ready <= build.start:
            return total
        if ready > build.latest_start:
            total += miss_cost(state, build, ready)
        start = ready if ready <= build.closes else next_start(machine, ready, duration)
        least = total + build.marginal_cost * (start - build.start)
        if least > limit:
            return math.inf
        if start - build.start <= build.slack:
            return least
        state.space.effort += 4
        ready = start + duration
        total += state.now.tardiness_weight * (tardiness_at(state, build, ready) - build.tardiness)
    if ready - sequence.end <= sequence.slack:
        return total + sequence.marginal_cost * (ready - sequence.end)
    return total + closing_cost(state, machine, ready)[0] - sequence.closing


@kernel
def longer_cost(state: Record, machine: int, position: int, ready: float, more: float, limit: float) -> float:
    """As `delay_cost`, if the changeover of the first of the builds takes `more` time."""
    build, weight = state.lns.builds[state.lns.sequences[machine].first + position], state.now.tardiness_weight
    missed = miss_cost(state, build, ready) if ready > build.latest_start else 0.0
    end = end_after(state.machines[machine], ready, build.release, build.duration, build.changeover + more)
    if end <= build.end:
        return missed
    own = missed + weight * (tardiness_at(state, build, end) - build.tardiness)
    return own + delay_cost(state, machine, position + 1, end, limit - own)
