"""What has become of each build of a plan by some moment. All times are still those of that plan."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from nestsched.model.builds import Build
from nestsched.model.errors import InputError, quoted
from nestsched.model.instance import Instance

Status = Literal["done", "running", "failed", "not started"]


@dataclass(frozen=True)
class Report:
    """What the operators say of one build. `place` names it in messages."""

    build: int
    status: Status | None
    end: float | None = None
    scrap: Sequence[str] = ()
    place: str = "the progress"


@dataclass
class Fates:
    """`done` and `running` are without their scrap. `loaded` has the material that each machine last built."""

    done: list[Build] = field(default_factory=list)
    running: list[Build] = field(default_factory=list)
    failed: list[Build] = field(default_factory=list)
    waiting: list[Build] = field(default_factory=list)
    scrap: list[str] = field(default_factory=list)
    busy_until: dict[str, float] = field(default_factory=dict)
    loaded: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def fates_of(instance: Instance, builds: Sequence[Build], now: float, reports: Sequence[Report]) -> Fates:
    """The builds must have numbers. One without a report went as planned, unless its machine was not free for it."""
    minute = 60 / instance.clock.unit if instance.clock else 1e-4
    by_number, faults = _checked(instance, builds, reports, minute)
    lanes: dict[str, list[Build]] = defaultdict(list)
    for build in sorted(builds, key=lambda build: build.start):
        lanes[build.machine].append(build)
    fates = Fates()
    for lane in lanes.values():
        faults += _follow(instance, lane, now, by_number, minute, fates)
    if faults:
        raise InputError(f"{len(faults)} problems in the progress:", faults) if faults[1:] else InputError(faults[0])
    return fates


def _checked(
    instance: Instance, builds: Sequence[Build], reports: Sequence[Report], minute: float
) -> tuple[dict[int | None, Report], list[str]]:
    planned, by_number, faults = {build.number: build for build in builds}, dict[int | None, Report](), []
    for report in reports:
        if (build := planned.get(report.build)) is None:
            faults.append(f"{report.place}: the plan has no build {report.build}")
            continue
        for name in set(report.scrap) - {place.id for place in build.parts}:
            cause = f"is not in build {report.build}" if name in instance.copy_by_id else "is no copy of this plan"
            faults.append(
                f"{report.place}: the scrap {quoted(name)} {cause}; write ids like {quoted(build.parts[0].id)}"
            )
        # The plan's own list has the planned end in that cell, which says nothing new.
        if report.end is not None and abs(report.end - build.end) <= minute:
            report = dataclasses.replace(report, end=None)
        earlier = by_number.setdefault(report.build, report)
        if (earlier.status, earlier.end, set(earlier.scrap)) != (report.status, report.end, set(report.scrap)):
            faults.append(f"{report.place}: build {report.build} is listed before, and differently")
    return by_number, faults


def _follow(
    instance: Instance, lane: list[Build], now: float, reports: dict[int | None, Report], minute: float, fates: Fates
) -> list[str]:
    """One machine's builds, in their order."""
    faults, held_until, holder, occupants = [], -float("inf"), None, []
    for build in lane:
        report = reports.get(build.number, Report(build.number or 0, None))
        status = report.status or ("done" if build.end <= now else "running" if build.start < now else "not started")
        if report.status is None and status != "not started" and build.start < held_until - minute:
            status = "not started"
            fates.notes.append(
                f"Build {build.number} is taken as not started, because build {holder} held its machine."
            )
        if status == "not started":
            faults += [f"{report.place}: build {build.number} has not started, so it has no scrap"] * bool(report.scrap)
            fates.waiting.append(build)
            continue
        end = _end_of(build, status, report, now, minute, fates)
        if (end <= now) if status == "running" else (status == "done" and end > now + minute):
            when = "past" if status == "running" else "future"
            faults.append(f"{report.place}: build {build.number} is {status}, but its end lies in the {when}")
        if status != "done":
            held_until, holder = end, build.number
        if end > now and status != "done":
            occupants.append((build.number, report))
            fates.busy_until[build.machine] = end
        if material := instance.copy_by_id[build.parts[0].id].material:
            fates.loaded[build.machine] = material
        good = [place for place in build.parts if place.id not in report.scrap]
        if status == "failed":
            fates.failed.append(build)
        else:
            fates.scrap += report.scrap
            start = min(build.start, now - minute)
            (fates.done if status == "done" else fates.running).append(
                Build(build.machine, start, end, good, build.number)
            )
    if occupants[1:]:
        place = next(report.place for _, report in reversed(occupants) if report.status)
        numbers = " and ".join(str(number) for number, _ in occupants[:2])
        faults.append(
            f"{place}: builds {numbers} cannot both hold machine {quoted(lane[0].machine)} now; give each a status"
        )
    return faults


def _end_of(build: Build, status: Status, report: Report, now: float, minute: float, fates: Fates) -> float:
    if report.end is not None:
        return report.end
    if status != "running":
        return now if status == "failed" else min(now, build.end)
    if build.start <= now < build.end:
        return build.end
    share = 1.0 if build.start > now else 0.1
    what = "to have begun just now" if share == 1 else "to need a tenth of its time more"
    fates.notes.append(f"Build {build.number} runs outside its planned time and has no End, so it is taken {what}.")
    return now + max(minute, share * (build.end - build.start))
