"""Ruin and recreate under annealing."""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.compiled.randomness import uniform
from nestsched.heuristics.kernels.archive import claim_slot
from nestsched.heuristics.kernels.ranking import beats
from nestsched.heuristics.kernels.state import NONE, STATE
from nestsched.heuristics.lots.fitting import first_misfit
from nestsched.heuristics.lots.lanes import begin_step, undo_step
from nestsched.heuristics.lots.loosening import eject
from nestsched.heuristics.lots.recreating import recreate
from nestsched.heuristics.lots.rows import builds_gone, load, objectives, store
from nestsched.heuristics.lots.ruining import ruin
from nestsched.heuristics.lots.steering import retime_all, steer

STEP_EFFORT = 100
# How often a step may be recreated, when a build turns out not to nest.
ROUNDS = 3
# The arenas are cleared out once they have grown by this much, so that they stay in the processor's cache.
GROWTH = 20_000
# Steering happens at least this often in a cycle, and after this much effort.
STEERINGS, STEERING_EFFORT = 60, 500_000


@kernel
def surcharge(state: Record) -> float:
    """For the changed builds beyond the allowance. It belongs to no lane, so the plan's cost leaves it out."""
    return state.now.surcharge * max(0, builds_gone(state) - state.lots.allowance)


@kernel
def step(state: Record) -> bool:
    """Ruin and recreate once, and keep the result if it passes the Metropolis test and nests."""
    cost = state.lots.cost
    limit = cost + surcharge(state) - state.now.temperature * math.log(1.0 - uniform(state))
    state.space.effort += STEP_EFFORT
    begin_step(state)
    for _ in range(ROUNDS if ruin(state) else 0):
        state.now.toll = state.now.keep_price + state.now.surcharge * (builds_gone(state) >= state.lots.allowance)
        if not recreate(state, limit - surcharge(state)) or state.lots.cost + surcharge(state) > limit:
            break
        machine, position = first_misfit(state)
        if machine == NONE:
            return True
        eject(state, machine, position)
    undo_step(state, cost)
    return False


@kernel
def keep_if_best(state: Record) -> None:
    tardiness, makespan, hours = objectives(state)
    # Under other weights the lanes know their true tardiness only if there is none.
    if state.lots.plain or tardiness == 0:
        if beats(state.goal, tardiness, makespan, hours, state.best):
            store(state, state.best, 0)
        slot = claim_slot(state.archive, tardiness, makespan) if state.keeps_front else NONE
        if slot != NONE:
            store(state, state.archive.pool, slot * state.part_count)


@kernel
def arena_use(plan: Record) -> int:
    return max(4 * plan.tops.batches, plan.tops.lots, plan.tops.spots)


@entry(STATE, float, float, int)
def rebuild(owner: Array, first_position: float, last_position: float, effort: int) -> None:
    """Go on from the plan in `current` over a span of the cycle, and leave the plan reached there."""
    state = owner[0]
    space, plan = state.space, state.lots
    begun, pace = space.effort, (last_position - first_position) / effort
    while space.effort - begun < effort:
        load(state, state.current)
        retime_all(state)
        stride = int(max(200 * plan.line_count, min(STEERING_EFFORT, 1 / (STEERINGS * pace + 1e-300))))
        room, stop = arena_use(plan) + GROWTH, 0
        while True:
            if space.effort >= stop:
                steer(state, min(1.0, first_position + pace * (space.effort - begun)), pace * min(stride, effort))
                stop = space.effort + stride
            if step(state) and state.keeps_best:
                keep_if_best(state)
            if space.effort - begun >= effort or arena_use(plan) > room:
                break
        store(state, state.current, 0)
