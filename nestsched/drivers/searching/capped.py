"""The least tardiness under a cap on the makespan: first any plan that ends in time, and then the best such."""

import dataclasses
import math

from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.local import search
from nestsched.drivers.settings import SearchSettings
from nestsched.model.errors import NoneInTimeError, NoScheduleError
from nestsched.model.fixing import scheduled
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.score import TIE
from nestsched.results.facts import amount
from nestsched.results.result import Result

# The searches for a plan that is short enough end at these shares of the budget.
SHORTENING = (0.0, 0.05, 0.3, 1.0)


def require_reachable(instance: Instance, bound: float, cap: float) -> None:
    if bound > cap * (1 + TIE):
        unit = instance.units.time
        raise NoScheduleError(f"no schedule can end by {cap:g} {unit}: each takes at least {amount(bound)} {unit}")


def is_provable(instance: Instance, settings: SearchSettings) -> bool:
    from nestsched.exact.exhaustive.search import FEW_OPTIONS, takes

    is_plain = instance.is_plain(settings.packing) and not instance.has_floor
    return settings.search == "auto" and is_plain and takes(instance, FEW_OPTIONS)


def search_under_cap(
    instance: Instance, settings: SearchSettings, initial: Schedule | None, controls: Controls
) -> Result:
    """A small instance is first searched exhaustively, which also proves that a cap cannot be kept."""
    from nestsched.exact.exhaustive.search import FEW_STEPS, Exhaustive
    from nestsched.exact.task import Clock

    cap, bound = settings.max_makespan or 0.0, 0.0
    if is_provable(instance, settings):
        whole = Exhaustive(instance, settings.packing, Clock(math.inf, controls.stop), [], "tardiness", 3, cap)
        if whole.run(FEW_STEPS):
            if not (whole.schedules or whole.doubts):
                raise NoScheduleError(f"no schedule can end by {cap:g} {instance.units.time}")
            initial, bound = whole.schedules[-1] if whole.schedules else initial, whole.bound("tardiness")
    return _search(instance, settings, initial, controls).bounded(bound, "exhaustive")


def _search(instance: Instance, settings: SearchSettings, initial: Schedule | None, controls: Controls) -> Result:
    cap, spent, seconds, iterations = settings.max_makespan or 0.0, 0.0, 0.0, 0
    span = scheduled(instance, initial.builds).value("makespan") if initial else None
    for until in SHORTENING:
        if span is None or span > cap * (1 + TIE):
            own = dataclasses.replace(settings.part(until - spent), objective="makespan", max_makespan=None)
            short = search(instance, own, initial, controls, enough=cap)
            require_reachable(instance, short.lower_bound or 0.0, cap)
            initial, span, spent = short.schedule, short.makespan, until
            seconds, iterations = seconds + short.seconds, iterations + short.iterations
    if span and span > cap * (1 + TIE):
        unit = instance.units.time
        raise NoneInTimeError(
            f"no schedule was found that ends by {cap:g} {unit}; the shortest takes {amount(span)} {unit}"
        )
    found = search(instance, settings.part(1 - spent), initial, controls)
    before = Result(instance, Schedule(()), found.objective, seconds, found_by="the search", iterations=iterations)
    return found.after(before) if iterations else found
