"""`explain`: why orders are late, and what would help."""

import dataclasses
import threading
import time
from functools import partial

from nestsched.drivers.assessing import as_in_a_bad_trial, assessed, load_trials
from nestsched.drivers.controls import Caller, OnProgress, under_control
from nestsched.drivers.pins.holding import pins_holding
from nestsched.drivers.remedies.attempts import LEAST_GAIN, Attempt, Attempts
from nestsched.drivers.remedies.changes import Changes
from nestsched.drivers.running import planned_part
from nestsched.drivers.searching.repair import least_worth, load_repair
from nestsched.drivers.settings import SearchSettings, worker_count
from nestsched.drivers.situation import Earlier
from nestsched.formats.storage import PathLike
from nestsched.model.fixing import knowing, scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.timing import with_angles
from nestsched.replanning.lineage import following
from nestsched.results.causes import late_orders_explained
from nestsched.results.explanation import EFFECTS_SHEET, Explanation, Remedy
from nestsched.results.facts import a_minute, tardiness_text
from nestsched.results.lateness import differences, late_orders, lateness_sheet, order_of, require_order, unsafe_orders
from nestsched.results.result import Result, verified, with_bound
from nestsched.results.risks import orders_at_risk

# Without a limit, it takes so many times as long as a first search, up to so many seconds.
DEFAULT_SEARCHES, MOST_SECONDS = 5, 40.0
# The limit covers assessing the plan, and about so many remedies after the search.
USUAL_REMEDIES = 3


def explain(
    earlier: PathLike | Result | Earlier,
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
    # Remedies are for lateness, whatever the plan was made for.
    instance = dataclasses.replace(following(before.instance, before.instance, before.builds), for_cost=False)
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
    with under_control(Caller(), load_trials):
        begun = time.perf_counter()
        plan = assessed(instance, scheduled(before.instance, before.builds))
        searching = settings.after((1 + USUAL_REMEDIES) * (time.perf_counter() - begun))
    found = Explanation(
        before.instance, plan, late_orders_explained(instance, plan), plan.value("tardiness"), (), order
    )
    found = dataclasses.replace(found, at_risk=orders_at_risk(instance, plan), mean_baseline=plan.expected_tardiness)
    planned = [
        with_angles(instance, build) if settings.packing == "outline" else build
        for build in (own.bare for own in planned_part(instance, plan).builds)
    ]
    late = _open_to_help(instance, plan)
    if (order in late if order else late) and 0 not in (settings.time_limit, settings.iterations):
        with under_control(caller, partial(load_repair, instance, settings.packing)) as controls:
            attempts = Attempts(instance, planned, searching, controls, order)
            attempts.search_longer()
            late = _open_to_help(instance, attempts.longer.schedule)
            if (order in late if order else late) and not controls.stop.is_set():
                builds = as_in_a_bad_trial(instance, attempts.longer.schedule.builds)
                attempts.run(Changes(instance, builds, settings.packing, order).promising())
        found = _with_remedies(dataclasses.replace(found, interrupted=controls.stop.is_set()), attempts, settings)
    caller.hear_last(plan)
    return found


def _open_to_help(instance: Instance, plan: Schedule) -> set[str]:
    """The orders that are late or at risk in builds that may still change."""
    builds = planned_part(instance, plan).builds
    if not plan.shipments:
        return set(late_orders(instance, builds))
    return unsafe_orders(instance, plan).keys() & {
        order_of(instance.line_of[p.id]) for own in builds for p in own.parts
    }


def _measured(schedule: Schedule) -> float:
    return schedule.value("tardiness") if schedule.expected_tardiness is None else schedule.expected_tardiness


def _with_remedies(found: Explanation, attempts: Attempts, settings: SearchSettings) -> Explanation:
    order, value = found.order, _measured(found.schedule)
    unchanged = attempts.longer if order else attempts.baseline
    baseline, measure = _measured(unchanged.schedule), "mean" if found.instance.is_risky else "total"
    chosen = [(own.change.text, own.change.machine, own) for own in attempts.remedies() if own.change]
    notes = [
        f"With no change, the same search reaches a {measure} tardiness of {tardiness_text(found.instance, baseline)}."
    ]
    if order:
        was, first = (
            unsafe_orders(found.instance, own).get(order, 0.0) for own in (found.schedule, attempts.baseline.schedule)
        )
        # A change is a remedy for this order only if it has it on time, or sooner than putting it first does.
        bar = max(0.0, min(was, first) - a_minute(found.instance))
        chosen = [
            (f"{text}, and put {order} first", machine, own)
            for text, machine, own in chosen
            if unsafe_orders(own.instance, own.schedule).get(order, 0.0) <= bar
        ]
        chosen += [(f"Put {order} first", None, attempts.baseline)] * (first <= was - a_minute(found.instance))
    elif value - baseline > max(LEAST_GAIN * value, least_worth(found.instance, found.schedule.builds)):
        chosen.append(("Change nothing in the shop, and take the plan of a longer search", None, unchanged))
    remedies = [
        _remedy(*own, unchanged.schedule if own[2].change and not order else found.schedule, found, settings)
        for own in chosen
    ]
    if order:
        on_time = [
            remedy for remedy in remedies if order not in unsafe_orders(remedy.result.instance, remedy.result.schedule)
        ]
        notes += [f"No change that was tried brings {order} in on time."] * (not on_time and not found.interrupted)
    else:
        remedies.sort(key=lambda own: float(f"{_measured(own.result.schedule):.9g}"))
    if found.interrupted:
        notes = ["It was stopped before every change had its turn, so more may help than is shown."]
    elif attempts.has_untried:
        notes.append("The time ran out before every change had its turn. With a longer limit, more may help.")
    elif not remedies:
        notes.append("No change that was tried gains more than the search's own noise.")
    notes += ["These would help:"] * bool(remedies)
    found = dataclasses.replace(
        found, baseline=unchanged.schedule.value("tardiness"), mean_baseline=unchanged.schedule.expected_tardiness
    )
    return dataclasses.replace(found, remedies=remedies, seconds=attempts.seconds, notes=tuple(notes))


def _remedy(
    text: str, machine: str | None, attempt: Attempt, base: Schedule, found: Explanation, settings: SearchSettings
) -> Remedy:
    schedule, instance, notes = attempt.on_paper, attempt.instance, [f"Remedy: {text}."]
    if found.order and (pins := pins_holding(instance, schedule.builds, found.order)):
        instance = dataclasses.replace(instance, pins=[*instance.pins, *pins])
        notes.append(f"The builds of {found.order} are pinned, so that a replan keeps them in time.")
    if attempt.change and attempt.change.kind != "pin":
        notes.append("Every replan from this folder keeps the change, until it is taken back.")
    schedule = assessed(instance, with_bound(verified(instance, schedule, settings.packing), "tardiness", 0.0), plans=4)
    effects = differences(instance, unsafe_orders(found.instance, base), unsafe_orders(instance, schedule))
    wages = attempt.change.wages if attempt.change else 0.0
    price = (schedule.cost or 0.0) - (base.cost or 0.0) + wages if instance.has_costs else None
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
    return Remedy(text, machine, result, effects, price)
