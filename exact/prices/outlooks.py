"""The best earnings from each tick on, and with them the best path on which a line ends at a given tick."""

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.exact.prices.knapsacks import BLOCK, best_build, choose_lives, choose_slots, finish_value, gain_of
from nestsched.exact.prices.records import BEGIN, FINISH, LINE, NEVER, PATHS, RATE, STEP, TICK, WORK_PER_CALL


@kernel
def note_reach(state: Record, lines: Array, rates: Array, reach: Array, tick: int, after: float) -> None:
    """A path that has to take a line loses at least what the line fails to pay."""
    for index in range(state.slot_count):
        slot = state.slots[index]
        slot.through = finish_value(state, state.lives[slot.live]) + after if slot.step.line == FINISH else NEVER
    for index in range(state.slot_count - 1, -1, -1):
        slot = state.slots[index]
        step, source = slot.step, state.slots[slot.step.source]
        source.through = max(source.through, slot.through)
        if step.line >= 0 and tick >= step.first:
            gain = gain_of(step, lines[step.line], rates[step.channel * state.tick_count + tick], tick)
            at = step.line * state.tick_count + tick
            reach[at] = max(reach[at], slot.through + min(0.0, gain))


@kernel
def offer_to_starts(state: Record, live: Record, ticks: Array, rates: Array, tick: int) -> None:
    step, best = state.slots[live.slot].step, NEVER
    rate = rates[step.channel * state.tick_count + tick].time
    for back in range(tick - max(step.first, ticks[tick].earliest) + 1):
        if back < live.length:
            best = max(best, state.rows[live.row + back])
        start = ticks[tick - back]
        if back > 0 and start.may_start:
            start.after = max(start.after, best + rate * back)
    state.work += 3 * tick


@kernel
def offer_builds(state: Record, ticks: Array, rates: Array, tick: int) -> None:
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
            offer_to_starts(state, live, ticks, rates, tick)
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


@entry(PATHS, [STEP], [LINE], ["?"], [RATE], [TICK], [float])
def earn_backwards(
    owner: Array, steps: Array, lines: Array, allowed: Array, rates: Array, ticks: Array, reach: Array
) -> bool:
    """Raise the ticks' `after` from zero, back from `cursor`. True once all are done.

    `reach` is raised to the best path by line and tick. It leaves out builds that start and end at one tick.
    """
    state = owner[0]
    state.work, state.block = 0, -1
    while state.cursor >= 0 and state.work < WORK_PER_CALL:
        tick = state.cursor
        if tick + 1 < len(ticks):
            ticks[tick].after = max(ticks[tick].after, ticks[tick + 1].after)
        if state.block < 0:
            choose_slots(state, steps, lines, rates, tick // BLOCK, True)
        choose_lives(state, lines, allowed, rates, tick)
        if state.repeats > 0 and ticks[tick].may_start:
            ticks[tick].after += state.repeats * best_build(state, ticks, rates, tick, True, 0.0)
            choose_lives(state, lines, allowed, rates, tick)
        best_build(state, ticks, rates, tick, False, 0.0)
        note_reach(state, lines, rates, reach, tick, ticks[tick].after)
        offer_builds(state, ticks, rates, tick)
        state.cursor -= 1
    return state.cursor < 0
