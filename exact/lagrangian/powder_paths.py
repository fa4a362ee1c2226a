"""Paths that know which powder is loaded, and so pay for changeovers.

Each powder has ticks of its own, at which its builds *begin*: after the changeover, if there is one. The machine's own
ticks hold the best path with any powder. No build may start and end at one tick.
"""

from nestsched.compiled.jit import Array, entry, kernel
from nestsched.exact.lagrangian.knapsacks import share_of, smooth_max
from nestsched.exact.lagrangian.paths import LEAST_FLOW, begin_call, flow_to_classes, weigh_classes
from nestsched.exact.lagrangian.records import DUAL, LINE, LOADED, NEVER, NODE, PATHS, POWDER, SPAN, TICK, WORK_PER_CALL


@kernel
def ways_to_begin(ticks: Array, loaded: Array, row: int, tick: int) -> tuple[float, float]:
    """The best profits without a changeover, and with one."""
    here = loaded[row + tick]
    stays = loaded[row + here.stays].profit if here.stays >= 0 else NEVER
    return stays, ticks[here.changes].before if here.changes >= 0 else NEVER


@entry(PATHS, [NODE], [SPAN], [LINE], ["?"], [DUAL], [TICK], [POWDER], [LOADED], [TICK])
def forward_by_powder(
    owner: Array,
    nodes: Array,
    classes: Array,
    lines: Array,
    allowed: Array,
    duals: Array,
    ticks: Array,
    powders: Array,
    loaded: Array,
    begins: Array,
) -> bool:
    """As `forward_pass`. `loaded` and `begins` have a row of ticks for each powder."""
    state, count = owner[0], len(ticks)
    begin_call(state, classes)
    while state.cursor < count and state.work < WORK_PER_CALL:
        tick, best = state.cursor, 0.0
        for number, powder in enumerate(powders):
            row = number * count
            tables, here = (nodes, classes, lines, allowed, duals, begins[row : row + count]), loaded[row + tick]
            idle = loaded[row + tick - 1].profit if tick > 0 else powder.initial
            here.profit = weigh_classes(state, tables, int(powder.first), int(powder.stop), tick, False, idle)
            here.rival, here.flow = best, 0.0
            best = smooth_max(best, here.profit, state.smoothing, state.curve)
        ticks[tick].before, ticks[tick].flow = best, 0.0
        for row in range(0, len(loaded), count):
            stays, changes = ways_to_begin(ticks, loaded, row, tick)
            begins[row + tick].before = smooth_max(stays, changes, state.smoothing, state.curve)
            begins[row + tick].flow = 0.0
        state.cursor += 1
    return state.cursor == count


@entry(PATHS, [NODE], [SPAN], [LINE], ["?"], [DUAL], [TICK], [POWDER], [LOADED], [TICK], [float])
def flow_by_powder(
    owner: Array,
    nodes: Array,
    classes: Array,
    lines: Array,
    allowed: Array,
    duals: Array,
    ticks: Array,
    powders: Array,
    loaded: Array,
    begins: Array,
    spread: Array,
) -> bool:
    """As `flow_backwards`."""
    state, count = owner[0], len(ticks)
    begin_call(state, classes)
    while state.cursor >= 0 and state.work < WORK_PER_CALL:
        tick = state.cursor
        state.cursor -= 1
        for row in range(0, len(loaded), count):
            stays, changes = ways_to_begin(ticks, loaded, row, tick)
            here, flow = loaded[row + tick], begins[row + tick].flow
            staying = flow * share_of(state.curve, stays, changes)
            if here.stays >= 0:
                loaded[row + here.stays].flow += staying
            if here.changes >= 0:
                ticks[here.changes].flow += flow - staying
        flow = ticks[tick].flow
        for number in range(len(powders) - 1, -1, -1):
            powder, row = powders[number], number * count
            tables, here = (nodes, classes, lines, allowed, duals, begins[row : row + count]), loaded[row + tick]
            taken = flow * share_of(state.curve, here.profit, here.rival)
            flow, own = flow - taken, here.flow + taken
            if own >= LEAST_FLOW:
                idle = flow_to_classes(state, tables, int(powder.first), int(powder.stop), spread, tick, False, own)
                if tick > 0:
                    loaded[row + tick - 1].flow += idle
    return state.cursor < 0
