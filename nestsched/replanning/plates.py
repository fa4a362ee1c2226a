"""What the plates did after their printers: the steps that each has begun. All times are still those of the plan."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from nestsched.model.builds import Build, Visit
from nestsched.model.calendar import after_work
from nestsched.model.clock import Span
from nestsched.model.errors import quoted, some_of
from nestsched.model.ledger import Status
from nestsched.model.stations import Station, steps_ahead
from nestsched.model.timing import material_of
from nestsched.replanning.floor import Floor, Run
from nestsched.replanning.reports import Report


def for_the_printer(report: Report) -> Report:
    """A plate that has reached a station was printed, even if it has failed since."""
    has_arrived = report.last_step is not None or any(status != "not started" for status in report.steps.values())
    return dataclasses.replace(report, status="done") if has_arrived and report.status != "not started" else report


class Plates:
    """A load without a report went as planned, if its plate was there and its station let it.

    `stations` are those of now, with times from now.
    """

    def __init__(
        self, floor: Floor, stations: Sequence[Station], builds: Sequence[Build], reports: Mapping[int, Report]
    ) -> None:
        self._instance, self._now, self._minute, self._remarks = floor.instance, floor.now, floor.minute, floor.remarks
        self._stations, self._reports, self._planned = stations, reports, {build.number: build for build in builds}
        self._down: dict[str, list[Span]] = defaultdict(list)
        for station in stations:
            self._down[station.id] += [(since + floor.now, until + floor.now) for since, until in station.downtime]
        self._assumed: dict[str, list[int]] = defaultdict(list)
        # A load that is still running keeps later ones out of its station.
        self._held_from = defaultdict[str, float](lambda: math.inf)
        for build in builds:
            for visit in self._route(build):
                if self._report(build).steps.get(visit.step or "") == "running":
                    self._held_from[visit.station] = min(self._held_from[visit.station], visit.end)

    def _report(self, build: Build) -> Report:
        return self._reports.get(build.number or 0, Report(build.number or 0, None))

    def _route(self, build: Build) -> list[Visit]:
        """As planned, with the steps' names."""
        running = next((own for own in self._instance.running if own.parts[0] in build.parts), None)
        begun = list(running.route) if running else []
        stations = self._instance.station_by_id
        return [
            *begun,
            *(dataclasses.replace(own, step=stations[own.station].step) for own in build.route[len(begun) :]),
        ]

    def followed(self, run: Run) -> Run:
        """It stays running until its plate is finished. Its route has what has begun, and then what is planned."""
        report, route = self._report(run.build), self._route(self._planned[run.build.number])
        marks = self._marks(report, route)
        if run.status != "done":
            if any(mark in ("done", "running") for mark in marks):
                self._fault(report, "has not started, so it has finished no step")
            return dataclasses.replace(run, build=dataclasses.replace(run.build, route=route))
        if report.status == "failed" or "failed" in marks:
            return Run(dataclasses.replace(run.build, route=()), "failed", True)
        latest = self._now - self._minute / 2
        build = dataclasses.replace(run.build, end=min(run.build.end, latest)) if any(marks) else run.build
        begun = self._begun(build, route, marks, report.last_step is not None)
        material, vouched = material_of(self._instance, build), run.vouched or any(marks)
        build = dataclasses.replace(build, start=min(build.start, build.end), route=begun)
        is_through = len(begun) == len(route) or not steps_ahead(self._stations, material, [own.step for own in begun])
        if is_through and build.finished <= self._now:
            return Run(build, "done", vouched)
        # The steps that it has missed are still its turn, from now on.
        ahead = (
            dataclasses.replace(own, start=max(own.start, self._now), end=max(own.end, self._now))
            for own in route[len(begun) :]
        )
        return Run(dataclasses.replace(build, route=[*begun, *ahead]), "running", vouched)

    def _marks(self, report: Report, route: Sequence[Visit]) -> list[Status | None]:
        """For each visit. What comes before one that has begun is done."""
        steps, said = [visit.step or "" for visit in route], dict(report.steps)
        said |= {report.last_step: "done"} if report.last_step else {}
        for step in said.keys() - steps:
            self._fault(report, f"has no step {quoted(step)}; it has {some_of(list(map(quoted, steps)), 12) or 'none'}")
        reached = max((at for at, step in enumerate(steps) if said.get(step) in ("done", "running")), default=0)
        if undone := [step for step in steps[:reached] if said.get(step, "done") != "done"]:
            self._fault(report, f"has begun {quoted(steps[reached])}, so {quoted(undone[0])} must be done")
        return ["done" if at < reached else said.get(step) for at, step in enumerate(steps)]

    def _begun(
        self, build: Build, route: Sequence[Visit], marks: Sequence[Status | None], is_last_told: bool
    ) -> list[Visit]:
        begun, ready, now, latest = list[Visit](), build.end, self._now, self._now - self._minute / 2
        for visit, mark in zip(route, marks, strict=True):
            if mark == "done":
                end = max(ready, min(latest, max(ready, visit.start) + visit.end - visit.start))
                visit = dataclasses.replace(
                    visit, start=min(end, max(ready, min(visit.start, end - visit.end + visit.start))), end=end
                )
            elif mark == "running":
                visit = self._running(build, visit, ready)
            elif (
                mark
                or visit.start >= now
                or ready > now
                or (is_last_told and visit.end <= now)
                or self._was_hindered(build, visit, ready)
            ):
                break
            elif visit.start < ready:
                visit = dataclasses.replace(visit, start=min(ready, latest), end=max(ready, visit.end))
            begun.append(visit)
            ready = visit.end
        return begun

    def _running(self, build: Build, visit: Visit, ready: float) -> Visit:
        now, station = self._now, self._instance.station_by_id.get(visit.station)
        if ready <= visit.start < now < visit.end:
            return visit
        is_overdue, time = visit.end <= now and ready <= visit.start, visit.end - visit.start
        if station and station.by_hand:
            copies = sum(
                len(own.parts)
                for own in self._planned.values()
                if any(v == visit and v.load == visit.load for v in own.route)
            )
            time = station.load_time(material_of(self._instance, build), copies or len(build.parts))
        time = max(self._minute, 0.1 * time if is_overdue else time)
        hours = self._instance.hand_calendars.get(visit.station)
        what = "to need a tenth of its time more" if is_overdue else "to have begun just now"
        self._assumed[f"its {visit.step} is taken {what}, since it runs outside its planned time"].append(
            build.number or 0
        )
        start = visit.start if is_overdue else max(ready, now - self._minute / 2)
        return dataclasses.replace(visit, start=start, end=after_work(hours, now, time) if hours else now + time)

    def _was_hindered(self, build: Build, visit: Visit, ready: float) -> bool:
        early, late = max(0.0, visit.start) + self._minute / 2, min(visit.end, self._now) - self._minute / 2
        if visit.start < ready - self._minute:
            cause = "its plate came late"
        elif early < late and any(since < late and until > early for since, until in self._down[visit.station]):
            cause = f"station {quoted(visit.station)} was down"
        elif visit.start >= self._held_from[visit.station] - self._minute:
            cause = f"another load held station {quoted(visit.station)}"
        else:
            return False
        self._assumed[f"its {visit.step} is taken as not done, because {cause}"].append(build.number or 0)
        return True

    def _fault(self, report: Report, text: str) -> None:
        self._remarks.faults.append(f"{report.place}: build {report.build} {text}")

    def notes(self) -> list[str]:
        return [f"Build{'s' * bool(own[1:])} {some_of(own, 12)}: {text}." for text, own in self._assumed.items()]
