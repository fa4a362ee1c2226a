"""The best earnings from each tick on, and with them the best path on which a line ends at a given tick."""

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.exact.prices.knapsacks import (
    best_build,
    choose_lives,
    choose_slots,
    farthest_back,
    finish_value,
    gain_of,
    may_span,
)
from nestsched.exact.prices.records import BEGIN, FINISH, LINE, NEVER, PATHS, RATE, SPAN, STEP, TICK, WORK_PER_CALL


@kernel
def note_reach(
    state: Record, lines: Array, channel: Record, rate: Record, reach: Array, tick: int, after: float
) -> None:
    """A path that has to take a line loses at least what the line fails to pay."""
    for index in range(channel.first, channel.slot_stop):
        slot = state.slots[index]
        slot.through = finish_value(state, state.lives[slot.live]) + after if slot.step.line == FINISH else NEVER
    for index in range(channel.slot_stop - 1, channel.first - 1, -1):
        slot = state.slots[index]
        step, source = slot.step, state.slots[slot.step.source]
        source.through = max(source.through, slot.through)
        if step.line >= 0 and tick >= step.first:
            gain = gain_of(step, lines[step.line], rate, tick)
            at = step.line * state.tick_count + tick
            reach[at] = max(reach[at], slot.through + min(0.0, gain))


@kernel
def offer_to_starts(state: Record, live: Record, ticks: Array, channel: Record, rate: float, tick: int) -> None:
    best, top = NEVER, farthest_back(ticks, channel, state.slots[live.slot].step, tick)
    for back in range(top + 1):
        if back < live.length:
            best = max(best, state.rows[live.row + back])
        if may_span(ticks, channel, tick, back):
            ticks[tick - back].after = max(ticks[tick - back].after, best + rate * back)
    state.work += 3 * max(top, 0)


@kernel
def offer_builds(state: Record, ticks: Array, channel: Record, rate: float, tick: int) -> None:
    """Run the recipe from its leaves to its roots. The rows now hold the best earnings by the ticks that they take."""
    stop = 0
    for live in state.lives[: state.live_count]:
        stop = stop if live.line == FINISH else max(stop, live.row + live.length)
    for place in range(stop):
        state.rows[place] = NEVER
    for index in range(state.live_count - 1, -1, -1):
        live = state.lives[index]
        source = state.lives[live.source]
        if live.line == BEGIN:
            offer_to_starts(state, live, ticks, channel, rate, tick)
        elif live.line == FINISH:
            if live.ticks < source.length:
                at = source.row + live.ticks
                state.rows[at] = max(state.rows[at], ticks[tick].after + live.gain + source.extra)
        elif live.row != source.row:
            for place in range(live.length):
                value, at = state.rows[live.row + place], source.row + place
                state.rows[at] = max(state.rows[at], value)
                if place + live.ticks < source.length:
                    state.rows[at + live.ticks] = max(state.rows[at + live.ticks], value + live.gain)
            state.work += 3 * live.length


@entry(PATHS, [STEP], [SPAN], [LINE], ["?"], [RATE], [TICK], [float])
def earn_backwards(
    owner: Array, steps: Array, channels: Array, lines: Array, allowed: Array, rates: Array, ticks: Array, reach: Array
) -> bool:
    """Raise the ticks' `after` from zero, back from `cursor`. True once all are done.

    `reach` is raised to the best path by line and tick. It leaves out builds that start and end at one tick.
    """
    state = owner[0]
    state.work = 0
    for channel in channels:
        choose_slots(state, steps, lines, channel, rates[:0], 0)
    while state.cursor >= 0 and state.work < WORK_PER_CALL:
        tick, within = state.cursor, 0.0
        if tick + 1 < len(ticks):
            ticks[tick].after = max(ticks[tick].after, ticks[tick + 1].after)
        if state.repeats > 0 and ticks[tick].may_start:
            for number, channel in enumerate(channels):
                rate = rates[number * len(ticks) + tick]
                choose_lives(state, lines, allowed, channel, rate, tick)
                within = max(within, best_build(state, ticks, channel, rate, tick, True))
        ticks[tick].after += state.repeats * within
        for number, channel in enumerate(channels):
            rate = rates[number * len(ticks) + tick]
            choose_lives(state, lines, allowed, channel, rate, tick)
            best_build(state, ticks, channel, rate, tick, False)
            note_reach(state, lines, channel, rate, reach, tick, ticks[tick].after)
            offer_builds(state, ticks, channel, rate.time, tick)
        state.cursor -= 1
    return state.cursor < 0
