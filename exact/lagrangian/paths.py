"""A machine's Lagrangian subproblem: a longest path through time, each arc a build, and its gradient.

Every real sequence of builds, once rounded, is a path. A path may repeat a part, and these know no changeovers, so its
profit is never too low.
"""

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.exact.lagrangian.knapsacks import (
    best_build,
    choose_actives,
    choose_slots,
    finish_value,
    share_of,
    smooth_max,
    start_value,
)
from nestsched.exact.lagrangian.records import BEGIN, DUAL, FINISH, LINE, NEVER, NODE, PATHS, SPAN, TICK, WORK_PER_CALL

LEAST_FLOW = 1e-9
# Nodes that cannot pay are sorted out for this many ticks at a time.
BLOCK = 16
# Nodes, classes, lines, allowed, duals and ticks.
Tables = tuple[Array, Array, Array, Array, Array, Array]


@kernel
def begin_call(state: Record, classes: Array) -> None:
    """Another subproblem may have used the slots since the last call."""
    state.work = 0
    for build_class in classes:
        build_class.block = -1


@kernel
def take_up(state: Record, tables: Tables, number: int, tick: int) -> None:
    nodes, classes, lines, allowed, duals, ticks = tables
    build_class, own = classes[number], duals[number * len(ticks) : (number + 1) * len(ticks)]
    if build_class.block != tick // BLOCK:
        build_class.block = tick // BLOCK
        first = build_class.block * BLOCK
        choose_slots(state, nodes, lines, build_class, own[first : first + BLOCK], first)
    choose_actives(state, lines, allowed, build_class, own[tick], tick)


@kernel
def weigh_classes(state: Record, tables: Tables, first: int, stop: int, tick: int, instant: bool, idle: float) -> float:
    """The best path up to a tick, or the best build within it. Each `best` and `rival` tell how it came about."""
    _, classes, _, _, duals, ticks = tables
    best, sort = idle, int(instant)
    for number in range(first, stop):
        build_class, dual = classes[number], duals[number * len(ticks) + tick]
        dual.best[sort], dual.rival[sort] = NEVER, best
        if ticks[tick].earliest <= tick and (dual.listed or not state.partially):
            take_up(state, tables, number, tick)
            dual.best[sort] = best_build(state, ticks, build_class, dual, tick, instant)
            best = smooth_max(best, dual.best[sort], state.smoothing, state.curve)
    state.work += 4 * (stop - first)
    return best


@entry(PATHS, [NODE], [SPAN], [LINE], ["?"], [DUAL], [TICK])
def forward_pass(
    owner: Array, nodes: Array, classes: Array, lines: Array, allowed: Array, duals: Array, ticks: Array
) -> bool:
    """Fill in the ticks' `before`, from `cursor` on. True once all are done."""
    state, tables = owner[0], (nodes, classes, lines, allowed, duals, ticks)
    begin_call(state, classes)
    while state.cursor < len(ticks) and state.work < WORK_PER_CALL:
        tick, within = state.cursor, 0.0
        if state.repeats > 0 and ticks[tick].may_start:
            within = state.repeats * weigh_classes(state, tables, 0, len(classes), tick, True, 0.0)
        best = weigh_classes(state, tables, 0, len(classes), tick, False, ticks[tick - 1].before if tick > 0 else 0.0)
        ticks[tick].before, ticks[tick].flow = best + within, 0.0
        state.cursor += 1
    return state.cursor == len(ticks)


@kernel
def flow_to_starts(state: Record, active: Record, ticks: Array, build_class: Record, tick: int, dual: Record) -> None:
    flow = 0.0
    for back in range(active.low, active.length):
        flow += state.flows[active.row + back]
        state.flows[active.row + back] = 0.0
        farther = state.rows[active.row + back + 1] if back + 1 < active.length else NEVER
        taken = flow * share_of(state.curve, start_value(ticks, build_class, tick, dual.time, back), farther)
        ticks[tick - back].flow += taken
        dual.spare_time += taken * back
        flow -= taken


@kernel
def flow_through_row(state: Record, active: Record, source: Record) -> float:
    """Pass a row's flows on to its source, and return the flow that takes the part."""
    total = 0.0
    for place in range(active.low, active.high + 1):
        flow = state.flows[active.row + place]
        if flow == 0:
            continue
        state.flows[active.row + place] = 0.0
        at = source.row + place
        if place + active.ticks < source.length:
            taken = flow * share_of(active.curve, state.rows[at + active.ticks] + active.gain, state.rows[at])
            if taken > 0:
                state.flows[at + active.ticks] += taken
                source.high = max(source.high, place + active.ticks)
                total += taken
                flow -= taken
        state.flows[at] += flow
    state.work += 3 * (active.high - active.low)
    return total


@kernel
def note_usage(line: Record, build_class: int, tick: int, copies: float) -> None:
    line.usage += copies
    line.usage_ticks += copies * tick
    if copies > line.most:
        line.most, line.build_class = copies, build_class


@kernel
def flow_back(state: Record, tables: Tables, number: int, spread: Array, tick: int, flow: float) -> None:
    """Share a flow among the builds that `best_build` has just weighed."""
    _, classes, lines, _, duals, ticks = tables
    dual = duals[number * len(ticks) + tick]
    for index in range(state.active_count - 1, -1, -1):
        active = state.actives[index]
        if active.line != FINISH and active.flow == 0:
            continue
        source, node = state.actives[active.source], state.slots[active.slot].node
        if active.line == BEGIN:
            flow_to_starts(state, active, ticks, classes[number], tick, dual)
            continue
        if active.line == FINISH:
            taken = active.flow = flow * share_of(state.curve, finish_value(state, active), active.rival)
            if taken == 0:
                continue
            flow -= taken
            active.low = active.high = active.ticks
            state.flows[source.row + active.ticks] += taken
            dual.builds += taken
            dual.spare_area += taken
            dual.spare_dff_area += taken
        else:
            taken = active.flow * share_of(active.curve, active.gain, 0.0)
            if active.row != source.row:
                taken = flow_through_row(state, active, source)
            note_usage(lines[active.line], number, tick, taken * node.count)
            if len(spread) > 0:
                spread[active.line * state.tick_count + tick] += taken * node.count
        dual.spare_time -= taken * node.time
        dual.spare_area -= taken * node.area
        dual.spare_dff_area -= taken * node.dff_area
        source.flow += active.flow
        source.low, source.high = min(source.low, active.low), max(source.high, active.high)


@kernel
def flow_to_classes(
    state: Record, tables: Tables, first: int, stop: int, spread: Array, tick: int, instant: bool, flow: float
) -> float:
    """Share a flow as `weigh_classes` has found. Returns what goes to no build."""
    _, classes, _, _, duals, ticks = tables
    for number in range(stop - 1, first - 1, -1):
        dual = duals[number * len(ticks) + tick]
        taken = flow * share_of(state.curve, dual.best[int(instant)], dual.rival[int(instant)])
        if taken > 0:
            take_up(state, tables, number, tick)
            best_build(state, ticks, classes[number], dual, tick, instant)
            flow_back(state, tables, number, spread, tick, taken)
            flow -= taken
    return flow


@entry(PATHS, [NODE], [SPAN], [LINE], ["?"], [DUAL], [TICK], [float])
def flow_backwards(
    owner: Array, nodes: Array, classes: Array, lines: Array, allowed: Array, duals: Array, ticks: Array, spread: Array
) -> bool:
    """Follow the ticks' `flow` back from `cursor`, and add up what it uses. True once all ticks are done.

    `spread`, unless it is empty, gets each line's copies by the tick at which they end.
    """
    state, tables = owner[0], (nodes, classes, lines, allowed, duals, ticks)
    begin_call(state, classes)
    while state.cursor >= 0 and state.work < WORK_PER_CALL:
        tick, flow = state.cursor, ticks[state.cursor].flow
        state.cursor -= 1
        if flow < LEAST_FLOW:
            continue
        idle = flow_to_classes(state, tables, 0, len(classes), spread, tick, False, flow)
        if tick > 0:
            ticks[tick - 1].flow += idle
        if state.repeats > 0 and ticks[tick].may_start:
            flow_to_classes(state, tables, 0, len(classes), spread, tick, True, flow * state.repeats)
    return state.cursor < 0
