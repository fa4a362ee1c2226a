"""The page's actions that answer a question: a quote, remedies, and the front. Their plans wait to be chosen."""

import os
from typing import Any

from nestsched.drivers.finishing import finished
from nestsched.jobs.explain import explain
from nestsched.jobs.pareto import pareto
from nestsched.jobs.quote import quote
from nestsched.model import values
from nestsched.model.errors import InputError
from nestsched.model.fixing import numbered
from nestsched.results.facts import a_minute
from nestsched.results.result import Result, require_valid
from nestsched.results.run_files import after_its_run
from nestsched.serving.desk import Desk, Request, answers_of
from nestsched.serving.drafts import NEWS
from nestsched.serving.dropped_meshes import DroppedMeshes
from nestsched.serving.uploads import FORMS
from nestsched.serving.week import ConflictError
from nestsched.serving.work import Job

LONGER_QUOTE_SECONDS = 20.0


def quote_enquiry(desk: Desk, request: Request) -> None:
    """The same question gets the same date, until a `longer` search finds a sooner one."""
    plan, told, now = desk.in_force(request), answers_of(request), request.get("now") or None
    told |= {name: request[name] for name in ("confidence", "quantities", "by") if request.get(name) not in (None, "")}
    if (enquiry := desk.uploads.table("enquiry")) is None:
        raise InputError("Drop the enquiry first: an order list with only the new orders.")
    if any(desk.drafts.typed_in(*NEWS).values()) or desk.uploads.table("todays-orders"):
        raise InputError("Next morning has news that no plan counts yet. Replan with it first, or clear it there.")
    meshes, is_longer = desk.uploads.meshes("enquiry-mesh"), request.get("longer") is True
    question = (plan.entry.name, now, told, os.fspath(enquiry), meshes)
    known = desk.last_quote[1] if desk.last_quote and desk.last_quote[0] == question else None

    def task(job: Job) -> None:
        job.outcome = {"plan": known}
        if known and not is_longer:
            return
        settings = {"seed": job.number * is_longer, **desk.settings(job, LONGER_QUOTE_SECONDS if is_longer else None)}
        settings["meshes"] = DroppedMeshes(meshes, plan.instance, revise=False)
        with desk.drafts.noting_questions("quote"):
            found = quote(plan.result, enquiry, now=now, **told, **settings)
        if known and _promises(found) > _promises(desk.week.result(desk.week.entry(known))) - a_minute(plan.instance):
            job.outcome["said"] = ["The longer search has found no sooner date."]
            return
        job.outcome = {"plan": (name := desk.keep(found, "quote", job.title, plan.entry.name, plan.revision))}
        desk.last_quote = (question, name)
        desk.uploads.mark_used(FORMS["enquiry"])

    desk.work.start("quote", f"Quote for {enquiry}", plan.entry.name, task)


def _promises(result: Result) -> float:
    return sum(line.promised or 0.0 for line in result.instance.ledger.lines if line.state == "quoted")


def find_remedies(desk: Desk, request: Request) -> None:
    plan, order = desk.in_force(request), values.optional(values.text)("the order", request.get("order"))

    def task(job: Job) -> None:
        desk.last_remedies = (plan.entry.name, explain(plan.result, order=order, **desk.settings(job)))

    desk.work.start("explain", f"Remedies for {order or 'the late orders'}", plan.entry.name, task)


def adopt_remedy(desk: Desk, request: Request) -> dict[str, str]:
    plan, index = desk.in_force(request), values.whole("the choice", request.get("index"), 0)
    name, found = desk.last_remedies or (None, None)
    remedy = found.remedies[index] if found and name == plan.entry.name and index < len(found.remedies) else None
    if remedy is None or remedy.change != request.get("change"):
        raise ConflictError("This remedy belongs to an earlier search. Find the remedies again.")
    return {"plan": desk.keep_change(remedy.result, "explain", remedy.change, plan)}


def find_front(desk: Desk, request: Request) -> None:
    plan = desk.in_force(request)
    schedule = plan.result.schedule

    def task(job: Job) -> None:
        against: Any = request.get("against") or "makespan"
        front = pareto(
            plan.instance, against=against, packing=schedule.packing, initial=[schedule], **desk.settings(job)
        )
        desk.drafts.keep_front(front, plan.entry.name)

    desk.work.start("pareto", "The trade-off", plan.entry.name, task)


def take_point(desk: Desk, request: Request) -> dict[str, str]:
    plan, index = desk.in_force(request), values.whole("the choice", request.get("index"), 0)
    front = desk.drafts.front(plan.entry.name)
    if front is None or index >= len(front.points) or front.points[index][0] != request.get(front.against):
        raise ConflictError("This point belongs to an earlier search. Find the plans again.")
    require_valid(plan.instance, schedule := front.schedules[index], None, "this point's plan")
    result = finished(Result(plan.instance, schedule, "tardiness", 0.0))
    result = after_its_run(result, plan.instance, numbered(plan.result.schedule.builds))
    desk.drafts.share_front_with(name := desk.keep_change(result, "pick", f"Point {index} of the front", plan))
    return {"plan": name}
