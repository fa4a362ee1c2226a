"""The operators' progress file."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from nestsched.formats.tables import Sheet
from nestsched.model.builds import Build
from nestsched.model.errors import InputError, counted, quoted
from nestsched.model.instance import Instance
from nestsched.reading.sheets.cells import is_dash, text_of
from nestsched.reading.sheets.columns import key_of
from nestsched.reading.sheets.edits import edits_named, is_unedited
from nestsched.reading.sheets.progress_times import TimeColumn, habits_by_plan, join_date_and_time
from nestsched.reading.sheets.scrap import ScrapReader, is_nothing
from nestsched.reading.sheets.tables import BAD, Row, Table, letters, rows_named
from nestsched.replanning.pins import KEPT, PIN_WORDS
from nestsched.replanning.record import content_of, contents
from nestsched.replanning.reports import Report, Status

_WORDS: dict[Status, str] = {
    "done": "done finished complete completed ok printed built success successful succeeded passed good "
    "fertig erledigt abgeschlossen gedruckt gebaut erfolgreich io",
    "running": "running started inprogress printing building active lauft laufend gestartet inarbeit imdruck",
    "failed": "failed fail failure aborted crashed cancelled canceled stopped error "
    "fehlgeschlagen abgebrochen abbruch fehler fehldruck storniert gestoppt",
    "not started": "notstarted notyetstarted waiting planned queued pending scheduled open "
    "nichtgestartet nichtbegonnen geplant offen wartet wartend",
}
# An inspector's words. Beside a part they speak of that part, and otherwise of the build.
_REJECTED = ("scrap", "scrapped", "reject", "rejected", "defective", "nok", "ausschuss", "nio")
_STATUS_OF: dict[str, Status] = {word: status for status, words in _WORDS.items() for word in words.split()}
_STATUS_OF |= dict.fromkeys(_REJECTED, "failed")
_TIMES = ("start", "end", "actual start", "actual end")


@dataclass(frozen=True)
class Plan:
    """What a progress file speaks of. `sheet` is the plan's own list of builds, and `machines` has all known ids."""

    instance: Instance
    builds: Sequence[Build]
    sheet: Sheet
    machines: Sequence[str]
    now: float

    @cached_property
    def by_number(self) -> dict[int | None, Build]:
        return {build.number: build for build in self.builds}

    @cached_property
    def written(self) -> dict[int, dict[str, Any]]:
        """By build and header, with the times under the names of their columns."""
        names = [key if (key := name.partition(" (")[0].lower()) in _TIMES else name for name in self.sheet.header]
        return {row[0]: dict(zip(names, row, strict=True)) for row in self.sheet.rows}

    def spellings(self, number: int, header: str) -> list[Any]:
        """What the plan's files have in a cell."""
        counted = [content_of(self.instance, self.by_number[number])] if header == "Content" else []
        return [self.written[number][header], *counted]


def read_progress(table: Table, plan: Plan) -> tuple[list[Report], str]:
    """The rows that bring news, and a summary. Faults go to the table."""
    reader = _Progress(table, plan)
    reports = [report for row in reader.rows if (report := reader.report(row))]
    reader.warn()
    counts = Counter(report.status or ("with a pin" if report.pin else "without a status") for report in reports)
    scrap = sum(report.has_scrap for report in reports)
    said = ", ".join(
        [f"{count:,} {status}" for status, count in counts.items()] + [f"{scrap:,} with scrap"] * bool(scrap)
    )
    return reports, f"{counted(len(reader.rows), 'row')}: {said or 'all as planned'}"


class _Progress:
    def __init__(self, table: Table, plan: Plan) -> None:
        self._table, self._plan, instance = table, plan, plan.instance
        for name in ("start", "actual start"):
            # 'Started' may hold yes and no.
            texts = [text_of(cell) for cell in table.filled(table.positions[name])] if name in table.positions else []
            if texts and name not in table.told.columns and not any(map(str.isdigit, "".join(texts))):
                table.drop(name)
        if "pin" in table.positions and "pin" not in table.told.columns:
            # Under any other header than our own, it may be an operator's code.
            words = {key_of(text_of(cell)) for cell in table.filled(table.positions["pin"])}
            if table.headers[table.positions["pin"]] != "Pin" and words.isdisjoint(PIN_WORDS):
                table.drop("pin")
        for name in table.positions.keys() & _TIMES:
            join_date_and_time(table, name)
        self._own = {at: table.headers[at] for at in table.unused_positions if table.headers[at] in plan.sheet.header}
        self._own = {
            at: header
            for at, header in self._own.items()
            if header not in ("Status", "Scrap", "Pin", "Machine", "Start", "End")
        }
        table.compared = set(self._own)
        self._require_status()
        self.rows = list(table.rows())
        cells = [
            (row.values[name], self._written(row, name))
            for row in self.rows
            for name in _TIMES
            if row.values.get(name, BAD) is not BAD
        ]
        self._habits = habits_by_plan(table, cells, instance.clock.date_of(plan.now) if instance.clock else None)
        self._times = {
            name: TimeColumn(table, name, instance, self._habits, plan.now)
            for name in _TIMES
            if name in table.positions
        }
        self._contents = contents(instance, plan.builds)
        self._copies = {name for content in self._contents.values() for name in content}
        lines: list[Any] = [*instance.ledger.tallies, *instance.parts]
        self._labels: Mapping[str, list[str]] = {
            line.id: [
                own for own in (line.name, line.order, line.order and f"{line.name or line.id} ({line.order})") if own
            ]
            for line in lines
        }
        self._edits: list[tuple[int, str]] = []
        self._stale: list[int] = []
        self._strangers: list[int] = []
        self._scrap_readers: dict[int, ScrapReader] = {}
        self._passed: dict[Any, set[str]] = defaultdict(set)  # by build, the parts in its rows that say 'done'
        for row in self.rows:
            if _part_of(row) and _STATUS_OF.get(key_of(text_of(row.values.get("status")))) == "done":
                self._passed[row.values.get("build")].add(_part_of(row))

    def _require_status(self) -> None:
        table = self._table
        if "status" in table.positions or "build" not in table.positions:
            return
        for at in table.unused_positions if "status" not in table.told.columns else ():
            if any(key_of(text_of(cell)) in _STATUS_OF for cell in table.filled(at)):
                advice = f'say --column "status={table.headers[at]}", or --column status= to go without one'
                doubt = f"column {letters(at)} ({quoted(table.headers[at])}) looks like a status"
                table.fault(table.header_row, None, f"{doubt}; {advice}")
                return
        if table.positions.keys() <= {"build", "machine", "copy"} and (
            table.unused or "machine" not in table.positions
        ):
            advice = f"say --column status=HEADER; not recognised: {', '.join(table.unused) or 'none'}"
            table.fault(table.header_row, None, f"there is no column 'status'; {advice}")

    def _written(self, row: Row, name: str) -> Any:
        return self._plan.written.get(row.values.get("build", 0), {}).get(name.removeprefix("actual "))

    def report(self, row: Row) -> Report | None:
        table, cells = self._table, row.values
        has_news = bool(cells.keys() - {"build", "machine", "start", "end", "copy", "pin"})
        pin = None if is_dash(text := text_of(cells.get("pin"))) else key_of(text) or text
        if pin not in (None, KEPT, *PIN_WORDS):
            table.fault(row.number, "pin", f"{quoted(text)} is not one of {', '.join(PIN_WORDS)}")
            return None
        if not (has_news or pin) and not isinstance(cells.get("build"), int):
            table.warn(f"row {row.number}: it names no build, and is not used")
            return None
        if not table.take(row, ("build",)):
            return None
        number, status = cells["build"], _STATUS_OF.get(key_of(cells.get("status", "")))
        if not is_dash(cells.get("status", "")) and status is None:
            table.fault(row.number, "status", f"{quoted(cells['status'])} is not one of {', '.join(_WORDS)}")
            return None
        if (build := self._plan.by_number.get(number)) is None and not has_news and not pin:
            self._stale += [row.number] * (number not in self._contents)
            return None
        self._edits += [
            (row.number, header)
            for at, header in self._own.items()
            if build
            and at < len(row.cells)
            and not any(is_unedited(row.cells[at], own, self._habits) for own in self._plan.spellings(number, header))
        ]
        start, end = (self._actual(row, name, partial(self._time, row, build, status)) for name in ("start", "end"))
        machine = self._actual(row, "machine", partial(self._machine, row, build))
        if (
            build
            and not has_news
            and pin in (None, self._plan.written[number].get("Pin"))
            and start is not None
            and end is not None
            and self._is_earlier_plan(build, end - start)
        ):
            self._stale.append(row.number)
            return None
        report = self._with_scrap(
            row, Report(number, status, start, end, machine, place=f"{table.place}: row {row.number}", pin=pin)
        )
        is_new = pin and pin != self._plan.written.get(number, {}).get("Pin")
        return report if report.status or report.edits or report.has_scrap or is_new else None

    def _is_earlier_plan(self, build: Build, duration: float) -> bool:
        """A replan moves a build as a whole, so a list from before it seems to be edited."""
        instance, change = self._plan.instance, abs(duration - (build.end - build.start))
        is_moved = min(change, abs(change - instance.machine_by_id[build.machine].changeover_time)) <= 2 * self._minute
        return bool(instance.ledger.tallies and self._own) and is_moved

    @property
    def _minute(self) -> float:
        return 60 / clock.unit if (clock := self._plan.instance.clock) else 1e-4

    def _actual(self, row: Row, name: str, read: Callable[[str], Any]) -> Any:
        """A column of the operators' own goes before the plan's."""
        own = f"actual {name}" if f"actual {name}" in row.values else name
        try:
            return read(own) if own in row.values else None
        except InputError as error:
            self._table.fault(row.number, own, str(error))
            return None

    def _time(self, row: Row, build: Build | None, status: Status | None, name: str) -> float | None:
        planned = None if build is None else build.end if name.endswith("end") else build.start
        return self._times[name].news(row.values[name], self._written(row, name), planned, status in ("done", "failed"))

    def _machine(self, row: Row, build: Build | None, name: str) -> str | None:
        text, known = row.values[name], self._plan.machines
        alike = [text] if text in known else [own for own in known if is_unedited(text, own, self._habits)]
        if (build and build.machine in alike) or (not alike and is_dash(text)):
            return None
        return alike[0] if len(alike) == 1 else text

    def _with_scrap(self, row: Row, report: Report) -> Report:
        ids, counts, part = list[str](), Counter[str](), _part_of(row)
        if not (part or row.values.keys() & {"scrap", "rejects"}):
            return report
        reader = self._scrap_reader(report.build)
        cells: dict[str, str] = {name: text_of(row.values[name]) for name in ("scrap", "rejects") if name in row.values}
        if part and report.status == "failed" and self._fails_alone(row):
            report = dataclasses.replace(report, status=None)
            cells = {"status": "yes"} if all(map(is_nothing, cells.values())) else cells
        self._strangers += [row.number] * bool(part and not reader.knows(part))
        for name, text in cells.items():
            try:
                named, numbers = reader.read_beside(text, part)
            except InputError as error:
                self._table.fault(row.number, name, str(error))
                continue
            ids, counts = ids + named, counts | numbers
        if "scrap" in row.values and "rejects" in row.values:
            # One column counts what the other names.
            counts -= Counter(self._contents.get(report.build, {}).get(name, "") for name in ids)
        return dataclasses.replace(report, scrap=tuple(dict.fromkeys(ids)), scrap_counts=counts)

    def _scrap_reader(self, build: int) -> ScrapReader:
        if build not in self._scrap_readers:
            self._scrap_readers[build] = ScrapReader(build, self._contents.get(build, {}), self._labels, self._copies)
        return self._scrap_readers[build]

    def _fails_alone(self, row: Row) -> bool:
        """Whether a row's failure is that of its part, in a build that ran to its end."""
        part, passed = _part_of(row), self._passed[row.values["build"]]
        is_rejected = key_of(row.values["status"]) in _REJECTED
        return is_rejected or (bool(passed) and part not in passed)

    def warn(self) -> None:
        if self._strangers:
            self._table.warn(f"{rows_named(self._strangers)}: the part is not in that build; is its number right?")
        if self._edits:
            counting = "only Status, Scrap, Pin, Start, End and Machine are news"
            self._table.warn(f"{edits_named(self._edits)}, and are not used: {counting}")
        if self._stale:
            self._table.warn(
                f"{rows_named(self._stale)}: without a status, and not as in this plan, so not used; "
                "is it the list of an earlier plan? If not, give each a status"
            )


def _part_of(row: Row) -> str:
    text = text_of(row.values.get("copy"))
    return "" if is_dash(text) else text
