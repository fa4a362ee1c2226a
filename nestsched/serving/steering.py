"""The page's actions that set or lift a pin. Each is a replan at the plan's own time zero."""

import dataclasses
from typing import Any

from nestsched.drivers.controls import Caller, under_control
from nestsched.drivers.searching.repair import load_repair
from nestsched.jobs.replan import replan
from nestsched.model import values
from nestsched.model.errors import InputError
from nestsched.results.facts import moment
from nestsched.results.result import Result
from nestsched.serving.desk import Desk, InForce, Request
from nestsched.serving.dropped_meshes import DroppedMeshes
from nestsched.serving.planning import progress_file
from nestsched.serving.work import Job

SECONDS = 2.0


def _replanned(desk: Desk, plan: InForce, job: Job, **news: Any) -> Result:
    """No time has passed, so nothing has happened on the floor."""
    # It is too short to be worth a preview.
    settings = desk.settings(job, SECONDS) | {"on_progress": lambda own: job.hear(dataclasses.replace(own, _plan=None))}
    found = replan(
        plan.result, now=plan.instance.time_zero or 0, meshes=DroppedMeshes((), plan.instance), **news, **settings
    )
    return found.without_note("floor")


def places(desk: Desk, request: Request) -> dict[str, Any]:
    """Where a build may go, by machine; or a line, by build."""
    plan = desk.in_force(request)
    steering = plan.steering
    if "line" in request:
        copies = steering.waiting_copies(request["line"])
        return {"builds": {own.number: steering.joining_fault(copies, own) for own in steering.builds}}
    rooms = [steering.room(steering.build(request.get("build")), name) for name in plan.instance.machine_by_id]
    return {"machines": [vars(room) | {"open": room.open_spans(steering.horizon)} for room in rooms]}


def move_build(desk: Desk, request: Request) -> None:
    plan, machine = desk.in_force(request), values.text("the machine", request.get("machine"))
    steering, start = plan.steering, values.optional(plan.time_of)("The start", request.get("start"))
    pin = steering.moved(build := steering.build(request.get("build")), machine, start)
    title = f"Build {build.number} pinned to {machine}" + (
        f", from {moment(plan.instance, start)}" if start is not None else ""
    )
    desk.plan_by("replan", title, request, lambda job: _replanned(desk, plan, job, pins=[pin]))


def join_build(desk: Desk, request: Request) -> None:
    plan = desk.in_force(request)
    steering, line = plan.steering, request.get("line")
    copies, build = steering.waiting_copies(line), steering.build(request.get("build"))
    if fault := steering.joining_fault(copies, build):
        raise InputError(f"{line} cannot go into build {build.number}: {fault}.")

    def make(job: Job) -> Result:
        with under_control(Caller(), lambda: load_repair(plan.instance, plan.result.schedule.packing)):
            pin, sentence = steering.joined(copies, build)
        found = _replanned(desk, plan, job, pins=[pin])
        return dataclasses.replace(found, notes=(f"{line}: {sentence}", *found.notes))

    desk.plan_by("replan", f"{line} pinned into build {build.number}", request, make)


def lift_pin(desk: Desk, request: Request) -> None:
    plan = desk.in_force(request)
    number = plan.steering.build(request.get("build")).number

    def make(job: Job) -> Result:
        return _replanned(
            desk, plan, job, progress_file=progress_file(desk, ("build", "pin"), ({"build": number, "pin": "no"},))
        )

    desk.plan_by("replan", f"The pin of build {number} lifted", request, make)
