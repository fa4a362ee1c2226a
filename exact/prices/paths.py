"""A machine's best path through time, and what it uses: the slopes of its earnings in every price."""

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.exact.prices.knapsacks import (
    BLOCK,
    best_build,
    choose_lives,
    choose_slots,
    finish_value,
    share_of,
    start_value,
)
from nestsched.exact.prices.records import BEGIN, FINISH, LINE, NEVER, PATHS, RATE, STEP, TICK, WORK_PER_CALL

LEAST_FLOW = 1e-9


@kernel
def take_up(state: Record, steps: Array, lines: Array, allowed: Array, rates: Array, ticks: Array, tick: int) -> None:
    if ticks[tick].earliest > tick:
        state.slot_count, state.block = 0, -1
    elif state.block != tick // BLOCK:
        choose_slots(state, steps, lines, rates, tick // BLOCK, False)
    choose_lives(state, lines, allowed, rates, tick)


@entry(PATHS, [STEP], [LINE], ["?"], [RATE], [TICK])
def earn_forwards(owner: Array, steps: Array, lines: Array, allowed: Array, rates: Array, ticks: Array) -> bool:
    """Fill in the ticks' `before`, from `cursor` on. True once all are done."""
    state = owner[0]
    state.work, state.block = 0, -1
    while state.cursor < len(ticks) and state.work < WORK_PER_CALL:
        tick = state.cursor
        take_up(state, steps, lines, allowed, rates, ticks, tick)
        best = 0.0
        if state.repeats > 0 and ticks[tick].may_start:
            best = state.repeats * best_build(state, ticks, rates, tick, True, 0.0)
            choose_lives(state, lines, allowed, rates, tick)
        ticks[tick].before = best + best_build(
            state, ticks, rates, tick, False, ticks[tick - 1].before if tick else 0.0
        )
        ticks[tick].flow = 0.0
        state.cursor += 1
    return state.cursor == len(ticks)


@kernel
def flow_to_starts(state: Record, live: Record, ticks: Array, tick: int, rate: Record) -> None:
    flow = 0.0
    for back in range(live.low, live.length):
        flow += state.flows[live.row + back]
        state.flows[live.row + back] = 0.0
        farther = state.rows[live.row + back + 1] if back + 1 < live.length else NEVER
        taken = flow * share_of(state.curve, start_value(ticks, tick, rate.time, back), farther)
        ticks[tick - back].flow += taken
        rate.spare_time += taken * back
        flow -= taken


@kernel
def flow_through_row(state: Record, live: Record, source: Record) -> float:
    """Pass a row's flows on to its source, and return the flow that takes the part."""
    total = 0.0
    for place in range(live.low, live.high + 1):
        flow = state.flows[live.row + place]
        if flow == 0:
            continue
        state.flows[live.row + place] = 0.0
        at = source.row + place
        if place + live.ticks < source.length:
            taken = flow * share_of(live.curve, state.rows[at + live.ticks] + live.gain, state.rows[at])
            if taken > 0:
                state.flows[at + live.ticks] += taken
                source.high = max(source.high, place + live.ticks)
                total += taken
                flow -= taken
        state.flows[at] += flow
    state.work += 3 * (live.high - live.low)
    return total


@kernel
def note_usage(line: Record, channel: int, tick: int, copies: float) -> None:
    line.usage += copies
    line.usage_ticks += copies * tick
    if copies > line.most:
        line.most, line.channel = copies, channel


@kernel
def flow_back(state: Record, lines: Array, rates: Array, ticks: Array, spread: Array, tick: int, flow: float) -> float:
    """Share a flow among the builds that `best_build` has just weighed. Returns what goes to none of them."""
    for index in range(state.live_count - 1, -1, -1):
        live = state.lives[index]
        if live.line != FINISH and live.flow == 0:
            continue
        source, step = state.lives[live.source], state.slots[live.slot].step
        rate = rates[step.channel * state.tick_count + tick]
        if live.line == BEGIN:
            flow_to_starts(state, live, ticks, tick, rate)
            continue
        if live.line == FINISH:
            taken = live.flow = flow * share_of(state.curve, finish_value(state, live), live.rival)
            if taken == 0:
                continue
            flow -= taken
            live.low = live.high = live.ticks
            state.flows[source.row + live.ticks] += taken
            rate.builds += taken
            rate.spare_area += taken
        else:
            has_row = live.row != source.row
            taken = (
                flow_through_row(state, live, source) if has_row else live.flow * share_of(live.curve, live.gain, 0.0)
            )
            note_usage(lines[live.line], step.channel, tick, taken * step.count)
            if len(spread) > 0:
                spread[live.line * state.tick_count + tick] += taken * step.count
        rate.spare_time -= taken * step.time
        rate.spare_area -= taken * step.area
        source.flow += live.flow
        source.low, source.high = min(source.low, live.low), max(source.high, live.high)
    return flow


@entry(PATHS, [STEP], [LINE], ["?"], [RATE], [TICK], [float])
def flow_backwards(
    owner: Array, steps: Array, lines: Array, allowed: Array, rates: Array, ticks: Array, spread: Array
) -> bool:
    """Follow the ticks' `flow` back from `cursor`, and add up what it uses. True once all ticks are done.

    `spread`, unless it is empty, gets each line's copies by the tick at which they end.
    """
    state = owner[0]
    state.work, state.block = 0, -1
    while state.cursor >= 0 and state.work < WORK_PER_CALL:
        tick, flow = state.cursor, ticks[state.cursor].flow
        state.cursor -= 1
        if flow < LEAST_FLOW:
            continue
        take_up(state, steps, lines, allowed, rates, ticks, tick)
        if state.repeats > 0 and ticks[tick].may_start:
            best_build(state, ticks, rates, tick, True, 0.0)
            flow_back(state, lines, rates, ticks, spread, tick, flow * state.repeats)
            choose_lives(state, lines, allowed, rates, tick)
        best_build(state, ticks, rates, tick, False, ticks[tick - 1].before if tick else 0.0)
        idle = flow_back(state, lines, rates, ticks, spread, tick, flow)
        if tick > 0:
            ticks[tick - 1].flow += idle
    return state.cursor < 0
