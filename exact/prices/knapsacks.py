"""The best build that ends at one tick: a knapsack over the parts, for all heights and starts at once."""

from nestsched.compiled.jit import Array, Record, kernel
from nestsched.exact.prices.records import BEGIN, FINISH, NEVER, ROW_ROOM


@kernel
def soft_max(one: float, other: float, softness: float, curve: float) -> float:
    """The maximum, rounded off upwards where the two are within `softness` of each other."""
    near = max(softness - abs(one - other), 0.0)
    return max(one, other) + near * near * curve


@kernel
def share_of(curve: float, one: float, other: float) -> float:
    """The slope of `soft_max` in `one`."""
    return min(1.0, max(0.0, 0.5 + 2 * curve * (one - other)))


@kernel
def cost_at(line: Record, tick: int) -> float:
    cost = line.weight * max(0.0, tick - line.due)
    return cost - line.dips[tick - line.kink] if 0 <= tick - line.kink <= 1 else cost


@kernel
def choose_slots(state: Record, steps: Array, lines: Array, channel: Record, rates: Array, first: int) -> None:
    """Sort out a channel's steps for the ticks from `first` on that have these `rates`. Without any, all stay."""
    count, least_time, least_area = channel.first, -NEVER, -NEVER
    for rate in rates:
        least_time, least_area = min(least_time, rate.time), min(least_area, rate.area)
    for index in range(channel.first, channel.stop):
        step = steps[index]
        if step.line >= 0 and len(rates) > 0:
            line = lines[step.line]
            most = line.price - line.weight * max(0.0, first - line.due) + max(line.dips[0], line.dips[1])
            gain = step.count * most - least_time * step.time - least_area * step.area
            if step.first >= first + len(rates) or gain <= -state.softness * step.softness:
                state.slot_of[index] = state.slot_of[step.source]
                continue
        state.slot_of[index] = count
        state.slots[count].step = step
        state.slots[count].step.source = state.slot_of[step.source]
        count += 1
    channel.slot_stop = count
    state.work += 8 * (channel.stop - channel.first)


@kernel
def gain_of(step: Record, line: Record, rate: Record, tick: int) -> float:
    charges = rate.time * step.time + rate.area * step.area + rate.bulk * step.bulk
    return step.count * (line.price - cost_at(line, tick)) - charges


@kernel
def choose_lives(state: Record, lines: Array, allowed: Array, channel: Record, rate: Record, tick: int) -> None:
    """List the steps that pay at a tick, and how far each one's row is read."""
    count = 0
    for index in range(channel.first, channel.slot_stop):
        slot = state.slots[index]
        step = slot.step
        if step.line >= 0:
            gain = gain_of(step, lines[step.line], rate, tick)
            barred = len(allowed) > 0 and not allowed[step.line * state.tick_count + tick]
            if gain <= -state.softness * step.softness or tick < step.first or barred:
                slot.live = state.slots[step.source].live
                continue
        else:
            gain = rate.bonus + rate.area + rate.bulk - rate.time * step.time
        slot.live = count
        live = state.lives[count]
        live.source, live.slot, live.line = state.slots[step.source].live, index, step.line
        live.ticks, live.gain, live.need = step.ticks, gain, 0
        live.softness, live.curve = state.softness * step.softness, state.curve / step.softness
        count += 1
    for index in range(count - 1, -1, -1):
        live = state.lives[index]
        source = state.lives[live.source]
        source.need = max(source.need, live.need + live.ticks)
    state.live_count = count
    state.work += 12 * (channel.slot_stop - channel.first)


@kernel
def farthest_start(state: Record, ticks: Array, tick: int, rate: float, near: int, top: int) -> int:
    """Starts more than so many ticks back are beaten by one that is `near` or more back."""
    best, back, farthest = NEVER, max(near, 1), min(near, top)
    while back <= top:
        start = ticks[tick - back]
        value = start.before + rate * back
        lag = best - 2 * state.softness - value
        if lag < 0 and start.may_start:
            best, farthest = max(best, value), back
        # Earnings do not rise towards the past.
        back += 1 + int(min(max(lag, 0.0) / max(rate, 1e-300), top))
    return farthest


@kernel
def farthest_back(ticks: Array, channel: Record, root: Record, tick: int) -> int:
    return min(tick - max(root.first, ticks[tick].earliest), channel.longest)


@kernel
def may_span(ticks: Array, channel: Record, tick: int, back: int) -> bool:
    return back >= max(1, channel.shortest) and ticks[tick - back].may_start


@kernel
def start_value(ticks: Array, channel: Record, tick: int, rate: float, back: int) -> float:
    return ticks[tick - back].before + rate * back if may_span(ticks, channel, tick, back) else NEVER


@kernel
def fill_starts(state: Record, live: Record, ticks: Array, channel: Record, tick: int, rate: float, top: int) -> None:
    """The best of the starts that lie at least so many ticks back, with all the time since then sold."""
    live.length = farthest_start(state, ticks, tick, rate, max(live.need, channel.shortest), top) + 1
    best = NEVER
    for back in range(live.length - 1, -1, -1):
        value = start_value(ticks, channel, tick, rate, back)
        if value > best - state.softness:
            best = soft_max(best, value, state.softness, state.curve)
        state.rows[live.row + back] = best
    state.work += 8 * live.length


@kernel
def fill_row(state: Record, live: Record, source: Record) -> None:
    gain, softness, curve = live.gain, live.softness, live.curve
    row = state.rows[live.row : live.row + live.length]
    without = state.rows[source.row : source.row + live.length]
    taken = state.rows[source.row + live.ticks : source.row + min(source.length, live.length + live.ticks)]
    for place in range(len(taken)):
        row[place] = soft_max(without[place], taken[place] + gain, softness, curve)
    rest, kept = row[len(taken) :], without[len(taken) :]
    for place in range(len(rest)):
        rest[place] = kept[place]
    state.work += 20 + live.length


@kernel
def finish_value(state: Record, live: Record) -> float:
    source = state.lives[live.source]
    return state.rows[source.row + live.ticks] + source.extra + live.gain if live.ticks < source.length else NEVER


@kernel
def best_build(state: Record, ticks: Array, channel: Record, rate: Record, tick: int, instant: bool) -> float:
    """The best path that ends at a tick with a build of the channel; if `instant`, the best build that starts there."""
    used, room, best = 0, ROW_ROOM, NEVER
    for index in range(state.live_count):
        live = state.lives[index]
        source = state.lives[live.source]
        live.flow, live.low, live.high = 0.0, state.tick_count, -1
        if live.line == FINISH:
            live.rival = best
            best = soft_max(best, finish_value(state, live), state.softness, state.curve)
        elif live.line == BEGIN:
            top = farthest_back(ticks, channel, state.slots[live.slot].step, tick)
            is_open = (min(top, 0) if instant else top) >= channel.shortest
            live.row, live.length, live.extra = used, int(is_open), 0.0
            state.rows[used] = 0.0
            if is_open and not instant:
                fill_starts(state, live, ticks, channel, tick, rate.time, top)
            used += live.length
            room += live.length
        else:
            live.row, live.length, live.extra = source.row, source.length, source.extra
            length = min(source.length, live.need + 1)
            if live.ticks >= source.length:
                live.gain = NEVER
            elif live.ticks == 0 or used + length > room:
                live.extra += soft_max(0.0, live.gain, live.softness, live.curve)
            else:
                live.row, live.length = used, length
                fill_row(state, live, source)
                used += length
    return best
