"""The status of each build of a plan at some moment. All times are still those of that plan."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field

from nestsched.model.builds import Build
from nestsched.model.clock import Span
from nestsched.model.errors import quoted, some_of
from nestsched.model.instance import Instance
from nestsched.model.ledger import Copy, PastBuild
from nestsched.model.machines import Machine
from nestsched.model.parts import copy_id
from nestsched.model.questions import Interview
from nestsched.replanning.fleet import LaterFleet
from nestsched.replanning.floor import Floor, Run
from nestsched.replanning.pins import Wish, split_wishes
from nestsched.replanning.plates import Plates, for_the_printer
from nestsched.replanning.record import Record
from nestsched.replanning.reports import Remarks, Report, by_build


@dataclass
class Statuses:
    """`done` and `running` are without their scrap. `loaded` has the material that each machine last built.
    A build is running until its plate has finished its last step.

    `built` are the copies that now count as built, among them those `recovered` from a build that had counted as
    failed. `returned` are those that no longer do.
    """

    done: list[Build] = field(default_factory=list)
    running: list[Build] = field(default_factory=list)
    failed: list[Build] = field(default_factory=list)
    waiting: list[Build] = field(default_factory=list)
    scrap: list[str] = field(default_factory=list)
    built: set[str] = field(default_factory=set)
    recovered: list[Copy] = field(default_factory=list)
    returned: list[Copy] = field(default_factory=list)
    record: list[PastBuild] = field(default_factory=list)
    busy_until: dict[str, float] = field(default_factory=dict)
    loaded: dict[str, str] = field(default_factory=dict)
    wishes: list[Wish] = field(default_factory=list)
    remarks: Remarks = field(default_factory=Remarks)


def statuses_of(
    instance: Instance,
    builds: Sequence[Build],
    now: float,
    reports: Sequence[Report],
    later: LaterFleet,
    interview: Interview,
) -> Statuses:
    """The builds must have numbers. Faults are gathered, not raised."""
    fleet = later.machines
    statuses, planned = Statuses(), {build.number or 0 for build in builds}
    reports, statuses.wishes = split_wishes(instance, builds, now, reports, statuses.remarks)
    floor, heard = _floor(instance, now, fleet, statuses.remarks, interview), by_build(reports, statuses.remarks)
    printing = {number: for_the_printer(report) for number, report in heard.items()}
    runs = floor.runs([build for build in builds if not build.has_left], printing)
    runs += [Run(build, "done", build.number in heard) for build in builds if build.has_left]
    record, plates = Record(floor, builds), Plates(floor, later.stations, builds, heard)
    runs = list(map(plates.followed, runs))
    statuses.remarks.notes += plates.notes()
    for run in runs:
        build, number = run.build, run.build.number or 0
        if run.status == "not started":
            statuses.waiting.append(build)
            continue
        scrap = set(record.add(run, heard.get(number, Report(number, None))))
        statuses.scrap += scrap
        good = dataclasses.replace(build, parts=[place for place in build.parts if place.id not in scrap])
        {"done": statuses.done, "running": statuses.running, "failed": statuses.failed}[run.status].append(good)
        if build.end > now and run.status != "done":
            statuses.busy_until[build.machine] = build.end
        if not build.has_left and (material := instance.copy_by_id[build.parts[0].id].material):
            statuses.loaded[build.machine] = material
    waiting = {place.id for build in (*statuses.waiting, *statuses.failed) for place in build.parts}
    for report in (report for number, report in heard.items() if number not in planned):
        record.hear(report, waiting)
    record.review()
    statuses.recovered = record.recovered
    statuses.built = {place.id for build in statuses.done for place in build.parts}
    statuses.built |= {copy_id(*copy) for copy in record.recovered}
    statuses.scrap, statuses.returned, statuses.record = (
        statuses.scrap + record.late_scrap,
        record.returned,
        [*record.builds.values()],
    )
    for name in instance.machine_by_id.keys() - {machine.id for machine in fleet}:
        if unsure := [
            run.build.number for run in runs if (run.build.machine, run.status, run.vouched) == (name, "done", False)
        ]:
            statuses.remarks.notes.append(
                f"Machine {quoted(name)} is gone, but build{'s' * bool(unsure[1:])} {some_of(unsure, 12)} on it "
                f"count{'s' * (not unsure[1:])} as done. If it stopped sooner, say so in a progress file."
            )
    return statuses


def _floor(instance: Instance, now: float, fleet: Sequence[Machine], remarks: Remarks, interview: Interview) -> Floor:
    def spans(name: str) -> dict[str, list[Span]]:
        found = {machine.id: list(getattr(machine, name)) for machine in instance.machines}
        for machine in fleet:
            found.setdefault(machine.id, []).extend(
                (since + now, until + now) for since, until in getattr(machine, name)
            )
        return found

    machines = {machine.id: machine for machine in fleet} | instance.machine_by_id
    seen = {past.number: past.end for past in instance.ledger.builds if past.status == "running"}
    return Floor(
        instance,
        now,
        machines,
        spans("downtime"),
        spans("extra_shifts"),
        {machine.id: machine for machine in fleet if machine.holidays},
        seen,
        remarks,
        interview,
    )
