"""When a machine may start a build: its shifts, attended time, holidays and downtime, as times."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import lru_cache

from nestsched.model.clock import ShopClock
from nestsched.model.clock import Span as Span
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.limits import MAX_DATED_WINDOWS
from nestsched.model.machines import Machine
from nestsched.model.shifts import WEEK, parse_shifts

# A start this fraction of a week after closing time is a rounding error, not a missed shift.
CLOSING_TOLERANCE = 1e-11
# Summer time is followed for so many weeks, if the windows have room.
ZONED_WEEKS = 156


@dataclass(frozen=True)
class Calendar:
    """A window is a closed interval in which a build may start.

    Up to `dated_until`, each window is listed. From then on, those of one `period` repeat, counted from time zero; if
    there are none, a build may start at any time.
    """

    period: float = 0.0
    window_count: int = 0
    opens: Sequence[float] = ()
    closes: Sequence[float] = ()
    dated_until: float = 0.0
    dated_count: int = 0
    dated_opens: Sequence[float] = ()
    dated_closes: Sequence[float] = ()
    down_count: int = 0
    down_from: Sequence[float] = ()
    down_until: Sequence[float] = ()

    @classmethod
    def of(cls, machine: Machine, clock: ShopClock | None) -> "Calendar":
        with located(f"machine {quoted(machine.id)}"):
            starts = _windows(machine.shifts, machine.attended_time, tuple(machine.holidays), clock) if clock else cls()
        down = _merged((since, until) for since, until in machine.downtime if until > 0)
        since, until = _columns(down)
        return dataclasses.replace(starts, down_count=len(down), down_from=since, down_until=until)


def next_run(calendar: Calendar, ready: float, duration: float) -> tuple[float, float]:
    """The first start from `ready` on for a build so long, and up to when it could start instead without a wait.

    The engines compile this function, so it keeps to what Numba takes, and calls no other.
    """
    slack, down = CLOSING_TOLERANCE * calendar.period, 0
    while True:
        start, closes, low, high = ready, math.inf, 0, calendar.dated_count if ready < calendar.dated_until else 0
        listed = high
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if calendar.dated_closes[middle] + slack < ready else (low, middle)
        if low < listed:
            start, closes = max(ready, calendar.dated_opens[low]), calendar.dated_closes[low]
        elif calendar.window_count == 0:
            start = max(ready, calendar.dated_until)
        else:
            ready, window = max(ready, calendar.dated_until), 0
            week = math.floor(ready / calendar.period) * calendar.period
            while window < calendar.window_count and ready - week > calendar.closes[window] + slack:
                window += 1
            if window == calendar.window_count:
                week, window = week + calendar.period, 0
            start, closes = max(ready, week + calendar.opens[window]), week + calendar.closes[window]
        while down < calendar.down_count and calendar.down_until[down] <= start:
            down += 1
        if down == calendar.down_count:
            return start, closes
        if start + duration <= calendar.down_from[down] * (1 + CLOSING_TOLERANCE):
            return start, min(closes, calendar.down_from[down] - duration)
        ready = calendar.down_until[down]


def closed_spans(calendar: Calendar, until: float) -> Iterator[Span]:
    """The times up to `until` at which the shifts and holidays let no build start."""
    starts, now = dataclasses.replace(calendar, down_count=0), 0.0
    while now < until:
        opens, closes = next_run(starts, now, 0.0)
        if opens > now + 1e-8 * calendar.period:
            yield now, min(opens, until)
        now = max(closes, opens) + 1e-9 * calendar.period


@lru_cache(maxsize=64)
def _windows(shifts: str | None, attended: float, holidays: tuple[str, ...], clock: ShopClock) -> Calendar:
    period = WEEK / clock.unit
    weekly = _shift_windows(shifts, attended, dataclasses.replace(clock, zone=None), 1, period) if shifts else []
    if shifts and not weekly:
        raise InputError(f"no shift is as long as its attended time of {attended:g}")
    days = [day for text in holidays if (day := datetime.fromisoformat(text)).date() >= clock.zero.date()]
    weeks = (days[-1] - clock.zero).days // 7 + 2 if days else 0
    too_far = (
        f"the holiday {max(holidays, default='')} is too far off: at most {MAX_DATED_WINDOWS:,} shifts may lie before"
    )
    if weeks * len(weekly) + len(days) > MAX_DATED_WINDOWS or (days and days[-1].year > 9000):
        raise InputError(too_far)
    if clock.zone and shifts:
        weeks = max(weeks, min(ZONED_WEEKS, (MAX_DATED_WINDOWS - len(days)) // (len(weekly) + 1)))
    until = weeks * period
    dated = (_shift_windows(shifts, attended, clock, weeks, until) if shifts else [(0.0, until)]) if weeks else []
    for day in days:
        # A start at midnight would be on the holiday.
        dated = _common(
            dated, clock.times_until(day - timedelta(seconds=1)) + clock.times_from(day + timedelta(days=1))
        )
    if len(dated) > MAX_DATED_WINDOWS:
        raise InputError(too_far)
    return Calendar(period, len(weekly), *_columns(weekly), until, len(dated), *_columns(dated))


def _shift_windows(shifts: str, attended: float, clock: ShopClock, weeks: int, until: float) -> list[Span]:
    """The clock must show a time within a shift at the start, and none after that shift when the attended time ends.

    Shifts that touch count as one.
    """
    monday = datetime.combine(clock.zero.date() - timedelta(days=clock.zero.weekday()), time())
    seconds = [(week * WEEK + a, week * WEEK + b) for a, b in parse_shifts(shifts) for week in range(-1, weeks + 3)]
    windows: list[Span] = []
    for opens, closes in _merged(seconds):
        try:
            opened = clock.times_from(monday + timedelta(seconds=opens))
            not_closed = clock.times_until(monday + timedelta(seconds=closes))
        except OverflowError:
            raise InputError("time_zero is out of the calendar's range") from None
        # Rounding must not close a shift that is exactly as long as the attended time.
        windows += _common(
            _common(opened, not_closed),
            [(a - attended, b - attended) for a, b in not_closed],
            CLOSING_TOLERANCE * WEEK / clock.unit,
        )
    return [window for window in _common(_merged(windows), [(0.0, until)]) if window[0] < until]


def _common(spans: Sequence[Span], others: Sequence[Span], slack: float = 0.0) -> list[Span]:
    pieces = ((max(start, since), min(end, until)) for start, end in spans for since, until in others)
    return [(start, max(start, end)) for start, end in pieces if start <= end + slack]


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


def _columns(spans: Sequence[Span]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    return tuple(start for start, _ in spans), tuple(end for _, end in spans)
