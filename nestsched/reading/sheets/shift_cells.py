"""Shifts as people write them, put into the model's form."""

import re
from collections.abc import Callable
from datetime import date, timedelta

from nestsched.model.errors import InputError, quoted
from nestsched.model.questions import Question
from nestsched.model.shifts import DAY, WEEK, parse_shifts, written_shifts
from nestsched.reading.sheets import dates
from nestsched.reading.sheets.cells import Habits

Windows = list[tuple[int, int]]
Ask = Callable[[Question], str | None]
ALWAYS = "daily 00:00-24:00"
_TO = r"\s*(?:[-–—]|to|bis)\s*"
_HALF_DAY = re.compile(r"\b(\d\d?)(?:[:.](\d\d))? ?([ap])\.?m\b\.?", re.IGNORECASE)
_BARE_HOURS = re.compile(rf"(?<![\d:.])([1-9]|1[0-2])([:.]\d\d)?{_TO}([1-9]|1[01])([:.]\d\d)?(?![\d:.])")
_DATE = r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}"
_PERIOD = re.compile(
    rf"(?:\b(?:from|ab|vom|von|starting)\s+)?({_DATE})(?:\s*(?:[-–—]|to|until|bis)\s*({_DATE}))?(?:\s+on)?\s*:?",
    re.IGNORECASE,
)
_EVERY_DAY = re.compile(r"\b(?:every ?(?:day|night)|nightly|t(?:ä|ae)glich)\b", re.IGNORECASE)


def plain_hours(text: str) -> str:
    """On a clock of 24 hours. Without days it is daily, and without hours all day."""

    def full(found: re.Match[str]) -> str:
        return f"{int(found[1]) % 12 + 12 * (found[3].lower() == 'p'):02}:{found[2] or '00'}"

    text = _EVERY_DAY.sub("daily", _HALF_DAY.sub(full, text))
    text = re.sub(r"(?i)\b(?:every|jeden|uhr)\b|(?<=day)s\b|(?<=tag)s\b", "", text).strip()
    return text if re.search(r"\d", text) else f"{text} 00:00-24:00"


def recurs(text: str) -> bool:
    """Whether an entry of a cell names days of the week, and no date."""
    for entry in re.split(r"[;|\n]", text):
        try:
            return bool(parse_shifts(plain_hours(entry)))
        except InputError:
            continue
    return False


def shifts_in(text: str, breaks: str | None, habits: Habits, ask: Ask) -> str:
    """A part that begins with a date holds from then on, or with two dates between them."""
    first, *later = _PERIOD.split(text)
    weeks = {date.min: _week(first, breaks, ask)}
    for since, until, week in zip(later[::3], later[1::3], later[2::3], strict=True):
        begins, ends = (date.fromisoformat(dates.parse_days(own or since, habits)[0]) for own in (since, until))
        if until:
            weeks.setdefault(ends + timedelta(days=1), weeks[max(day for day in weeks if day <= ends)])
        weeks[begins] = _week(week, breaks, ask)
    return "; ".join(f"from {day} " * (day > date.min) + weeks[day] for day in sorted(weeks))


def _week(text: str, breaks: str | None, ask: Ask) -> str:
    """As it was written, unless that would mean something else to the model."""
    text = text.strip(" ;,\n")
    text = ALWAYS if text.lower() in ("always", "24/7") else text
    if not re.search(r"\d", text):
        parse_shifts(text)
    text = _BARE_HOURS.sub(lambda found: _day_or_night(found, ask), plain_hours(text))
    windows = parse_shifts(text)
    meant = _with_exceptions(text, ask)
    if breaks:
        pauses = plain_hours(breaks)
        meant = _without(meant, parse_shifts(pauses if pauses[:1].isalpha() else f"daily {pauses}"))
    return text if sorted(meant) == sorted(windows) else written_shifts(meant)


def _day_or_night(found: re.Match[str], ask: Ask) -> str:
    opens, closes = int(found[1]), int(found[3])
    if closes > opens or (closes == opens and (found[4] or "")[1:] > (found[2] or "")[1:]):
        return found[0]
    start, minutes = f"{opens:02}{found[2] or ':00'}", found[4] or ":00"
    hours = {"day": f"{start}-{closes + 12}{minutes}", "night": f"{start}-{closes:02}{minutes}"}
    choices = {"day": f"the same day: {hours['day']}", "night": f"the next morning: {hours['night']}"}
    return hours[ask(Question(f"shift.{found[0]}", f"when does the shift {quoted(found[0])} end?", choices)) or "day"]


def _with_exceptions(text: str, ask: Ask) -> Windows:
    """A later entry for some of the days, like 'Fri 08:00-12:00', may stand in place of the earlier hours."""
    entries = re.split(r"(?<=\d)[\s,;/+&]+(?=[^\W\d])(?!to\b|bis\b)", text)
    windows = parse_shifts(entries[0])
    for entry in entries[1:]:
        own = parse_shifts(entry)
        days = {opens // DAY for opens, _ in own}
        met = [(a, b, c, d) for a, b in own for c, d in windows if a // DAY == c // DAY and a < d and c < b]
        # Hours that lie within the earlier ones, or around them, give the same either way or can only replace them.
        replaces = any(c <= a and b <= d for a, b, c, d in met)
        if not replaces and any(not (a <= c and d <= b) for a, b, c, d in met):
            choices = {"instead": "they replace the earlier hours", "added": "they come on top"}
            doubt = f"the hours {quoted(entry)} overlap the earlier ones of those days."
            replaces = ask(Question(f"shift.{entry}", doubt, choices)) == "instead"
        windows = [window for window in windows if not (replaces and window[0] // DAY in days)] + own
    return windows


def _without(windows: Windows, pauses: Windows) -> Windows:
    for since, until in ((a + week, b + week) for a, b in pauses for week in (-WEEK, 0, WEEK)):
        pieces = (piece for a, b in windows for piece in ((a, min(b, since)), (max(a, until), b)))
        windows = [(a, b) for a, b in pieces if a < b]
    if not windows:
        raise InputError("the breaks leave nothing of the shifts")
    return windows
