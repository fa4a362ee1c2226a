"""Downtime that recurs every week, written out as spans from time zero on, as far as a machine has room for them."""

import dataclasses
import itertools
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import TypeVar

from nestsched.model.clock import ShopClock, Span
from nestsched.model.limits import MAX_DOWNTIMES
from nestsched.model.machines import Machine
from nestsched.model.shifts import WEEK, parse_shifts
from nestsched.model.stations import Station

Place = TypeVar("Place", Machine, Station)


@lru_cache(maxsize=256)
def _recurrences(text: str, clock: ShopClock) -> tuple[Span, ...]:
    monday = datetime.combine(clock.zero.date() - timedelta(days=clock.zero.weekday()), time())
    windows = sorted(parse_shifts(text))

    def at(week: int, second: int) -> float:
        return clock.time_of(monday + timedelta(seconds=week * WEEK + second))

    spans = ((at(week, since), at(week, until)) for week in itertools.count(-1) for since, until in windows)
    return tuple(itertools.islice((span for span in spans if span[1] > max(0.0, span[0])), MAX_DOWNTIMES))


def single_downtimes(machine: Machine | Station, clock: ShopClock | None) -> list[Span]:
    """Those that do not recur."""
    recurring = set(_recurrences(machine.weekly_downtime, clock)) if machine.weekly_downtime and clock else set()
    return [(since, until) for since, until in machine.downtime if (since, until) not in recurring]


def written_out(machine: Place, clock: ShopClock | None) -> Place:
    if not (machine.weekly_downtime and clock):
        return machine
    spans = [*single_downtimes(machine, clock), *_recurrences(machine.weekly_downtime, clock)]
    return dataclasses.replace(machine, downtime=spans[:MAX_DOWNTIMES])
