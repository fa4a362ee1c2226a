"""Numbers, dates and yes-or-no cells, in their usual spellings."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any

from nestsched.model.errors import InputError, quoted

_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’\xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_NUMERIC_DATE = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?![\d:])(.*)", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.]?(\d{1,2})[-/.]?(\d{1,2})(?!\d)(.*)", re.ASCII)
_CLOCK = re.compile(r"[\sT,]*(\d{1,2})(?:[:.](\d\d)(?::(\d\d)(?:\.\d+)?)?)?\s*(?:([ap])\.?m\.?|uhr|h)?", re.IGNORECASE)
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x", "ja", "wahr"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "nein", "falsch"), False
)
# Excel counts days from here. Only numbers in the range below (1982 to 2119) are taken for such dates.
_EXCEL_ZERO, _EXCEL_DAYS = datetime(1899, 12, 30), (30_000, 80_000)


@dataclass(frozen=True)
class Habits:
    """How a file writes numbers and dates; None where nothing shows it."""

    decimal_mark: str | None
    date_order: str | None
    order_is_told: bool = False


def decimal_mark_in(texts: Iterable[str]) -> set[str]:
    """The marks that some cell can only be using as its decimal mark."""
    marks = set()
    for text in texts:
        if grouped := _GROUPED.fullmatch(text):
            if grouped[2] or (grouped[1] in ".," and not _TWO_WAYS.fullmatch(text)):
                marks.add(grouped[2] or ".,".replace(grouped[1], ""))
        elif _PLAIN.fullmatch(text):
            marks |= set(text) & set(".,")
    return marks


def date_order_in(texts: Iterable[str]) -> set[str]:
    found = [match for text in texts if (match := _NUMERIC_DATE.fullmatch(text)) and match[2] != "."]
    return {"dmy" for match in found if int(match[1]) > 12} | {"mdy" for match in found if int(match[3]) > 12}


def parse_number(cell: Any, habits: Habits) -> float:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(str(cell))
    text = unicodedata.normalize("NFKC", str(cell)).strip().replace("−", "-")
    if two_ways := _TWO_WAYS.fullmatch(text):
        if habits.decimal_mark is None:
            raise InputError(f"{text!r} may have a decimal or a thousands mark; say --decimal point or --decimal comma")
        return float(text.replace(two_ways[1], "." if two_ways[1] == habits.decimal_mark else ""))
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if not _PLAIN.fullmatch(text):
        raise InputError(f"{quoted(str(cell))} is not a number")
    return float(text.replace(",", "."))


def parse_flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise InputError(f"{quoted(text)} is neither yes nor no")
    return _FLAGS[text.lower()]


def parse_date(cell: Any, habits: Habits) -> date | datetime:
    """A plain `date` if the cell gives no time of day. A workbook cannot tell that from midnight."""
    if isinstance(cell, datetime):
        moment = (cell + timedelta(milliseconds=500)).replace(microsecond=0)
        return moment.date() if moment.time() == time() else moment
    if isinstance(cell, date):
        return cell
    text = str(cell).strip()
    if _PLAIN.fullmatch(text) and _EXCEL_DAYS[0] <= (days := float(text.replace(",", "."))) <= _EXCEL_DAYS[1]:
        # Five decimals of a day, as Excel shows them, miss the minute by under a second.
        return parse_date(_EXCEL_ZERO + timedelta(minutes=round(days * 1440)), habits)
    try:
        return _parse_date_text(text[:80], habits)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{quoted(text)} is not a date; write it like 2027-03-01 or 2027-03-01 14:30") from None


@lru_cache(maxsize=4096)
def _parse_date_text(text: str, habits: Habits) -> date | datetime:
    if re.search(r"\d:\d\d(?:\.\d+)?\s*(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)$", text):
        raise InputError(f"{text!r} has a time zone; give the time on the shop's clock")
    text = re.sub(r"^(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,?\s+", "", text, flags=re.IGNORECASE)
    if match := _NUMERIC_DATE.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        # Dates with dots have the day first everywhere.
        order = "dmy" if match[2] == "." and not habits.order_is_told else habits.date_order
        if order is None and first != second and max(first, second) <= 12:
            raise InputError(f"{text!r} may have the day or the month first; say --date-order dmy or --date-order mdy")
        month_first = order == "mdy" if order else second > 12
        day = date(year if year > 99 else 2000 + year, *((first, second) if month_first else (second, first)))
        return _with_clock(day, match[5])
    if (match := _YEAR_FIRST.fullmatch(text)) and (text[4] in "-/." or re.match(r"\d{8}", text)):
        return _with_clock(date(*map(int, match.groups()[:3])), match[4])
    return _parse_spelt_date(text)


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


def _parse_spelt_date(text: str) -> date | datetime:
    """Dates with a month's name. Two different defaults show what the text leaves open."""
    from dateutil import parser

    if not re.search(r"[^\W\d]{3}", text):
        raise ValueError(text)
    one, other = (
        parser.parse(text, default=default, dayfirst=True, ignoretz=True)
        for default in (datetime(2000, 1, 1, 0), datetime(2004, 3, 2, 1))
    )
    if one.date() != other.date():
        raise ValueError(text)
    return one if one == other else one.date()
