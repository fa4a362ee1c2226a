"""What the page is shown: the state, plans for the drawing code, and files to hand over."""

from pathlib import Path
from typing import Any

from nestsched.formats.confinement import is_reachable
from nestsched.model.checker import check
from nestsched.model.errors import InputError
from nestsched.model.plan_ids import plan_id
from nestsched.results.build_files import write_build_files
from nestsched.results.facts import build_figures
from nestsched.results.report.data import report_data
from nestsched.serving.desk import Desk
from nestsched.serving.uploads import ROLES
from nestsched.serving.week import MissingError
from nestsched.serving.work import Job


def state(desk: Desk) -> dict[str, Any]:
    # The job comes first: one that has ended has saved its plan.
    job = desk.work.job and _job(desk.work.job)
    standing, files = desk.week.standing(), desk.uploads.shown()
    return {
        "job": job,
        "revision": standing.revision,
        "inForce": standing.in_force,
        "canUndo": bool(standing.undo),
        "canRedo": bool(standing.redo),
        "history": list(map(vars, desk.week.entries())),
        "files": {
            role: [{"name": own.name, "stored": own.stored} for own in files if own.role == role] for role in ROLES
        },
    }


def _job(job: Job) -> dict[str, Any]:
    running = job.running
    return {
        **{name: getattr(job, name) for name in ("number", "kind", "title", "parent", "text", "previews", "faults")},
        **{"facts": [], "warnings": [], **job.outcome},
        "running": running,
        "stopping": job.stop.is_set(),
        "seconds": job.progress and job.progress.seconds,
        "questions": [vars(question) | {"choices": list(question.choices.items())} for question in job.questions],
    }


def plan(desk: Desk, name: str) -> dict[str, Any]:
    result, record = desk.week.result(entry := desk.week.entry(name)), desk.week.record(entry)
    data = report_data(result.instance, [result.schedule], notes=record.get("notes", ()))
    more = {"findings": record.get("page", {}).get("findings", []), "isQuote": entry.is_offer}
    return data | more | {"hasMeshes": any(part.mesh for part in result.instance.parts)}


def preview(desk: Desk) -> dict[str, Any]:
    """The running search's best plan. Like any other, it is shown only if it is valid."""
    if not (job := desk.work.job) or not job.progress or not (make := job.progress._plan):
        raise MissingError("No search is running.")
    instance, schedule = make()
    if not check(instance, schedule):
        raise MissingError("The search has no valid plan to show.")
    return report_data(instance, [schedule])


def front(desk: Desk) -> dict[str, Any]:
    if not (job := desk.work.job) or "knee" not in job.outcome:
        raise MissingError("There is no front to show.")
    schedules = [result.schedule for _, result in job.kept]
    return report_data(job.kept[0][1].instance, schedules, knee=job.outcome["knee"])


def workbook(desk: Desk, name: str) -> Path:
    entry = desk.week.entry(name)
    desk.documents.submit(desk.write_documents, entry, desk.week.result(entry)).result()
    return _inside(desk.week.path(entry) / "plan.xlsx")


def build_file(desk: Desk, name: str, number: int) -> Path:
    result, folder = desk.week.result(entry := desk.week.entry(name)), desk.week.path(entry)
    if not (file := _inside(folder / "builds" / f"build-{number:03}.3mf")).exists():
        wanted = [own for own in build_figures(result.instance, result.schedule) if own.number == number]
        own_id = plan_id(result.instance, result.schedule.builds)
        written, troubles = desk.documents.submit(write_build_files, result.instance, wanted, own_id, folder).result()
        if not written:
            raise InputError(troubles[0] if troubles else f"Build {number} has no meshes that are still to be printed.")
    return file


def _inside(file: Path) -> Path:
    if not is_reachable(file):
        raise MissingError("That file lies outside the page's folder.")
    return file
