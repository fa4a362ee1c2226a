"""The backward pass: the best profit from each tick on.

With the forward pass, it gives the best path on which a line ends at a given tick, for reduced cost fixing. That value
is never too low, so no better schedule is fixed away.
"""

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.exact.lagrangian.knapsacks import (
    best_build,
    choose_actives,
    choose_slots,
    farthest_back,
    finish_value,
    gain_of,
    may_span,
)
from nestsched.exact.lagrangian.records import BEGIN, DUAL, FINISH, LINE, NEVER, NODE, PATHS, SPAN, TICK, WORK_PER_CALL


@kernel
def note_reach(
    state: Record, lines: Array, build_class: Record, dual: Record, reach: Array, tick: int, after: float
) -> None:
    """A path that has to take a line loses at least what the line fails to pay."""
    for index in range(build_class.first, build_class.slot_stop):
        slot = state.slots[index]
        slot.through = finish_value(state, state.actives[slot.active]) + after if slot.node.line == FINISH else NEVER
    for index in range(build_class.slot_stop - 1, build_class.first - 1, -1):
        slot = state.slots[index]
        node, source = slot.node, state.slots[slot.node.source]
        source.through = max(source.through, slot.through)
        if node.line >= 0 and tick >= node.first:
            gain = gain_of(node, lines[node.line], dual, tick)
            at = node.line * state.tick_count + tick
            reach[at] = max(reach[at], slot.through + min(0.0, gain))


@kernel
def offer_to_starts(state: Record, active: Record, ticks: Array, build_class: Record, dual: float, tick: int) -> None:
    best, top = NEVER, farthest_back(ticks, build_class, state.slots[active.slot].node, tick)
    for back in range(top + 1):
        if back < active.length:
            best = max(best, state.rows[active.row + back])
        if may_span(ticks, build_class, tick, back):
            ticks[tick - back].after = max(ticks[tick - back].after, best + dual * back)
    state.work += 3 * max(top, 0)


@kernel
def offer_builds(state: Record, ticks: Array, build_class: Record, dual: float, tick: int) -> None:
    """Run the knapsack tree from its leaves to its roots. The rows now hold the best profits by their ticks."""
    stop = 0
    for active in state.actives[: state.active_count]:
        stop = stop if active.line == FINISH else max(stop, active.row + active.length)
    for place in range(stop):
        state.rows[place] = NEVER
    for index in range(state.active_count - 1, -1, -1):
        active = state.actives[index]
        source = state.actives[active.source]
        if active.line == BEGIN:
            offer_to_starts(state, active, ticks, build_class, dual, tick)
        elif active.line == FINISH:
            if active.ticks < source.length:
                at = source.row + active.ticks
                state.rows[at] = max(state.rows[at], ticks[tick].after + active.gain + source.extra)
        elif active.row != source.row:
            for place in range(active.length):
                value, at = state.rows[active.row + place], source.row + place
                state.rows[at] = max(state.rows[at], value)
                if place + active.ticks < source.length:
                    state.rows[at + active.ticks] = max(state.rows[at + active.ticks], value + active.gain)
            state.work += 3 * active.length


@entry(PATHS, [NODE], [SPAN], [LINE], ["?"], [DUAL], [TICK], [float])
def backward_pass(
    owner: Array, nodes: Array, classes: Array, lines: Array, allowed: Array, duals: Array, ticks: Array, reach: Array
) -> bool:
    """Raise the ticks' `after` from zero, back from `cursor`. True once all are done.

    `reach` is raised to the best path by line and tick. It leaves out builds that start and end at one tick.
    """
    state = owner[0]
    state.work = 0
    for build_class in classes:
        choose_slots(state, nodes, lines, build_class, duals[:0], 0)
    while state.cursor >= 0 and state.work < WORK_PER_CALL:
        tick, within = state.cursor, 0.0
        if tick + 1 < len(ticks):
            ticks[tick].after = max(ticks[tick].after, ticks[tick + 1].after)
        if state.repeats > 0 and ticks[tick].may_start:
            for number, build_class in enumerate(classes):
                dual = duals[number * len(ticks) + tick]
                choose_actives(state, lines, allowed, build_class, dual, tick)
                within = max(within, best_build(state, ticks, build_class, dual, tick, True))
        ticks[tick].after += state.repeats * within
        for number, build_class in enumerate(classes):
            dual = duals[number * len(ticks) + tick]
            choose_actives(state, lines, allowed, build_class, dual, tick)
            best_build(state, ticks, build_class, dual, tick, False)
            note_reach(state, lines, build_class, dual, reach, tick, ticks[tick].after)
            offer_builds(state, ticks, build_class, dual.time, tick)
        state.cursor -= 1
    return state.cursor < 0
