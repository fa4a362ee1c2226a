"""Recreating: removed copies go back, line by line, where they cost the least under this step's noise."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import uniform
from nestsched.heuristics.lns.insertion import find_insertion, make_insertion
from nestsched.heuristics.lns.one_orientation import narrow_orientations
from nestsched.heuristics.lns.pinned_starts import breaks_a_pin
from nestsched.heuristics.lns.records import ARENA, MAX_REMOVED
from nestsched.heuristics.lns.sequences import due_of
from nestsched.heuristics.lns.shipments import review

LEAST_ACCEPTED_RISK = 0.2


@kernel
def give_rank(plan: Record, slot: int, rank: float) -> None:
    """Sort a removed lot in among those before it, which have their ranks."""
    line, count = plan.removed[slot].line, plan.removed[slot].count
    while slot > 0 and plan.removed[slot - 1].rank > rank:
        plan.removed[slot] = plan.removed[slot - 1]
        slot -= 1
    plan.removed[slot].line, plan.removed[slot].count, plan.removed[slot].rank = line, count, rank


@kernel
def rank_removed(state: Record) -> None:
    plan, rule = state.lns, uniform(state)
    for slot in range(plan.removed_count):
        line, count = plan.removed[slot].line, plan.removed[slot].count
        part, rank = state.parts[line], uniform(state)
        if rule < state.goal.by_due_share:
            rank = (
                min(due_of(state, line) / state.goal.time_unit, 1e9) + 1e-5 * rank - 1e-3 * part.relative_size * count
            )
        elif rule < state.goal.by_due_share + state.goal.by_size_share:
            rank = -part.relative_size * (1 + rank)
        give_rank(plan, slot, rank)
    state.space.effort += plan.removed_count * (8 + plan.removed_count // 4)


@kernel
def draw_noise(state: Record) -> None:
    noise = state.lns.noise
    noise.hour_factor = 1 + 0.7 * uniform(state)
    noise.machine_noise = uniform(state)
    noise.fixed_share = uniform(state) if uniform(state) < 0.24 else 1.0
    noise.area_share = math.exp(5 * uniform(state) - 3) if uniform(state) < 0.5 else 0.0
    noise.blink = 0.03 * uniform(state)
    noise.accepted_risk = LEAST_ACCEPTED_RISK + (1 - LEAST_ACCEPTED_RISK) * uniform(state)


@kernel
def reinsert(state: Record, limit: float) -> bool:
    plan = state.lns
    rank_removed(state)
    draw_noise(state)
    for slot in range(plan.removed_count):
        line, left = plan.removed[slot].line, plan.removed[slot].count
        # An insertion is dearer than its true cost by what the noise adds to the cost of its hours.
        markup = 5 * state.goal.hour_cost * state.goal.time_unit * (10 + state.parts[line].relative_size)
        markup *= 1 + 3 * state.goal.thrift
        plan.insertion_number += 1
        while left > 0:
            crowded = max(2 * plan.tops.builds, plan.tops.lots, plan.tops.placements) > ARENA // 2
            narrow_orientations(state, line)
            if plan.cost > limit or crowded or not find_insertion(state, line, left, limit - plan.cost + markup):
                return False
            left -= make_insertion(state)
            if plan.by_order and plan.sequences[plan.insertion.machine].tardiness > 1e-5 * state.goal.time_unit:
                review(state)
    return True


@kernel
def recreate(state: Record, limit: float) -> bool:
    """Place all removed copies. Gives up once the plan's cost passes `limit`: it can only rise."""
    plan = state.lns
    if plan.removed_count == MAX_REMOVED or breaks_a_pin(state):
        return False
    if plan.by_order:
        review(state)
    is_whole = reinsert(state, limit)
    if plan.by_order and is_whole:
        review(state)
    return is_whole and plan.cost <= limit and not breaks_a_pin(state)
