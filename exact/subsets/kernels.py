"""The compiled loops of the subset recursion: labelling on one machine, and merging machines.

A label is dropped only if another for its set ends no later and costs no more, or by a completion bound.
"""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.compiled.timing import next_start
from nestsched.exact.subsets.completion import completion_at
from nestsched.exact.subsets.state import LABEL, NONE, RECURSION, WORK_PER_CALL


@kernel
def set_tardiness(state: Record, parts: int, end: float) -> float:
    total = 0.0
    for index in range(state.count):
        part = state.parts[index]
        if part.due >= end:
            break
        total += (parts >> index & 1) * part.weight * (end - part.due)
    return total


@kernel
def add_label(state: Record, labels: Array, heads: Array, parts: int, end: float, cost: float, parent: int) -> None:
    """Insert a label unless one is as good, and drop those that it beats. The set has no children yet."""
    index, previous, reusable = heads[parts], NONE, NONE
    while index != NONE:
        label = labels[index]
        if label.end <= end and label.cost <= cost:
            return
        if label.end < end or label.cost < cost:
            previous = index
        else:
            reusable = index
            if previous == NONE:
                heads[parts] = label.next
            else:
                labels[previous].next = label.next
        index = label.next
    if reusable == NONE:
        if state.label_count == len(labels):
            state.full = True
            return
        reusable = state.label_count
        state.label_count += 1
    label = labels[reusable]
    label.end = end
    label.cost = cost
    label.parts = parts
    label.parent = parent
    label.next = heads[parts]
    heads[parts] = reusable


@kernel
def extend(state: Record, labels: Array, heads: Array, durations: Array, completions: Array, index: int) -> None:
    """Follow a label with every build of the remaining parts. A build without hope has no hopeful superset."""
    label, stack = labels[index], state.stack
    rest = (len(heads) - 1) ^ label.parts
    depth = stack[0].parts = stack[0].next = 0
    stack[0].release = label.end
    while depth >= 0:
        frame = stack[depth]
        added = frame.next
        while added < state.count and not rest >> added & 1:
            added += 1
        if added == state.count:
            depth -= 1
            continue
        frame.next = added + 1
        build = frame.parts | 1 << added
        state.work += 1
        release = max(frame.release, state.parts[added].release)
        end = next_start(state, release, durations[build]) + durations[build]
        if end > state.cap or end == math.inf:
            continue
        cost = label.cost + set_tardiness(state, build, end) if state.by_tardiness else 0.0
        if cost >= state.upper or cost + completion_at(state, completions, rest ^ build, end) >= state.upper:
            continue
        if cost + completion_at(state, completions, rest ^ build, end + state.least_fixed_time) < state.upper:
            add_label(state, labels, heads, label.parts | build, end, cost, index)
        depth += 1
        stack[depth].parts = build
        stack[depth].next = added + 1
        stack[depth].release = release


@entry(RECURSION, [LABEL], ["i4"], [float], ["f4"], [float])
def sequence_machine(
    owner: Array, labels: Array, heads: Array, durations: Array, completions: Array, values: Array
) -> bool:
    """Find the least value on one machine of each set that can be part of a better plan. True once all are done."""
    state = owner[0]
    state.work = 0
    while state.cursor < len(heads) and state.work < WORK_PER_CALL and not state.full:
        parts = state.cursor
        index = heads[parts]
        while index != NONE:
            label = labels[index]
            values[parts] = min(values[parts], label.cost if state.by_tardiness else label.end if parts else 0.0)
            extend(state, labels, heads, durations, completions, index)
            index = label.next
        state.cursor += 1
    return state.cursor == len(heads)


@entry(RECURSION, [float], [float], [float], [float])
def merge_machines(owner: Array, before: Array, values: Array, floors: Array, after: Array) -> bool:
    """The least value of every set on the machines so far and one more. True once all sets are done.

    `floors` bounds each set's cost on the machines that are not yet in `before`.
    """
    state = owner[0]
    work = 0
    while state.cursor < len(before) and work < 30 * WORK_PER_CALL:
        taken = state.cursor
        rest = (len(before) - 1) ^ taken
        known = before[taken]
        added = rest if known + floors[rest] < state.upper and known < math.inf else NONE
        while added != NONE:
            total = known + values[added] if state.by_tardiness else max(known, values[added])
            after[taken | added] = min(after[taken | added], total)
            added = (added - 1) & rest if added else NONE
            work += 1
        state.cursor += 1
        work += 1
    return state.cursor == len(before)
