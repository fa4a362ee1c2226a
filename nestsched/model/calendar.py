"""When a machine may start a build, or a station a load: its shifts, attended time, holidays and downtime, as times."""

import dataclasses
import math
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from nestsched.model.clock import ShopClock, Span
from nestsched.model.errors import InputError, located
from nestsched.model.limits import MAX_CHANGEOVER_WEEKS, MAX_DATED_WINDOWS
from nestsched.model.shifts import DAY, WEEK, shift_periods
from nestsched.model.stations import Operator, Station, Workplace, named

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
    def of(cls, place: Workplace, clock: ShopClock | None) -> "Calendar":
        attended = 0.0 if isinstance(place, Station) and place.by_hand else place.attended_time
        with located(named(place)):
            starts = _windows(_Hours.of(place), attended, 1, clock) if clock else cls()
        down = merged((since, until) for since, until in place.downtime if until > 0)
        since, until = _columns(down)
        return dataclasses.replace(starts, down_count=len(down), down_from=since, down_until=until)

    @classmethod
    def of_work(cls, owner: Workplace | Operator, clock: ShopClock | None, longest: float = 0.0) -> "Calendar":
        """Its windows are the shift hours, in which work by hand goes on. One piece of that takes at most `longest`."""
        with located(named(owner)):
            work = _windows(_Hours.of(owner), 0.0, 0, clock) if clock else cls()
            weekly = sum(work.closes) - sum(work.opens)
            if work.window_count and longest > MAX_CHANGEOVER_WEEKS * weekly:
                what = "a load" if isinstance(owner, Station) else "its attended changeover"
                raise InputError(f"{what} takes the shifts of over {MAX_CHANGEOVER_WEEKS} weeks")
        return work


class _Hours(NamedTuple):
    shifts: str | None
    holidays: tuple[str, ...]
    extra_shifts: tuple[Span, ...]
    holidays_by_shift: bool

    @classmethod
    def of(cls, owner: Workplace | Operator) -> "_Hours":
        extra = tuple((since, until) for since, until in owner.extra_shifts if until > 0)
        extra = extra if owner.shifts or owner.holidays else ()
        return cls(owner.shifts, tuple(owner.holidays), extra, bool(owner.shifts) and owner.holidays_by_shift)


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


def working_through(find_run: Callable[[Calendar, float, float], Span]) -> Callable[[Calendar, float, float], float]:
    """The engines pass their compiled `next_run`, and compile the result."""

    def after_work(work: Calendar, since: float, hours: float) -> float:
        """When so many shift hours have passed."""
        slack = CLOSING_TOLERANCE * work.period
        while True:
            start, closes = find_run(work, since, 0.0)
            if start + hours <= closes + 8 * slack:
                return max(start, min(start + hours, closes))
            hours -= max(0.0, closes - start)
            since = max(start, closes) * (1 + 1e-15) + 2 * slack

    return after_work


after_work = working_through(next_run)


def work_spans(work: Calendar, since: float, until: float) -> list[Span]:
    """The shift hours between two times."""
    spans, slack = list[Span](), CLOSING_TOLERANCE * work.period
    while (run := next_run(work, since, 0.0))[0] < until:
        joins = bool(spans) and run[0] - spans[-1][1] <= 4 * slack
        spans.append((spans.pop()[0] if joins else run[0], min(max(run), until)))
        since = max(run) * (1 + 1e-15) + 2 * slack
    return [(start, end) for start, end in spans if end - start > 4 * slack]


def closed_spans(calendar: Calendar, until: float) -> Iterator[Span]:
    """The times up to `until` at which the shifts and holidays let no build start."""
    starts, now = dataclasses.replace(calendar, down_count=0), 0.0
    while now < until:
        opens, closes = next_run(starts, now, 0.0)
        if opens > now + 1e-8 * calendar.period:
            yield now, min(opens, until)
        now = max(closes, opens) + 1e-9 * calendar.period


@lru_cache(maxsize=64)
def _windows(hours: _Hours, attended: float, lead: int, clock: ShopClock) -> Calendar:
    """They close `lead` seconds before a holiday: a start at midnight would be on it."""
    (shifts, holidays, extra_shifts, by_shift), period = hours, WEEK / clock.unit
    periods, unzoned = shift_periods(shifts) if shifts else [], dataclasses.replace(clock, zone=None)
    weekly = _shift_windows([(date.min, periods[-1][1])], (), attended, unzoned, 1, period) if shifts else []
    if shifts and not weekly:
        raise InputError(f"no shift is as long as its attended time of {attended:g}")
    # Yesterday's holiday may close a night shift that reaches into today.
    days = [day for text in holidays if (clock.zero - (day := datetime.fromisoformat(text))).days <= by_shift]
    last_days = [day.date() for day in days[-1:]] + [since for since, _ in periods[1:]]
    weeks = max(0, (datetime.combine(max(last_days), time()) - clock.zero).days // 7 + 2) if last_days else 0
    what = f"{'change of shifts' if periods[1:] else 'holiday'} {max(last_days, default='')}"
    too_far = f"the {what} is too far off: at most {MAX_DATED_WINDOWS:,} shifts may lie before"
    if weeks * len(weekly) + len(days) > MAX_DATED_WINDOWS or any(day.year > 9000 for day in last_days):
        raise InputError(too_far)
    if extra_shifts:
        # One week more, for a shift that an extra one runs on into.
        weeks = max(weeks, int(max(until for _, until in extra_shifts) / period) + 2)
        if weeks * max(1, len(weekly)) + len(days) + 2 * len(extra_shifts) > MAX_DATED_WINDOWS:
            raise InputError(f"an extra shift is too far off: at most {MAX_DATED_WINDOWS:,} shifts may lie before")
    if clock.zone and shifts:
        weeks = max(
            weeks, min(ZONED_WEEKS, (MAX_DATED_WINDOWS - len(days) - 2 * len(extra_shifts)) // (len(weekly) + 1))
        )
    until = weeks * period

    def regular(attended: float, lead: int) -> list[Span]:
        closed, spans = {day.date() for day in days if by_shift}, [(0.0, until)] if weeks else []
        if shifts and weeks:
            spans = _shift_windows(periods, closed, attended, clock, weeks, until)
        for day in () if by_shift else days:
            eve, after = day - timedelta(seconds=lead), day + timedelta(days=1)
            spans = common(spans, clock.times_until(eve) + clock.times_from(after))
        return spans

    dated = regular(attended, lead)
    if extra_shifts:
        # An extra shift counts as one with those that it touches.
        joined = merged([*regular(0.0, 0), *extra_shifts])
        near = [(a, b - attended) for a, b in joined if common([(a, b)], extra_shifts)]
        is_open = merged(common([*regular(0.0, lead), *extra_shifts], [(0.0, until)]))
        dated = merged([*dated, *common(is_open, near, CLOSING_TOLERANCE * period)])
    if len(dated) > MAX_DATED_WINDOWS:
        raise InputError(too_far)
    return Calendar(period, len(weekly), *_columns(weekly), until, len(dated), *_columns(dated))


def _shift_windows(
    periods: Sequence[tuple[date, list[tuple[int, int]]]],
    closed: Container[date],
    attended: float,
    clock: ShopClock,
    weeks: int,
    until: float,
) -> list[Span]:
    """The clock must show a time within a shift at the start, and none after that shift when the attended time ends.

    Shifts that touch count as one. Each belongs to the day on which it begins, and none begins on a `closed` one.
    """
    monday = datetime.combine(clock.zero.date() - timedelta(days=clock.zero.weekday()), time())
    firsts = [(since - monday.date()).days for since, _ in periods]
    seconds = [
        (week * WEEK + opens, week * WEEK + closes)
        for (_, shifts), first, stop in zip(periods, firsts, [*firsts[1:], math.inf], strict=True)
        for opens, closes in shifts
        for week in range(-1, weeks + 3)
        if first <= (day := 7 * week + opens // DAY) < stop or (day < first == firsts[0])
        if not (closed and monday.date() + timedelta(days=day) in closed)
    ]
    windows: list[Span] = []
    for opens, closes in merged(seconds):
        try:
            opened = clock.times_from(monday + timedelta(seconds=opens))
            not_closed = clock.times_until(monday + timedelta(seconds=closes))
        except OverflowError:
            raise InputError("time_zero is out of the calendar's range") from None
        # Rounding must not close a shift that is exactly as long as the attended time.
        windows += common(
            common(opened, not_closed),
            [(a - attended, b - attended) for a, b in not_closed],
            CLOSING_TOLERANCE * WEEK / clock.unit,
        )
    return [window for window in common(merged(windows), [(0.0, until)]) if window[0] < until]


def common(spans: Sequence[Span], others: Sequence[Span], slack: float = 0.0) -> list[Span]:
    pieces = ((max(start, since), min(end, until)) for start, end in spans for since, until in others)
    return [(start, max(start, end)) for start, end in pieces if start <= end + slack]


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined


def without(spans: Iterable[Span], holes: Sequence[Span]) -> Iterator[Span]:
    """The holes must be in order, and apart."""
    for start, end in spans:
        for since, until in holes:
            if since < end and until > start:
                yield from [(start, since)] * (since > start)
                start = until
        yield from [(start, end)] * (start < end)


def _columns(spans: Sequence[Span]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    return tuple(start for start, _ in spans), tuple(end for _, end in spans)
