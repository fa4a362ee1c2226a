"""Working days: 24 hours for each day of the working week that is no holiday of the shop."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import lru_cache

from nestsched.model.clock import ShopClock
from nestsched.model.machines import Machine
from nestsched.model.shifts import DAY, weekdays_in


def shop_holidays(machines: Iterable[Machine]) -> frozenset[str]:
    """Those that all its machines have."""
    days = [frozenset(machine.holidays) for machine in machines]
    return frozenset.intersection(*days) if days else frozenset()


@dataclass(frozen=True)
class WorkingDays:
    clock: ShopClock
    holidays: frozenset[str]
    weekdays: frozenset[int]

    @classmethod
    def of(cls, clock: ShopClock, machines: Iterable[Machine], week: str) -> "WorkingDays":
        return cls(clock, shop_holidays(machines), weekdays_in(week))

    def before(self, moment: float, days: float) -> float:
        """The latest time that leaves so many."""
        return _walk(self, moment, days, -1)

    def after(self, moment: float, days: float) -> float:
        """The earliest time by which so many have passed."""
        return _walk(self, moment, days, 1)


@lru_cache(maxsize=16_384)
def _walk(calendar: WorkingDays, moment: float, days: float, direction: int) -> float:
    clock, day = calendar.clock, timedelta(days=direction)
    left, second = days * DAY / clock.unit, 1 / clock.unit
    try:
        # It begins a day short, so that rounding to the second cannot skip one.
        midnight = datetime.combine(clock.date_of(moment).date(), time()) - day
        while left > 0:
            if midnight.weekday() in calendar.weekdays and midnight.date().isoformat() not in calendar.holidays:
                begins, ends = clock.time_of(midnight), clock.time_of(midnight + abs(day))
                since = max(moment, begins) if direction > 0 else min(moment, ends)
                length = max(0.0, ends - since if direction > 0 else since - begins)
                if length > 0 and length >= left - 1e-4 * second:
                    return since + direction * min(left, length)
                left -= length
            midnight += day
    except OverflowError:
        return moment + direction * days * DAY / clock.unit
    return moment
