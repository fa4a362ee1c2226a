"""Completion bounds: what a set of remaining parts must still cost. They prune the recursion.

Each part either goes to the other machines, or follows on this one and is done as soon as it is scanned. Times are
rounded down to a grid of levels. No real completion is sooner, so the bound is valid.
"""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.exact.subsets.state import RECURSION, WORK_PER_CALL

# The table is single precision; shrinking each term keeps its sums below the true ones.
SHRINK = 1 - 1e-5


@kernel
def completion_at(state: Record, completions: Array, rest: int, time: float) -> float:
    return completions[rest * state.levels + int(min(time / state.step, state.levels - 1.0))]


@entry(RECURSION, [float], ["f4"])
def fill_completions(owner: Array, elsewhere: Array, completions: Array) -> bool:
    """`elsewhere` bounds each set's cost on the other machines. True once all sets are done."""
    state = owner[0]
    levels = state.levels
    stop = min(len(elsewhere), state.cursor + WORK_PER_CALL // 100)
    for rest in range(state.cursor, stop):
        row = completions[rest * levels : (rest + 1) * levels]
        for level in range(levels):
            row[level] = elsewhere[rest] * SHRINK
        for index in range(state.count):
            part = state.parts[index]
            if rest >> index & 1 and part.scan < math.inf:
                without, skip = (rest ^ 1 << index) * levels, int(min(part.scan / state.step, levels))
                later, costs = completions[without + skip : without + levels], part.cost_from
                for level in range(len(later)):
                    row[level] = min(row[level], costs[level] + later[level])
                for level in range(len(later), levels):
                    row[level] = min(row[level], costs[level] + completions[without + levels - 1])
    state.cursor = stop
    return stop == len(elsewhere)


@kernel
def pooled_bound(state: Record, rest: int) -> float:
    """The k-th part ends no earlier than the k lightest can, and is at best the one due k-th."""
    singly, paired, work, rank = 0.0, 0.0, 0.0, 0
    for index in range(state.count):
        if rest >> index & 1:
            part = state.parts[index]
            while not rest >> state.by_work[rank] & 1:
                rank += 1
            work += state.parts[state.by_work[rank]].work
            rank += 1
            end = state.pool_start + work
            if max(end, part.pool_end) > state.cap or part.pool_end == math.inf:
                return math.inf
            singly += part.weight * max(0.0, part.pool_end - part.due)
            paired += state.weight_floor * max(0.0, end - part.due)
    return max(singly, paired) if state.by_tardiness else 0.0


@entry(RECURSION, [float])
def bound_on_pool(owner: Array, bounds: Array) -> bool:
    """Bound each set's cost on a pool of machines that work as one. True once all sets are done."""
    state = owner[0]
    stop = min(len(bounds), state.cursor + WORK_PER_CALL // 10)
    for rest in range(state.cursor, stop):
        bounds[rest] = pooled_bound(state, rest)
    state.cursor = stop
    return stop == len(bounds)
