"""Enumerating the builds of one kind of machine that lie on a path whose reduced cost is under the gap.

A schedule costs the Lagrangian bound plus its machines' reduced costs, none of which is negative. So a better one has
no other builds.
"""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.exact.demands import LEEWAY
from nestsched.exact.enumeration.records import BUILD, CUT, ENUMERATION, HEIGHT, ITEM, NONE, WORK_PER_CALL
from nestsched.exact.enumeration.sets import after_at, before_at, count_of, first_line, holds, slot_for
from nestsched.exact.lagrangian.knapsacks import cost_at
from nestsched.exact.lagrangian.records import DUAL, LINE, NEVER, TICK

# One height at one tick may take this much work.
MOST_WORK = 5 * WORK_PER_CALL


@kernel
def fill_starts(state: Record, ticks: Array, tick: int, dual: float) -> None:
    """The best of the starts that lie at least, and at most, so many ticks back, with all time since then sold."""
    best = NEVER
    for back in range(tick, -1, -1):
        start = ticks[tick - back]
        if start.may_start and (back > 0 or state.instant) and tick - back >= ticks[tick].earliest:
            best = max(best, start.before + dual * back)
        state.far_starts[back] = best
    # A build that nesting makes longer starts sooner than its listed time says, so the calendar must not judge that.
    best = -NEVER if state.waits else NEVER
    for back in range(tick + 1):
        best = state.near_starts[back] = max(best, ticks[tick - back].before + dual * back)
    state.work += 5 * tick


@kernel
def best_start(state: Record, pick: Record, tick: int) -> float:
    shortest, longest = pick.time * (1 - LEEWAY), pick.time + pick.rest_time + 1 + LEEWAY
    if shortest >= tick + 1:
        return NEVER
    return min(state.far_starts[int(shortest)], state.near_starts[int(min(longest, tick))])


@kernel
def has_chance(state: Record, lines: Array, cells: Array, ticks: Array, copies: int, length: float, cell: int) -> bool:
    """Whether a build of this length can end in a cell, by the profits before it, its own, and those after it."""
    early, late, ready = 0.0, 0.0, state.available
    while copies:
        line = first_line(state, copies)
        member = state.members[line]
        if not cells[line * len(ticks) + cell]:
            return False
        early += count_of(member, copies) * (member.multiplier - cost_at(lines[line], cell))
        late += count_of(member, copies) * (member.multiplier - cost_at(lines[line], cell + 1))
        ready = max(ready, member.release)
        copies &= ~member.mask
        state.work += 10
    soonest = max(float(cell), (ready - state.origin) / state.step + length * (1 - LEEWAY))
    if soonest > cell + 1:
        return False
    # The sum is linear but for the point at which the start passes a tick.
    for end in (soonest, min(cell + 1.0, math.ceil(soonest - length) + length), cell + 1.0):
        profit = early + (end - cell) * (late - early) + after_at(ticks, end)
        if state.best_path - profit - before_at(ticks, max(0.0, end - length)) < state.gap:
            return True
    return False


@kernel
def with_cuts(state: Record, cuts: Array, copies: int, duration: float) -> float:
    """What nesting has shown of some copies holds for all builds that have them."""
    for cut in cuts:
        if holds(state, copies, cut.copies):
            least, others = cut.duration, copies - cut.copies
            while others:
                member = state.members[first_line(state, others)]
                least += count_of(member, others) * member.scan
                others &= ~member.mask
            duration = max(duration, least)
    state.work += 2 * len(cuts)
    return duration


@kernel
def note_build(
    state: Record, table: Array, builds: Array, copies: int, duration: float, first: int, last: float
) -> None:
    """It may end in the cells from `first` to `last`."""
    slot = slot_for(table, builds, copies)
    if table[slot] == NONE:
        if state.build_count == len(builds):
            state.full_up = True
            return
        table[slot] = state.build_count
        state.build_count += 1
        build = builds[table[slot]]
        build.copies, build.duration, build.opens, build.closes = copies, math.inf, math.inf, 0.0
        build.release = build.multiplier_sum = 0.0
        while copies:
            member = state.members[first_line(state, copies)]
            build.release = max(build.release, member.release)
            build.material = member.material
            build.multiplier_sum += count_of(member, copies) * member.multiplier
            copies &= ~member.mask
    build = builds[table[slot]]
    build.duration = min(build.duration, duration)
    build.opens = min(build.opens, state.origin + first * state.step)
    build.closes = max(build.closes, min(state.cap, (state.origin + (last + 1) * state.step) * (1 + LEEWAY)))
    state.work += 60


@kernel
def choose_picks(state: Record, items: Array, lines: Array, cells: Array, dual: Record, tick: int) -> int:
    """The items that can be in a build at a tick, with their gains. The tick after the last is all later ends."""
    count, last = 0, len(cells) // len(lines) - 1
    slack = state.picks[0].value + (state.far_starts[0] if tick <= last else 0.0)
    for item in items:
        line, at = lines[item.line], item.line * (last + 1) + tick
        if tick > last:
            allowed, gain = cells[at - 1], line.multiplier - line.weight * max(0.0, last - line.due)
        else:
            allowed = (tick > 0 and cells[at - 1]) or (tick < last and cells[at])
            gain = line.multiplier - cost_at(line, tick) - dual.time * item.time - dual.area * item.area
        if allowed:
            state.picks[count].item, state.picks[count].gain = item, gain
            count += 1
            slack += state.members[item.line].quantity * max(0.0, gain)
    kept = 0
    for index in range(count):
        if state.picks[index].gain > -slack:
            state.picks[kept].item, state.picks[kept].gain = state.picks[index].item, state.picks[index].gain
            kept += 1
    state.picks[kept].rest = state.picks[kept].rest_time = 0.0
    for index in range(kept - 1, -1, -1):
        pick, later = state.picks[index], state.picks[index + 1]
        quantity = state.members[pick.item.line].quantity
        pick.rest = later.rest + quantity * max(0.0, pick.gain)
        pick.rest_time = later.rest_time + quantity * pick.item.time
    state.work += 20 * len(items)
    return kept


@entry(ENUMERATION, [HEIGHT], [ITEM], [LINE], ["?"], [DUAL], [TICK], [CUT], ["i4"], [BUILD])
def enumerate_builds(
    owner: Array,
    heights: Array,
    items: Array,
    lines: Array,
    cells: Array,
    duals: Array,
    ticks: Array,
    cuts: Array,
    table: Array,
    builds: Array,
) -> bool:
    """Go through the ticks and heights from `cursor` on. True once all are done."""
    state, last = owner[0], len(ticks) - 1
    state.work, build_class, picks = 0, NONE, state.picks
    while state.cursor < (last + 2) * len(heights) and state.work < WORK_PER_CALL and not state.full_up:
        tick, height = state.cursor // len(heights), heights[state.cursor % len(heights)]
        dual = duals[height.build_class * len(ticks) + min(tick, last)]
        if tick <= last and (build_class != height.build_class or state.cursor % len(heights) == 0):
            fill_starts(state, ticks, tick, dual.time)
        state.cursor += 1
        build_class, root, own = height.build_class, picks[0], items[height.first : height.stop]
        root.value = ticks[last].before
        if tick <= last:
            root.value = ticks[tick].after + dual.bonus + dual.area - dual.time * height.time
        root.value += state.gap - state.best_path
        root.time, root.area, root.copies, root.count = height.time, 0.0, 0, NONE
        count, depth = choose_picks(state, own, lines, cells, dual, tick), 0
        while depth >= 0 and not state.full_up:
            pick = picks[depth]
            state.work += 10
            state.full_up = state.work > MOST_WORK
            if pick.count == NONE:
                start = 0.0 if tick > last else best_start(state, pick, tick)
                unopened = pick.copies == 0 and (depth == count or not pick.item.opens)
                if unopened or pick.area > 1 or pick.value + pick.rest + start <= 0:
                    depth -= 1
                    continue
            if depth == count:
                duration = with_cuts(state, cuts, pick.copies, pick.time * state.step)
                if duration < math.inf and tick > last:
                    note_build(state, table, builds, pick.copies, duration, last, math.inf)
                elif duration < math.inf:
                    for cell in range(max(tick - 1, 0), min(tick + 1, last)):
                        if has_chance(state, lines, cells, ticks, pick.copies, duration / state.step, cell):
                            note_build(state, table, builds, pick.copies, duration, cell, cell)
                depth -= 1
                continue
            pick.count += 1
            member, deeper = state.members[pick.item.line], picks[depth + 1]
            if pick.count > member.quantity:
                depth -= 1
                continue
            deeper.copies, deeper.count = pick.copies + (pick.count << member.shift), NONE
            deeper.value = pick.value + pick.count * pick.gain
            deeper.time, deeper.area = pick.time + pick.count * pick.item.time, pick.area + pick.count * pick.item.area
            depth += 1
    return state.cursor == (last + 2) * len(heights)
