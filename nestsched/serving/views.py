"""What the page is shown: the state, plans for the drawing code, and files to hand over."""

from pathlib import Path
from typing import Any

from nestsched.formats.confinement import is_reachable
from nestsched.model.checker import check
from nestsched.model.errors import InputError
from nestsched.model.fixing import numbered, renumbered, scheduled
from nestsched.model.instance import Instance
from nestsched.model.plan_ids import plan_id
from nestsched.model.schedule import Schedule
from nestsched.replanning.decisions import decisions_of
from nestsched.results.build_files import write_build_files
from nestsched.results.explanation import effects_of
from nestsched.results.facts import build_figures
from nestsched.results.report.data import named_table, report_data
from nestsched.serving.desk import Desk
from nestsched.serving.drafts import as_fields
from nestsched.serving.uploads import ROLES
from nestsched.serving.week import MissingError
from nestsched.serving.work import Job


def state(desk: Desk) -> dict[str, Any]:
    # The job comes first: one that has ended has saved its plan.
    job = desk.work.job and _job(desk.work.job)
    standing, files, drafts = desk.week.standing(), desk.uploads.shown(), desk.drafts.kept
    entries, offer = {entry.name: entry for entry in desk.week.entries()}, desk.week.offer(standing)
    return {
        "job": job,
        "revision": standing.revision,
        "inForce": standing.in_force,
        "offer": offer and offer.name,
        "undoTo": entries[standing.undo[-1]].title if standing.undo else None,
        "redoTo": entries[standing.redo[-1]].title if standing.redo else None,
        "history": list(map(vars, entries.values())),
        "files": {
            role: [{"name": own.name, "stored": own.stored} for own in files if own.role == role] for role in ROLES
        },
        "typed": drafts.typed,
        "questions": drafts.questions,
        "hasFront": standing.in_force in drafts.front_of,
        "remedies": _remedies(desk, standing.in_force),
    }


def _job(job: Job) -> dict[str, Any]:
    running = job.running
    return {
        **{name: getattr(job, name) for name in ("number", "kind", "title", "parent", "tab", "text", "previews")},
        "faults": job.faults,
        **{"facts": [], "warnings": [], "said": [], **job.outcome},
        "running": running,
        "stopping": job.stop.is_set(),
        "seconds": job.progress and job.progress.seconds,
        "questions": as_fields(job.questions),
    }


def _remedies(desk: Desk, in_force: str | None) -> dict[str, Any] | None:
    if not desk.last_remedies or desk.last_remedies[0] != in_force:
        return None
    found = desk.last_remedies[1]
    choices = [
        {"change": own.change, "tardiness": own.total_tardiness, "mean": own.expected_tardiness, "price": own.price}
        | dict(zip(("onTime", "lessLate", "later"), effects_of(own, found.instance.units.time), strict=True))
        for own in found.remedies
    ]
    causes = [own.cause for own in found.late if own.id == found.order]
    causes += [own.cause for own in found.at_risk if own.id == found.order]
    return {"notes": [*causes, *found.notes] or ["No waiting build is late."], "choices": choices}


def plan(desk: Desk, name: str) -> dict[str, Any]:
    result, record = desk.week.result(entry := desk.week.entry(name)), desk.week.record(entry)
    instance, tables = result.instance, record.get("page", {}).get("findings", [])
    return report_data(instance, [result.schedule], notes=record.get("notes", ())) | {
        "findings": [named_table(*table) for table in tables],
        "isQuote": record.get("command") == "quote",
        "hasMeshes": any(part.mesh for part in instance.parts),
        "decisions": [own._asdict() | {"name": own.name} for own in decisions_of(instance)],
        "record": _record(instance, result.schedule),
        "recordIsWhole": instance.ledger.recorded_from <= 1,
    }


def _record(instance: Instance, schedule: Schedule) -> list[dict[str, Any]]:
    """The builds that earlier plans took as done, the latest first. Scrap may still be found in them."""
    planned = {build.number for build in schedule.builds}
    names = {
        line.id: " ".join(filter(None, (line.identity.order, line.identity.name))) for line in instance.ledger.lines
    }
    return [
        {"number": past.number, "machine": past.machine, "start": past.start, "end": past.end}
        | {
            "lines": [
                {"id": line, "name": names.get(line, line), "count": len(own)} for line, own in past.copies.items()
            ]
        }
        for past in sorted(instance.ledger.builds, key=lambda past: -past.end)
        if past.machine and past.status != "failed" and past.number not in planned
    ]


def preview(desk: Desk) -> dict[str, Any]:
    """The running search's best plan. Like any other, it is shown only if it is valid."""
    if not (job := desk.work.job) or not job.progress or not (make := job.progress._plan):
        raise MissingError("No search is running.")
    instance, schedule = make()
    if not check(instance, schedule):
        raise MissingError("The search has no valid plan to show.")
    return report_data(instance, [schedule])


def front(desk: Desk) -> dict[str, Any]:
    if (found := desk.drafts.front(name := desk.week.standing().in_force)) is None:
        raise MissingError("There is no front to show.")
    plan = desk.week.result(desk.week.entry(name))
    earlier = numbered(plan.schedule.builds)
    schedules = [renumbered(plan.instance, schedule, earlier) for schedule in found.schedules]
    score = scheduled(plan.instance, earlier).score
    in_force = {"tardiness": score.tardiness, "makespan": score.makespan, "cost": score.cost}
    return report_data(plan.instance, schedules, knee=found.knee, against=found.against) | {"inForce": in_force}


def workbook(desk: Desk, name: str) -> Path:
    entry = desk.week.entry(name)
    desk.documents.submit(desk.write_documents, entry, desk.week.result(entry)).result()
    return _inside(desk.week.path(entry) / "plan.xlsx")


def build_file(desk: Desk, name: str, number: int) -> Path:
    result, folder = desk.week.result(entry := desk.week.entry(name)), desk.week.path(entry)
    if not (file := _inside(folder / "builds" / f"build-{number:03}.3mf")).exists():
        wanted = [own for own in build_figures(result.instance, result.schedule) if own.number == number]
        own_id = plan_id(result.instance, result.schedule.builds)
        troubles = desk.documents.submit(write_build_files, result.instance, wanted, own_id, folder).result()
        if not file.exists():
            raise InputError(troubles[0] if troubles else f"Build {number} has no meshes that are still to be printed.")
    return file


def _inside(file: Path) -> Path:
    if not is_reachable(file):
        raise MissingError("That file lies outside the page's folder.")
    return file
