"""A machine's best path through time, and what it uses: the slopes of its earnings in every price."""

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.exact.prices.knapsacks import (
    best_build,
    choose_lives,
    choose_slots,
    finish_value,
    share_of,
    soft_max,
    start_value,
)
from nestsched.exact.prices.records import BEGIN, FINISH, LINE, NEVER, PATHS, RATE, SPAN, STEP, TICK, WORK_PER_CALL

LEAST_FLOW = 1e-9
# Steps that cannot pay are sorted out for this many ticks at a time.
BLOCK = 16


@kernel
def begin_call(state: Record, channels: Array) -> None:
    """Another track may have used the slots since the last call."""
    state.work = 0
    for channel in channels:
        channel.block = -1


@kernel
def take_up(
    state: Record, steps: Array, lines: Array, allowed: Array, channel: Record, rates: Array, tick: int
) -> None:
    """`rates` are those of the channel."""
    if channel.block != tick // BLOCK:
        channel.block = tick // BLOCK
        first = channel.block * BLOCK
        choose_slots(state, steps, lines, channel, rates[first : first + BLOCK], first)
    choose_lives(state, lines, allowed, channel, rates[tick], tick)


@kernel
def weigh_channels(
    state: Record,
    steps: Array,
    channels: Array,
    lines: Array,
    allowed: Array,
    rates: Array,
    ticks: Array,
    tick: int,
    instant: bool,
) -> float:
    """The best path up to a tick, or the best build within it. Each `best` and `rival` tell how it came about."""
    best, sort = ticks[tick - 1].before if tick > 0 and not instant else 0.0, int(instant)
    for number, channel in enumerate(channels):
        own = rates[number * len(ticks) : (number + 1) * len(ticks)]
        rate = own[tick]
        rate.best[sort], rate.rival[sort] = NEVER, best
        if ticks[tick].earliest <= tick and (rate.listed or not state.hasty):
            take_up(state, steps, lines, allowed, channel, own, tick)
            rate.best[sort] = best_build(state, ticks, channel, rate, tick, instant)
            best = soft_max(best, rate.best[sort], state.softness, state.curve)
    state.work += 4 * len(channels)
    return best


@entry(PATHS, [STEP], [SPAN], [LINE], ["?"], [RATE], [TICK])
def earn_forwards(
    owner: Array, steps: Array, channels: Array, lines: Array, allowed: Array, rates: Array, ticks: Array
) -> bool:
    """Fill in the ticks' `before`, from `cursor` on. True once all are done."""
    state = owner[0]
    begin_call(state, channels)
    while state.cursor < len(ticks) and state.work < WORK_PER_CALL:
        tick, within = state.cursor, 0.0
        if state.repeats > 0 and ticks[tick].may_start:
            within = state.repeats * weigh_channels(state, steps, channels, lines, allowed, rates, ticks, tick, True)
        best = weigh_channels(state, steps, channels, lines, allowed, rates, ticks, tick, False)
        ticks[tick].before, ticks[tick].flow = best + within, 0.0
        state.cursor += 1
    return state.cursor == len(ticks)


@kernel
def flow_to_starts(state: Record, live: Record, ticks: Array, channel: Record, tick: int, rate: Record) -> None:
    flow = 0.0
    for back in range(live.low, live.length):
        flow += state.flows[live.row + back]
        state.flows[live.row + back] = 0.0
        farther = state.rows[live.row + back + 1] if back + 1 < live.length else NEVER
        taken = flow * share_of(state.curve, start_value(ticks, channel, tick, rate.time, back), farther)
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
def flow_back(
    state: Record,
    channels: Array,
    number: int,
    lines: Array,
    rate: Record,
    ticks: Array,
    spread: Array,
    tick: int,
    flow: float,
) -> None:
    """Share a flow among the builds that `best_build` has just weighed."""
    for index in range(state.live_count - 1, -1, -1):
        live = state.lives[index]
        if live.line != FINISH and live.flow == 0:
            continue
        source, step = state.lives[live.source], state.slots[live.slot].step
        if live.line == BEGIN:
            flow_to_starts(state, live, ticks, channels[number], tick, rate)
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
            rate.spare_bulk += taken
        else:
            has_row = live.row != source.row
            taken = (
                flow_through_row(state, live, source) if has_row else live.flow * share_of(live.curve, live.gain, 0.0)
            )
            note_usage(lines[live.line], number, tick, taken * step.count)
            if len(spread) > 0:
                spread[live.line * state.tick_count + tick] += taken * step.count
        rate.spare_time -= taken * step.time
        rate.spare_area -= taken * step.area
        rate.spare_bulk -= taken * step.bulk
        source.flow += live.flow
        source.low, source.high = min(source.low, live.low), max(source.high, live.high)


@kernel
def flow_to_channels(
    state: Record,
    steps: Array,
    channels: Array,
    lines: Array,
    allowed: Array,
    rates: Array,
    ticks: Array,
    spread: Array,
    tick: int,
    instant: bool,
    flow: float,
) -> float:
    """Share a flow as `weigh_channels` has found. Returns what goes to no build."""
    for number in range(len(channels) - 1, -1, -1):
        own = rates[number * len(ticks) : (number + 1) * len(ticks)]
        taken = flow * share_of(state.curve, own[tick].best[int(instant)], own[tick].rival[int(instant)])
        if taken > 0:
            take_up(state, steps, lines, allowed, channels[number], own, tick)
            best_build(state, ticks, channels[number], own[tick], tick, instant)
            flow_back(state, channels, number, lines, own[tick], ticks, spread, tick, taken)
            flow -= taken
    return flow


@entry(PATHS, [STEP], [SPAN], [LINE], ["?"], [RATE], [TICK], [float])
def flow_backwards(
    owner: Array, steps: Array, channels: Array, lines: Array, allowed: Array, rates: Array, ticks: Array, spread: Array
) -> bool:
    """Follow the ticks' `flow` back from `cursor`, and add up what it uses. True once all ticks are done.

    `spread`, unless it is empty, gets each line's copies by the tick at which they end.
    """
    state = owner[0]
    begin_call(state, channels)
    while state.cursor >= 0 and state.work < WORK_PER_CALL:
        tick, flow = state.cursor, ticks[state.cursor].flow
        state.cursor -= 1
        if flow < LEAST_FLOW:
            continue
        idle = flow_to_channels(state, steps, channels, lines, allowed, rates, ticks, spread, tick, False, flow)
        if tick > 0:
            ticks[tick - 1].flow += idle
        if state.repeats > 0 and ticks[tick].may_start:
            flow_to_channels(
                state, steps, channels, lines, allowed, rates, ticks, spread, tick, True, flow * state.repeats
            )
    return state.cursor < 0
