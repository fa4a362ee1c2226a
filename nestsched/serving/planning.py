"""The page's actions that make a plan: a first one, and a longer search."""

import dataclasses
from importlib import resources
from typing import Any

from nestsched.drivers.assessing import loss
from nestsched.jobs.solve import solve
from nestsched.model.costs import Prices
from nestsched.model.errors import InputError, counted
from nestsched.model.fixing import numbered, scheduled
from nestsched.model.instance import Instance
from nestsched.model.notes import Note
from nestsched.reading.instances import is_sheet, load_instance
from nestsched.results.facts import a_minute, amount, money, tardiness_text
from nestsched.results.result import Result
from nestsched.results.run_files import after_its_run
from nestsched.serving.desk import Desk, InForce, Request, answers_of
from nestsched.serving.dropped_meshes import DroppedMeshes
from nestsched.serving.morning import RISKS
from nestsched.serving.uploads import FORMS
from nestsched.serving.work import Job

LONGER_SECONDS = 60.0
# At the same tardiness, a longer search must save this share of the machines' hours.
LEAST_SAVING = 0.01
EXAMPLE = {"orders": "week.csv", "enquiry": "enquiry.csv"} | {
    name: f"{name}.csv" for name in ("machines", "stations", "operators", "materials")
}
# By their keywords, the fields of a request.
_LIST_SETTINGS = {"now": "now", "holidays": "holidays", "spacing": "spacing", "one_orientation": "oneOrientation"}
_LIST_SETTINGS |= {"attended_changeover": "attendedChangeover", "encoding": "encoding", "on_hold": "onHold"}
_SHOP_SETTINGS = RISKS | {"late_fee": "lateFee"}
_SIDE_LISTS = ("stations", "operators", "materials")
EXAMPLE_BEGINS = "2027-06-07T07:00"


def open_example(desk: Desk, request: Request) -> None:
    folder = resources.files("nestsched").joinpath("examples")
    stls = [own for own in folder.joinpath("meshes").iterdir() if own.name.endswith(".stl")]
    files = [*((role, folder.joinpath(name)) for role, name in EXAMPLE.items()), *(("mesh", own) for own in stls)]
    has_enquiry = desk.uploads.table("enquiry") is not None
    for role, file in (own for own in files if not (has_enquiry and own[0] == "enquiry")):
        with file.open("rb") as content:
            desk.uploads.store(role, file.name, content, is_example=True)
    desk.drafts.clear("start", only_answers=True)
    desk.drafts.type_in({"start/now": EXAMPLE_BEGINS})


def _instance(desk: Desk, request: Request, job: Job) -> Instance:
    orders, machines = desk.uploads.table("orders"), desk.uploads.table("machines")
    if orders is None:
        raise InputError("Drop an order list first.")
    told = {"lateness": request.get("lateness") or None} | {name: desk.uploads.table(name) for name in _SIDE_LISTS}
    told |= answers_of(request) if any(told[name] for name in _SIDE_LISTS) else {}
    told |= {name: request[key] for name, key in _SHOP_SETTINGS.items() if request.get(key) not in (None, "")}
    if is_sheet(orders, machines):
        told |= {name: request.get(key) for name, key in _LIST_SETTINGS.items() if request.get(key) not in (None, "")}
        told |= {"machines": machines, **answers_of(request)}
    key = (told, desk.uploads.shown())
    if desk.last_read is None or desk.last_read[0] != key:
        meshes = DroppedMeshes(desk.uploads.meshes("mesh"))
        with desk.drafts.noting_questions("start"):
            desk.last_read = (key, load_instance(orders, job.say, meshes=meshes, **told))
    return desk.last_read[1]


def read_files(desk: Desk, request: Request) -> None:
    def task(job: Job) -> None:
        account = _instance(desk, request, job).account
        job.outcome = {"facts": list(account.facts), "warnings": list(account.warnings)}

    desk.work.start("read", "Reading the files", None, task)


def first_plan(desk: Desk, request: Request) -> None:
    standing = desk.week.current(request.get("revision"))

    def task(job: Job) -> None:
        aims: dict[str, Any] = {
            "objective": request.get("objective") or "tardiness",
            "hold": request.get("hold") is True,
        }
        found = solve(
            _instance(desk, request, job), packing=request.get("packing") or None, **aims, **desk.settings(job)
        )
        job.outcome = {"plan": desk.keep(found, "solve", job.title, standing.in_force, standing.revision)}
        desk.uploads.mark_used(FORMS["orders"])

    desk.work.start("solve", "A new plan", standing.in_force, task)


def search_longer(desk: Desk, request: Request) -> None:
    plan = desk.in_force(request)
    schedule = plan.result.schedule

    def make(job: Job) -> Result:
        settings = {"seed": plan.revision, **desk.settings(job, LONGER_SECONDS)}
        settings |= {"hold": plan.instance.hold, "objective": "cost" if plan.instance.for_cost else "tardiness"}
        found = solve(plan.instance, packing=schedule.packing, initial=schedule, **settings)
        found = after_its_run(found, plan.instance, numbered(schedule.builds))
        found = found.without_note("outlook") if found.interrupted else found
        return dataclasses.replace(found, notes=(_gain(plan, found), *found.notes))

    desk.change("solve", "A longer search", plan, make)


def _gain(plan: InForce, found: Result) -> str:
    """A plan that people work with is not given up for a trifle."""
    instance = plan.instance
    was, now = scheduled(instance, plan.result.schedule.builds).score, found.schedule.score
    before, after = (loss(instance, own.schedule.builds) for own in (plan.result, found))
    if instance.for_cost and after <= (1 - LEAST_SAVING) * before:
        return f"The cost and the late fees fell by {money((before - after) * Prices(instance).fee)}."
    if not instance.for_cost and before - after >= max(a_minute(instance), LEAST_SAVING * before * instance.is_risky):
        kind = "mean " * instance.is_risky
        return f"The {kind}tardiness fell from {amount(before)} to {tardiness_text(instance, after)}."
    if instance.has_costs and now.cost <= (1 - LEAST_SAVING) * was.cost:
        return f"The tardiness is the same, but the plan costs {money(was.cost - now.cost)} less."
    if not instance.has_costs and now.hours <= (1 - LEAST_SAVING) * was.hours:
        builds = f"{counted(len(found.schedule.builds), 'build')} in place of {len(plan.result.schedule.builds):,}"
        saved = f"{amount(was.hours - now.hours)} {instance.units.time}"
        return f"The tardiness is the same, but the machines run {saved} less, with {builds}."
    ended = "was stopped before it" if found.interrupted else "has not"
    return Note.of("unchanged", f"The search {ended} found a better plan, so the plan stays as it is.")
