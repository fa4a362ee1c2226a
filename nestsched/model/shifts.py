"""Weekly hours in which a build may start."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta

from nestsched.model.errors import InputError, quoted
from nestsched.model.limits import MAX_SHIFT_WINDOWS, require_at_most

DAY = 86_400
WEEK = 7 * DAY

_DAY_NAMES = (
    "monday montag",
    "tuesday dienstag",
    "wednesday mittwoch",
    "thursday donnerstag",
    "friday freitag",
    "saturday samstag",
    "sunday sonntag",
)
_TO = r"\s*(?:[-–—]|\bto\b|\bbis\b)\s*"
_CLOCK = r"(\d{1,2})(?:[:.](\d\d))?"
_FROM = re.compile(r"\bfrom\s+(\d{4}-\d\d-\d\d):?", re.IGNORECASE)
_TOKEN = re.compile(rf"[\s,;/+&]*(?:{_CLOCK}{_TO}{_CLOCK}|([a-z]+)\.?(?:{_TO}([a-z]+)\.?)?:?)[\s,;/+&]*")


def shift_periods(text: str) -> list[tuple[date, list[tuple[int, int]]]]:
    """Each week of shifts with the day from which it holds: 'Mon-Fri 7-18; from 2027-07-01 Mon-Fri 6-14'."""
    first, *later = _FROM.split(text)
    try:
        days = [date.min, *map(date.fromisoformat, later[::2])]
    except ValueError:
        raise InputError(f"shifts {quoted(text)} change on a day that does not exist") from None
    if days != sorted(set(days)):
        raise InputError(f"shifts {quoted(text)} must give their changes in the order of their days")
    return list(zip(days, map(parse_shifts, (first, *later[1::2])), strict=True))


def day_of_shift(text: str, moment: datetime) -> date:
    """The day on which the shift began that a moment lies in. Outside the shifts, its own."""
    today, second = moment.date(), 3600 * moment.hour + 60 * moment.minute + moment.second
    for day, since_midnight in ((today, second), (today - timedelta(days=1), second + DAY)):
        week, at = [own for since, own in shift_periods(text) if since <= day][-1], day.weekday() * DAY + since_midnight
        if any(opens // DAY == day.weekday() and opens <= at <= closes for opens, closes in week):
            return day
    return today


def written_shifts(windows: Iterable[tuple[int, int]]) -> str:
    """The text that `parse_shifts` reads back. No window may be longer than a day."""
    days_by_hours: dict[str, list[str]] = {}
    for opens, closes in sorted((opens % WEEK, opens % WEEK + closes - opens) for opens, closes in windows):
        hours = "-".join(f"{own % DAY // 3600:02}:{own % 3600 // 60:02}" for own in (opens, closes))
        days_by_hours.setdefault(hours, []).append(_DAY_NAMES[opens // DAY][:3].title())
    return "; ".join(f"{','.join(days)} {hours}" for hours, days in days_by_hours.items())


def weekdays_in(text: str) -> frozenset[int]:
    """Of 'Sun-Thu' or 'Mon, Wed'. Monday is 0."""
    try:
        return frozenset(opens // DAY for opens, _ in parse_shifts(f"{text} 0-1"))
    except InputError:
        raise InputError(f"the days {quoted(text)} cannot be read; write them like 'Sun-Thu'") from None


def parse_shifts(text: str) -> list[tuple[int, int]]:
    """Read 'Mon-Fri 07:00-18:00; Sat 08:00-12:00' into (open, close) seconds from Monday 00:00."""
    source = text.lower().replace("24/7", "daily 00:00-24:00")
    problem = InputError(f"shifts {quoted(text)} cannot be read; write them like 'Mon-Fri 07:00-18:00'")
    windows: list[tuple[int, int]] = []
    days: list[int] = []
    days_have_hours = False
    position = 0
    while position < len(source):
        token = _TOKEN.match(source, position)
        if token is None:
            raise problem
        position = token.end()
        if token[5]:
            named = _days(token[5], token[6] or token[5])
            if not named:
                raise problem
            days = named if days_have_hours else days + named
            days_have_hours = False
            continue
        opens, closes = _seconds(token[1], token[2]), _seconds(token[3], token[4])
        if not days or opens is None or closes is None:
            raise problem
        closes += DAY if closes <= opens else 0
        windows += [(day * DAY + opens, day * DAY + closes) for day in days]
        days_have_hours = True
    if not days_have_hours:
        raise problem
    require_at_most(len(windows), MAX_SHIFT_WINDOWS - 1, "shifts a week")
    # A shift until 13:59 or 23:59 runs on into the one that opens a minute later.
    openings = {opens % WEEK for opens, _ in windows}
    return [(opens, closes + 60 * ((closes + 60) % WEEK in openings)) for opens, closes in windows]


def _seconds(hours: str, minutes: str | None) -> int | None:
    total = int(hours) * 3600 + int(minutes or 0) * 60
    return total if total <= DAY and int(minutes or 0) < 60 else None


def _days(first_name: str, last_name: str) -> list[int]:
    if first_name == last_name == "daily":
        return list(range(7))
    first, last = _day(first_name), _day(last_name)
    if first is None or last is None:
        return []
    return [(first + step) % 7 for step in range((last - first) % 7 + 1)]


def _day(name: str) -> int | None:
    for day, names in enumerate(_DAY_NAMES):
        if len(name) >= 2 and any(full.startswith(name) for full in names.split()):
            return day
    return None
