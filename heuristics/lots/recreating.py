"""Recreating: loose copies go, line by line, where they cost the least."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import uniform
from nestsched.heuristics.lots.offers import find_offer, take_offer
from nestsched.heuristics.lots.records import ARENA, MAX_LOOSE

LEAST_DARING = 0.2


@kernel
def rank_loose(state: Record) -> None:
    plan, rule = state.lots, uniform(state)
    for slot in range(plan.loose_count):
        line, count = plan.loose[slot].line, plan.loose[slot].count
        part, rank = state.parts[line], uniform(state)
        if rule < state.goal.by_due_share:
            rank = min(part.due / state.goal.time_unit, 1e9) + 1e-5 * rank - 1e-3 * part.heft * count
        elif rule < state.goal.by_due_share + state.goal.by_size_share:
            rank = -part.heft * (1 + rank)
        hole = slot
        while hole > 0 and plan.loose[hole - 1].rank > rank:
            plan.loose[hole] = plan.loose[hole - 1]
            hole -= 1
        plan.loose[hole].line, plan.loose[hole].count, plan.loose[hole].rank = line, count, rank
    state.space.effort += plan.loose_count * (8 + plan.loose_count // 4)


@kernel
def draw_taste(state: Record) -> None:
    taste, variety = state.lots.taste, state.goal.noise
    taste.hour_factor = 1 + 0.7 * variety * uniform(state)
    taste.machine_noise = variety * uniform(state)
    taste.earliness = state.goal.earliness * uniform(state)
    taste.fixed_share = uniform(state) if uniform(state) < 0.24 * variety else 1.0
    taste.area_share = math.exp(5 * uniform(state) - 3) if uniform(state) < 0.5 else 0.0
    taste.blink = 0.03 * variety * uniform(state)
    taste.daring = LEAST_DARING + (1 - LEAST_DARING) * uniform(state)


@kernel
def recreate(state: Record, limit: float) -> bool:
    """Place all loose copies. Gives up once the plan's cost passes `limit`: it can only rise."""
    plan = state.lots
    if plan.loose_count == MAX_LOOSE:
        return False
    rank_loose(state)
    draw_taste(state)
    for slot in range(plan.loose_count):
        line, left = plan.loose[slot].line, plan.loose[slot].count
        # An offer is dearer than its true cost by what the taste adds to the price of its hours.
        markup = 5 * state.now.hour_cost * state.goal.time_unit * (10 + state.parts[line].heft)
        plan.insertion += 1
        while left > 0:
            crowded = max(2 * plan.tops.batches, plan.tops.lots, plan.tops.spots) > ARENA // 2
            if plan.cost > limit or crowded or not find_offer(state, line, left, limit - plan.cost + markup):
                return False
            left -= take_offer(state)
    return plan.cost <= limit
