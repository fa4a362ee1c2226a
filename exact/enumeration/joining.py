"""Set partitioning by depth-first search: one sequence for each machine, so that every copy is built once."""

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.exact.enumeration.records import COLUMN, ENUMERATION, KIND, NONE, WORK_PER_CALL
from nestsched.exact.enumeration.sets import first_line, holds


@kernel
def column_for(kind: Record, by_copies: Array, copies: int) -> int:
    low, high = kind.first, kind.stop
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if by_copies[middle].copies < copies else (low, middle)
    return low if low < kind.stop and by_copies[low].copies == copies else NONE


@kernel
def keep_if_best(state: Record, kinds: Array, depth: int, reduced_cost: float) -> None:
    """The frames before `depth` build everything, and the machines that are left stand idle."""
    for kind in kinds:
        reduced_cost += kind.left * kind.idle_reduced_cost
    if reduced_cost < state.gap:
        state.gap, state.found = reduced_cost, depth
        for index in range(depth):
            state.best[index] = state.frames[index]


@kernel
def finish(state: Record, kinds: Array, by_copies: Array, depth: int) -> bool:
    """True if a new frame needs no search: nothing is left to build, or only one machine to build it."""
    frame, machines, last = state.frames[depth], 0, 0
    for index in range(len(kinds)):
        machines += kinds[index].left
        last = index if kinds[index].left else last
    column = column_for(kinds[last], by_copies, frame.rest) if machines == 1 else NONE
    if frame.rest == 0:
        keep_if_best(state, kinds, depth, frame.reduced_cost)
    elif column != NONE:
        frame.kind, frame.label, kinds[last].left = last, by_copies[column].label, 0
        keep_if_best(state, kinds, depth + 1, frame.reduced_cost + by_copies[column].reduced_cost)
        kinds[last].left = 1
    state.work += 80
    return frame.rest == 0 or machines <= 1


@entry(ENUMERATION, [KIND], [COLUMN], [COLUMN])
def join(owner: Array, kinds: Array, by_cost: Array, by_copies: Array) -> bool:
    """Some machine builds the first line that is left: try each sequence that begins its set with that line.

    The gap falls with each join that is found. True once all have been tried.
    """
    state = owner[0]
    state.work = 0
    while state.depth >= 0 and state.work < WORK_PER_CALL:
        frame = state.frames[state.depth]
        if frame.kind == NONE and finish(state, kinds, by_copies, state.depth):
            frame.kind, frame.column, frame.stop = len(kinds) - 1, 0, 0
        room = state.gap - frame.reduced_cost
        for index in range(len(kinds)):
            room -= (kinds[index].left - (index == frame.kind)) * kinds[index].least_reduced_cost
        begun = column = frame.column
        while column < frame.stop and by_cost[column].reduced_cost < room:
            if holds(state, frame.rest, by_cost[column].copies):
                break
            column += 1
        state.work += 10 + 2 * (column - begun)
        if column < frame.stop and by_cost[column].reduced_cost < room:
            frame.column, frame.label = column + 1, by_cost[column].label
            kinds[frame.kind].left -= 1
            state.depth += 1
            deeper = state.frames[state.depth]
            deeper.rest, deeper.reduced_cost = (
                frame.rest - by_cost[column].copies,
                frame.reduced_cost + by_cost[column].reduced_cost,
            )
            deeper.kind, deeper.column, deeper.stop = NONE, 0, 0
        elif frame.kind + 1 < len(kinds):
            frame.kind += 1
            kind, line = kinds[frame.kind], first_line(state, frame.rest)
            frame.column, frame.stop = kind.by_line[line], kind.by_line[line + 1] if kind.left else 0
        else:
            state.depth -= 1
            if state.depth >= 0:
                kinds[state.frames[state.depth].kind].left += 1
    return state.depth < 0
