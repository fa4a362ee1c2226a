"""The record of builds that have left the plan, and news of them that comes days later."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from nestsched.model.builds import Build
from nestsched.model.changeovers import changeovers_of
from nestsched.model.errors import quoted, some_of
from nestsched.model.instance import Instance
from nestsched.model.ledger import Copy, Ledger, PastBuild
from nestsched.model.limits import MAX_PARTS, RECORD_DAYS
from nestsched.model.parts import copy_id
from nestsched.model.timing import content_time, orientation_of
from nestsched.replanning.floor import Floor, Run
from nestsched.replanning.reports import Content, Report, new_scrap


def copies_of(instance: Instance) -> dict[str, Copy]:
    return {copy_id(part.id, number): (part.id, number) for part in instance.parts for number in part.copy_numbers}


def contents(instance: Instance, builds: Sequence[Build]) -> dict[int, Content]:
    """Of the builds of a plan and of those on record. A running build keeps its scrap."""
    found = {past.number: {name: line for name, (line, _) in past.by_id.items()} for past in instance.ledger.builds}
    for build in builds:
        found.setdefault(build.number or 0, {}).update((p.id, instance.line_of[p.id].id) for p in build.parts)
    return dict(found)


def is_unrecorded(ledger: Ledger, number: int) -> bool:
    """Whether a build that is not in the plan may have ended without a whole record."""
    known = any(past.number == number and past.machine for past in ledger.builds)
    return not known and 0 < number < ledger.recorded_from


def recorded(builds: Iterable[PastBuild], now: float, ledger: Ledger, day: float | None) -> tuple[list[PastBuild], int]:
    """The latest ones in the new times, and the number from which none is missing. `day` is a day's length."""
    kept, first, room = [], ledger.recorded_from, 2 * MAX_PARTS
    for past in sorted(builds, key=lambda past: -past.end):
        room -= len(past.by_id)
        if room < 0 or (day and now - past.end > RECORD_DAYS * day):
            first = max(first, past.number + 1)
        else:
            left = None if past.left_floor is None else past.left_floor - now
            kept.append(dataclasses.replace(past, start=past.start - now, end=past.end - now, left_floor=left))
    return sorted(kept, key=lambda past: past.number), first


class Record:
    """`returned` are copies that had counted as built, and `recovered` those that had not but are."""

    def __init__(self, floor: Floor, builds: Sequence[Build]) -> None:
        planned, changes = {build.number for build in builds}, changeovers_of(floor.instance, builds)
        self._changing = {builds[at].number for at, change in changes.items() if not change.attended}
        self._floor, self._remarks, self._ledger = floor, floor.remarks, floor.instance.ledger
        self._copies = copies_of(floor.instance)
        # A running build that was all scrap has left the plan.
        self.builds = {
            past.number: dataclasses.replace(past, status="done")
            if past.status == "running" and past.number not in planned
            else past
            for past in self._ledger.builds
        }
        self.returned: list[Copy] = []
        self.recovered: list[Copy] = []
        self.late_scrap: list[str] = []

    def add(self, run: Run, report: Report) -> list[str]:
        """Note a build of the plan that has started. Returns its new scrap."""
        build, earlier = run.build, self.builds.get(report.build)
        copies = {place.id: self._copies[place.id] for place in build.parts} | (earlier.by_id if earlier else {})
        known, scrap = earlier.scrap if earlier else (), list[str]()
        if run.status != "failed":
            scrap = new_scrap(report, {name: line for name, (line, _) in copies.items()}, known, self._remarks)
        has_ended = report.end is not None and build.end <= self._floor.now and run.status != "failed"
        if run.status != "running" or run.vouched or earlier:
            end = (
                build.end
                if run.status != "running"
                else earlier.end
                if earlier and not run.vouched
                else self._floor.now
            )
            self.builds[report.build] = PastBuild(
                report.build,
                build.machine,
                run.status,
                build.start,
                end,
                _by_line(copies.values()),
                (*known, *scrap),
                run.vouched or (build.has_left and bool(earlier and earlier.vouched)),
                build.finished if build.route and run.status == "done" else None,
                earlier.estimate if earlier and build.has_left else self._estimate(build),
                build.end - build.start if has_ended else earlier.took if earlier else None,
            )
        return scrap

    def _estimate(self, build: Build) -> float | None:
        """None where a slicer has given the time, and where a changeover may be a part of it."""
        instance = self._floor.instance
        machine = instance.machine_by_id.get(build.machine)
        if machine is None or any(pin.print_time for pin in instance.pins_in(build.parts)):
            return None
        may_change = machine.changeover_time and not machine.attended_changeover and build.start < 0
        if may_change or build.number in self._changing:
            return None
        content = [(part := instance.copy_by_id[place.id], orientation_of(part, place)) for place in build.parts]
        return content_time(machine, content) / self._ledger.biases.get(machine.id, 1.0)

    def hear(self, report: Report, waiting: Collection[str]) -> None:
        """Of a build that is not in the plan. `waiting` are the copies that have not been started since."""
        past = self.builds.get(report.build)
        if is_unrecorded(self._ledger, report.build):
            self._hear_of_unrecorded(report, past)
        elif past is None:
            gone = "; a replan has replaced it" * (0 < report.build <= self._ledger.last_build)
            self._fault(report, f"the plan has no build {report.build}{gone}")
        elif past.status == "failed":
            self._hear_of_failed(report, past, waiting)
        elif report.status == "running" or (report.status == "not started" and past.vouched):
            advice = "if it was not, replan from the folder before that, or write failed to print it again"
            self._fault(report, f"an earlier plan took build {report.build} as done; {advice}")
        elif report.status in ("failed", "not started"):
            self._undo(past, True)
            self._remarks.notes.append(f"Build {past.number} had counted as done, and is planned again.")
        else:
            self._amend(report, past)

    def _fault(self, report: Report, text: str) -> None:
        self._remarks.faults.append(f"{report.place}: {text}")

    def _amend(self, report: Report, past: PastBuild) -> None:
        scrap = new_scrap(report, {name: line for name, (line, _) in past.by_id.items()}, past.scrap, self._remarks)
        self.late_scrap += scrap
        self.returned += [past.by_id[name] for name in scrap]
        facts = {name: getattr(report, name) for name in report.edits if report.status}
        if facts.get("end", past.end) > self._floor.now + self._floor.minute:
            self._fault(report, f"build {report.build} is done, but its end lies in the future")
        if facts.get("machine", past.machine) not in (past.machine, *self._floor.machines):
            self._fault(report, f"there is no machine {quoted(report.machine)}")
        facts |= {"took": facts["end"] - facts.get("start", past.start)} if "end" in facts else {}
        facts |= {"estimate": None} if facts.get("machine", past.machine) != past.machine else {}
        self.builds[past.number] = dataclasses.replace(past, scrap=(*past.scrap, *scrap), vouched=True, **facts)

    def _undo(self, past: PastBuild, vouched: bool) -> None:
        self.returned += past.good
        self.builds[past.number] = dataclasses.replace(past, status="failed", vouched=vouched)

    def _hear_of_failed(self, report: Report, past: PastBuild, waiting: Collection[str]) -> None:
        if report.status not in ("done", "running"):
            return
        scrap = new_scrap(report, {name: line for name, (line, _) in past.by_id.items()}, past.scrap, self._remarks)
        good = [name for name in past.by_id if name not in (*past.scrap, *scrap)]
        if report.status == "running" or not all(name in waiting for name in good):
            advice = "its parts are in other builds now, so report on those"
            self._fault(report, f"an earlier plan took build {report.build} as failed; {advice}")
            return
        self.recovered += [past.by_id[name] for name in good]
        end = min(self._floor.now, self._floor.now if report.end is None else report.end)
        self.builds[past.number] = dataclasses.replace(
            past, status="done", end=end, scrap=(*past.scrap, *scrap), vouched=True
        )
        self._remarks.notes.append(
            f"Build {past.number} had counted as failed. It is done, so it is not printed again."
        )

    def _hear_of_unrecorded(self, report: Report, past: PastBuild | None) -> None:
        """The record reaches back only so far, but a copy's id says enough."""
        lacks = f"this folder has no record of build {report.build}"
        if report.scrap_counts or (report.status not in (None, "done") and not report.scrap):
            self._fault(report, f"{lacks}; name the copies to print again under Scrap, from the list of its own plan")
            return
        if not report.scrap:
            # It counts as done already.
            return
        copies, last = past.by_id if past else {}, {line.id: line.last_number for line in self._ledger.lines}
        for name in (name for name in report.scrap if name not in copies):
            line, _, digits = name.rpartition("#")
            copy = (name, 0) if name in last else (line, int(digits) if digits.isdecimal() and len(digits) < 9 else 0)
            if copy_id(*copy) != name or copy[1] > last.get(copy[0], -1) or name in self._copies:
                self._fault(report, f"the scrap {quoted(name)} is no copy that has been built")
                continue
            copies = copies | {name: copy}
            self.returned.append(copy)
            self.late_scrap.append(name)
        self.builds[report.build] = PastBuild(
            report.build, None, "done", 0.0, 0.0, _by_line(copies.values()), tuple(copies), True
        )

    def review(self) -> None:
        """A downtime may be told only days later. A build of which something has shipped is beyond doubt."""
        # A line that has left the list may have shipped.
        stock = {line.id: line.stock for line in self._ledger.lines if line.is_wanted or line.unbuilt}
        undone: dict[str, list[int]] = defaultdict(list)
        for past in (self.builds[build.number] for build in self._ledger.builds if build.status == "done"):
            if past.status != "done" or past.vouched or not past.machine:
                continue
            counts = Counter(line for line, _ in past.good)
            in_stock = all(count <= stock.get(line, 0) for line, count in counts.items())
            stood = self._floor.downtime_in(past.machine, past.start, past.end)
            if in_stock and (stood or self._floor.is_holiday(past.machine, past.start)):
                stock |= {line: stock[line] - count for line, count in counts.items()}
                self._undo(past, False)
                undone[past.machine].append(past.number)
        self._remarks.notes += [
            f"Machine {quoted(machine)} was down or closed during build{'s' * bool(numbers[1:])} "
            f"{some_of(numbers, 12)}, which had counted as done. Those parts are planned again; "
            "if they were built, say so in a progress file."
            for machine, numbers in undone.items()
        ]


def _by_line(copies: Iterable[Copy]) -> Mapping[str, Sequence[int]]:
    numbers: dict[str, list[int]] = defaultdict(list)
    for line, number in copies:
        numbers[line].append(number)
    return {line: tuple(sorted(own)) for line, own in numbers.items()}


def content_of(instance: Instance, build: Build) -> str:
    """The number of copies of each line."""
    counts = Counter(instance.line_of[place.id].id for place in build.parts)
    return ", ".join(f"{count} × {line}" for line, count in sorted(counts.items()))
