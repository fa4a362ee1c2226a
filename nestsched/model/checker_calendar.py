"""The checker's own reading of the calendar: it goes from a build's times to the wall clock, not the other way."""

import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from nestsched.model.builds import Build, Load
from nestsched.model.calendar import Calendar
from nestsched.model.clock import SECONDS_PER_UNIT, Span
from nestsched.model.errors import quoted
from nestsched.model.instance import Instance
from nestsched.model.shifts import DAY, WEEK, shift_periods, weekdays_in
from nestsched.model.stations import Operator, Station, Workplace

# Some years of quarters of an hour. A changeover takes at most one year of shifts.
_MOST_STEPS = 200_000
_MOMENT = 1e-3  # seconds


def calendar_faults(
    instance: Instance, machine: Workplace, build: Build | Load, slack: float
) -> Iterator[tuple[str, str]]:
    """The broken rules, each with what is wrong with the start of the build or the load."""
    for since, until in machine.downtime:
        if build.start < until - slack and build.end > since + slack:
            yield "downtime", f"and runs into the downtime from {since:g} to {until:g}"
    if instance.time_zero is None or not (machine.shifts or machine.holidays):
        return
    faults = list(_regular_faults(instance, machine, build, slack))
    if faults and machine.extra_shifts and abs(build.start) < 1e12:
        # Shifts and extra shifts that touch count as one.
        until = build.start + machine.attended_time
        is_open = any(since - slack <= build.start <= end + slack for since, end in machine.extra_shifts)
        is_open |= [rule for rule, _ in faults] == ["attended time"]
        if (
            is_open
            and shift_hours(instance, machine, build.start, until, math.inf) >= machine.attended_time - 2 * slack
        ):
            return
        if is_open:
            faults = [("attended time", f"less than {machine.attended_time:g} before the shift ends")]
    yield from faults


def _regular_faults(
    instance: Instance, machine: Workplace, build: Build | Load, slack: float
) -> Iterator[tuple[str, str]]:
    assert instance.time_zero is not None
    monday = instance.time_zero.toordinal() - instance.time_zero.weekday()
    # Summer time counts as far as the calendar follows it.
    zone = instance.time_zone if -1 < build.start < _zoned_until(instance, machine) else None
    earliest, latest = _readings(instance, zone, build.start, slack)
    # Midnight belongs to the day that it begins.
    if (day := int(monday + latest // DAY)) in _closed_days(machine):
        yield "holidays", f"on the holiday {date.fromordinal(day)}"
    if machine.shifts:
        week = latest // WEEK * WEEK
        shifts = _shifts_around(machine, monday + int(week // DAY))
        closes = [end for begin, end in shifts if begin <= latest - week and earliest - week <= end]
        if not closes:
            yield "shifts", f"outside the shifts {quoted(machine.shifts)}"
        elif _readings(instance, zone, build.start + machine.attended_time, slack)[0] - week > max(closes):
            yield "attended time", f"less than {machine.attended_time:g} before the shift ends"


def shift_hours(instance: Instance, place: Workplace, since: float, until: float, enough: float) -> float:
    """How much of a span lies in shifts and extra shifts. It stops counting at `enough`."""
    total = 0.0
    for start, end in shift_spans(instance, place, since, until):
        if (total := total + end - start) >= enough:
            break
    return total


def shift_spans(instance: Instance, machine: Workplace | Operator, since: float, until: float) -> Iterator[Span]:
    """The pieces of a span that lie in shifts and extra shifts."""
    if instance.time_zero is None or not (machine.shifts or machine.holidays):
        yield since, until
        return
    unit = SECONDS_PER_UNIT[instance.units.time]
    monday = instance.time_zero.toordinal() - instance.time_zero.weekday()
    weeks = [week for _, week in shift_periods(machine.shifts or "daily 0-24")]
    edges = sorted({edge % DAY for week in weeks for shift in week for edge in shift})
    followed = _zoned_until(instance, machine)
    # Nothing changes between two of these: an edge of a shift, one of an extra shift, and a quarter of an hour of the
    # clock, on which it is put forward or back.
    for _ in range(_MOST_STEPS):
        if since >= until:
            return
        # The clock is read a moment later, so that rounding cannot leave it just before an edge.
        wall = _wall_seconds(instance, instance.time_zone if since < followed else None, since + _MOMENT / unit)
        step = 900 if instance.time_zone else DAY
        ahead = _MOMENT + min([step - wall % step, *(edge - wall % DAY for edge in edges if edge > wall % DAY)])
        marks = [mark for span in machine.extra_shifts for mark in span if mark > since]
        end = min([until, since + ahead / unit, *marks])
        middle = wall + max(0.0, (end - since) * unit - _MOMENT) / 2
        shifts = _shifts_around(machine, monday + 7 * int(middle // WEEK))
        is_open = not machine.shifts or any(a <= middle % WEEK <= b for a, b in shifts)
        is_open &= int(monday + middle // DAY) not in _closed_days(machine)
        if is_open or any(a <= since and end <= b for a, b in machine.extra_shifts):
            yield since, end
        since = end


def _zoned_until(instance: Instance, owner: Workplace | Operator) -> float:
    """How far its calendar follows summer time."""
    if isinstance(owner, Operator):
        return Calendar.of_work(owner, instance.clock).dated_until
    return (instance.station_calendars if isinstance(owner, Station) else instance.calendars)[owner.id].dated_until


def finishing_lead(instance: Instance, due: float, days: float) -> float:
    """How long before a due date so many working days begin."""
    zero, unit = instance.time_zero, SECONDS_PER_UNIT[instance.units.time]
    assert zero is not None
    closed = set.intersection(*(set(machine.holidays) for machine in instance.machines))
    working = weekdays_in(instance.working_week)
    zone = ZoneInfo(instance.time_zone or "UTC")
    begun, needed = zero.replace(tzinfo=zone).timestamp(), days * DAY
    try:
        day, counted_from = datetime.fromtimestamp(begun + due * unit, zone).date() + timedelta(days=1), due * unit
        while True:
            midnight = datetime(day.year, day.month, day.day, tzinfo=zone).timestamp() - begun
            if day.weekday() in working and day.isoformat() not in closed and midnight < counted_from:
                if counted_from - midnight >= needed - 1e-4:
                    return due - max(midnight, counted_from - needed) / unit
                needed -= counted_from - midnight
            day, counted_from = day - timedelta(days=1), min(counted_from, midnight)
    except (OverflowError, ValueError, OSError):
        return days * DAY / unit


def _readings(instance: Instance, zone: str | None, time: float, slack: float) -> tuple[float, float]:
    """The range of what the clock shows within `slack` of a time. Once it is put back, the new reading holds."""
    before, after = (_wall_seconds(instance, zone, time + offset) for offset in (-slack, slack))
    return min(before, after - 2 * slack * SECONDS_PER_UNIT[instance.units.time]), after


def _wall_seconds(instance: Instance, zone: str | None, time: float) -> float:
    """From the Monday midnight before time zero."""
    zero = instance.time_zero
    assert zero is not None
    elapsed, jump = time * SECONDS_PER_UNIT[instance.units.time], 0.0
    if zone:
        begun = zero.replace(tzinfo=ZoneInfo(zone))
        then = (begun.astimezone(UTC) + timedelta(seconds=elapsed)).astimezone(begun.tzinfo)
        jump = ((then.utcoffset() or timedelta()) - (begun.utcoffset() or timedelta())).total_seconds()
    since_midnight = zero - zero.replace(hour=0, minute=0, second=0, microsecond=0)
    return zero.weekday() * DAY + since_midnight.total_seconds() + elapsed + jump


@lru_cache(maxsize=1024)
def _ordinals(holidays: tuple[str, ...]) -> frozenset[int]:
    return frozenset(date.fromisoformat(day).toordinal() for day in holidays)


def _closed_days(machine: Workplace | Operator) -> frozenset[int]:
    """The calendar days on which nothing starts."""
    return _ordinals(() if machine.shifts and machine.holidays_by_shift else tuple(machine.holidays))


def _shifts_around(machine: Workplace | Operator, monday: int) -> list[tuple[int, int]]:
    off = _ordinals(tuple(machine.holidays) if machine.holidays_by_shift else ())
    return _shifts(machine.shifts, off, monday) if machine.shifts else []


@lru_cache(maxsize=4096)
def _shifts(text: str, days_off: frozenset[int], monday: int) -> list[tuple[int, int]]:
    """Those of four weeks, in seconds from that Monday. Each has the end of the last that follows without a break."""
    periods, shifts = shift_periods(text), list[tuple[int, int]]()
    for day in (day for day in range(-7, 21) if monday + day not in days_off):
        week = next((own for since, own in reversed(periods) if since.toordinal() <= monday + day), periods[0][1])
        shifts += sorted((a + day // 7 * WEEK, b + day // 7 * WEEK) for a, b in week if a % WEEK // DAY == day % 7)
    ends = [end for _, end in shifts]
    for index in reversed(range(len(shifts))):
        following = (ends[later] for later in range(index + 1, len(shifts)) if shifts[later][0] <= shifts[index][1])
        ends[index] = max([ends[index], *following])
    return [(begin, end) for (begin, _), end in zip(shifts, ends, strict=True)]
