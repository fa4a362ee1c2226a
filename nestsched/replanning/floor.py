"""What a plan's builds did on the floor: when and where each ran. All times are still those of that plan."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nestsched.model.builds import Build
from nestsched.model.calendar import after_work
from nestsched.model.clock import Span
from nestsched.model.errors import quoted, some_of
from nestsched.model.instance import Instance
from nestsched.model.ledger import Status
from nestsched.model.machines import Machine
from nestsched.model.questions import Interview, Question
from nestsched.model.shifts import day_of_shift
from nestsched.model.timing import changeover, content_time, earliest_start, orientation_of
from nestsched.replanning.reports import Remarks, Report


@dataclass(frozen=True)
class Run:
    """`build` has the real machine and times. It is `vouched` for if the operators have said how it went."""

    build: Build
    status: Status
    vouched: bool


@dataclass(frozen=True)
class Floor:
    """`machines`, `downtime` and `extra_shifts` are of the old list and the new, and `resting` has the
    machines that have holidays now.

    A running build is vouched for up to `seen`.
    """

    instance: Instance
    now: float
    machines: Mapping[str, Machine]
    downtime: Mapping[str, Sequence[Span]]
    extra_shifts: Mapping[str, Sequence[Span]]
    resting: Mapping[str, Machine]
    seen: Mapping[int, float]
    remarks: Remarks
    interview: Interview

    @property
    def minute(self) -> float:
        return 60 / self.instance.clock.unit if self.instance.clock else 1e-4

    def downtime_in(self, machine: str, start: float, end: float, since: float = -math.inf) -> Span | None:
        """The first that a build met, of those that began `since` some time."""
        early, late = start + self.minute / 2, min(end, self.now) - self.minute / 2
        met = (span for span in self.downtime.get(machine, ()) if since <= span[0] < late and span[1] > early)
        return min(met, default=None)

    def is_holiday(self, machine: str, start: float) -> bool:
        if not (clock := self.instance.clock) or not (own := self.resting.get(machine)):
            return False
        is_extra = any(since <= start <= until for since, until in self.extra_shifts.get(machine, ()))
        moment = clock.date_of(start)
        day = day_of_shift(own.shifts, moment) if own.shifts and own.holidays_by_shift else moment.date()
        return not is_extra and day.isoformat() in own.holidays

    def runs(self, builds: Sequence[Build], reports: Mapping[int, Report]) -> list[Run]:
        """A build without a report went as planned, as far as its machine let it."""
        by_machine: dict[str, list[tuple[Build, Report]]] = defaultdict(list)
        for build in builds:
            report = self._without_wishes(build, reports.get(number := build.number or 0, Report(number, None)))
            by_machine[report.machine or build.machine].append((build, report))
        return [
            run
            for machine, reported in by_machine.items()
            for run in _MachineLog(self, self.machines[machine]).follow(reported)
        ]

    def _without_wishes(self, build: Build, report: Report) -> Report:
        """Times and machines say what has happened. On a build that is still waiting, they would be orders."""
        has_happened = any(time is not None and time < self.now for time in (report.start, report.end))
        is_waiting = report.status == "not started" or not (report.status or has_happened or build.start < self.now)
        if report.status is None and report.start is not None and report.start >= self.now:
            is_waiting, report = True, dataclasses.replace(report, status="not started")
        if is_waiting and report.edits:
            self.remarks.faults.append(
                f"{report.place}: build {build.number} has not started, so its edited {' and '.join(report.edits)} "
                "cannot be kept: the plan decides that. If it has started, give it a status; to insist, give it a Pin"
            )
            return dataclasses.replace(report, start=None, end=None, machine=None)
        if report.machine is not None and report.machine not in self.machines:
            self.remarks.faults.append(
                f"{report.place}: there is no machine {quoted(report.machine)}; "
                f"there are {some_of(list(map(quoted, self.machines)), 8)}"
            )
            return dataclasses.replace(report, machine=None)
        return report


class _MachineLog:
    """One machine's builds, in their order."""

    def __init__(self, floor: Floor, machine: Machine) -> None:
        self._floor, self._machine, self._now, self._minute = floor, machine, floor.now, floor.minute
        self._loaded = floor.instance.machine_by_id.get(machine.id, machine).loaded_material
        # A build that failed or still runs keeps others from starting. One that was only late puts them off.
        self._held_until, self._holder, self._free_at = -math.inf, "", -math.inf
        self._earliest_start = 0.0  # of the next build, however quick those before it were
        self._assumed: dict[str, list[int]] = defaultdict(list)

    def follow(self, reported: list[tuple[Build, Report]]) -> list[Run]:
        reported.sort(key=lambda pair: pair[0].start if pair[1].start is None else pair[1].start)
        moved = [(build, report) for build, report in reported if report.start is not None or report.machine]
        self._taken = [self._timed(build, report)[0].build for build, report in moved]
        runs = []
        for at, (build, report) in enumerate(reported):
            if report.status == "failed" and report.end is None:
                report = self._with_end_of_failure(build, report, reported[at + 1 :])
            follow = self._as_reported if report.status or report.edits else self._as_planned
            runs.append(run := follow(build, report))
            if run.status == "not started" and report.has_scrap:
                self._fault(report, "has not started, so it has no scrap")
            elif run.status != "not started":
                self._require_time_to_run(build, run, report)
                self._loaded = self._floor.instance.copy_by_id[build.parts[0].id].material or self._loaded
        self._require_one_at_a_time(runs, [report for _, report in reported])
        for text, numbers in self._assumed.items():
            subject = f"Builds {some_of(numbers, 12)} are" if numbers[1:] else f"Build {numbers[0]} is"
            self._floor.remarks.notes.append(f"{subject} taken {text}.")
        return runs

    def _with_end_of_failure(self, build: Build, report: Report, later: Sequence[tuple[Build, Report]]) -> Report:
        """It ended before the next build that is known to have started. Of those between, the planner is asked."""
        silent, next_start = [], None
        for other, its in later:
            if its.status != "not started" and (its.status or its.edits or its.has_scrap):
                next_start = min(self._now, other.start if its.start is None else its.start)
                break
            silent += [other] * (its.status is None and other.start < self._now)
        if silent:
            which = f"build{'s' * bool(silent[1:])} {some_of([own.number for own in silent], 12)}"
            text = f"build {build.number} has failed, and the plan has {which} after it on {quoted(self._machine.id)}."
            choices = {"ran": "the machine went on as planned", "waited": "it stood still, and they have not started"}
            question = Question(f"after_failure.{build.number}", f"{text} What happened?", choices, place=report.place)
            next_start = next_start if self._floor.interview.ask(question) == "waited" else silent[0].start
        if next_start is None:
            return report
        return dataclasses.replace(report, end=max(next_start, self._timed(build, report)[0].build.start))

    def _require_time_to_run(self, planned: Build, run: Run, report: Report) -> None:
        """A build may be quicker than planned, but one that is done must have had half of its time."""
        build, half = run.build, self._duration(planned, report) / 2
        if report.status == "done" and report.start is None and planned.start >= 0:
            if build.end - self._earliest_start < half - self._minute and planned.end > self._now:
                self._fault(report, "is done, but cannot have run yet; if it has, give its Start and End")
            self._earliest_start = build.end if report.end is not None else self._earliest_start + half
        elif run.status != "failed":
            self._earliest_start = max(self._earliest_start, build.end)

    def _fault(self, report: Report, text: str) -> None:
        self._floor.remarks.faults.append(f"{report.place}: build {report.build} {text}")

    def _status_by_time(self, start: float, end: float) -> Status:
        return "done" if end <= self._now else "running" if start < self._now else "not started"

    def _as_planned(self, build: Build, report: Report) -> Run:
        floor, machine, start, duration = self._floor, self._machine, build.start, build.end - build.start
        ready, work = self._free_at, floor.instance.work_calendars.get(machine.id)
        if work and ready > -math.inf and (change := self._changeover(build)):
            ready = after_work(work, max(0.0, ready), change)
        if is_put_off := start < ready - self._minute:
            start = earliest_start(floor.instance, machine, ready, duration)
        end = start + duration if is_put_off else build.end
        status, waiting = self._status_by_time(start, end), Run(build, "not started", False)
        rival = next(
            (own for own in self._taken if own.start < end - self._minute and start < own.end - self._minute), None
        )
        # Who names a build's scrap has seen it.
        down = (
            None
            if report.has_scrap
            else floor.downtime_in(machine.id, start, end, floor.seen.get(report.build, -math.inf))
        )
        if build.start >= self._now:
            return waiting
        if down and down[0] <= start and build.start >= 0:
            self._hold(down[1], f"machine {quoted(machine.id)} was down")
        if build.start >= 0 and not report.has_scrap and floor.is_holiday(machine.id, start):
            self._assumed["as not started, because that day was a holiday"].append(report.build)
            return waiting
        if start < self._held_until - self._minute or rival:
            cause = f"build {rival.number} held machine {quoted(machine.id)}" if rival else self._holder
            self._assumed[f"as not started, because {cause}"].append(report.build)
            return waiting
        if is_put_off:
            what = "as not started" if status == "not started" else "to have started late"
            self._assumed[f"{what}, because a build before on machine {quoted(machine.id)} ended late"].append(
                report.build
            )
        self._free_at = end
        if status == "not started":
            return waiting
        if down:
            cause = f"machine {quoted(machine.id)} was down while it ran. If it went on, say so in a progress file"
            self._assumed[f"as failed, because {cause}"].append(report.build)
            self._hold(down[1], f"machine {quoted(machine.id)} was down")
            self._free_at, status, end = -math.inf, "failed", max(start, down[0])
        elif status == "running":
            self._hold(end, f"build {build.number} held machine {quoted(machine.id)}")
        return Run(dataclasses.replace(build, start=start, end=end), status, report.has_scrap)

    def _hold(self, until: float, holder: str) -> None:
        if until > self._held_until:
            self._held_until, self._holder = until, holder

    def _timed(self, build: Build, report: Report) -> tuple[Run, str | None]:
        """A build that has started, and what had to be assumed of it."""
        now, minute, duration = self._now, self._minute, self._duration(build, report)
        start = max(build.start, min(self._free_at, now)) if report.start is None else report.start
        end = report.end if report.end is not None else start + duration
        status = report.status or self._status_by_time(min(start, now - minute), end)
        if report.start is None and report.end is not None and (start >= min(end, now)):
            start = min(end - duration, now)
        assumption = None
        if report.end is None and status != "running":
            end = now if status == "failed" else min(now, end)
        elif report.end is None and not start <= now < end:
            assumption = "to have begun just now" if start > now else "to need a tenth of its time more"
            end = now + max(minute, duration if start > now else 0.1 * duration)
        run = Run(Build(self._machine.id, min(start, now - minute, end), end, build.parts, build.number), status, True)
        return run, assumption

    def _as_reported(self, planned: Build, report: Report) -> Run:
        if report.status == "not started":
            return Run(planned, "not started", True)
        run, assumption = self._timed(planned, report)
        build, status, now = run.build, run.status, self._now
        if report.start is not None and report.start > now + self._minute:
            self._fault(report, f"is {status}, but its start lies in the future")
        elif (build.end <= now) if status == "running" else (status == "done" and build.end > now + self._minute):
            self._fault(report, f"is {status}, but its end lies in the {'past' if status == 'running' else 'future'}")
        elif report.start is not None and build.end < report.start - self._minute:
            self._fault(report, "ends before it starts")
        if assumption:
            self._assumed[f"{assumption}, since it runs outside its planned time and has no End"].append(report.build)
        if status != "done":
            self._hold(build.end, f"build {build.number} held machine {quoted(build.machine)}")
        if status == "done" or report.end is not None:
            # Without an End, a build that is done early may have ended at any time.
            self._free_at = build.end if report.edits or build.end < now else self._free_at
        parts = [self._floor.instance.copy_by_id[place.id] for place in build.parts]
        if report.machine and (misfit := next((part for part in parts if not self._machine.takes(part)), None)):
            self._floor.remarks.warnings.append(
                f"{report.place}: build {build.number} is taken to run on {quoted(build.machine)}, "
                f"though that machine cannot build {quoted(misfit.id)}"
            )
        return run

    def _duration(self, build: Build, report: Report) -> float:
        if report.machine is None:
            return build.end - build.start
        parts = [self._floor.instance.copy_by_id[place.id] for place in build.parts]
        content = [(part, orientation_of(part, place)) for part, place in zip(parts, build.parts, strict=True)]
        return content_time(self._machine, content) + self._changeover(build) * (not self._machine.attended_changeover)

    def _changeover(self, build: Build) -> float:
        return changeover(self._machine, self._loaded, self._floor.instance.copy_by_id[build.parts[0].id].material)

    def _require_one_at_a_time(self, runs: Sequence[Run], reports: Sequence[Report]) -> None:
        holding = [
            at for at, run in enumerate(runs) if run.status in ("running", "failed") and run.build.end > self._now
        ]
        if holding[1:]:
            place = next((reports[at].place for at in reversed(holding) if runs[at].vouched), reports[0].place)
            numbers = " and ".join(str(runs[at].build.number) for at in holding[:2])
            self._floor.remarks.faults.append(
                f"{place}: builds {numbers} cannot both hold machine {quoted(self._machine.id)} now; give each a status"
            )
