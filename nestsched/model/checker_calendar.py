"""The checker's own reading of the calendar: it goes from a build's times to the wall clock, not the other way."""

from collections.abc import Iterator
from datetime import UTC, date, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from nestsched.model.builds import Build
from nestsched.model.clock import SECONDS_PER_UNIT
from nestsched.model.errors import quoted
from nestsched.model.instance import Instance, Machine
from nestsched.model.shifts import DAY, WEEK, parse_shifts


def calendar_faults(instance: Instance, machine: Machine, build: Build, slack: float) -> Iterator[tuple[str, str]]:
    """The broken rules, each with what is wrong with the build's start."""
    for since, until in machine.downtime:
        if build.start < until - slack and build.end > since + slack:
            yield "downtime", f"and runs into the downtime from {since:g} to {until:g}"
    if instance.time_zero is None or not (machine.shifts or machine.holidays):
        return
    monday = instance.time_zero.toordinal() - instance.time_zero.weekday()
    # Summer time counts as far as the calendar follows it.
    zone = instance.time_zone if -1 < build.start < instance.calendars[machine.id].dated_until else None
    earliest, latest = _readings(instance, zone, build.start, slack)
    # Midnight belongs to the day that it begins.
    if (day := int(monday + latest // DAY)) in _ordinals(tuple(machine.holidays)):
        yield "holidays", f"on the holiday {date.fromordinal(day)}"
    if machine.shifts:
        week = latest // WEEK * WEEK
        closes = [end for begin, end in _shifts(machine.shifts) if begin <= latest - week and earliest - week <= end]
        if not closes:
            yield "shifts", f"outside the shifts {quoted(machine.shifts)}"
        elif _readings(instance, zone, build.start + machine.attended_time, slack)[0] - week > max(closes):
            yield "attended time", f"less than {machine.attended_time:g} before the shift ends"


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


@lru_cache(maxsize=1024)
def _shifts(text: str) -> list[tuple[int, int]]:
    """Those of four weeks, each with the end of the last shift that follows it without a break."""
    shifts = sorted((a + week * WEEK, b + week * WEEK) for a, b in parse_shifts(text) for week in range(-1, 3))
    ends = [end for _, end in shifts]
    for index in reversed(range(len(shifts))):
        following = (ends[later] for later in range(index + 1, len(shifts)) if shifts[later][0] <= shifts[index][1])
        ends[index] = max([ends[index], *following])
    return [(begin, end) for (begin, _), end in zip(shifts, ends, strict=True)]
