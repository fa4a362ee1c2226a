"""The page's actions that make a plan: a first one, a longer search, and the next morning's."""

import csv
import dataclasses
import io
from importlib import resources

from nestsched.formats.storage import write_text
from nestsched.jobs.replan import replan
from nestsched.jobs.solve import solve
from nestsched.model import values
from nestsched.model.errors import InputError, quoted
from nestsched.model.fixing import numbered
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.reading.instances import is_sheet, load_instance
from nestsched.reading.sheets.reader import Renamed
from nestsched.replanning.fleet import machines_at
from nestsched.results.result import Result
from nestsched.results.run_files import after_its_run
from nestsched.serving.desk import Desk, InForce, Request, answers_of
from nestsched.serving.dropped_meshes import DroppedMeshes
from nestsched.serving.uploads import FORMS
from nestsched.serving.work import Job

LONGER_SECONDS = 60.0
EXAMPLE = {"orders": "week.csv", "machines": "machines.csv", "enquiry": "enquiry.csv"}
# By their keywords, the fields of a request.
_LIST_SETTINGS = {"now": "now", "holidays": "holidays", "spacing": "spacing", "one_orientation": "oneOrientation"}
_LIST_SETTINGS |= {"attended_changeover": "attendedChangeover", "encoding": "encoding", "on_hold": "onHold"}
EXAMPLE_BEGINS = "2027-06-07T07:00"


def open_example(desk: Desk, request: Request) -> dict[str, str]:
    folder = resources.files("nestsched").joinpath("examples")
    stls = [own for own in folder.joinpath("meshes").iterdir() if own.name.endswith(".stl")]
    files = [*((role, folder.joinpath(name)) for role, name in EXAMPLE.items()), *(("mesh", own) for own in stls)]
    has_enquiry = desk.uploads.table("enquiry") is not None
    for role, file in (own for own in files if not (has_enquiry and own[0] == "enquiry")):
        with file.open("rb") as content:
            desk.uploads.store(role, file.name, content, is_example=True)
    return {"now": EXAMPLE_BEGINS}


def _instance(desk: Desk, request: Request, job: Job) -> Instance:
    orders, machines = desk.uploads.table("orders"), desk.uploads.table("machines")
    if orders is None:
        raise InputError("Drop an order list first.")
    told = {"lateness": request.get("lateness") or None}
    if is_sheet(orders, machines):
        told |= {name: request.get(key) for name, key in _LIST_SETTINGS.items() if request.get(key) not in (None, "")}
        told |= {"machines": machines, **answers_of(request)}
    key = (told, desk.uploads.shown())
    if desk.last_read is None or desk.last_read[0] != key:
        meshes = DroppedMeshes(desk.uploads.meshes("mesh"))
        desk.last_read = (key, load_instance(orders, job.say, meshes=meshes, **told))
    return desk.last_read[1]


def read_files(desk: Desk, request: Request) -> None:
    def task(job: Job) -> None:
        account = _instance(desk, request, job).account
        job.outcome = {"facts": list(account.facts), "warnings": list(account.warnings)}

    desk.work.start("read", "Reading the files", None, task)


def first_plan(desk: Desk, request: Request) -> None:
    packing = request.get("packing") or None
    desk.plan_by(
        "solve",
        "A new plan",
        request,
        lambda job: solve(_instance(desk, request, job), packing=packing, **desk.settings(job)),
        lambda: desk.uploads.mark_used(FORMS["orders"]),
    )


def search_longer(desk: Desk, request: Request) -> None:
    plan = desk.in_force(request)
    schedule = plan.result.schedule

    def make(job: Job) -> Result:
        settings = {"seed": request["revision"], **desk.settings(job, LONGER_SECONDS)}
        found = solve(plan.instance, packing=schedule.packing, initial=schedule, **settings)
        return after_its_run(found, plan.instance, numbered(schedule.builds))

    desk.plan_by("solve", "A longer search", request, make)


def next_morning(desk: Desk, request: Request) -> None:
    plan, uploads = desk.in_force(request), desk.uploads
    now = plan.time_of("The time", request.get("now"))
    machines: Renamed | list[Machine] | None = uploads.table("todays-machines")
    if spans := values.items("spans", request.get("spans", []), dict):
        if machines:
            raise InputError("With a new list of machines, write downtime and shifts into that list.")
        machines = _with_spans(plan, now, spans)
    news = {"orders": uploads.table("todays-orders"), "machines": machines, **answers_of(request)}
    news |= {
        "meshes": DroppedMeshes(uploads.meshes("todays-mesh"), plan.instance),
        "take_back": request.get("takeBack", ()),
    }
    rows = values.items("progress", request.get("progress", []), dict)

    def make(job: Job) -> Result:
        file = progress_file(desk, ("build", "status", "part", "scrap"), rows)
        return replan(
            plan.result,
            now=request["now"],
            progress_file=file,
            freeze=request.get("freeze", 0),
            **news,
            **desk.settings(job),
        )

    desk.plan_by(
        "replan",
        f"Replanned from {str(request['now']).replace('T', ' ')}",
        request,
        make,
        lambda: uploads.remove(lambda own: own.role in ("todays-orders", *FORMS["todays-orders"])),
    )


def progress_file(desk: Desk, names: tuple[str, ...], rows: tuple[dict[str, object], ...]) -> Renamed | None:
    """What the planner has marked is read as the operators' own file would be."""
    if not rows:
        return None
    csv.writer(text := io.StringIO()).writerows(
        [map(str.title, names), *([row.get(name) for name in names] for row in rows)]
    )
    write_text(file := desk.uploads.folder / "progress.csv", text.getvalue().encode(errors="replace").decode())
    return Renamed(file, "Your marks")


def _with_spans(plan: InForce, now: float, spans: tuple[dict[str, object], ...]) -> list[Machine]:
    machines = {machine.id: machine for machine in machines_at(plan.instance, now)}
    for span in spans:
        kind = values.one_of("the kind", span.get("kind"), ("downtime", "extra_shifts"))
        since, until = (plan.time_of(f"'{name.title()}'", span.get(name)) - now for name in ("from", "until"))
        if until <= since:
            raise InputError("A downtime or a shift must end after it begins.")
        if (name := span.get("machine")) and values.text("the machine", name) not in machines:
            raise InputError(f"There is no machine {quoted(name)}.")
        for own in (own for own in machines.values() if not name or own.id == name):
            machines[own.id] = dataclasses.replace(own, **{kind: [*getattr(own, kind), (since, until)]})  # type: ignore[arg-type]
    return list(machines.values())
