"""The pricing problem at one tick: the most profitable build that ends there, for all heights and starts.

It is a knapsack over the parts' whole ticks. Their fractions and their area are paid for by multipliers, which relaxes
it, so the profit is never too low.
"""

from nestsched.compiled.jit import Array, Record, kernel
from nestsched.exact.lagrangian.records import BEGIN, FINISH, NEVER, ROW_ROOM


@kernel
def smooth_max(one: float, other: float, smoothing: float, curve: float) -> float:
    """The maximum, rounded off upwards where the two are within `smoothing` of each other."""
    near = max(smoothing - abs(one - other), 0.0)
    return max(one, other) + near * near * curve


@kernel
def share_of(curve: float, one: float, other: float) -> float:
    """The slope of `smooth_max` in `one`."""
    return min(1.0, max(0.0, 0.5 + 2 * curve * (one - other)))


@kernel
def cost_at(line: Record, tick: int) -> float:
    cost = line.weight * max(0.0, tick - line.due)
    return cost - line.dips[tick - line.kink] if 0 <= tick - line.kink <= 1 else cost


@kernel
def choose_slots(state: Record, nodes: Array, lines: Array, build_class: Record, duals: Array, first: int) -> None:
    """Sort out a build class's nodes for the ticks from `first` on that have these `duals`. Without any, all stay."""
    count, least_time, least_area = build_class.first, -NEVER, -NEVER
    for dual in duals:
        least_time, least_area = min(least_time, dual.time), min(least_area, dual.area)
    for index in range(build_class.first, build_class.stop):
        node = nodes[index]
        if node.line >= 0 and len(duals) > 0:
            line = lines[node.line]
            most = line.multiplier - line.weight * max(0.0, first - line.due) + max(line.dips[0], line.dips[1])
            gain = node.count * most - least_time * node.time - least_area * node.area
            if node.first >= first + len(duals) or gain <= -state.smoothing * node.smoothing:
                state.slot_of[index] = state.slot_of[node.source]
                continue
        state.slot_of[index] = count
        state.slots[count].node = node
        state.slots[count].node.source = state.slot_of[node.source]
        count += 1
    build_class.slot_stop = count
    state.work += 8 * (build_class.stop - build_class.first)


@kernel
def gain_of(node: Record, line: Record, dual: Record, tick: int) -> float:
    charges = dual.time * node.time + dual.area * node.area + dual.dff_area * node.dff_area
    return node.count * (line.multiplier - cost_at(line, tick)) - charges


@kernel
def choose_actives(state: Record, lines: Array, allowed: Array, build_class: Record, dual: Record, tick: int) -> None:
    """List the nodes that pay at a tick, and how far each one's row is read."""
    count = 0
    for index in range(build_class.first, build_class.slot_stop):
        slot = state.slots[index]
        node = slot.node
        if node.line >= 0:
            gain = gain_of(node, lines[node.line], dual, tick)
            barred = len(allowed) > 0 and not allowed[node.line * state.tick_count + tick]
            if gain <= -state.smoothing * node.smoothing or tick < node.first or barred:
                slot.active = state.slots[node.source].active
                continue
        else:
            gain = dual.bonus + dual.area + dual.dff_area - dual.time * node.time
        slot.active = count
        active = state.actives[count]
        active.source, active.slot, active.line = state.slots[node.source].active, index, node.line
        active.ticks, active.gain, active.need = node.ticks, gain, 0
        active.smoothing, active.curve = state.smoothing * node.smoothing, state.curve / node.smoothing
        count += 1
    for index in range(count - 1, -1, -1):
        active = state.actives[index]
        source = state.actives[active.source]
        source.need = max(source.need, active.need + active.ticks)
    state.active_count = count
    state.work += 12 * (build_class.slot_stop - build_class.first)


@kernel
def farthest_start(state: Record, ticks: Array, tick: int, dual: float, near: int, top: int) -> int:
    """Starts more than so many ticks back are beaten by one that is `near` or more back."""
    best, back, farthest = NEVER, max(near, 1), min(near, top)
    while back <= top:
        start = ticks[tick - back]
        value = start.before + dual * back
        lag = best - 2 * state.smoothing - value
        if lag < 0 and start.may_start:
            best, farthest = max(best, value), back
        # Profits do not rise towards the past.
        back += 1 + int(min(max(lag, 0.0) / max(dual, 1e-300), top))
    return farthest


@kernel
def farthest_back(ticks: Array, build_class: Record, root: Record, tick: int) -> int:
    return min(tick - max(root.first, ticks[tick].earliest), build_class.longest)


@kernel
def may_span(ticks: Array, build_class: Record, tick: int, back: int) -> bool:
    return back >= max(1, build_class.shortest) and ticks[tick - back].may_start


@kernel
def start_value(ticks: Array, build_class: Record, tick: int, dual: float, back: int) -> float:
    return ticks[tick - back].before + dual * back if may_span(ticks, build_class, tick, back) else NEVER


@kernel
def fill_starts(
    state: Record, active: Record, ticks: Array, build_class: Record, tick: int, dual: float, top: int
) -> None:
    """The best of the starts that lie at least so many ticks back, with all the time since then sold."""
    active.length = farthest_start(state, ticks, tick, dual, max(active.need, build_class.shortest), top) + 1
    best = NEVER
    for back in range(active.length - 1, -1, -1):
        value = start_value(ticks, build_class, tick, dual, back)
        if value > best - state.smoothing:
            best = smooth_max(best, value, state.smoothing, state.curve)
        state.rows[active.row + back] = best
    state.work += 8 * active.length


@kernel
def fill_row(state: Record, active: Record, source: Record) -> None:
    gain, smoothing, curve = active.gain, active.smoothing, active.curve
    row = state.rows[active.row : active.row + active.length]
    without = state.rows[source.row : source.row + active.length]
    taken = state.rows[source.row + active.ticks : source.row + min(source.length, active.length + active.ticks)]
    for place in range(len(taken)):
        row[place] = smooth_max(without[place], taken[place] + gain, smoothing, curve)
    rest, kept = row[len(taken) :], without[len(taken) :]
    for place in range(len(rest)):
        rest[place] = kept[place]
    state.work += 20 + active.length


@kernel
def finish_value(state: Record, active: Record) -> float:
    source = state.actives[active.source]
    return state.rows[source.row + active.ticks] + source.extra + active.gain if active.ticks < source.length else NEVER


@kernel
def best_build(state: Record, ticks: Array, build_class: Record, dual: Record, tick: int, instant: bool) -> float:
    """The best path that ends at a tick with a build of the class; if `instant`, the best build that starts there."""
    used, room, best = 0, ROW_ROOM, NEVER
    for index in range(state.active_count):
        active = state.actives[index]
        source = state.actives[active.source]
        active.flow, active.low, active.high = 0.0, state.tick_count, -1
        if active.line == FINISH:
            active.rival = best
            best = smooth_max(best, finish_value(state, active), state.smoothing, state.curve)
        elif active.line == BEGIN:
            top = farthest_back(ticks, build_class, state.slots[active.slot].node, tick)
            is_open = (min(top, 0) if instant else top) >= build_class.shortest
            active.row, active.length, active.extra = used, int(is_open), 0.0
            state.rows[used] = 0.0
            if is_open and not instant:
                fill_starts(state, active, ticks, build_class, tick, dual.time, top)
            used += active.length
            room += active.length
        else:
            active.row, active.length, active.extra = source.row, source.length, source.extra
            length = min(source.length, active.need + 1)
            if active.ticks >= source.length:
                active.gain = NEVER
            elif active.ticks == 0 or used + length > room:
                active.extra += smooth_max(0.0, active.gain, active.smoothing, active.curve)
            else:
                active.row, active.length = used, length
                fill_row(state, active, source)
                used += length
    return best
