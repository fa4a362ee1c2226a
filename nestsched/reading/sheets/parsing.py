"""From one cell to its value, in millimetres and hours."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta, tzinfo
from typing import Any

from nestsched.model import limits, values
from nestsched.model.errors import InputError, quoted
from nestsched.model.questions import Question, QuestionError
from nestsched.reading.sheets import cells, dates
from nestsched.reading.sheets.cells import Habits, text_of
from nestsched.reading.sheets.columns import EXAMPLE_UNITS, Column, key_of, unit_size
from nestsched.reading.sheets.money import currency_in, without_currency
from nestsched.reading.sheets.placeholders import NO_DATE, Meant, is_too_old, placeholder
from nestsched.reading.sheets.shift_cells import plain_hours, recurs
from nestsched.reading.sheets.told import Told

_MUST_BE_POSITIVE = ("length", "width", "height", "size", "diameter", "build rate", "layer thickness")
PIECES = (
    "pcs",
    "pc",
    "pieces",
    "piece",
    "ea",
    "each",
    "nos",
    "units",
    "x",
    "st",
    "stk",
    "stuck",
    "stck",
    "pce",
    "unit",
    "no",
    "pz",
    "ud",
    "c62",
    "h87",
)
_ANY, _NONE = ("any", "all", "free", "alle", "frei", "beliebig"), ("none", "no", "keine", "nein")
_BOOKKEEPERS_MINUS = re.compile(r"^(?:\(([\d.,]+)\)|([\d.,]+) ?-)$")
# As the pictures and the build files name a build.
_BUILD_NAME = re.compile(r"(?:(?:build|baujob|job|b)[ _-]*#?|#) ?(\d+)(?:\.3mf)?", re.IGNORECASE)
_DURATION = re.compile(
    r"(\d{1,4}) ?(:|h|hrs?|std\.?) ?([0-5]?\d)(?::([0-5]\d))? ?(?:h|m|min|std\.?)?", re.IGNORECASE | re.ASCII
)
_RANGES = {
    "time spread": (0.0, limits.MAX_TIME_SPREAD),
    "failure rate": (0.0, limits.MAX_FAILURE_RATE),
    "time bias": (-0.9, 10.0),
}
PRIORITIES = ("low niedrig gering", "normal medium standard mittel", "high hoch", "urgent rush critical eilig dringend")


class NeedsTimeZero(Exception):
    """A table has dates or shifts, but the user has not said when the plan begins."""


class Named(float):
    """A priority that was given as a word. The higher is the more urgent, however numbers are read."""


class Downtimes(tuple[tuple[float, float], ...]):
    """Spans, beside some that recur."""

    weekly: str


class Cylinder(tuple[float, ...]):
    """Sides that were given as a diameter and a height."""


@dataclass(frozen=True)
class Parser:
    """Reads the cells of one column. `size` is its unit, and `zone` the time zone that its header names."""

    column: Column
    told: Told
    habits: Habits
    size: float | None = None
    zone: tzinfo | None = None
    holds_weeks: bool = False
    midnight_is_a_day: bool = False
    # What an amount of money is worth, by the currency of its cell.
    worth: Callable[[str | None], float] = lambda _: 1.0

    def parse(self, cell: Any) -> Any:
        kind = self.column.kind
        if kind == "money":
            return self._money(cell)
        cells.require_value(cell)
        if kind == "text":
            return values.text("the text", text_of(cell), 4096 if self.column.name == "file" else 500)
        if kind == "cell":
            return cell
        if kind == "flag":
            return cells.parse_flag(text_of(cell))
        if kind == "days":
            return tuple(dates.parse_days(cell, self.habits))
        if kind == "spans" and self.column.name == "downtime" and recurs(text_of(cell)):
            return self._with_weekly(text_of(cell))
        if kind == "share":
            return values.positive("the scale", self._share(cell))
        if kind == "percent":
            return self._percent(cell)
        if kind == "spans":
            return self._spans(cell)
        if kind == "moment":
            return self._moment(cell)
        if kind == "size":
            return self._sizes(text_of(cell))
        if kind == "zones":
            return self._zones(text_of(cell))
        if kind == "angles":
            return self._angles(cell)
        if kind in ("count", "signed count"):
            return self._count(cell)
        if kind == "priority":
            word = key_of(text_of(cell))
            if levels := [2.0**level for level, words in enumerate(PRIORITIES) if word in words.split()]:
                return Named(levels[0] / 2)
        if kind == "time" and (hours := self.spelt_duration(cell)) is not None:
            return hours
        return self._measure(cell, self.size)

    def _share(self, cell: Any) -> float:
        """A workbook holds what it shows as a percentage as a share."""
        if "%" not in (text := text_of(cell)):
            return cells.parse_number(cell, self.habits) * (self.size or 1)
        return (
            cell.value
            if isinstance(cell, cells.Shown)
            else cells.parse_number(text.removesuffix("%"), self.habits) / 100
        )

    def _percent(self, cell: Any) -> float | Meant:
        if cells.is_dash(text := text_of(cell)):
            return Meant(None, "not given")
        least, most = _RANGES.get(self.column.name, (0.0, 1.0))
        if not least <= (share := self._share(text.removeprefix("±") if "±" in text else cell)) <= most:
            raise InputError(f"{100 * share:g}% is out of range; it must be from {least:.0%} to {most:.0%}")
        return float(f"{share:.13g}")

    def _money(self, cell: Any) -> float | Meant:
        """A price changes no plan, so one that cannot be read must not stop it."""
        is_text = isinstance(cell, str)
        try:
            cells.require_value(cell)
            amount = cells.parse_number(without_currency(cell) if is_text else cell, self.habits)
            values.non_negative("the amount", amount)
        except QuestionError:
            raise
        except InputError:
            if self.column.name == "price" or cells.is_dash(text_of(cell)):
                return Meant(None, "not given")
            raise
        return amount * self.worth(currency_in(cell) if is_text else getattr(cell, "currency", None))

    def _count(self, cell: Any) -> int:
        if self.column.name == "build" and (named := _BUILD_NAME.fullmatch(text_of(cell))):
            cell = named[1].lstrip("0") or "0"
        elif isinstance(cell, str):
            number, unit = cells.split_unit(text_of(cell))
            cell = number if unit and key_of(unit) in PIECES else cell
            cell = _BOOKKEEPERS_MINUS.sub(lambda minus: "-" + (minus[1] or minus[2]), cell.strip())
        count = values.number("the quantity", cells.parse_number(cell, self.habits))
        if count < 0 and count.is_integer() and self.column.kind == "signed count":
            return int(count)
        return values.whole("the quantity", count, 0)

    def spelt_duration(self, cell: Any) -> float | None:
        """In hours, if the cell needs no unit: a time of a workbook, '1:30' or '1 h 30 min'."""
        if isinstance(cell, time | timedelta):
            span = cell if isinstance(cell, timedelta) else datetime.combine(datetime.min, cell) - datetime.min
            return span / timedelta(hours=1)
        if not isinstance(cell, str) or not (found := _DURATION.fullmatch(cell.strip())):
            return None
        if found[2] == ":" and not found[4] and (self.column.name == "recoat time" or (self.size or 1) < 1):
            raise InputError(f"{quoted(cell)} may be hours or minutes; write it as a number, or like 0:01:30")
        return int(found[1]) + int(found[3]) / 60 + int(found[4] or 0) / 3600

    def _measure(self, cell: Any, size: float | None) -> float:
        kind, number = self.column.kind, None
        if isinstance(cell, str) and kind in EXAMPLE_UNITS:
            text, unit = cells.split_unit(cell.strip())
            if unit and (own := unit_size(kind, unit)):
                cell, size = text, own
            number = cells.parse_fraction(cell) if kind in ("length", "size") and not cell.isdigit() else None
        if number is None:
            number = cells.parse_number(cell, self.habits)
        rule = values.positive if self.column.name in _MUST_BE_POSITIVE else values.non_negative
        return rule("the value", number) * (size or 1.0)

    def _sizes(self, text: str) -> tuple[float, ...]:
        """A unit after the last side holds for all."""
        sides = cells.split_sizes(text)
        unit = cells.split_unit(sides[-1])[1]
        sizes = tuple(self._measure(side, (unit and unit_size("size", unit)) or self.size) for side in sides)
        return Cylinder(sizes) if text.startswith(cells.DIAMETER_SIGNS) else sizes

    def _zones(self, text: str) -> tuple[tuple[float, ...], ...]:
        """Each has its three or four numbers. A unit after the last holds for all."""
        if cells.is_dash(text) or key_of(text) in _NONE:
            return ()
        size, zones = self.size, []
        if (unit := re.search(r"(?<=[\d ])[^\d\s.,;)\]]+$", text[-20:])) and (own := unit_size("zones", unit[0])):
            text, size = text.removesuffix(unit[0]), own
        for number, entry in enumerate(filter(str.strip, re.split(r"[;|\n]", text)), 1):
            words = cells.split_numbers(re.sub("|".join(cells.DIAMETER_SIGNS), "", entry), self.habits, (3, 4))
            if len(words) not in (3, 4):
                raise InputError(
                    f"zone {number}, {quoted(entry.strip())}, must be x, y and a diameter, or x, y, length and width; "
                    "write zones like 15, 15, 24; 0, 230, 250, 20"
                )
            zones.append(tuple(self._listed(word) * (size or 1.0) for word in words))
        return tuple(zones)

    def _angles(self, cell: Any) -> tuple[float, ...]:
        """An empty list stands for any."""
        if not isinstance(cell, str):
            return (self._listed(cell),)
        if cells.is_dash(cell) or key_of(cell) in _ANY:
            return ()
        text = re.sub(r"(?i)\s*(?:[°º]|deg(?:rees?)?|grad)", "", text_of(cell))
        words = cells.split_numbers(text, self.habits, range(1, len(text) + 1))
        return tuple(map(self._listed, words or [cell]))

    def _listed(self, word: Any) -> float:
        return values.number("each number", cells.parse_number(word, replace(self.habits, decimal_mark=".")))

    def _moment(self, cell: Any) -> float | Meant:
        is_due = self.column.name == "due"
        if not (self.size and text_of(cell).startswith("0")) and (meant := placeholder(cell, is_due)):
            return meant
        if self.size is not None:
            hours = cells.parse_number(cell, self.habits) * self.size
        else:
            week = self.holds_weeks and re.fullmatch(r"\d\d?(?:[/.]\d{4})?", text_of(cell))
            when = dates.parse_date(f"W{week[0]}" if week else cell, self.habits)
            if not isinstance(when, dates.Week) and is_too_old(when, self.told.now):
                return NO_DATE
            if self.midnight_is_a_day and isinstance(when, datetime) and dates.shows_midnight(cell):
                when = when.date()
            hours = self.hours(when, is_due)
        return values.number("the time", hours if is_due else max(0.0, hours))

    def _with_weekly(self, text: str) -> "Downtimes":
        entries = [entry.strip() for entry in re.split(r"[;|\n]", text) if entry.strip()]
        single = "; ".join(entry for entry in entries if not recurs(entry))
        spans = Downtimes(self._spans(single) if single else ())
        spans.weekly = "; ".join(plain_hours(entry) for entry in entries if recurs(entry))
        return spans

    def _spans(self, cell: Any) -> tuple[tuple[float, float], ...]:
        if self.size is None:
            spans = [(self.hours(a, False), self.hours(b, True)) for a, b in dates.parse_spans(cell, self.habits)]
        else:
            pairs = [re.split(r"\s*(?:[-–]|to|bis)\s*", entry.strip()) for entry in text_of(cell).split(";")]
            spans = [(self._measure(pair[0], self.size), self._measure(pair[-1], self.size)) for pair in pairs]
        if any(until <= since for since, until in spans):
            raise InputError(
                f"{quoted(text_of(cell))} must be days or spans, like 2027-03-04 08:00 to 2027-03-05 12:00"
            )
        return tuple(spans)

    def hours(self, when: Any, at_its_end: bool) -> float:
        """From time zero. A day or a week is taken at its start, or at its end."""
        if (clock := self.told.clock) is None:
            raise NeedsTimeZero
        if isinstance(when, dates.Week):
            when = when.monday(clock.zero.date()) + timedelta(days=6 * at_its_end)
        if not isinstance(when, datetime):
            # The last day of the calendar, which systems use for 'never', has no day after it.
            when = datetime.combine(when, time()) + timedelta(days=at_its_end and when.year < 9999)
        elif self.zone and not when.tzinfo:
            when = when.replace(tzinfo=self.zone)
        if when.tzinfo and not clock.zone:
            doubt = "its time has a time zone. In which is the shop?"
            raise QuestionError([Question("time_zone", doubt, example="Europe/Berlin")])
        try:
            return clock.time_of(when)
        except OverflowError:
            return (when.replace(tzinfo=None) - clock.zero) / timedelta(hours=1)
