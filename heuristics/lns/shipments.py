"""Lateness by order. A shipment is as late as its last lot, so its cost does not fall apart by machine.

A review makes it do so for the moment. It moves each lot's due date by its shipment's lateness, and leaves the
shipment's weight to its last lot on each machine. A delay then costs only what it adds. After a review the plan's cost
is exact, and no step is judged without one.
"""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.lns.sequences import due_of, shipment_of
from nestsched.heuristics.lns.timing import retime
from nestsched.heuristics.plans.state import NONE


@kernel
def measure_lateness(state: Record) -> float:
    """Note how late each shipment is, and return their tardiness under the present weights."""
    plan, total = state.lns, 0.0
    for line in plan.line_list[: plan.line_count]:
        plan.lines[line].lateness, plan.lines[line].seen_on = 0.0, NONE
    plan.order_tardiness = 0.0
    for machine in state.fleet[: state.fleet_size]:
        sequence = plan.sequences[machine]
        for build in plan.builds[sequence.first : sequence.first + sequence.count]:
            for lot in plan.lots[build.first_lot : build.first_lot + build.lot_count]:
                shipment = shipment_of(state, lot.line)
                more = max(0.0, build.end - state.parts[lot.line].due - shipment.lateness)
                shipment.lateness += more
                total += shipment.weight * more
                plan.order_tardiness += shipment.true_weight * more
            state.space.effort += build.lot_count
    state.space.effort += plan.line_count // 2
    return total


@kernel
def review(state: Record) -> None:
    plan, cost = state.lns, state.now.tardiness_weight * measure_lateness(state)
    for machine in state.fleet[: state.fleet_size]:
        sequence, first_changed = plan.sequences[machine], NONE
        for position in range(sequence.count - 1, -1, -1):
            build = plan.builds[sequence.first + position]
            for lot in plan.lots[build.first_lot : build.first_lot + build.lot_count]:
                shipment, due = shipment_of(state, lot.line), due_of(state, lot.line)
                weight = shipment.weight if shipment.seen_on != machine else 0.0
                if lot.weight != weight or (lot.due != due and weight > 0):
                    build.steady_from, first_changed = math.inf, position
                lot.due, lot.weight, shipment.seen_on = due, weight, machine
            state.space.effort += build.lot_count
        if first_changed != NONE:
            retime(state, machine, first_changed)
        cost += sequence.cost - state.now.tardiness_weight * sequence.tardiness
    plan.cost = cost


@kernel
def forget_caches(state: Record) -> None:
    """After a step is undone. Its reviews have changed lots that it shared with the sequences that are put back."""
    plan = state.lns
    for machine in plan.touched[: plan.touched_count]:
        sequence = plan.sequences[machine]
        for build in plan.builds[sequence.first : sequence.first + sequence.count]:
            build.steady_from = math.inf
        retime(state, machine, 0)
