"""The loop of the LNS: ruin and recreate under simulated annealing.

A step is kept or undone as a whole, so the plan is valid between steps.
"""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.compiled.randomness import uniform
from nestsched.heuristics.lns.adaptive_weights import adapt, retime_all
from nestsched.heuristics.lns.fitting import first_misfit
from nestsched.heuristics.lns.pinned_starts import misses_a_start
from nestsched.heuristics.lns.recreating import recreate
from nestsched.heuristics.lns.removal import eject
from nestsched.heuristics.lns.rows import builds_gone, load, money, objectives, penalty, store
from nestsched.heuristics.lns.ruining import ruin
from nestsched.heuristics.lns.sequences import begin_step, undo_step
from nestsched.heuristics.lns.shipments import forget_caches
from nestsched.heuristics.lns.trials import cost_in_trials, rank_in_trials, redraw
from nestsched.heuristics.plans.archive import claim_slot
from nestsched.heuristics.plans.ranking import outranks
from nestsched.heuristics.plans.state import NONE, STATE

STEP_EFFORT = 100
# How often a step may be recreated, when a build turns out not to nest.
ROUNDS = 3
# The arenas are cleared out once they have grown by this much, so that they stay in the processor's cache.
GROWTH = 20_000
# The weights adapt at least this often in a cycle, and after this much effort.
ADAPTATIONS, ADAPTATION_EFFORT = 60, 500_000


@kernel
def surcharge(state: Record) -> float:
    """For the changed builds beyond the allowance. It belongs to no sequence, so the plan's cost leaves it out."""
    return state.now.surcharge * max(0, builds_gone(state) - state.lns.allowance)


@kernel
def step(state: Record) -> bool:
    """Ruin and recreate once, and keep the result if it passes the Metropolis test and nests."""
    cost, trials, top = state.lns.cost, state.lns.trials, state.lns.trials.top
    limit = cost + surcharge(state) - state.now.temperature * math.log(1.0 - uniform(state))
    limit_in_trials = tried = limit - cost + trials.cost
    if trials.are_on:
        limit -= state.goal.hope * state.goal.time_unit * math.log(1.0 - uniform(state))
    state.space.effort += STEP_EFFORT
    begin_step(state)
    for _ in range(ROUNDS if ruin(state) else 0):
        state.now.next_penalty = state.now.change_penalty + state.now.surcharge * (
            builds_gone(state) >= state.lns.allowance
        )
        if not recreate(state, limit - surcharge(state)) or state.lns.cost + surcharge(state) > limit:
            break
        state.lns.gain = cost - state.lns.cost
        if trials.are_on:
            tried = cost_in_trials(state)
            if tried + surcharge(state) > limit_in_trials:
                break
            state.lns.gain = trials.cost - tried
        machine, position = first_misfit(state)
        if machine == NONE:
            trials.cost = tried
            return True
        if position == NONE or not eject(state, machine, position):
            break
    undo_step(state, cost)
    trials.top = top
    if state.lns.by_order:
        forget_caches(state)
        state.lns.cost = cost
    return False


@kernel
def keep_if_best(state: Record) -> None:
    tardiness, makespan, hours = objectives(state)
    charged = tardiness + penalty(state)
    # Under other weights the sequences know their true tardiness only if there is none.
    if state.lns.plain or state.lns.by_order or charged == 0:
        if outranks(state.goal, charged, makespan, hours, money(state), state.best):
            store(state, state.best, 0)
        slot = claim_slot(state.archive, tardiness, makespan) if state.keeps_front else NONE
        if slot != NONE:
            store(state, state.archive.pool, slot * state.part_count)


@kernel
def arena_use(plan: Record) -> int:
    return max(4 * plan.tops.builds, plan.tops.lots, plan.tops.placements)


@entry(STATE, float, float, int)
def run_lns(owner: Array, first_position: float, last_position: float, effort: int) -> None:
    """Go on from the plan in `current` over a span of the cycle, and leave the plan reached there."""
    state = owner[0]
    space, plan = state.space, state.lns
    begun, pace = space.effort, (last_position - first_position) / max(1, effort)
    while space.effort - begun < effort:
        load(state, state.current)
        retime_all(state)
        stride = int(max(200 * plan.line_count, min(ADAPTATION_EFFORT, 1 / (ADAPTATIONS * pace + 1e-300))))
        room, stop = arena_use(plan) + GROWTH, 0
        while True:
            is_due = space.effort >= stop
            if is_due:
                adapt(state, min(1.0, first_position + pace * (space.effort - begun)), pace * min(stride, effort))
                stop = space.effort + stride
            if plan.trials.are_on and (is_due or plan.trials.top > plan.trials.room):
                redraw(state)
            if step(state) and state.keeps_best and not misses_a_start(state):
                keep_if_best(state)
            if space.effort - begun >= effort or arena_use(plan) > room:
                break
        store(state, state.current, 0)
    if plan.trials.are_on:
        load(state, state.current)
        retime_all(state)
        rank_in_trials(state)
