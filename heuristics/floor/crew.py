"""The crew's use over time, and the first start at which an operator is free for some work."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import next_run, next_start
from nestsched.model import roster

FREE = -1.0
heads_at = kernel(roster.heads_at)


@kernel
def blur(time: float) -> float:
    """Times that differ by less are one moment."""
    return 1e-10 * (1.0 + abs(time))


@kernel
def clear_crew(floor: Record) -> None:
    floor.levels[0].time, floor.levels[0].busy = -math.inf, 0
    floor.levels[1].time, floor.level_count = math.inf, 1


@kernel
def level_at(floor: Record, time: float) -> int:
    """Most work is booked near the end, so the search gallops back from there."""
    high, reach = floor.level_count, 2
    low = max(0, high - reach)
    while floor.levels[low].time > time:
        high, reach = low, 2 * reach
        low = max(0, high - reach)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if floor.levels[middle].time <= time else (low, middle)
    return low


@kernel
def shortage(floor: Record, since: float, until: float) -> float:
    """The end of the first shortage of hands in a span, or FREE if there is none."""
    slack = blur(until)
    if not floor.has_crew or until - since <= 2 * slack:
        return FREE
    at, is_short = level_at(floor, since + slack), False
    heads, changes = heads_at(floor.roster, since + slack)
    while True:
        if floor.levels[at].busy >= heads:
            is_short = True
        elif is_short:
            return since
        since = min(changes, floor.levels[at + 1].time)
        if since >= until - slack and not (is_short and floor.levels[at].busy):
            return since if is_short else FREE
        at += floor.levels[at + 1].time <= since + slack
        if changes <= since + slack:
            heads, changes = heads_at(floor.roster, since + slack)


@kernel
def split_level(floor: Record, at: int, time: float) -> int:
    """The level that begins at a time, which lies in the level `at`."""
    if time - floor.levels[at].time <= blur(time):
        return at
    for later in range(floor.level_count, at, -1):
        floor.levels[later + 1] = floor.levels[later]
    floor.levels[at + 1].time, floor.levels[at + 1].busy = time, floor.levels[at].busy
    floor.level_count += 1
    return at + 1


@kernel
def claim(floor: Record, since: float, until: float) -> None:
    slack = blur(until)
    if floor.has_crew and until - since > 2 * slack and floor.level_count + 3 < len(floor.levels):
        first = last = split_level(floor, level_at(floor, since + slack), since)
        while floor.levels[last + 1].time <= until + slack:
            last += 1
        for at in range(first, split_level(floor, last, until)):
            floor.levels[at].busy += 1


@kernel
def shift_from(hours: Record, time: float) -> tuple[float, float]:
    """The next stretch of shift hours that has a length."""
    start, closes = next_run(hours, time, 0.0)
    while closes - start <= blur(start):
        start, closes = next_run(hours, max(start, closes) + blur(start + hours.period), 0.0)
    return start, closes


@kernel
def claim_by_hand(floor: Record, hours: Record, since: float, until: float) -> None:
    while floor.has_crew and since < until - blur(until):
        start, since = shift_from(hours, since)
        claim(floor, start, min(since, until))


@kernel
def work_through(floor: Record, hours: Record, since: float, time: float) -> tuple[float, float]:
    """When so many shift hours have passed, and the end of the first shortage of hands in them, or FREE."""
    short = FREE
    while time > blur(since):
        start, closes = shift_from(hours, since)
        since = min(start + time, closes)
        time -= since - start
        short = shortage(floor, start, since) if short == FREE else short
    return since, short


@kernel
def hopeless_from(floor: Record, ready: float) -> float:
    """Work that has found no operator by then never will."""
    return max(ready, floor.usual_from, floor.levels[floor.level_count - 1].time) + 2 * floor.roster.period


@kernel
def fit_attended(
    floor: Record, place: Record, ready: float, duration: float, work: float, latest: float
) -> tuple[float, bool]:
    """The first start on a machine or a station, and whether it has an operator for the `work` at its beginning.

    Past the `latest` start, it may be one that is still too early.
    """
    first = ready
    while True:
        start = next_start(place, ready, duration)
        ready = shortage(floor, start, start + work) if start <= latest else FREE
        if ready == FREE or start > hopeless_from(floor, first):
            return start, ready == FREE


@kernel
def fit_by_hand(floor: Record, hours: Record, ready: float, time: float) -> tuple[float, float, bool]:
    """The first start and end of work that pauses outside the shifts, and whether it has an operator."""
    first = ready
    while True:
        start = shift_from(hours, ready)[0] if time > 0 else next_run(hours, ready, 0.0)[0]
        end, ready = work_through(floor, hours, start, time)
        if ready == FREE or start > hopeless_from(floor, first):
            return start, end, ready == FREE


@kernel
def downtime_end(place: Record, start: float, end: float) -> float:
    """Of the first downtime that a span runs into, or FREE."""
    for down in range(place.down_count):
        if start < place.down_until[down] and end > place.down_from[down] + blur(end):
            return place.down_until[down]
    return FREE


@kernel
def fit_load(floor: Record, station: Record, ready: float, hours: float, latest: float) -> tuple[float, float, bool]:
    """As if the station had no other load."""
    if not station.by_hand:
        start, is_staffed = fit_attended(floor, station, ready, hours, station.attended_time, latest)
        return start, start + hours, is_staffed
    while True:
        start, end, is_staffed = fit_by_hand(floor, station.shift_hours, ready, hours)
        ready = downtime_end(station, start, end)
        if ready == FREE:
            return start, end, is_staffed
