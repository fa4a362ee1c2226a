"""The starts and ends in a progress file. The plan says which of them are news, and how their dates are to be read."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from nestsched.model.errors import InputError, quoted
from nestsched.model.instance import Instance
from nestsched.reading.sheets import dates
from nestsched.reading.sheets.cells import Habits, decimal_mark_in, parse_number, text_of
from nestsched.reading.sheets.columns import TIMES, Column, split_header, unit_size
from nestsched.reading.sheets.edits import MINUTE
from nestsched.reading.sheets.parsing import Parser
from nestsched.reading.sheets.placeholders import NO_DATE, placeholder
from nestsched.reading.sheets.tables import Table

# A date that is read the wrong way round lies four weeks or more from the right one.
NEAR = timedelta(days=13)


def habits_by_plan(table: Table, cells: Sequence[tuple[Any, Any]], now: datetime | None) -> Habits:
    """Each cell comes with what the plan had written there, if anything."""
    texts = [cell.strip() for cell, _ in cells if isinstance(cell, str)]

    def agreement(order: str) -> tuple[int, ...]:
        read = same = near = 0
        for cell, written in cells:
            with suppress(InputError):
                if isinstance(when := dates.parse_date(cell, Habits(".", order)), date):
                    moment = when.replace(tzinfo=None) if isinstance(when, datetime) else datetime.combine(when, time())
                    known = written if isinstance(written, datetime) else now
                    read, same = read + 1, same + (moment == written)
                    near += known is not None and abs(moment - known) <= NEAR
        return read, same, order == table.told.date_order, near

    first, second = agreement("dmy"), agreement("mdy")
    order = None if first == second else "dmy" if first > second else "mdy"
    marks = decimal_mark_in(texts)
    mark = table.habits.decimal_mark if table.told.decimal or len(marks) != 1 else marks.pop()
    return Habits(mark, order, order is not None and order == table.told.date_order)


class TimeColumn:
    """Its times are those of the plan. `now` is the latest at which something can have ended."""

    def __init__(self, table: Table, name: str, instance: Instance, habits: Habits, now: float) -> None:
        self._is_end, self._clock, self._habits, self._now = name.endswith("end"), instance.clock, habits, now
        unit = split_header(table.headers[table.positions[name]])[1] or table.told.units.get(name)
        size, own = unit and unit_size("time", unit), unit_size("time", instance.units.time)
        self._hour = 1 / (own or TIMES["h"])
        # A plan without dates has numbers, in its own unit unless the header has another.
        self._scale = size / own if size and own else None if self._clock else 1.0
        zone = dates.parse_zone(unit) if unit and not size else None
        self._parser = Parser(Column(name, "moment", ""), table.told, habits, zone=zone)

    def on_its_day(self, cell: Any, day: Any, start: Any) -> Any:
        """A log may give one day for a row, and times of day. An end before the start lies on the next day."""
        if self._scale is not None or day is None or not dates.is_time_of_day(cell):
            return cell
        moment = dates.parse_date(dates.with_time_of_day(day, cell), self._habits)
        if self._is_end and dates.is_time_of_day(start):
            begun = dates.parse_date(dates.with_time_of_day(day, start), self._habits)
            if isinstance(moment, datetime) and isinstance(begun, datetime) and moment < begun:
                moment += timedelta(days=1)
        return str(moment)

    def news(self, cell: Any, written: Any, planned: float | None, has_ended: bool) -> float | None:
        """None if the cell says no more than the plan had `written` for the time `planned`."""
        if self._scale is not None and (text_of(cell).startswith("0") or placeholder(cell) is not NO_DATE):
            value = parse_number(cell, self._habits) * self._scale
            return (
                None
                if planned is not None and abs(value - planned) <= (self._hour / 60 if self._clock else 1e-4)
                else value
            )
        if placeholder(cell) is NO_DATE:
            return None
        if isinstance(when := dates.parse_date(cell, self._habits), dates.Week):
            raise InputError(f"{quoted(text_of(cell))} is a week; write a date and time, like 2027-03-01 14:30")
        if not isinstance(when, datetime):
            # A workbook cannot tell midnight from a day.
            if (
                isinstance(written, datetime)
                and written.date() == when
                and (has_ended or not self._is_end or written.time() == time())
            ):
                return None
            value = self._parser.hours(when, self._is_end) * self._hour
            return (
                min(value, self._now) if has_ended and self._is_end and value - 24 * self._hour < self._now else value
            )
        if isinstance(written, datetime) and not (when.tzinfo or self._parser.zone) and abs(when - written) <= MINUTE:
            return None
        # In the hour that autumn repeats, the reading that is nearer to the plan.
        readings = [self._parser.hours(when.replace(fold=fold), False) * self._hour for fold in (0, 1)]
        return min(readings, key=lambda value: abs(value - (self._now if planned is None else planned)))
