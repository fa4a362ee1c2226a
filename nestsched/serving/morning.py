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
from nestsched.reading.moments import time_in
from nestsched.reading.sheets.scrap import ScrapReader
from nestsched.replanning.decisions import named, with_dates
from nestsched.replanning.fleet import machines_at
from nestsched.replanning.record import contents
from nestsched.replanning.reports import Marks, Report
from nestsched.replanning.staffing import floor_at
from nestsched.results.lateness import order_of, require_order
from nestsched.results.result import Result
from nestsched.serving.desk import Desk, InForce, Request, answers_of
from nestsched.serving.dropped_meshes import DroppedMeshes
from nestsched.serving.uploads import FORMS
from nestsched.serving.work import Job

RISKS = {"time_spread": "timeSpread", "failure_rate": "failureRate"}
LISTS = ("machines", "stations", "operators")


def next_morning(desk: Desk, request: Request) -> None:
    plan, uploads = desk.in_force(request), desk.uploads
    now, taken_back = plan.time_of("The time", request.get("now")), request.get("takeBack", ())
    news: dict[str, Any] = {name: uploads.table(f"todays-{name}") for name in ("orders", "materials", *LISTS)}
    if spans := values.items("spans", request.get("spans", []), dict):
        for name, changed in _with_spans(plan, now, spans, values.items("takeBack", taken_back, str)).items():
            if news[name]:
                raise InputError(f"With a new list of {name}, write downtime, absences and shifts into that list.")
            news[name] = changed
    news |= {"meshes": DroppedMeshes(uploads.meshes("todays-mesh"), plan.instance), **answers_of(request)}
    news |= {"take_back": taken_back, "freeze": request.get("freeze", 0)}
    news |= {name: request[key] for name, key in RISKS.items() if request.get(key) not in (None, "")}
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
    fields = fields_of(mark, ("build",), ("status", "counts", "scrap", "steps"))
    number = values.whole("a build's number", fields["build"])
    with located(place := f"Your mark on build {number}"):
        status: Any = fields.get("status") and values.one_of("its status", fields["status"], get_args(Status))
        counts = {
            line: values.whole("the scrap", own, 0)
            for line, own in fields_of(fields.get("counts", {}), (), None).items()
        }
        marked = fields_of(fields.get("steps", {}), (), None)
        steps: Any = {step: values.one_of("a load's status", own, get_args(Status)) for step, own in marked.items()}
        scrap: Sequence[str] = ()
        if fields.get("scrap"):
            known = contents(plan.instance, numbered(plan.result.schedule.builds))
            reader = ScrapReader(number, known.get(number, {}), {}, {name for own in known.values() for name in own})
            scrap, more = reader.read(values.text("the scrap", fields["scrap"], 10_000))
            counts |= more
    return Report(number, status or None, scrap=scrap, scrap_counts=counts, place=place, steps=steps)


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
) -> dict[str, list[Any]]:
    """The lists that they change. A span that names nobody is for all who can have it."""
    void = named(plan.instance, taken_back)
    stations, crew = floor_at(plan.instance, now, void)
    everyone: Any = machines_at(plan.instance, now, void), stations, crew if plan.instance.people else []
    lists, changed = dict(zip(LISTS, everyone, strict=True)), set[str]()
    for span in spans:
        kind = values.one_of("the kind", span.get("kind"), ("downtime", "extra_shifts", "absent"))
        since, until = (plan.time_of(f"'{name.title()}'", span.get(name)) - now for name in ("from", "until"))
        if until <= since:
            raise InputError("A downtime, an absence or a shift must end after it begins.")
        name = span.get("machine") and values.text("the machine", span["machine"])
        meant = [
            (key, at)
            for key, own in lists.items()
            for at, one in enumerate(own)
            if hasattr(one, kind) and (name or one.id) == one.id
        ]
        if not meant:
            raise InputError(f"There is no {'operator' if kind == 'absent' else 'machine'} {quoted(name)}.")
        for key, at in meant:
            owner = lists[key][at]
            lists[key][at] = dataclasses.replace(owner, **{kind: [*getattr(owner, kind), (since, until)]})
            changed.add(key)
    return {key: lists[key] for key in changed}
