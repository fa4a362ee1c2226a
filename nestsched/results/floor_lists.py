"""The lists of a floor: each station's loads, and each day's work in order."""

from collections.abc import Sequence
from functools import partial

from nestsched.formats.tables import Sheet
from nestsched.model.builds import Build, loads_of
from nestsched.model.changeovers import changeovers_of
from nestsched.model.crew_work import Work, work_of
from nestsched.model.fixing import numbered
from nestsched.model.instance import Instance
from nestsched.model.plan_ids import plan_id
from nestsched.model.timing import material_of
from nestsched.replanning.reports import LOADS_SHEET
from nestsched.results.facts import date_of, time_cell
from nestsched.results.lists import STATUSES, dated

WORK_SHEET = "work"


def floor_sheets(instance: Instance, builds: Sequence[Build]) -> list[Sheet]:
    return [loads_sheet(instance, builds)] * bool(instance.stations) + (
        [_work_sheet(instance, builds)] if instance.has_floor else []
    )


def loads_sheet(instance: Instance, builds: Sequence[Build]) -> Sheet:
    """Station by station. With its Status filled in, it is a progress file."""
    by_number, when = {build.number: build for build in numbered(builds)}, partial(time_cell, instance)
    places, plan = {name: at for at, name in enumerate(instance.station_by_id)}, plan_id(instance, builds)
    loads = (load for load in loads_of(builds) if load.station in places and (load.end > 0 or load.start >= 0))
    rows = [
        (
            *(load.station, instance.station_by_id[load.station].step, when(load.start), when(load.end)),
            " + ".join(map(str, sorted(load.builds))),
            material_of(instance, by_number[load.builds[0]]),
            sum(len(by_number[number].parts) for number in load.builds),
            None,
            plan,
        )
        for load in sorted(loads, key=lambda load: places[load.station])
    ]
    header = ["Station", "Step", *dated(instance, "Start", "End"), "Builds", "Material", "Parts", "Status", "Plan"]
    return Sheet(LOADS_SHEET, header, rows, {"Status": STATUSES})


def described_work(instance: Instance, builds: Sequence[Build]) -> list[tuple[Work, str]]:
    """Each piece with what is to be done."""
    changes = {builds[at].number or at + 1: change for at, change in changeovers_of(instance, builds).items()}

    def words(work: Work) -> str:
        which = f"build{'s' * bool(work.builds[1:])} {' + '.join(map(str, sorted(work.builds)))}"
        if work.kind == "load":
            return f"{instance.station_by_id[work.place].step} of {which}"
        if work.kind == "start":
            return f"start {which}"
        return (
            f"change the powder from {changes[work.builds[0]]}, for {which}" if work.builds else "finish the changeover"
        )

    return [(work, words(work)) for work in work_of(instance, builds)]


def day_of(instance: Instance, time: float) -> str | None:
    return f"{date:%a %Y-%m-%d}" if (date := date_of(instance, time)) else None


def _work_sheet(instance: Instance, builds: Sequence[Build]) -> Sheet:
    when, plan = partial(time_cell, instance), plan_id(instance, builds)
    rows = [
        (day_of(instance, own.start), when(own.start), when(own.end), own.place, text, plan)
        for own, text in described_work(instance, builds)
    ]
    return Sheet(WORK_SHEET, ["Day", *dated(instance, "From", "Until"), "Where", "Work", "Plan"], rows)
