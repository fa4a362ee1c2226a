"""A moment that a user has typed, as a time of a plan."""

from contextlib import suppress
from datetime import date, datetime

from nestsched.model import values
from nestsched.model.errors import InputError
from nestsched.model.instance import Instance
from nestsched.reading.sheets.cells import Habits
from nestsched.reading.sheets.columns import Column
from nestsched.reading.sheets.dates import parse_date
from nestsched.reading.sheets.parsing import Parser
from nestsched.reading.sheets.told import Told


def time_in(instance: Instance, moment: date | datetime | str | float) -> float:
    """A number is a time of the plan. A date without a time of day is the end of that day, as for a due date."""
    with suppress(ValueError):
        moment = float(moment) if isinstance(moment, str) else moment
    if not isinstance(moment, str | date):
        return values.number("it", moment)
    if instance.clock is None:
        raise InputError("this plan has no dates, so it must be a number")
    parser = Parser(
        Column("due", "moment", ""), Told(instance.time_zero, time_zone=instance.time_zone), Habits(".", None)
    )
    text = moment if isinstance(moment, str) else moment.isoformat()
    return parser.hours(parse_date(text, parser.habits), True) * 3600 / instance.clock.unit
