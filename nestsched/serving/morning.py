"""The next morning's replan, from the planner's marks."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from nestsched.formats.json_syntax import fields_of
from nestsched.jobs.replan import replan
from nestsched.model import values
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.fixing import numbered, scheduled
from nestsched.model.ledger import Status
from nestsched.model.machines import Machine
from nestsched.reading.moments import time_in
from nestsched.reading.sheets.scrap import ScrapReader
from nestsched.replanning.decisions import named, with_dates
from nestsched.replanning.fleet import machines_at
from nestsched.replanning.record import contents
from nestsched.replanning.reports import Marks, Report
from nestsched.results.lateness import order_of, require_order
from nestsched.results.result import Result
from nestsched.serving.desk import Desk, InForce, Request, answers_of
from nestsched.serving.dropped_meshes import DroppedMeshes
from nestsched.serving.uploads import FORMS
from nestsched.serving.work import Job


def next_morning(desk: Desk, request: Request) -> None:
    plan, uploads = desk.in_force(request), desk.uploads
    now, taken_back = plan.time_of("The time", request.get("now")), request.get("takeBack", ())
    news: dict[str, Any] = {"orders": uploads.table("todays-orders"), "machines": uploads.table("todays-machines")}
    if spans := values.items("spans", request.get("spans", []), dict):
        if news["machines"]:
            raise InputError("With a new list of machines, write downtime and shifts into that list.")
        news["machines"] = _with_spans(plan, now, spans, values.items("takeBack", taken_back, str))
    news |= {"meshes": DroppedMeshes(uploads.meshes("todays-mesh"), plan.instance), **answers_of(request)}
    news |= {"take_back": taken_back, "freeze": request.get("freeze", 0)}
    marks = Marks([_report(plan, mark) for mark in values.items("marks", request.get("marks", []), dict)])
    earlier = _with_agreed_dates(plan, fields_of(request.get("dates", {}), (), None))
    typed = desk.drafts.typed_in("morning/")

    def task(job: Job) -> None:
        with desk.drafts.noting_questions("morning"):
            found = replan(earlier, now=request["now"], progress_file=marks, **news, **desk.settings(job))
        job.outcome = {"plan": desk.keep(found, "replan", job.title, plan.entry.name, plan.revision, typed=typed)}
        uploads.remove(lambda own: own.role in ("todays-orders", *FORMS["todays-orders"]))
        # What was typed during the search is still to be counted.
        now_typed = desk.drafts.typed_in("morning/")
        desk.drafts.clear("morning")
        desk.drafts.type_in(dict(now_typed.items() - typed.items()))

    desk.work.start("replan", f"Replanned from {str(request['now']).replace('T', ' ')}", plan.entry.name, task)


def _report(plan: InForce, mark: Mapping[str, Any]) -> Report:
    """`counts` has the scrap by line, and `scrap` names it as a progress file would."""
    fields = fields_of(mark, ("build",), ("status", "counts", "scrap"))
    number = values.whole("a build's number", fields["build"])
    with located(place := f"Your mark on build {number}"):
        status: Any = fields.get("status") and values.one_of("its status", fields["status"], get_args(Status))
        counts = {
            line: values.whole("the scrap", own, 0)
            for line, own in fields_of(fields.get("counts", {}), (), None).items()
        }
        scrap: Sequence[str] = ()
        if fields.get("scrap"):
            known = contents(plan.instance, numbered(plan.result.schedule.builds))
            reader = ScrapReader(number, known.get(number, {}), {}, {name for own in known.values() for name in own})
            scrap, more = reader.read(values.text("the scrap", fields["scrap"], 10_000))
            counts |= more
    return Report(number, status or None, scrap=scrap, scrap_counts=counts, place=place)


def _with_agreed_dates(plan: InForce, dates: Mapping[str, Any]) -> Result:
    instance, times = plan.instance, dict[str, float]()
    for order, date in dates.items():
        require_order(instance, order)
        with located(f"The new date of {order}"):
            times |= {part.id: time_in(instance, date) for part in instance.parts if order_of(part) == order}
    if not times:
        return plan.result
    instance = with_dates(instance, times)
    return Result(instance, scheduled(instance, plan.result.schedule.builds), "tardiness", 0.0)


def _with_spans(
    plan: InForce, now: float, spans: Sequence[Mapping[str, object]], taken_back: Sequence[str]
) -> list[Machine]:
    machines = {own.id: own for own in machines_at(plan.instance, now, named(plan.instance, taken_back))}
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
