"""What the page is shown: the state, plans for the drawing code, and files to hand over."""

from pathlib import Path
from typing import Any

from nestsched.formats.confinement import is_reachable
from nestsched.model.checker import check
from nestsched.model.errors import InputError
from nestsched.results.build_files import write_build_files
from nestsched.results.facts import build_figures
from nestsched.results.report.data import report_data
from nestsched.serving.desk import Desk
from nestsched.serving.questions import asked
from nestsched.serving.week import MissingError
from nestsched.serving.work import Job


def state(desk: Desk) -> dict[str, Any]:
    # The job comes first: one that has ended has saved its plan.
    job = desk.work.job and _job(desk, desk.work.job)
    standing = desk.week.standing()
    return {
        "job": job,
        "revision": standing.revision,
        "inForce": standing.in_force,
        "canUndo": bool(standing.undo),
        "canRedo": bool(standing.redo),
        "history": list(map(vars, desk.week.entries())),
        "files": desk.uploads.listed(),
    }


def _job(desk: Desk, job: Job) -> dict[str, Any]:
    running, said = job.running, desk.uploads.in_their_words
    lines = {"faults": job.faults, "facts": job.outcome.get("facts", []), "warnings": job.outcome.get("warnings", [])}
    plain = {name: asked(list(map(said, own))) for name, own in lines.items()}
    return {
        **{name: getattr(job, name) for name in ("number", "kind", "title", "parent", "text", "previews")},
        **job.outcome,
        **{name: own[0] for name, own in plain.items()},
        "running": running,
        "stopping": job.stop.is_set(),
        "seconds": job.progress and job.progress.seconds,
        "questions": [question for own in plain.values() for question in own[1]],
    }


def _for_the_page(desk: Desk, data: dict[str, Any]) -> dict[str, Any]:
    """With the planner's names for the files, and without advice on flags."""
    texts = [data[name] for name in ("warnings", "reading", "notes")] + [plan["packingNotes"] for plan in data["plans"]]
    for lines in texts:
        lines[:] = asked([desk.uploads.in_their_words(str(line)) for line in lines])[0]
    return data


def plan(desk: Desk, name: str) -> dict[str, Any]:
    result, record = desk.week.result(entry := desk.week.entry(name)), desk.week.record(entry)
    data = report_data(result.instance, [result.schedule], notes=record.get("notes", ()))
    more = {"findings": record.get("page", {}).get("findings", []), "isQuote": entry.is_offer}
    return _for_the_page(desk, data | more | {"hasMeshes": any(part.mesh for part in result.instance.parts)})


def preview(desk: Desk) -> dict[str, Any]:
    """The running search's best plan. Like any other, it is shown only if it is valid."""
    if not (job := desk.work.job) or not job.progress or not (make := job.progress._plan):
        raise MissingError("No search is running.")
    instance, schedule = make()
    if not check(instance, schedule):
        raise MissingError("The search has no valid plan to show.")
    return _for_the_page(desk, report_data(instance, [schedule]))


def front(desk: Desk) -> dict[str, Any]:
    if not (job := desk.work.job) or "knee" not in job.outcome:
        raise MissingError("There is no front to show.")
    schedules = [result.schedule for _, result in job.kept]
    return _for_the_page(desk, report_data(job.kept[0][1].instance, schedules, knee=job.outcome["knee"]))


def workbook(desk: Desk, name: str) -> Path:
    entry = desk.week.entry(name)
    desk.documents.submit(desk.write_documents, entry, desk.week.result(entry)).result()
    return _inside(desk.week.path(entry) / "plan.xlsx")


def build_file(desk: Desk, name: str, number: int) -> Path:
    result, folder = desk.week.result(entry := desk.week.entry(name)), desk.week.path(entry)
    if not (file := _inside(folder / "builds" / f"build-{number:03}.3mf")).exists():
        wanted = [own for own in build_figures(result.instance, result.schedule) if own.number == number]
        written, troubles = desk.documents.submit(write_build_files, result.instance, wanted, folder).result()
        if not written:
            raise InputError(troubles[0] if troubles else f"Build {number} has no meshes that are still to be printed.")
    return file


def _inside(file: Path) -> Path:
    if not is_reachable(file):
        raise MissingError("That file lies outside the page's folder.")
    return file
