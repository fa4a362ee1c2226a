"""Dates, weeks and spans of time, in their usual spellings."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Any

from nestsched.model.clock import zone_named
from nestsched.model.errors import InputError, quoted
from nestsched.model.limits import MAX_HOLIDAYS, require_at_most
from nestsched.model.questions import Question, QuestionError
from nestsched.reading.sheets.cells import Habits, Shown, is_dash, text_of

_SERIAL = re.compile(r"\d{5}(?:[.,]\d*)?", re.ASCII)
_NUMERIC_DATE = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?![\d:])(.*)", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})(?:([-/.])(\d{1,2})\2(\d{1,2})|(\d\d)(\d\d))(?!\d)(.*)", re.ASCII)
_CLOCK = re.compile(r"[\sT,]*(\d{1,2})(?:[:.](\d\d)(?::(\d\d)(?:\.\d+)?)?)?\s*(?:([ap])\.?m\.?|uhr|h)?", re.IGNORECASE)
_WEEK_WORD = r"(?:kw|cw|wk|w|week|woche|kalenderwoche)\.?\s*"
_WEEKS = (
    re.compile(rf"(?P<year>\d{{4}})[-/ ]?{_WEEK_WORD}(?P<week>\d\d?)(?:-(?P<day>[1-7]))?", re.IGNORECASE),
    re.compile(rf"{_WEEK_WORD}(?P<week>\d\d?)(?:[-/., ]+(?P<year>\d{{4}}|\d\d))?", re.IGNORECASE),
    re.compile(rf"(?P<week>\d\d?)\.?\s*{_WEEK_WORD}[-/, ]*(?P<year>\d{{4}})?", re.IGNORECASE),
)
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+])(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
_ZONED = re.compile(r"(.*\d:\d\d(?:\.\d+)?(?:\s*[ap]\.?m\.?|\s*uhr)?+)\s*\(?((?!h$)[-+a-z][-+:/\w]*)\)?", re.IGNORECASE)
# In hours. Names such as CST and IST stand for several zones, and are refused.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WEST": 1, "CEST": 2, "MESZ": 2, "EEST": 3}
_ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "JST": 9}
_REGIONS = {"WET": "WET", "CET": "CET", "MEZ": "CET", "EET": "EET"}
_GERMAN_MONTHS = {"jän": "Jan", "januar": "Jan", "februar": "Feb", "mär": "Mar", "mrz": "Mar", "maerz": "Mar"}
_GERMAN_MONTHS |= {"mai": "May", "juni": "Jun", "juli": "Jul", "okt": "Oct", "dez": "Dec"}
_GERMAN_MONTH = re.compile(rf"\b({'|'.join(_GERMAN_MONTHS)})\w*\.?", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*(?:\.?,\s*|\.\s*|\s+)", re.IGNORECASE)
# As in '7-9 June 2027' and 'June 7-9, 2027'.
_DAYS_OF_A_MONTH = re.compile(
    r"([^\W\d]{3,}\.? )?(\d\d?)\.? ?(?:[-–—]|to|bis) ?(\d\d?)(\.? ?[^\W\d]{3,}\.?,? \d{4}|,? \d{4})"
)
_TIME_OF_DAY = re.compile(r"\d\d?(?::\d\d){1,2} ?(?:[ap]m|uhr|h)?|\d\d? ?(?:[ap]m|uhr)", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$", re.IGNORECASE)
_UNTIL = re.compile(r"\s+(?:-|to|until|bis)\s+|\s*(?:[–—]|\.\.+)\s*|(?<=\d:\d\d)-(?=\d)", re.IGNORECASE)
# Excel counts days from here. Only numbers in the range below (1982 to 2119) are taken for such dates.
_EXCEL_ZERO, _EXCEL_DAYS = datetime(1899, 12, 30), (30_000, 80_000)


@dataclass(frozen=True)
class Week:
    """An ISO calendar week. Without a year, it is the one nearest to now."""

    number: int
    year: int | None = None

    def monday(self, now: date) -> date:
        years = [self.year] if self.year else [now.year - 1, now.year, now.year + 1]
        known = [
            year for year in years if 0 < year < 9999 and 1 <= self.number <= date(year, 12, 28).isocalendar().week
        ]
        if not known:
            raise InputError(f"there is no week {self.number}" + f" in {self.year}" * bool(self.year))
        return min((date.fromisocalendar(year, self.number, 1) for year in known), key=lambda day: abs(day - now))


def date_order_in(texts: Iterable[str]) -> set[str]:
    found = [match for text in texts if (match := _NUMERIC_DATE.fullmatch(_WEEKDAY.sub("", text))) and match[2] != "."]
    return {"dmy" for match in found if int(match[1]) > 12} | {"mdy" for match in found if int(match[3]) > 12}


def parse_zone(name: str) -> tzinfo | None:
    """None if it is no zone that is known here."""
    if offset := _OFFSET.fullmatch(name):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-span if offset[1] == "-" else span) if span < timedelta(hours=15) else None
    # People write CET all the year round, and the zone of that name has summer time too.
    if region := _REGIONS.get(name.upper()):
        return zone_named(region)
    if name.upper() in _ZONES:
        return timezone(timedelta(hours=_ZONES[name.upper()])) if _ZONES[name.upper()] else UTC
    with suppress(InputError):
        return zone_named(name) if "/" in name else None
    return None


def parse_date(cell: Any, habits: Habits) -> date | datetime | Week:
    """A plain `date` if the cell gives no time of day. A workbook cannot tell that from midnight."""
    if isinstance(cell, datetime):
        moment = (cell + timedelta(milliseconds=500) * (cell.year < 9999)).replace(microsecond=0)
        return moment.date() if moment.time() == time() else moment
    if isinstance(cell, date):
        return cell
    text = str(cell.value if isinstance(cell, Shown) and _SERIAL.fullmatch(str(cell.value)) else cell).strip()
    if _SERIAL.fullmatch(text) and _EXCEL_DAYS[0] <= (days := float(text.replace(",", "."))) <= _EXCEL_DAYS[1]:
        # Five decimals of a day, as Excel shows them, miss the minute by under a second.
        return parse_date(_EXCEL_ZERO + timedelta(minutes=round(days * 1440)), habits)
    try:
        return _parse_text(text[:80], habits)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{quoted(text)} is not a date; write it like 2027-03-01 or 2027-03-01 14:30") from None


def parse_spans(cell: Any, habits: Habits) -> list[tuple[date | datetime | Week, date | datetime | Week]]:
    """Dates and 'date to date', apart by semicolons. The second date may be a time of day alone."""
    if not isinstance(cell, str):
        return [(parse_date(cell, habits),) * 2]
    spans = []
    for entry in filter(str.strip, re.split(r"[;|\n]|,\s*(?=\d{4}-|\d\d?[./]\d\d?[./])", cell[:20_000])):
        first, *others = _ends_of_days(entry.strip()) or _UNTIL.split(entry.strip(), maxsplit=1)
        since = until = parse_date(first, habits)
        if others and isinstance(since, datetime) and re.fullmatch(r"\d\d?:\d\d", others[0]):
            until = parse_date(f"{since.date()} {others[0]}", habits)
        elif others:
            until = parse_date(others[0], habits)
        spans.append((since, until))
    return spans


def _ends_of_days(text: str) -> list[str]:
    found = _DAYS_OF_A_MONTH.fullmatch(text)
    return [f"{found[1] or ''}{day}{found[4]}" for day in (found[2], found[3])] if found else []


def parse_days(cell: Any, habits: Habits) -> list[str]:
    days: list[str] = []
    for since, until in parse_spans(cell, habits):
        if isinstance(since, Week | datetime) or isinstance(until, Week | datetime) or until < since:
            raise InputError(f"{quoted(str(cell))} must be whole days, like 2027-03-26; 2027-12-24 to 2027-12-31")
        require_at_most(len(days) + (until - since).days + 1, MAX_HOLIDAYS, "holidays")
        days += [str(since + timedelta(days=step)) for step in range((until - since).days + 1)]
    return days


@lru_cache(maxsize=4096)
def _parse_text(text: str, habits: Habits) -> date | datetime | Week:
    if week := next(filter(None, (pattern.fullmatch(text) for pattern in _WEEKS)), None):
        year = int(week["year"]) + 2000 * (len(week["year"]) == 2) if week["year"] else None
        day = week.groupdict().get("day")
        return date.fromisocalendar(year or 0, int(week["week"]), int(day)) if day else Week(int(week["week"]), year)
    if zoned := _ZONED.fullmatch(text):
        if (zone := parse_zone(zoned[2])) is None:
            raise InputError(f"{text!r} has a time zone that is unknown or ambiguous; write its offset, like +01:00")
        if not isinstance(local := _parse_local(zoned[1], habits), datetime):
            raise ValueError(text)
        return local.replace(tzinfo=zone)
    return _parse_local(text, habits)


def _parse_local(text: str, habits: Habits) -> date | datetime:
    text = re.sub(_WEEKDAY, "", text)
    if match := _NUMERIC_DATE.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        # Dates with dots have the day first everywhere.
        order = "dmy" if match[2] == "." and not habits.order_is_told else habits.date_order
        if order is None and first != second and max(first, second) <= 12:
            choices = {"dmy": "the day comes first", "mdy": "the month comes first"}
            raise QuestionError([Question("date_order", f"{text!r} may have the day or the month first.", choices)])
        month_first = order == "mdy" if order else second > 12
        day = date(year if year > 99 else 2000 + year, *((first, second) if month_first else (second, first)))
        return _with_clock(day, match[5])
    if match := _YEAR_FIRST.fullmatch(text):
        return _with_clock(date(int(match[1]), int(match[3] or match[5]), int(match[4] or match[6])), match[7])
    return _parse_spelt(_GERMAN_MONTH.sub(lambda month: _GERMAN_MONTHS[month[1].lower()], text))


def _with_clock(day: date, rest: str) -> date | datetime:
    if not rest.strip():
        return day
    clock = _CLOCK.fullmatch(rest)
    if clock is None:
        raise ValueError(rest)
    hour, minute, second = (int(number or 0) for number in clock.groups()[:3])
    if clock[4] and hour <= 12:
        hour = hour % 12 + 12 * (clock[4].lower() == "p")
    if (hour, minute, second) == (24, 0, 0):
        return datetime.combine(day + timedelta(days=1), time())
    return datetime.combine(day, time(hour, minute, second))


def _parse_spelt(text: str) -> date | datetime:
    """Dates with a month's name. Two different defaults show what the text leaves open."""
    from dateutil import parser

    def refuse_zone(name: str | None, offset: int | None) -> None:
        if name or offset is not None:
            raise ValueError(text)

    # dateutil would make a year of the second day of a range, and turn a date round that has no month's name.
    if _ends_of_days(text) or not any(parser.parserinfo().month(word) for word in re.findall(r"[^\W\d]{3,}", text)):
        raise ValueError(text)
    one, other = (
        parser.parse(re.sub(r"\s*uhr$", "", text, flags=re.IGNORECASE), default=default, tzinfos=refuse_zone)
        for default in (datetime(2000, 1, 1, 0), datetime(2004, 3, 2, 1))
    )
    if one.date() != other.date():
        raise ValueError(text)
    return one if one == other else one.date()


def is_time_of_day(cell: Any) -> bool:
    return isinstance(cell, time | timedelta) or bool(_TIME_OF_DAY.fullmatch(text_of(cell)))


def with_time_of_day(day: Any, clock: Any) -> Any:
    """One cell of two."""
    if not text_of(day) or is_dash(text_of(clock)):
        return day if text_of(day) else clock
    day = re.sub(r"[ T]0?0:00(:00)?$", "", text_of(day))
    return f"{day} {text_of(clock)}"


def shows_midnight(cell: Any) -> bool:
    """As text. It may be how an export writes a day."""
    return isinstance(cell, str) and bool(_MIDNIGHT.search(cell))
