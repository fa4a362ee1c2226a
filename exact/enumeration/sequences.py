"""Labelling: one machine's sequences of builds with a reduced cost under the gap, in the order of their ends.

A label is dropped only if another has the same copies and material, ends no later, and has no less profit.
"""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.compiled.timing import NO_MATERIAL, changeover, end_after, loaded_after
from nestsched.exact.enumeration.records import BUILD, CHOICE, CLASSES, ENUMERATION, LABEL, NONE, WORK_PER_CALL
from nestsched.exact.enumeration.sets import after_at, cost_of, fit_together, holds, slot_for
from nestsched.exact.lagrangian.records import TICK


@kernel
def after_time(state: Record, ticks: Array, time: float) -> float:
    return after_at(ticks, (time - state.origin) / state.step)


@kernel
def end_of(state: Record, build: Record, ready: float, loaded: int) -> float:
    """A build that would end too early waits. The schedule that is found in the end is timed anew."""
    return max(
        end_after(state, ready, build.release, build.duration, changeover(state, loaded, build.material)), build.opens
    )


@kernel
def least_reduced_cost(state: Record, ticks: Array, build: Record, cell: int) -> float:
    """What a build adds to the reduced cost of a sequence that ends in a cell."""
    first, last = max(state.available, state.origin + cell * state.step), state.origin + (cell + 1) * state.step
    end = end_of(state, build, first, NO_MATERIAL)
    if end > build.closes:
        return math.inf
    if end == build.opens:
        return after_time(state, ticks, last) - build.waiting
    cost, late_weight = cost_of(state, build.copies, end)
    if end > first + build.duration:
        return after_time(state, ticks, last) - (build.multiplier_sum - cost + after_time(state, ticks, end))
    kink = state.origin + state.step * math.ceil((end - state.origin) / state.step) - end
    reduced_cost = math.inf
    for delay in (0.0, min(kink, last - first), last - first):
        profit = build.multiplier_sum - cost - late_weight * delay + after_time(state, ticks, end + delay)
        reduced_cost = min(reduced_cost, after_time(state, ticks, first + delay) - profit)
    state.work += 30
    return reduced_cost


@kernel
def class_of(state: Record, reduced_cost: float) -> int:
    return int(min(max(reduced_cost / state.gap, 0.0) * CLASSES, CLASSES - 1.0))


@kernel
def sort_choices(state: Record, ticks: Array, builds: Array, choices: Array, cell: int, room: float) -> None:
    """Put the builds that add less than `room` after a cell into the first half of `choices`, roughly sorted."""
    ends, found, count = state.class_ends, choices[len(choices) // 2 :], 0
    for index in range(CLASSES + 1):
        ends[index] = 0
    for index in range(state.build_count):
        reduced_cost = least_reduced_cost(state, ticks, builds[index], cell)
        if reduced_cost < room:
            choice = found[count]
            choice.copies, choice.build, choice.reduced_cost = builds[index].copies, index, reduced_cost
            ends[class_of(state, reduced_cost) + 1] += 1
            count += 1
    for index in range(CLASSES):
        ends[index + 1] += ends[index]
    for index in range(count):
        own = class_of(state, found[index].reduced_cost)
        choices[ends[own]] = found[index]
        ends[own] += 1
    state.work += 8 * state.build_count


@kernel
def is_as_good(state: Record, label: Record, other: Record) -> bool:
    same_material = label.loaded == other.loaded or state.changeover_time == 0
    return same_material and label.end <= other.end and label.profit >= other.profit


@kernel
def add_label(state: Record, table: Array, labels: Array, cell: int) -> None:
    """Keep the label that has been written after the last, unless another with its copies is as good."""
    new = labels[state.label_count]
    slot = slot_for(table, labels, new.copies)
    index, new.twin = table[slot], NONE
    state.work += 100
    while index != NONE:
        if is_as_good(state, labels[index], new):
            return
        index = labels[index].twin
        state.work += 20
    index = table[slot]
    while index != NONE:
        label = labels[index]
        label.beaten = is_as_good(state, new, label)
        following = label.twin
        if not label.beaten:
            label.twin, new.twin = new.twin, index
        index = following
    new.beaten, new.next = False, state.heads[cell]
    table[slot] = state.heads[cell] = state.label_count
    state.label_count += 1
    state.full_up = state.label_count == len(labels)


@kernel
def room_of(state: Record, ticks: Array, label: Record) -> float:
    """How far a sequence's reduced cost may still rise."""
    return state.gap - state.best_path + label.profit + after_time(state, ticks, label.end)


@kernel
def extend(state: Record, ticks: Array, builds: Array, choices: Array, table: Array, labels: Array, index: int) -> None:
    label = labels[index]
    copies, room = label.copies, room_of(state, ticks, label)
    stop = state.class_ends[class_of(state, room)]
    for choice in choices[:stop]:
        if not fit_together(state, copies, choice.copies) or choice.reduced_cost >= room or state.full_up:
            continue
        build, new = builds[choice.build], labels[state.label_count]
        new.copies, new.end = copies + build.copies, end_of(state, build, label.end, label.loaded)
        cell = max(state.cursor, int(min((new.end - state.origin) / state.step, len(ticks) - 1.0)))
        state.work += 20
        if new.end <= build.closes and holds(state, new.copies, state.owed[cell]):
            new.profit = label.profit + build.multiplier_sum - cost_of(state, build.copies, new.end)[0]
            new.parent, new.build, new.loaded = index, choice.build, loaded_after(label.loaded, build.material)
            if room_of(state, ticks, new) > 0:
                add_label(state, table, labels, cell)
    state.work += 20 + 2 * stop


@entry(ENUMERATION, [TICK], [BUILD], [CHOICE], ["i4"], [LABEL])
def enumerate_sequences(owner: Array, ticks: Array, builds: Array, choices: Array, table: Array, labels: Array) -> bool:
    """Extend the labels of the cells from `cursor` on. True once all are done."""
    state = owner[0]
    state.work = 0
    if state.label_count == 0:
        for build in builds[: state.build_count]:
            cost = cost_of(state, build.copies, build.opens)[0]
            build.waiting = build.multiplier_sum - cost + after_time(state, ticks, build.opens)
        labels[0].copies, labels[0].end, labels[0].profit, labels[0].parent = 0, state.available, 0.0, NONE
        labels[0].loaded = state.loaded
        add_label(state, table, labels, state.cursor)
    while state.cursor < len(ticks) and state.work < WORK_PER_CALL and not state.full_up:
        if state.label != NONE:
            if not labels[state.label].beaten:
                extend(state, ticks, builds, choices, table, labels, state.label)
            state.label = labels[state.label].next
        elif state.heads[state.cursor] == NONE:
            state.cursor += 1
        else:
            index = state.label = state.heads[state.cursor]
            state.heads[state.cursor], room = NONE, 0.0
            while index != NONE:
                room, index = max(room, room_of(state, ticks, labels[index])), labels[index].next
            sort_choices(state, ticks, builds, choices, state.cursor, room)
    return state.cursor == len(ticks)
