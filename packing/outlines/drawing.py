"""Drawing a grown outline into rows, exactly: each row gets the columns that the outline touches anywhere in it.

Those are the columns of each edge's capsule, which is all within the growth of it, and the gaps between capsules that
lie inside. Lengths are in rows here.
"""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.packing.outlines.records import MAX_SPANS

# What touches a row or a column by no more than this is not in it.
GRAZE = 1e-6


@kernel
def close_narrowest_gap(row: Record) -> None:
    spans, at = row.spans, 0
    for index in range(1, row.count - 1):
        if spans[index + 1].start - spans[index].end < spans[at + 1].start - spans[at].end:
            at = index
    spans[at].end = spans[at + 1].end
    spans[at].odd ^= spans[at + 1].odd
    row.count -= 1
    for index in range(at + 1, row.count):
        spans[index] = spans[index + 1]


@kernel
def add_span(row: Record, start: float, end: float, odd: bool) -> None:
    spans, first = row.spans, 0
    while first < row.count and spans[first].end < start:
        first += 1
    stop = first
    while stop < row.count and spans[stop].start <= end:
        start, end, odd = min(start, spans[stop].start), max(end, spans[stop].end), odd ^ spans[stop].odd
        stop += 1
    if stop == first:
        for index in range(row.count, first, -1):
            spans[index] = spans[index - 1]
    elif stop > first + 1:
        for index in range(stop, row.count):
            spans[index - stop + first + 1] = spans[index]
    row.count += first + 1 - stop
    spans[first].start, spans[first].end, spans[first].odd = start, end, odd
    if row.count > MAX_SPANS:
        close_narrowest_gap(row)


@kernel
def draw_edge(nester: Record, rows: int, x: float, y: float, to_x: float, to_y: float, growth: float) -> None:
    if to_y < y:
        x, y, to_x, to_y = to_x, to_y, x, y
    run, rise = to_x - x, to_y - y
    scale = growth / (math.sqrt(run * run + rise * rise) + 1e-300)
    slope = run / rise if rise > 0 else 0.0
    for index in range(max(0, math.floor(y - growth + GRAZE)), min(rows, math.ceil(to_y + growth - GRAZE))):
        low, high, start, end = index + GRAZE, index + 1 - GRAZE, math.inf, -math.inf
        for tip_x, tip_y in ((x, y), (to_x, to_y)):
            away = max(low - tip_y, tip_y - high, 0.0)
            if away <= growth:
                reach = math.sqrt(growth * growth - away * away)
                start, end = min(start, tip_x - reach), max(end, tip_x + reach)
        for side in (-scale, scale):
            side_x, side_y = x + side * rise, y - side * run
            first, last = max(low - side_y, 0.0), min(high - side_y, rise)
            if first <= last:
                one, other = side_x + slope * first, side_x + slope * last
                start, end = min(start, one, other), max(end, one, other)
        if start <= end:
            add_span(nester.drawn[index], start, end, y <= index + 0.5 < to_y)
        nester.effort += 4


@kernel
def fill_inside(row: Record) -> None:
    spans, kept, is_inside = row.spans, 0, False
    for index in range(row.count):
        if not is_inside:
            spans[kept].start = spans[index].start
            kept += 1
        is_inside ^= spans[index].odd
        spans[kept - 1].end = spans[index].end
    row.count = kept


@kernel
def clear_rows(nester: Record, rows: int) -> None:
    for index in range(rows):
        nester.drawn[index].count = 0


@kernel
def draw_box(nester: Record, rows: int, left: float, bottom: float, right: float, top: float) -> None:
    for index in range(max(0, math.floor(bottom + GRAZE)), min(rows, math.ceil(top - GRAZE))):
        add_span(nester.drawn[index], left, right, False)
