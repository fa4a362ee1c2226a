"""Between times, which count what has elapsed since time zero, and dates on the shop's wall clock."""

import bisect
import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from nestsched.model.errors import InputError, quoted

SECONDS_PER_UNIT = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"there is no time zone {quoted(name)}; write it like Europe/Berlin") from None


def wall_time(zone: str | None) -> datetime:
    """What the shop's clock shows now, to the minute."""
    return datetime.now(zone_named(zone) if zone else None).replace(second=0, microsecond=0, tzinfo=None)


Span = tuple[float, float]


@dataclass(frozen=True)
class ShopClock:
    """Without a `zone`, every day has 24 hours. A date with `fold` set is the second of two that autumn repeats."""

    zero: datetime
    unit: float  # in seconds
    zone: str | None = None
    _fold: int = field(init=False)  # dates that differ only in it compare equal

    def __post_init__(self) -> None:
        object.__setattr__(self, "_fold", self.zero.fold)

    def time_of(self, date: datetime) -> float:
        """A date that has a zone of its own needs the shop's."""
        if self.zone is None:
            return (date - self.zero).total_seconds() / self.unit
        return (self._in_utc(date) - self._in_utc(self.zero)).total_seconds() / self.unit

    def date_of(self, time: float) -> datetime:
        """To the second. It raises OverflowError beyond the year 9999."""
        elapsed = timedelta(seconds=(time * self.unit + 0.5) // 1)
        if self.zone is None:
            return self.zero + elapsed
        return (self._in_utc(self.zero) + elapsed).astimezone(ZoneInfo(self.zone)).replace(tzinfo=None)

    def is_repeated(self, date: datetime) -> bool:
        return self.time_of(date.replace(fold=0)) < self.time_of(date.replace(fold=1))

    def times_from(self, date: datetime) -> list[Span]:
        """When the clock shows this date or a later one. It shows an earlier one again after it is put back."""
        first, second, change = self._around(date)
        return [(first, change - 1 / self.unit), (second, math.inf)] if first < second else [(change, math.inf)]

    def times_until(self, date: datetime) -> list[Span]:
        """When the clock shows this date or an earlier one."""
        first, second, change = self._around(date)
        return [(-math.inf, first), (change, second)] if first < second else [(-math.inf, change)]

    @lru_cache(maxsize=16_384)  # noqa: B019 (a clock is a small value)
    def _around(self, date: datetime) -> tuple[float, float, float]:
        """A date's time by the offsets before and after a change of the clock, and that change. Mostly all are one."""
        first, second = self.time_of(date.replace(fold=0)), self.time_of(date.replace(fold=1))
        if first == second or self.zone is None:
            return first, first, first
        early, late = sorted(self._in_utc(date.replace(fold=fold)) for fold in (0, 1))
        zone = ZoneInfo(self.zone)
        moments = range(round((late - early).total_seconds()) + 1)
        after = late.astimezone(zone).utcoffset()
        seconds = bisect.bisect_left(
            moments, True, key=lambda second: (early + timedelta(seconds=second)).astimezone(zone).utcoffset() == after
        )
        return first, second, self.time_of(early + timedelta(seconds=seconds))

    def _in_utc(self, date: datetime) -> datetime:
        return (date if date.tzinfo else date.replace(tzinfo=ZoneInfo(self.zone or "UTC"))).astimezone(UTC)
