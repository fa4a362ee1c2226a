"""A workbook's further sheets: the shop's holidays, and downtime or extra shifts with a row for each."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any

from nestsched.model.calendar import Calendar, work_spans
from nestsched.model.clock import Span
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.machines import Machine
from nestsched.model.questions import Interview, Question, QuestionError
from nestsched.reading.sheets import dates
from nestsched.reading.sheets.books.pages import letters
from nestsched.reading.sheets.cells import Habits, parse_flag, text_of
from nestsched.reading.sheets.columns import Column, key_of
from nestsched.reading.sheets.grids import Grid
from nestsched.reading.sheets.machines import Fleet
from nestsched.reading.sheets.parsing import Parser
from nestsched.reading.sheets.tables import needs_time_zero
from nestsched.reading.sheets.told import Told
from nestsched.reading.sheets.unused_columns import date_in
from nestsched.reading.sheets.workbooks import Workbook

_NAMES = {
    "holidays": ("holidays", "holiday", "feiertage", "betriebsferien"),
    "downtime": ("downtime", "downtimes", "stillstand", "stillstande", "ausfallzeiten"),
    "extra-shifts": ("extrashifts", "sonderschichten", "zusatzschichten"),
}
_MEANINGS = {
    "holidays": "days on which no build starts",
    "downtime": "downtime, in which no build runs",
    "extra-shifts": "extra shifts",
    "ignore": "it does not matter to the plan",
}
_HALF = re.compile(r"half|halb|demi|medio|½|0[.,]5$", re.IGNORECASE)
_ALL_MACHINES = ("all", "alle", "any")
# A list of days has no more columns than this.
NARROW = 4


@dataclass
class SideSheets:
    told: Told
    interview: Interview
    fleet: Fleet
    # By machine, what it gets under each of its fields.
    _more: dict[str, dict[str, list[Any]]] = field(default_factory=dict)

    def read(self, book: Workbook) -> None:
        for name in list(book.unused):
            kind = next((kind for kind, names in _NAMES.items() if key_of(name) in names), None)
            if (kind := kind or self._asked(book, name)) not in (None, "ignore"):
                self._take(book.whole(name), kind or "")

    def machines(self) -> list[Machine]:
        def completed(machine: Machine) -> Machine:
            more = self._more.get(machine.id, {})
            return dataclasses.replace(machine, **{name: [*getattr(machine, name), *own] for name, own in more.items()})  # type: ignore[arg-type]

        return [completed(machine) if machine.id in self._more else machine for machine in self.fleet.machines]

    def _asked(self, book: Workbook, name: str) -> str | None:
        """A sheet is in doubt if it has dates to come, and either names our machines or holds little else."""
        rows = [[cell for cell in row if text_of(cell)] for row in book.top(name)]
        today = (self.told.now or datetime.min).date()
        ahead = [row for row in rows if any(_day_of(cell) >= today for cell in row if date_in(cell))]
        has_machines = any(self._named_in(row) for row in ahead)
        is_bare = len(ahead) >= max(1, sum(map(bool, rows)) // 3) and all(
            len(row) <= NARROW and date_in(row[0]) and not any(isinstance(own, int | float) for own in row)
            for row in ahead
        )
        if not (has_machines or is_bare):
            return None
        doubt = f"it has dates to come{', and names machines' * has_machines}. What are they?"
        return self.interview.ask(Question(f"other_sheet.{name}", doubt, _MEANINGS, place=book.place_of(name)))

    def _named_in(self, row: Sequence[Any]) -> list[str]:
        names = [own.strip().casefold() for cell in row for own in (text_of(cell), *re.split("[,;/]", text_of(cell)))]
        return list(dict.fromkeys(own for name in names for own in self.fleet.by_name.get(name, ())))

    def _take(self, grid: Grid, kind: str) -> None:
        if self.told.now is None and grid.rows[1:]:
            raise needs_time_zero(grid.place)
        texts = [cell.strip() for _, row in grid.rows for cell in row if isinstance(cell, str)]
        orders = dates.date_order_in(texts)
        order = self.told.date_order or (orders.pop() if len(orders) == 1 else None)
        habits, header = Habits(".", order, bool(self.told.date_order)), dict[int, str]()
        # A column that names a machine in one row must do so in all.
        naming = {at for _, row in grid.rows for at, cell in enumerate(row) if self._named_in([cell])}
        for index, (number, row) in enumerate(grid.rows):
            if not any(map(str.isdigit, "".join(map(text_of, row)))) and (not index or not self._more):
                header = dict(enumerate(map(text_of, row)))
                naming |= {at for at, own in header.items() if key_of(own) in ("machine", "maschine", "printer")}
                continue
            try:
                with located(f"{grid.place}: row {number}"):
                    self._take_row(row, header, naming, kind, habits, f"{grid.place}: row {number}")
            except QuestionError as error:
                self.interview.leave_open(error.questions[0])

    def _take_row(
        self, row: Sequence[Any], header: Mapping[int, str], naming: set[int], kind: str, habits: Habits, place: str
    ) -> None:
        names = [
            cell for at, cell in enumerate(row) if at in naming and key_of(text_of(cell)) not in ("", *_ALL_MACHINES)
        ]
        if unknown := [
            name for name in names if not self._named_in([name]) and text_of(name).casefold() not in self.fleet.by_name
        ]:
            raise InputError(f"there is no machine {quoted(text_of(unknown[0]))}")
        ids = self._named_in(names) if names else [machine.id for machine in self.fleet.machines]
        spans = _spans_in([None if at in naming else cell for at, cell in enumerate(row)], habits)
        hours = Parser(Column(kind, "spans", ""), self.told, habits).hours
        for machine in (machine for machine in self.fleet.machines if machine.id in ids):
            more = self._more.setdefault(machine.id, {"holidays": [], "downtime": [], "extra_shifts": []})
            for since, until in spans:
                if (span := (hours(since, False), hours(until, True)))[1] <= span[0]:
                    raise InputError("it must end after it begins")
                if kind != "holidays":
                    more[kind.replace("-", "_")].append(span)
                    continue
                more["holidays"] += dates.parse_days(f"{_day_of(since)} to {_day_of(until)}", habits)
                if isinstance(since, datetime) or isinstance(until, datetime) or _is_half(row, header):
                    more["extra_shifts"] += self._open_hours(machine, _day_of(since), place)

    def _open_hours(self, machine: Machine, day: date, place: str) -> Iterator[Span]:
        """Half a holiday is a whole one, with the morning's shifts as extra ones."""
        assert self.told.clock
        midnight = datetime.combine(day, time())
        doubt = f"{day} is not a whole holiday. Until when does the shop work on such a day?"
        question = Question("half_day", doubt, {"12:00": "until noon", "00:00": "not at all"}, "13:30", place)
        if not (answer := self.told.clock.time_of(midnight + timedelta(days=1)) > 0 and self.interview.ask(question)):
            return
        if not dates.is_time_of_day(answer):
            self.interview.leave_open(question, answer)
            return
        until = dates.parse_date(f"{day} {answer}", Habits(".", None))
        work = Calendar.of_work(dataclasses.replace(machine, holidays=()), self.told.clock)
        yield from work_spans(work, *(max(0.0, self.told.clock.time_of(own)) for own in (midnight, until)))  # type: ignore[arg-type]


def _day_of(cell: Any) -> date:
    when = cell if isinstance(cell, date) else date_in(cell)
    return when.date() if isinstance(when, datetime) else when if isinstance(when, date) else date.max


def _spans_in(row: Sequence[Any], habits: Habits) -> list[tuple[Any, Any]]:
    """A span in one cell; or a start and an end, each with or without a time of day in a further cell."""
    days = [cell for cell in row if date_in(cell)]
    times = [cell for cell in row if text_of(cell) and dates.is_time_of_day(cell)]
    if not days or (len(days) == 1 and not times):
        at = next((at for at, cell in enumerate(row) if re.search(r"\d", text_of(cell))), None)
        if at is None:
            raise InputError("it has no date")
        with located(f"column {letters(at)}"):
            return dates.parse_spans(days[0] if days else row[at], habits)
    ends = [days[0], days[min(1, len(days) - 1)]]
    for at, clock in enumerate(times[:2]):
        ends[at] = dates.with_time_of_day(ends[at], clock)
    return [(dates.parse_date(ends[0], habits), dates.parse_date(ends[1], habits))]


def _is_half(row: Sequence[Any], header: Mapping[int, str]) -> bool:
    def is_ticked(cell: Any) -> bool:
        try:
            return parse_flag(text_of(cell))
        except InputError:
            return False

    return any(
        is_ticked(cell)
        if _HALF.search(header.get(at, ""))
        else bool(re.fullmatch(r"½|0[.,]5", text_of(cell)))
        or bool(re.search(r"(?i)\bhalf[- ]?day|\bhalber? tag|halbtags", text_of(cell)))
        for at, cell in enumerate(row)
    )
