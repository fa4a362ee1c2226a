"""What the search is told while it is hot, beyond the true cost.

A large part that is late would displace dozens of small ones, so no single step brings it forward. Large lines,
and lines that stay late, therefore weigh more at first. Hours are dearer on machines that print what is late.
"""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.kernels.cooling import balance, set_climate
from nestsched.heuristics.lots.rows import objectives
from nestsched.heuristics.lots.timing import retime

# What was late is forgotten within about this share of a cycle.
MEMORY = 0.05


@kernel
def note_lateness(state: Record, fading: float) -> None:
    """Update which lines are overdue, and which machines are in demand."""
    plan, total = state.lots, 1e-300
    for material in range(state.material_count):
        plan.material_tardiness[material] = 0.0
    for slot in range(state.fleet_size):
        lane = plan.lanes[state.fleet[slot]]
        for batch in plan.batches[lane.first : lane.first + lane.count]:
            for lot in plan.lots[batch.first_lot : batch.first_lot + batch.lot_count]:
                plan.lines[lot.line].late |= batch.end > lot.due + 0.9 * state.goal.time_unit
                tardiness = lot.count * state.parts[lot.line].weight * max(0.0, batch.end - lot.due)
                plan.material_tardiness[batch.material] += tardiness
                total += tardiness
    for slot in range(state.fleet_size):
        lane, demand = plan.lanes[state.fleet[slot]], 0.0
        for material in range(state.material_count):
            demand += state.machines[state.fleet[slot]].prints[material] * plan.material_tardiness[material] / total
        lane.demand += 0.3 * fading * (demand - lane.demand)


@kernel
def reweigh(state: Record, fading: float, strength: float) -> None:
    plan = state.lots
    for slot in range(state.lots.line_count):
        index = state.lots.line_list[slot]
        line, part = plan.lines[index], state.parts[index]
        line.overdue += fading * (line.late - line.overdue)
        line.late, line.weight = False, part.weight
        if strength > 0:
            push = state.goal.overdue_power * line.overdue + state.goal.size_power * math.log(max(1.0, part.heft / 3))
            line.weight *= math.exp(strength * (state.goal.adaptation * push + line.whim))
    for slot in range(state.fleet_size):
        lane = plan.lanes[state.fleet[slot]]
        for batch in plan.batches[lane.first : lane.first + lane.count]:
            batch.steady_from = math.inf
            for lot in plan.lots[batch.first_lot : batch.first_lot + batch.lot_count]:
                lot.weight = lot.count * plan.lines[lot.line].weight
    plan.plain = strength == 0
    state.space.effort += 20 * state.lots.line_count


@kernel
def retime_all(state: Record) -> None:
    plan, least_demand = state.lots, 1.0
    for slot in range(state.fleet_size):
        least_demand = min(least_demand, plan.lanes[state.fleet[slot]].demand)
    plan.cost = 0.0
    for slot in range(state.fleet_size):
        lane = plan.lanes[state.fleet[slot]]
        lane.cost = 0.0
        lane.hour_cost = state.now.hour_cost * (1 + state.goal.scarcity * (lane.demand - least_demand))
        retime(state, state.fleet[slot], 0)
        state.machines[state.fleet[slot]].end = lane.end


@kernel
def steer(state: Record, progress: float, elapsed: float) -> None:
    """Set the climate and the weights for a point of the cycle, `elapsed` after the last."""
    goal, left, fading = state.goal, (1 - progress) * state.reheat, min(1.0, elapsed / MEMORY)
    set_climate(state, left)
    state.now.hour_cost = goal.hour_cost * goal.hour_factor**left
    state.now.keep_price = goal.tardiness_weight * state.lots.keep_price
    state.now.surcharge = max(goal.tardiness_weight * state.lots.surcharge, goal.hot_penalty * state.now.temperature)
    note_lateness(state, fading)
    reweigh(state, fading, max(0.0, 1 - progress / (1 - goal.plain_finish)) ** 1.15 if goal.adaptation > 0 else 0.0)
    if goal.makespan_weight > 0:
        for slot in range(state.fleet_size):
            state.machines[state.fleet[slot]].end = state.lots.lanes[state.fleet[slot]].end
        balance(state)
    retime_all(state)
    state.lots.per_horizon = 1 / (objectives(state)[1] + 1e-300)
