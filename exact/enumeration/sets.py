"""Sets of copies as integers, their costs, and hash tables of them."""

import numpy as np

from nestsched.compiled.jit import Array, Record, kernel
from nestsched.compiled.randomness import scrambled
from nestsched.exact.enumeration.records import BIT_PRIME, NONE

# More lenient than the model's rule, so that rounding cannot make a heavy part late.
ON_TIME = 2e-12


@kernel
def fit_together(state: Record, one: int, other: int) -> bool:
    return one & other & state.singles == 0 and (one + other + state.bias) & state.guards == 0


@kernel
def holds(state: Record, whole: int, some: int) -> bool:
    return fit_together(state, some, state.full - whole)


@kernel
def first_line(state: Record, copies: int) -> int:
    return state.line_of_bit[np.uint64(copies & -copies) % np.uint64(BIT_PRIME)]


@kernel
def count_of(member: Record, copies: int) -> int:
    return (copies & member.mask) >> member.shift


@kernel
def cost_of(state: Record, copies: int, end: float) -> tuple[float, float]:
    """The tardiness of copies that end together, and the weight of the late ones."""
    cost, late_weight = 0.0, 0.0
    while copies:
        member = state.members[first_line(state, copies)]
        if end - member.due > ON_TIME * end:
            cost += count_of(member, copies) * member.weight * (end - member.due)
            late_weight += count_of(member, copies) * member.weight
        copies &= ~member.mask
        state.work += 4
    return cost, late_weight


@kernel
def slot_for(table: Array, entries: Array, copies: int) -> int:
    """Where a table holds the entry with these copies, or should. Its size is a power of two."""
    slot = int(np.int64(scrambled(np.uint64(copies)) >> np.uint64(1))) & (len(table) - 1)
    while table[slot] != NONE and entries[table[slot]].copies != copies:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def after_at(ticks: Array, position: float) -> float:
    """The most that a machine can profit from a point of the grid on."""
    if position >= len(ticks) - 1:
        return ticks[len(ticks) - 1].after
    tick = int(position)
    return ticks[tick].after + (position - tick) * (ticks[tick + 1].after - ticks[tick].after)


@kernel
def before_at(ticks: Array, position: float) -> float:
    tick = min(int(position), len(ticks) - 2)
    return ticks[tick].before + (position - tick) * (ticks[tick + 1].before - ticks[tick].before)
