"""Validation of the fields that say when a machine, a station or an operator works."""

from datetime import date, datetime
from functools import partial
from typing import Any

from nestsched.model import limits, values
from nestsched.model.errors import InputError, quoted
from nestsched.model.shifts import parse_shifts, shift_periods


def _shifts(name: str, value: Any) -> str:
    shift_periods(values.text(name, value))
    return value


def _weekly(name: str, value: Any) -> str:
    parse_shifts(values.text(name, value))
    return value


def _holidays(name: str, value: Any) -> tuple[str, ...]:
    days = set()
    for day in values.items(name, value, object):
        try:
            days.add(day if isinstance(day, date) and not isinstance(day, datetime) else date.fromisoformat(day))  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise InputError(f"a holiday must look like '2027-03-26', not {quoted(day)}") from None
    limits.require_at_most(len(days), limits.MAX_HOLIDAYS, name)
    return tuple(day.isoformat() for day in sorted(days))


def spans(name: str, value: Any, what: str, limit: int) -> tuple[tuple[float, float], ...]:
    found = values.pairs(name, value)
    limits.require_at_most(len(found), limit, "spans of downtime" if what == "downtime" else f"{what}s")
    for since, until in found:
        if until <= since:
            raise InputError(f"the {what} from {since:g} must end after that, not at {until:g}")
    return tuple(sorted(found))


SHIFT_RULES = {
    "shifts": values.optional(_shifts),
    "extra_shifts": partial(spans, what="extra shift", limit=limits.MAX_EXTRA_SHIFTS),
}
CALENDAR_RULES = SHIFT_RULES | {
    "attended_time": values.non_negative,
    "holidays": _holidays,
    "holidays_by_shift": values.flag,
    "downtime": partial(spans, what="downtime", limit=limits.MAX_DOWNTIMES),
    "weekly_downtime": values.optional(_weekly),
}
