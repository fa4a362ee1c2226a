"""The page's actions that rush an order, or set or lift a pin. Each happens at the plan's own time zero."""

import dataclasses
from typing import Any

from nestsched.drivers.controls import Caller, under_control
from nestsched.drivers.pins.steering import Room
from nestsched.drivers.searching.repair import load_repair
from nestsched.jobs.replan import replan
from nestsched.jobs.rush import rush
from nestsched.model import values
from nestsched.model.errors import InputError
from nestsched.replanning.reports import Marks, Report
from nestsched.results import pin_costs
from nestsched.results.facts import moment
from nestsched.results.lateness import order_of
from nestsched.results.result import Result
from nestsched.serving.desk import Desk, InForce, Request
from nestsched.serving.dropped_meshes import DroppedMeshes
from nestsched.serving.work import Job

SECONDS = 2.0


def _settings(desk: Desk, plan: InForce, job: Job) -> dict[str, Any]:
    """The search is too short to be worth a preview."""
    hear = {"on_progress": lambda own: job.hear(dataclasses.replace(own, _plan=None))}
    return desk.settings(job, SECONDS) | hear | {"now": plan.instance.time_zero or 0}


def _replanned(desk: Desk, plan: InForce, job: Job, **news: Any) -> Result:
    """Nothing has happened on the floor, and what counts is the plan before, not one without pins."""
    found = replan(plan.result, meshes=DroppedMeshes((), plan.instance), **news, **_settings(desk, plan, job))
    findings = tuple(sheet for sheet in found.findings if sheet.name != pin_costs.SHEET)
    return dataclasses.replace(found.without_note("floor").without_note("pins"), findings=findings)


def places(desk: Desk, request: Request) -> dict[str, Any]:
    """Where a build may go, by machine; or a line, by build."""
    plan = desk.in_force(request)
    steering = plan.steering
    if "line" in request:
        copies = steering.waiting_copies(request["line"])
        ways = {
            own.number: {"fault": steering.joining_fault(copies, own), "rushes": steering.is_sooner(copies, own)}
            for own in steering.builds
        }
        return {"builds": ways}
    rooms = [steering.room(steering.build(request.get("build")), name) for name in plan.instance.machine_by_id]
    return {"machines": [_room(own, steering.horizon) for own in rooms]}


def _room(room: Room, until: float) -> dict[str, Any]:
    spans = [{"from": since, "until": end} for since, end in room.open_spans(until)]
    return vars(room) | {"open": spans, "barred": [bar._asdict() for bar in room.barred]}


def move_build(desk: Desk, request: Request) -> None:
    plan, machine = desk.in_force(request), values.text("the machine", request.get("machine"))
    steering, start = plan.steering, values.optional(plan.time_of)("The start", request.get("start"))
    pin = steering.moved(build := steering.build(request.get("build")), machine, start)
    title = f"Build {build.number} pinned to {machine}" + (
        f", from {moment(plan.instance, start)}" if start is not None else ""
    )
    desk.change("replan", title, plan, lambda job: _replanned(desk, plan, job, pins=[pin]))


def rush_order(desk: Desk, request: Request) -> None:
    plan, order = desk.in_force(request), values.text("the order", request.get("order"))
    by = values.optional(plan.time_of)("The date", request.get("by"))
    title = f"{order} rushed" + (f", to be ready by {moment(plan.instance, by)}" if by is not None else "")

    def make(job: Job) -> Result:
        return rush(plan.result, order, by=by, **_settings(desk, plan, job)).without_note("floor")

    desk.change("rush", title, plan, make)


def join_build(desk: Desk, request: Request) -> None:
    """A line that is put into an earlier build is meant to get its order out sooner."""
    plan = desk.in_force(request)
    steering, line = plan.steering, request.get("line")
    copies, build = steering.waiting_copies(line), steering.build(request.get("build"))
    if fault := steering.joining_fault(copies, build):
        raise InputError(f"{line} cannot go into build {build.number}: {fault}.")
    if steering.is_sooner(copies, build):
        rush_order(desk, {"revision": plan.revision, "order": order_of(plan.instance.line_of[copies[0].id])})
        return

    def make(job: Job) -> Result:
        with under_control(Caller(), lambda: load_repair(plan.instance, plan.result.schedule.packing)):
            if (pin := steering.joined(copies, build)) is None:
                raise InputError(f"{line} cannot go into build {build.number}: it does not fit beside its parts.")
        return _replanned(desk, plan, job, pins=[pin])

    desk.change("replan", f"{line} pinned into build {build.number}", plan, make)


def lift_pin(desk: Desk, request: Request) -> None:
    plan = desk.in_force(request)
    number = plan.steering.build(request.get("build")).number or 0
    marks = Marks([Report(number, None, pin="no", place=f"Build {number}")])
    title = f"The pin of build {number} lifted"
    desk.change("replan", title, plan, lambda job: _replanned(desk, plan, job, progress_file=marks))


def set_slicer_time(desk: Desk, request: Request) -> None:
    plan, time = desk.in_force(request), values.positive("The slicer's time", request.get("time"))
    number = plan.steering.build(request.get("build")).number or 0
    marks = Marks([Report(number, None, place=f"Build {number}", slicer_time=time)])
    title = f"Build {number} takes the slicer's time"
    desk.change("replan", title, plan, lambda job: _replanned(desk, plan, job, progress_file=marks))


def set_hold(desk: Desk, request: Request) -> None:
    plan, hold = desk.in_force(request), values.flag("hold", request.get("hold"))
    title = "Builds with room wait for more orders" if hold else "All builds start as early as they can"
    desk.change("replan", title, plan, lambda job: _replanned(desk, plan, job, hold=hold))
