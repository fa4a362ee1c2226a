"""Between times, which count what has elapsed since time zero, and dates on the shop's wall clock."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from nestsched.model.errors import InputError, quoted

SECONDS_PER_UNIT = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"there is no time zone {quoted(name)}; write it like Europe/Berlin") from None


@dataclass(frozen=True)
class ShopClock:
    """Without a `zone`, every day has 24 hours."""

    zero: datetime
    unit: float  # in seconds
    zone: str | None = None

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

    def _in_utc(self, date: datetime) -> datetime:
        return (date if date.tzinfo else date.replace(tzinfo=ZoneInfo(self.zone or "UTC"))).astimezone(UTC)
