"""How many operators are there at each moment, and whether they can ever do a piece of work."""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from nestsched.model.calendar import Calendar, common, merged, next_run, without, work_spans
from nestsched.model.clock import ShopClock, Span
from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_ROSTER_CHANGES, require_at_most
from nestsched.model.shifts import WEEK
from nestsched.model.stations import Operator, Station, Workplace, named

# Times this close, as a share of a week, differ by rounding.
SAME_MOMENT = 1e-9


@dataclass(frozen=True)
class Roster:
    """From each of the `times` on, so many `heads` are there. The last `period`, from `dated_until` on, repeats."""

    period: float
    dated_until: float
    count: int
    times: Sequence[float]
    heads: Sequence[int]

    def stretches(self, since: float, until: float) -> Iterator[tuple[float, float, int]]:
        """Spans that cover that time, each with its heads."""
        while since < until:
            heads, changes = heads_at(self, since + SAME_MOMENT * self.period)
            yield since, min(changes, until), heads
            since = changes


def heads_at(roster: Roster, time: float) -> tuple[int, float]:
    """And until when that holds. The engines compile this function, so it calls no other."""
    if roster.count == 1:
        return roster.heads[0], math.inf
    skipped = max(0.0, math.floor((time - roster.dated_until) / roster.period)) * roster.period
    low, high = 0, roster.count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if roster.times[middle] + skipped <= time else (low, middle)
    return roster.heads[low], skipped + (
        roster.times[high] if high < roster.count else roster.dated_until + roster.period
    )


@lru_cache(maxsize=16)
def roster_of(crew: int | tuple[Operator, ...], clock: ShopClock | None) -> Roster:
    if isinstance(crew, int):
        return Roster(WEEK / clock.unit if clock else 1.0, 0.0, 1, (0.0,), (crew,))
    calendars = [Calendar.of_work(person, clock) for person in crew]
    last = max([*(own.dated_until for own in calendars), *(until for person in crew for _, until in person.absent)])
    period = WEEK / clock.unit if clock else max(1.0, last)
    weeks, changes = math.ceil(last / period), Counter({0.0: 0})
    shifts = (weeks + 1) * sum(calendar.window_count for calendar in calendars)
    require_at_most(2 * shifts + sum(2 * len(person.absent) for person in crew), MAX_ROSTER_CHANGES - 1, _TOO_MANY)
    for person, calendar in zip(crew, calendars, strict=True):
        absences = merged((since, until) for since, until in person.absent)
        for since, until in without(work_spans(calendar, 0.0, (weeks + 1) * period), absences):
            changes[since] += 1
            changes[until] -= 1
    times = sorted(time for time, more in changes.items() if (more or not time) and time < (weeks + 1) * period)
    require_at_most(len(times), MAX_ROSTER_CHANGES, _TOO_MANY)
    heads = tuple(itertools.accumulate(changes[time] for time in times))
    return Roster(period, weeks * period, len(times), tuple(times), heads)


_TOO_MANY = "arrivals and departures of operators, up to the last absence or change of shifts,"


def _usual_weeks(roster: Roster, calendar: Calendar) -> tuple[Span, list[Span]]:
    """Three weeks in which nothing is out of the ordinary, and when somebody is there in them."""
    since = max(roster.dated_until, calendar.dated_until) + roster.period
    weeks = (since, since + 3 * roster.period)
    slack = SAME_MOMENT * roster.period
    return weeks, merged((a - slack, b + slack) for a, b, heads in roster.stretches(*weeks) if heads)


def _can_attend(roster: Roster, starts: Calendar, work: float) -> bool:
    """Whether in a usual week somebody is there for so long from some start."""
    weeks, staffed = _usual_weeks(roster, starts)
    usual = Calendar(starts.period, starts.window_count, starts.opens, starts.closes)
    is_always = not list(without([weeks], staffed))
    return not work or is_always or any(next_run(usual, since, 0.0)[0] + work <= until for since, until in staffed)


def _most_by_hand(roster: Roster, hours: Calendar) -> float:
    """The most shift hours in a row, in usual weeks, in which somebody is there."""
    weeks, staffed = _usual_weeks(roster, hours)
    shifts = work_spans(hours, *weeks)
    if not (alone := list(without(shifts, staffed))):
        return math.inf
    between = ((left, back) for (_, left), (back, _) in itertools.pairwise(alone))
    return max((sum(end - start for start, end in common(shifts, [span])) for span in between), default=0.0)


def require_staff(
    roster: Roster, place: Workplace, materials: Collection[str | None], clock: ShopClock | None, unit: str
) -> None:
    """Refuse a machine or a station whose work on these materials no operator could ever do."""
    if isinstance(place, Station):
        times = [place.load_time(material, 1) for material in materials if place.takes(material)]
        work, by_hand = (0.0, max(times, default=0.0)) if place.by_hand else (place.attended_time * bool(times), 0.0)
    else:
        printed = list(filter(place.prints, materials))
        changes = place.attended_changeover and len({*printed, place.loaded_material} - {None}) > 1
        work, by_hand = max(map(place.start_work, printed), default=0.0), place.changeover_time * changes
    if not _can_attend(roster, Calendar.of(place, clock), work):
        raise InputError(f"{named(place)}: no operator is there for the {work:g} {unit} of work that a start takes")
    if by_hand and by_hand > (most := _most_by_hand(roster, Calendar.of_work(place, clock))) * (1 + 1e-6):
        what = "a load" if isinstance(place, Station) else "a changeover"
        raise InputError(
            f"{named(place)}: {what} takes an operator for {by_hand:g} {unit} of its shifts, "
            f"but somebody is there for at most {most:.4g} of them in a row"
        )
