"""Listing the builds of one kind of machine that lie on a path which loses less than the gap."""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.exact.demands import LEEWAY
from nestsched.exact.listing.records import BUILD, FINDING, FORM, HEIGHT, LISTING, NONE, WORK_PER_CALL
from nestsched.exact.listing.sets import after_at, before_at, count_of, first_line, holds, slot_for
from nestsched.exact.prices.knapsacks import cost_at
from nestsched.exact.prices.records import LINE, NEVER, RATE, TICK

# One height at one tick may take this much work.
MOST_WORK = 5 * WORK_PER_CALL


@kernel
def fill_starts(state: Record, ticks: Array, tick: int, rate: float) -> None:
    """The best of the starts that lie at least, and at most, so many ticks back, with all time since then sold."""
    best = NEVER
    for back in range(tick, -1, -1):
        start = ticks[tick - back]
        if start.may_start and (back > 0 or state.instant) and tick - back >= ticks[tick].earliest:
            best = max(best, start.before + rate * back)
        state.far_starts[back] = best
    # A build that nesting makes longer starts sooner than its listed time says, so the calendar must not judge that.
    best = -NEVER if state.waits else NEVER
    for back in range(tick + 1):
        best = state.near_starts[back] = max(best, ticks[tick - back].before + rate * back)
    state.work += 5 * tick


@kernel
def best_start(state: Record, pick: Record, tick: int) -> float:
    shortest, longest = pick.time * (1 - LEEWAY), pick.time + pick.rest_time + 1 + LEEWAY
    if shortest >= tick + 1:
        return NEVER
    return min(state.far_starts[int(shortest)], state.near_starts[int(min(longest, tick))])


@kernel
def has_chance(state: Record, lines: Array, cells: Array, ticks: Array, copies: int, length: float, cell: int) -> bool:
    """Whether a build of this length can end in a cell, by the earnings before it, its own, and those after it."""
    early, late, ready = 0.0, 0.0, state.available
    while copies:
        line = first_line(state, copies)
        member = state.members[line]
        if not cells[line * len(ticks) + cell]:
            return False
        early += count_of(member, copies) * (member.price - cost_at(lines[line], cell))
        late += count_of(member, copies) * (member.price - cost_at(lines[line], cell + 1))
        ready = max(ready, member.release)
        copies &= ~member.mask
        state.work += 10
    soonest = max(float(cell), (ready - state.origin) / state.step + length * (1 - LEEWAY))
    if soonest > cell + 1:
        return False
    # The sum is linear but for the point at which the start passes a tick.
    for end in (soonest, min(cell + 1.0, math.ceil(soonest - length) + length), cell + 1.0):
        earned = early + (end - cell) * (late - early) + after_at(ticks, end)
        if state.best_path - earned - before_at(ticks, max(0.0, end - length)) < state.gap:
            return True
    return False


@kernel
def with_findings(state: Record, findings: Array, copies: int, duration: float) -> float:
    """What nesting has shown of some copies holds for all builds that have them."""
    for finding in findings:
        if holds(state, copies, finding.copies):
            least, others = finding.duration, copies - finding.copies
            while others:
                member = state.members[first_line(state, others)]
                least += count_of(member, others) * member.scan
                others &= ~member.mask
            duration = max(duration, least)
    state.work += 2 * len(findings)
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
        build.release = build.worth = 0.0
        while copies:
            member = state.members[first_line(state, copies)]
            build.release = max(build.release, member.release)
            build.material = member.material
            build.worth += count_of(member, copies) * member.price
            copies &= ~member.mask
    build = builds[table[slot]]
    build.duration = min(build.duration, duration)
    build.opens = min(build.opens, state.origin + first * state.step)
    build.closes = max(build.closes, min(state.cap, (state.origin + (last + 1) * state.step) * (1 + LEEWAY)))
    state.work += 60


@kernel
def choose_picks(state: Record, forms: Array, lines: Array, cells: Array, rate: Record, tick: int) -> int:
    """The forms that can be in a build at a tick, with their gains. The tick after the last is all later ends."""
    count, last = 0, len(cells) // len(lines) - 1
    slack = state.picks[0].value + (state.far_starts[0] if tick <= last else 0.0)
    for form in forms:
        line, at = lines[form.line], form.line * (last + 1) + tick
        if tick > last:
            allowed, gain = cells[at - 1], line.price - line.weight * max(0.0, last - line.due)
        else:
            allowed = (tick > 0 and cells[at - 1]) or (tick < last and cells[at])
            gain = line.price - cost_at(line, tick) - rate.time * form.time - rate.area * form.area
        if allowed:
            state.picks[count].form, state.picks[count].gain = form, gain
            count += 1
            slack += state.members[form.line].quantity * max(0.0, gain)
    kept = 0
    for index in range(count):
        if state.picks[index].gain > -slack:
            state.picks[kept].form, state.picks[kept].gain = state.picks[index].form, state.picks[index].gain
            kept += 1
    state.picks[kept].rest = state.picks[kept].rest_time = 0.0
    for index in range(kept - 1, -1, -1):
        pick, later = state.picks[index], state.picks[index + 1]
        quantity = state.members[pick.form.line].quantity
        pick.rest, pick.rest_time = (
            later.rest + quantity * max(0.0, pick.gain),
            later.rest_time + quantity * pick.form.time,
        )
    state.work += 20 * len(forms)
    return kept


@entry(LISTING, [HEIGHT], [FORM], [LINE], ["?"], [RATE], [TICK], [FINDING], ["i4"], [BUILD])
def list_builds(
    owner: Array,
    heights: Array,
    forms: Array,
    lines: Array,
    cells: Array,
    rates: Array,
    ticks: Array,
    findings: Array,
    table: Array,
    builds: Array,
) -> bool:
    """Go through the ticks and heights from `cursor` on. True once all are done."""
    state, last = owner[0], len(ticks) - 1
    state.work, channel, picks = 0, NONE, state.picks
    while state.cursor < (last + 2) * len(heights) and state.work < WORK_PER_CALL and not state.full_up:
        tick, height = state.cursor // len(heights), heights[state.cursor % len(heights)]
        rate = rates[height.channel * len(ticks) + min(tick, last)]
        if tick <= last and (channel != height.channel or state.cursor % len(heights) == 0):
            fill_starts(state, ticks, tick, rate.time)
        state.cursor += 1
        channel, root, own = height.channel, picks[0], forms[height.first : height.stop]
        root.value = ticks[last].before
        if tick <= last:
            root.value = ticks[tick].after + rate.bonus + rate.area - rate.time * height.time
        root.value += state.gap - state.best_path
        root.time, root.area, root.copies, root.count = height.time, 0.0, 0, NONE
        count, depth = choose_picks(state, own, lines, cells, rate, tick), 0
        while depth >= 0 and not state.full_up:
            pick = picks[depth]
            state.work += 10
            state.full_up = state.work > MOST_WORK
            if pick.count == NONE:
                start = 0.0 if tick > last else best_start(state, pick, tick)
                unopened = pick.copies == 0 and (depth == count or not pick.form.opens)
                if unopened or pick.area > 1 or pick.value + pick.rest + start <= 0:
                    depth -= 1
                    continue
            if depth == count:
                duration = with_findings(state, findings, pick.copies, pick.time * state.step)
                if duration < math.inf and tick > last:
                    note_build(state, table, builds, pick.copies, duration, last, math.inf)
                elif duration < math.inf:
                    for cell in range(max(tick - 1, 0), min(tick + 1, last)):
                        if has_chance(state, lines, cells, ticks, pick.copies, duration / state.step, cell):
                            note_build(state, table, builds, pick.copies, duration, cell, cell)
                depth -= 1
                continue
            pick.count += 1
            member, deeper = state.members[pick.form.line], picks[depth + 1]
            if pick.count > member.quantity:
                depth -= 1
                continue
            deeper.copies, deeper.count = pick.copies + (pick.count << member.shift), NONE
            deeper.value = pick.value + pick.count * pick.gain
            deeper.time, deeper.area = pick.time + pick.count * pick.form.time, pick.area + pick.count * pick.form.area
            depth += 1
    return state.cursor == (last + 2) * len(heights)
