"""Adaptive weights: what the LNS is told while it is hot, beyond the true cost.

A large part that is late would displace dozens of small ones, so no single step brings it forward. Lines that stay
late therefore weigh more at first. The weights are the true ones before a cycle ends.
"""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.lns.pinned_starts import misses_a_start, set_miss_cost, win_starts_back
from nestsched.heuristics.lns.sequences import shipment_of, weight_of
from nestsched.heuristics.lns.shipments import review
from nestsched.heuristics.lns.timing import retime
from nestsched.heuristics.plans.annealing import balance, set_temperature

# What was late is forgotten within about this share of a cycle.
MEMORY = 0.05


@kernel
def note_lateness(state: Record) -> None:
    for machine in state.fleet[: state.fleet_size]:
        sequence = state.lns.sequences[machine]
        for build in state.lns.builds[sequence.first : sequence.first + sequence.count]:
            for lot in state.lns.lots[build.first_lot : build.first_lot + build.lot_count]:
                shipment_of(state, lot.line).late |= build.end > state.parts[lot.line].due + 0.9 * state.goal.time_unit


@kernel
def reweigh(state: Record, fading: float, strength: float) -> None:
    plan = state.lns
    for index in plan.line_list[: plan.line_count]:
        line = plan.lines[index]
        line.overdue += fading * (line.late - line.overdue)
        factor = math.exp(strength * state.goal.adaptation * state.goal.overdue_power * line.overdue)
        line.late, line.weight = False, factor * line.true_weight
    for slot in range(state.fleet_size):
        sequence = plan.sequences[state.fleet[slot]]
        for build in plan.builds[sequence.first : sequence.first + sequence.count]:
            build.steady_from = math.inf
            for lot in plan.lots[build.first_lot : build.first_lot + build.lot_count]:
                lot.weight = weight_of(state, lot)
    plan.plain = strength == 0
    state.space.effort += 20 * state.lns.line_count


@kernel
def retime_all(state: Record) -> None:
    plan = state.lns
    plan.cost = 0.0
    for slot in range(state.fleet_size):
        sequence = plan.sequences[state.fleet[slot]]
        sequence.cost = 0.0
        retime(state, state.fleet[slot], 0)
        state.machines[state.fleet[slot]].end = sequence.end
    if plan.by_order:
        review(state)


@kernel
def adapt(state: Record, progress: float, elapsed: float) -> None:
    """Set the annealing state and the weights for a point of the cycle, `elapsed` after the last."""
    goal, left, fading = state.goal, (1 - progress) * state.reheat, min(1.0, elapsed / MEMORY)
    set_temperature(state, left)
    state.now.change_penalty = goal.tardiness_weight * state.lns.change_penalty
    state.now.build_penalty = goal.tardiness_weight * state.lns.build_penalty
    state.now.surcharge = goal.tardiness_weight * state.lns.surcharge
    set_miss_cost(state, progress, left)
    note_lateness(state)
    reweigh(state, fading, max(0.0, 1 - progress / (1 - goal.plain_finish)) ** 1.15 if goal.adaptation > 0 else 0.0)
    if goal.makespan_weight > 0:
        for slot in range(state.fleet_size):
            state.machines[state.fleet[slot]].end = state.lns.sequences[state.fleet[slot]].end
        balance(state)
    retime_all(state)
    if not state.now.miss_cost and misses_a_start(state):
        win_starts_back(state)
        retime_all(state)
