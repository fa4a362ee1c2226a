"""The operators' progress file."""

import dataclasses
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from nestsched.formats.tables import Sheet
from nestsched.model.builds import Build
from nestsched.model.errors import InputError, counted, quoted
from nestsched.model.instance import Instance
from nestsched.model.ledger import ListedBuild, Status
from nestsched.model.plan_ids import content_id
from nestsched.reading.sheets.cells import is_dash, text_of
from nestsched.reading.sheets.columns import key_of, unit_size
from nestsched.reading.sheets.dates import is_time_of_day
from nestsched.reading.sheets.edits import edits_named, is_unedited
from nestsched.reading.sheets.progress_times import TimeColumn, habits_by_plan
from nestsched.reading.sheets.scrap import ScrapReader, is_nothing
from nestsched.reading.sheets.tables import BAD, Row, Table, rows_named, trouble_of
from nestsched.reading.sheets.unused_columns import join_time_of_day
from nestsched.replanning.pins import KEPT, PIN_WORDS
from nestsched.replanning.record import content_of, contents
from nestsched.replanning.reports import ONLY_PRINTED, Report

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
STATUS_OF: dict[str, Status] = {word: status for status, words in _WORDS.items() for word in words.split()}
STATUS_OF |= dict.fromkeys(_REJECTED, "failed")
_NO_STEP = (ONLY_PRINTED, "printed", "printing", "build", "built", "none", "druck", "gedruckt")
_PLAN_ID = re.compile("[A-Z]{4}-[A-Z]{4}", re.IGNORECASE)
_TIMES = ("start", "end", "actual start", "actual end")


@dataclass(frozen=True)
class Plan:
    """What a progress file speaks of. `sheet` is the plan's own list of builds, and `machines` has all known ids."""

    instance: Instance
    builds: Sequence[Build]
    sheet: Sheet
    machines: Sequence[str]
    now: float
    id: str
    loads: Sheet

    @cached_property
    def by_number(self) -> dict[int | None, Build]:
        return {build.number: build for build in self.builds}

    @cached_property
    def written(self) -> dict[int, dict[str, Any]]:
        """By build and header, with the times under the names of their columns."""
        names = [key if (key := name.partition(" (")[0].lower()) in _TIMES else name for name in self.sheet.header]
        return {row[0]: dict(zip(names, row, strict=True)) for row in self.sheet.rows}

    @cached_property
    def earlier(self) -> dict[str, dict[int, ListedBuild]]:
        """The builds of the plans that led to this one, by the key of each one's id."""
        plans = {name: builds for name, builds in self.instance.ledger.plans.items() if name != self.id}
        return {key_of(name): {build.number: build for build in builds} for name, builds in plans.items()}

    def spellings(self, number: int, header: str) -> list[Any]:
        """What the plan's files have in a cell."""
        counted = [content_of(self.instance, self.by_number[number])] if header == "Content" else []
        return [self.written[number][header], *counted]


def read_progress(table: Table, plan: Plan) -> tuple[list[Report], str, bool]:
    """The rows that bring news, a summary, and whether the file is of this very plan. Faults go to the table."""
    table.ask_for_missing()
    reader = _Progress(table, plan)
    reports = [report for row in reader.rows if (report := reader.report(row))] if reader.is_of_this_week() else []
    reader.refuse_edits()
    counts = Counter(
        report.status
        or (report.slicer_time and "with a slicer's time")
        or ("with a pin" if report.pin else "without a status" if report.last_step is None else "with a step")
        for report in reports
    )
    scrap = sum(report.has_scrap for report in reports)
    said = ", ".join(
        [f"{count:,} {status}" for status, count in counts.items()] + [f"{scrap:,} with scrap"] * bool(scrap)
    )
    return reports, f"{counted(len(reader.rows), 'row')}: {said or 'all as planned'}", reader.is_of_this_plan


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
        if "plan" in table.positions and not any(
            _PLAN_ID.fullmatch(text_of(own)) for own in table.filled(table.positions["plan"])
        ):
            table.drop("plan")
        times = [table.positions[name] for name in table.positions.keys() & _TIMES]
        if "day" in table.positions and not any(is_time_of_day(own) for at in times for own in table.filled(at)):
            table.drop("day")
        for name in table.positions.keys() & _TIMES if "day" not in table.positions else ():
            join_time_of_day(table, name)
        if "step" in table.positions and not instance.stations:
            table.drop("step")
        self._own = {at: table.headers[at] for at in table.unused_positions if table.headers[at] in plan.sheet.header}
        self._own = {
            at: header
            for at, header in self._own.items()
            if header not in ("Plan", "Status", "Scrap", "Pin", "Machine", "Start", "End", "Step")
        }
        table.compared = set(self._own)
        self._require_status()
        self.rows = list(table.rows())
        cells = [
            (row.values[name], self._written(row, name))
            for row in self.rows
            for name in (*_TIMES, "day")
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
        self._labels: Mapping[str, list[str]] = {
            line.id: [own for own in (name, order, order and f"{name} ({order})") if own]
            for line in instance.ledger.lines_with(instance.parts)
            for order, _, _, name, _ in [line.identity]
            if line.id
        }
        self._edits: list[tuple[int, str]] = []
        self._strangers: list[int] = []
        self._scrap_readers: dict[int, ScrapReader] = {}
        self._passed: dict[Any, set[str]] = defaultdict(set)  # by build, the parts in its rows that say 'done'
        for row in self.rows:
            if _part_of(row) and STATUS_OF.get(key_of(text_of(row.values.get("status")))) == "done":
                self._passed[row.values.get("build")].add(_part_of(row))

    def _require_status(self) -> None:
        table = self._table
        if "status" in table.positions or "build" not in table.positions:
            return
        unused = table.unused_positions if "status" not in table.told.columns else []
        likely = [at for at in unused if any(key_of(text_of(cell)) in STATUS_OF for cell in table.filled(at))]
        says_nothing = table.positions.keys() <= {"build", "machine", "copy", "plan"}
        if likely or (says_nothing and (unused or "machine" not in table.positions)):
            table.ask_for_column("status", "there is no column 'status'", likely or unused, may_lack=bool(likely))

    def is_of_this_week(self) -> bool:
        """Whether all rows are of this plan, or of one that led to it. Elsewhere a number means another build."""
        known = {key_of(self._plan.id), *self._plan.earlier, ""}
        names = ((row, row.values["plan"]) for row in self.rows if isinstance(row.values.get("plan"), str))
        if foreign := next(((row, name) for row, name in names if key_of(name) not in known), None):
            cause = f"this list is of another plan, {quoted(foreign[1])}, whose numbers mean other builds"
            self._table.fault(foreign[0].number, "plan", f"{cause}; take a list of this plan, {self._plan.id}")
        return foreign is None

    @property
    def is_of_this_plan(self) -> bool:
        return not any(key_of(str(row.values.get("plan"))) in self._plan.earlier for row in self.rows)

    def _as_listed(self, row: Row) -> ListedBuild | None:
        """The row's build as an earlier plan had it, if the row is of such a plan."""
        return self._plan.earlier.get(key_of(str(row.values.get("plan"))), {}).get(row.values.get("build", 0))

    def _written(self, row: Row, name: str) -> Any:
        name, clock = name.removeprefix("actual "), self._plan.instance.clock
        if not (listed := self._as_listed(row)):
            return self._plan.written.get(row.values.get("build", 0), {}).get(name)
        if name not in ("start", "end"):
            return listed.pin if name == "Pin" else None
        return clock.date_of(getattr(listed, name)).replace(second=0) if clock else getattr(listed, name)

    def report(self, row: Row) -> Report | None:
        table, cells = self._table, row.values
        has_news = bool(
            cells.keys() - {"build", "machine", "start", "end", "copy", "pin", "plan", "day", "slicer time"}
        )
        pin = None if is_dash(text := text_of(cells.get("pin"))) else key_of(text) or text
        if pin not in (None, KEPT, *PIN_WORDS):
            table.fault(row.number, "pin", f"{quoted(text)} is not one of {', '.join(PIN_WORDS)}")
            return None
        if not (has_news or pin or "slicer time" in cells) and "build" not in cells:
            table.warn(f"row {row.number}: it names no build, and is not used")
            return None
        if not table.take(row, ("build",)):
            return None
        number, status = cells["build"], STATUS_OF.get(key_of(cells.get("status", "")))
        if not is_dash(cells.get("status", "")) and status is None:
            table.fault(row.number, "status", f"{quoted(cells['status'])} is not one of {', '.join(_WORDS)}")
            return None
        build, listed, written_pin = self._plan.by_number.get(number), self._as_listed(row), self._written(row, "Pin")
        start, end = (
            self._actual(row, name, partial(self._time, row, listed or build, status)) for name in ("start", "end")
        )
        machine = self._actual(row, "machine", partial(self._machine, row, listed or build))
        if listed and build and machine == build.machine:
            machine = None
        if (listed or not build) and pin == written_pin and not (start or end or machine):
            pin = None
        report = Report(number, status, start, end, machine, place=f"{table.place}: row {row.number}", pin=pin)
        report = dataclasses.replace(report, last_step=self._step(row), slicer_time=self._slicer_time(row))
        has_news = has_news or report.slicer_time is not None
        if build and listed and listed.content != content_id(build):
            if status or report.edits or pin or has_news:
                table.fault(
                    row.number, "plan", f"build {number} has had other parts since; take a list of {self._plan.id}"
                )
            return None
        if not (build or listed or has_news or pin) and number in self._contents:
            return None
        report = self._with_scrap(row, self._with_edits(row, report, listed) if build else report)
        is_new = any((report.content, report.any_machine, report.slicer_time, pin and pin != written_pin))
        is_new |= report.last_step is not None
        return report if report.status or report.edits or report.has_scrap or is_new else None

    def _slicer_time(self, row: Row) -> float | None:
        """In the plan's time unit, and only if the build's pin does not have it already."""
        if not (hours := row.values.get("slicer time")):
            return None
        instance, build = self._plan.instance, self._plan.by_number.get(row.values["build"])
        time = hours / (unit_size("time", instance.units.time) or 1.0)
        known = [pin.print_time for pin in instance.pins_in(build.parts if build else ()) if pin.print_time]
        return None if any(math.isclose(time, own, rel_tol=1e-3) for own in known) else time

    def _step(self, row: Row) -> str | None:
        """The last that the plate has finished, by its name or its station's; '' if it is only printed."""
        instance, text = self._plan.instance, row.values.get("step")
        if not isinstance(text, str) or is_dash(text):
            return None
        steps = dict.fromkeys(_NO_STEP, "") | {key_of(own.id): own.step for own in instance.stations}
        steps |= {key_of(step): step for step in instance.steps}
        if key_of(text) not in steps:
            self._table.fault(
                row.number, "step", f"{quoted(text)} is not one of {', '.join([_NO_STEP[0], *instance.steps])}"
            )
        return steps.get(key_of(text))

    def _with_edits(self, row: Row, report: Report, listed: ListedBuild | None) -> Report:
        """In the plan's own list. Beside a pin, the content counts, and so does an emptied machine."""
        table, is_pinned = self._table, report.pin not in (None, "no")
        edited = {
            header: text_of(row.cells[at])
            for at, header in self._own.items()
            if at < len(row.cells) and (header == "Content" or not listed)
            if not any(
                is_unedited(row.cells[at], own, self._habits) for own in self._plan.spellings(report.build, header)
            )
        }
        if "Content" in edited and is_pinned:
            try:
                report, edited = dataclasses.replace(report, content=self._waiting.read(edited["Content"])), {}
            except InputError:
                table.fault(row.number, None, "its Content must list copies of this plan, or counts like '2 x gear'")
                return report
        self._edits += [(row.number, own) for own in edited if not (report.edits and own.startswith("Duration"))]
        is_own_list = "Content" in self._own.values()
        if is_own_list and "pin" in table.positions and "pin" not in row.values and self._written(row, "Pin"):
            table.fault(row.number, "pin", "it has been emptied; to lift the pin, write 'no'")
        is_free = is_own_list and is_pinned and "machine" in table.positions and "machine" not in row.values
        return dataclasses.replace(report, any_machine=is_free)

    @cached_property
    def _waiting(self) -> ScrapReader:
        instance = self._plan.instance
        return ScrapReader(0, {name: line.id for name, line in instance.line_of.items()}, self._labels, self._copies)

    def _actual(self, row: Row, name: str, read: Callable[[str], Any]) -> Any:
        """A column of the operators' own goes before the plan's."""
        own = f"actual {name}" if f"actual {name}" in row.values else name
        try:
            return read(own) if own in row.values else None
        except InputError as error:
            self._table.fault(row.number, own, trouble_of(error))
            return None

    def _time(self, row: Row, build: Build | ListedBuild | None, status: Status | None, name: str) -> float | None:
        planned = None if build is None else build.end if name.endswith("end") else build.start
        start = row.values.get("actual start", row.values.get("start"))
        cell = self._times[name].on_its_day(row.values[name], row.values.get("day"), start)
        return self._times[name].news(cell, self._written(row, name), planned, status in ("done", "failed"))

    def _machine(self, row: Row, build: Build | ListedBuild | None, name: str) -> str | None:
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

    def refuse_edits(self) -> None:
        if self._strangers:
            cause = "the part is not in that build; is its number right, and is the list of this plan?"
            self._table.faults.append(f"{self._table.place}: {rows_named(self._strangers)}: {cause}")
        if self._edits:
            counting = (
                "only Status, Scrap, Pin, Slicer time, Start, End and Machine can be edited, and Content beside a Pin"
            )
            other = "" if "plan" in self._table.positions else ". Or is it the list of another plan?"
            self._table.faults.append(f"{self._table.place}: {edits_named(self._edits)}; {counting}{other}")


def _part_of(row: Row) -> str:
    text = text_of(row.values.get("copy"))
    return "" if is_dash(text) else text
