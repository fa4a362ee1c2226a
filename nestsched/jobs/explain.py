"""`explain`: why orders are late, and what would help."""

import dataclasses
import difflib
import threading
from functools import partial

from nestsched.drivers.controls import Caller, OnProgress, under_control
from nestsched.drivers.remedies.changes import Changes
from nestsched.drivers.remedies.trials import LEAST_GAIN, Trial, Trials
from nestsched.drivers.running import planned_part
from nestsched.drivers.searching.repair import least_worth, load_repair
from nestsched.drivers.settings import SearchSettings, worker_count
from nestsched.drivers.situation import Earlier
from nestsched.formats.storage import PathLike
from nestsched.model.errors import InputError, quoted
from nestsched.model.fixing import knowing, scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.pins import Pin
from nestsched.model.schedule import Schedule
from nestsched.model.timing import with_angles
from nestsched.replanning.lineage import following
from nestsched.results.causes import late_orders_explained
from nestsched.results.explanation import EFFECTS_SHEET, Explanation, Remedy
from nestsched.results.facts import amount
from nestsched.results.lateness import differences, late_orders, lateness_sheet, order_of
from nestsched.results.result import Result, verified, with_bound

# Without a limit, it takes so many times as long as a first search, up to so many seconds.
DEFAULT_SEARCHES, MOST_SECONDS = 5, 40.0


def explain(
    earlier: PathLike | Result,
    *,
    order: str | None = None,
    packing: Packing | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
    stop: threading.Event | None = None,
    on_progress: OnProgress | None = None,
) -> Explanation:
    """Say why the orders of a run's folder or of a result are late, and try the changes that a shop can make.

    With an `order`, the remedies bring that one forward, and say who pays. With a limit of 0, none is tried. The other
    keywords are those of `solve`; the progress is that of the unchanged shop.
    """
    from nestsched.heuristics.budget import default_seconds

    caller, before = Caller(progress, stop, on_progress), Earlier.of(earlier, packing, None)
    instance, plan = (
        following(before.instance, before.instance, before.builds),
        scheduled(before.instance, before.builds),
    )
    require_order(instance, order)
    default = min(MOST_SECONDS, DEFAULT_SEARCHES * default_seconds(len(instance.copies)))
    settings = SearchSettings(
        objective="tardiness",
        packing=before.packing,
        time_limit=default if time_limit is None and iterations is None else time_limit,
        iterations=iterations,
        seed=seed,
        workers=worker_count(workers),
    )
    found = Explanation(
        before.instance, plan, late_orders_explained(instance, plan), plan.value("tardiness"), (), order
    )
    planned = [
        with_angles(instance, build) if settings.packing == "outline" else build
        for build in planned_part(instance, plan).builds
    ]
    late = late_orders(instance, planned)
    if (order in late if order else late) and 0 not in (settings.time_limit, settings.iterations):
        with under_control(caller, partial(load_repair, instance, settings.packing)) as controls:
            trials = Trials(instance, planned, settings, controls, order)
            trials.search_longer()
            late = late_orders(instance, trials.longer.builds)
            if (order in late if order else late) and not controls.stop.is_set():
                trials.run(Changes(instance, trials.longer.schedule.builds, settings.packing, order).promising())
        found = dataclasses.replace(_with_remedies(found, trials, settings), interrupted=controls.stop.is_set())
    caller.hear_last(plan)
    return found


def require_order(instance: Instance, order: str | None) -> None:
    lines = instance.known_parts
    if order is not None and order not in (names := {order_of(line) for line in lines}):
        near = [line.order for line in lines if line.order and order in (line.id, line.name)]
        near = near or list(difflib.get_close_matches(str(order), names, 1))
        raise InputError(
            f"--order: this plan has no order {quoted(order)}" + "".join(f"; is it {quoted(own)}?" for own in near[:1])
        )


def _with_remedies(found: Explanation, trials: Trials, settings: SearchSettings) -> Explanation:
    order, unit, value = found.order, found.instance.units.time, found.total_tardiness
    unchanged = trials.longer if order else trials.baseline
    baseline = unchanged.schedule.value("tardiness")
    chosen = [(own.change.text, own.change.machine, own) for own in trials.remedies() if own.change]
    notes = [f"With no change, the same search reaches a total tardiness of {amount(baseline)} {unit}."]
    if order:
        was, first = (
            late_orders(found.instance, own.builds).get(order, 0.0) for own in (found.schedule, trials.baseline)
        )
        chosen = [(f"{text}, and put {order} first", machine, own) for text, machine, own in chosen]
        chosen += [(f"Put {order} first", None, trials.baseline)] * (first < was * (1 - 1e-6))
    elif value - baseline > max(LEAST_GAIN * value, least_worth(found.instance, found.schedule.builds)):
        chosen.append(("Change nothing in the shop, and take the plan of a longer search", None, unchanged))
    remedies = [
        _remedy(*own, unchanged.schedule if own[2].change and not order else found.schedule, found, settings)
        for own in chosen
    ]
    if order:
        on_time = [
            remedy
            for remedy in remedies
            if order not in late_orders(remedy.result.instance, remedy.result.schedule.builds)
        ]
        notes += [f"No change that was tried brings {order} in on time."] * (not on_time)
    else:
        remedies.sort(key=lambda own: float(f"{own.total_tardiness:.9g}"))
    notes += ["These would help:"] if remedies else ["No change that was tried gains more than the search's own noise."]
    return dataclasses.replace(found, baseline=baseline, remedies=remedies, seconds=trials.seconds, notes=tuple(notes))


def _remedy(
    text: str, machine: str | None, trial: Trial, base: Schedule, found: Explanation, settings: SearchSettings
) -> Remedy:
    schedule, instance, notes = trial.schedule, trial.instance, [f"Remedy: {text}."]
    if found.order and (pins := _pins_for(instance, schedule, found.order)):
        instance = dataclasses.replace(instance, pins=[*instance.pins, *pins])
        notes.append(f"The builds of {found.order} are pinned, so that a replan keeps them in time.")
    if trial.change and trial.change.kind != "pin":
        notes.append("Every replan from this folder keeps the change, until it is taken back.")
    schedule = with_bound(verified(instance, schedule, settings.packing), "tardiness", 0.0)
    effects = differences(instance, late_orders(found.instance, base.builds), late_orders(instance, schedule.builds))
    sheet = lateness_sheet(EFFECTS_SHEET, instance, effects, ("Late without it", "Late with it"))
    result = Result(
        knowing(instance, schedule.builds),
        schedule,
        "tardiness",
        0.0,
        settings.keywords(),
        notes=tuple(notes),
        findings=(sheet,) * bool(effects),
    )
    return Remedy(text, machine, result, effects)


def _pins_for(instance: Instance, schedule: Schedule, order: str) -> list[Pin]:
    return [
        Pin([place.id for place in build.parts], machine=build.machine, start=build.start, closed=True)
        for build in planned_part(instance, schedule).builds
        if any(order_of(instance.line_of[place.id]) == order for place in build.parts)
        and not instance.pins_in(build.parts)
    ]
