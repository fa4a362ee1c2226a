"""The page's actions that answer a question: a quote, remedies, and the front. Their plans wait to be chosen."""

from nestsched.jobs.explain import explain
from nestsched.jobs.pareto import pareto
from nestsched.jobs.quote import quote
from nestsched.model import values
from nestsched.model.errors import InputError
from nestsched.model.fixing import numbered
from nestsched.results.explanation import effects_of
from nestsched.results.result import Result
from nestsched.results.run_files import after_its_run
from nestsched.serving.desk import Desk, Request, answers_of
from nestsched.serving.dropped_meshes import DroppedMeshes
from nestsched.serving.uploads import FORMS
from nestsched.serving.week import ConflictError
from nestsched.serving.work import Job


def quote_enquiry(desk: Desk, request: Request) -> None:
    plan, told = desk.in_force(request), answers_of(request)
    if (enquiry := desk.uploads.table("enquiry")) is None:
        raise InputError("Drop the enquiry first: an order list with only the new orders.")
    told["meshes"] = DroppedMeshes(desk.uploads.meshes("enquiry-mesh"), plan.instance, revise=False)
    desk.plan_by(
        "quote",
        f"Quote for {enquiry}",
        request,
        lambda job: quote(plan.result, enquiry, now=request.get("now") or None, **told, **desk.settings(job)),
        lambda: desk.uploads.mark_used(FORMS["enquiry"]),
    )


def find_remedies(desk: Desk, request: Request) -> None:
    plan, order = desk.in_force(request), values.optional(values.text)("the order", request.get("order"))

    def task(job: Job) -> None:
        found, unit = explain(plan.result, order=order, **desk.settings(job)), plan.instance.units.time
        job.kept = [(remedy.change, remedy.result) for remedy in found.remedies]
        remedies = [[remedy.change, remedy.total_tardiness, *effects_of(remedy, unit)] for remedy in found.remedies]
        causes = [own.cause for own in found.late if own.id == order]
        job.outcome = {"notes": [*causes, *found.notes] or ["No waiting build is late."], "remedies": remedies}

    desk.work.start("explain", f"Remedies for {order or 'the late orders'}", plan.entry.name, task)


def find_front(desk: Desk, request: Request) -> None:
    plan = desk.in_force(request)
    schedule = plan.result.schedule

    def task(job: Job) -> None:
        front = pareto(plan.instance, packing=schedule.packing, initial=[schedule], **desk.settings(job))
        results = (Result(plan.instance, schedule, "tardiness", front.seconds) for schedule in front.schedules)
        job.kept = [
            (f"Point {index} of the front", after_its_run(own, plan.instance, numbered(schedule.builds)))
            for index, own in enumerate(results)
        ]
        job.outcome = {"knee": front.knee}

    desk.work.start("pareto", "The trade-off between punctual and short", plan.entry.name, task)


def adopt(desk: Desk, request: Request) -> None:
    """One of the last job's remedies or points."""
    plan, job = desk.in_force(request), desk.work.job
    if not job or not job.kept or job.number != request.get("job") or job.parent != plan.entry.name:
        raise ConflictError("These choices belong to another plan than the one in force. Ask again.")
    if (index := values.whole("the choice", request.get("index"), 0)) >= len(job.kept):
        raise InputError("There is no such choice.")
    title, result = job.kept[index]
    desk.keep(result, "pick" if job.kind == "pareto" else job.kind, title, job.parent, request["revision"])


def put_in_force(desk: Desk, request: Request) -> None:
    entry, standing = desk.week.entry(request.get("plan")), desk.week.current(request.get("revision"))
    was_accepted = entry.name in (*standing.undo, *standing.redo)
    if entry.is_offer and entry.parent not in (None, standing.in_force) and not was_accepted:
        raise ConflictError("The plan has changed since this quote, so its date may no longer hold. Quote again.")
    desk.week.result(entry)
    desk.week.put_in_force(entry.name, standing.revision)
