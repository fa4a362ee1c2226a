"""`exact` with pins, or where plates or footprints are not plain: the search gives the plan, a relaxation the bound.

So a schedule is optimal only if it is as good as the relaxation's best, or if a small instance was searched in full.
"""

import dataclasses

from nestsched.drivers.controls import Caller, Controls
from nestsched.drivers.proving.methods import choose_method, load_methods
from nestsched.drivers.proving.proof import Proof, warm_settings
from nestsched.drivers.searching.local import load_search, search
from nestsched.drivers.settings import ProofSettings
from nestsched.formats.storage import PathLike
from nestsched.model.fixing import unpinned
from nestsched.model.instance import Instance, require_plain
from nestsched.model.schedule import Schedule
from nestsched.results.result import Result, verified, with_bound

# The others are run for their own schedules or models.
BOUNDING_METHODS = ("auto", "lagrangian", "columns")
# Of the time after the warm start, the bound gets this share. The search then goes on for so many times its iterations.
BOUND_SHARE, LATER_ITERATIONS = 0.5, 20
BY_AREAS = "The bound counts only areas, so a gap may remain even if this schedule is the best."
OF_PINS = "The bound knows only the pins' machines and earliest starts, so a gap may remain even if this is the best."


class RelaxedProof:
    """Whatever must be refused is refused when it is made."""

    def __init__(self, instance: Instance, settings: ProofSettings, export: PathLike | None) -> None:
        from nestsched.exact.exhaustive import search as exhaustive
        from nestsched.exact.relaxing import relaxed

        if settings.method == "exhaustive" and not export:
            require_plain(unpinned(instance), settings.packing, "the method exhaustive")
            choose_method(instance, settings, None)
        elif export or settings.method not in BOUNDING_METHODS:
            require_plain(instance, settings.packing, "--export" if export else f"the method {settings.method}")
        self._instance, self._settings = instance, settings
        self._stand_in, packing = relaxed(instance, settings.packing)
        method = "auto" if settings.method == "exhaustive" else settings.method
        self._by_areas = dataclasses.replace(settings, packing=packing, method=method, warm_start=True)
        self._is_exhaustive = instance.is_plain(settings.packing) and exhaustive.takes(instance)
        self._bounding = Proof(self._stand_in, self._by_areas)

    def load(self) -> None:
        load_search(self._instance, self._settings.packing, self._settings.objective)
        load_methods(self._instance, ("nesting", "exhaustive") if self._is_exhaustive else ())
        self._bounding.load()

    def run(self, initial: Schedule | None, controls: Controls) -> Result:
        from nestsched.exact.exhaustive import search as exhaustive
        from nestsched.exact.relaxing import unnested
        from nestsched.exact.task import Clock

        instance, settings = self._instance, self._settings
        clock, objective = Clock(settings.time_limit, controls.stop), settings.objective
        warm = warm_settings(instance, settings, clock.left)
        found = search(instance, warm if settings.warm_start else settings.for_search(0.0, 0), initial, controls)
        found_by, bound_by = found.found_by, found.bound_by
        schedule, notes = found.schedule, ["Method: the search and the quick lower bound."]
        is_plain = instance.is_plain(settings.packing)
        if schedule.status != "optimal" and self._is_exhaustive:
            own_clock = clock.part(BOUND_SHARE * clock.left)
            whole = exhaustive.Exhaustive(instance, settings.packing, own_clock, [schedule], objective)
            bound = whole.bound(objective) if whole.run() else schedule.lower_bound or 0.0
            schedule = with_bound(verified(instance, whole.schedules[-1], settings.packing), objective, bound)
            notes, bound_by = ["Method: exhaustive."], "exhaustive"
            found_by = bound_by if schedule.value(objective) < found.schedule.value(objective) else found_by
        if schedule.status != "optimal" and not clock.expired():
            # The relaxation's schedules cannot be built, so the caller does not hear of them.
            unheard = dataclasses.replace(controls, caller=Caller())
            own = dataclasses.replace(self._by_areas, time_limit=BOUND_SHARE * clock.left)
            start = schedule if own.packing == "2d" else unnested(self._stand_in, schedule)
            proof = Proof(self._stand_in, own).run(start, unheard)
            bound = max(schedule.lower_bound or 0.0, proof.lower_bound or 0.0)
            notes = [f"Method: the search, with a bound{' by areas' * (not is_plain)} from {proof.bound_by}."]
            bound_by, known = proof.bound_by, schedule.value(objective)
            schedule = self._searched_on(with_bound(schedule, objective, bound), clock.left, controls)
            found_by = "the search" if schedule.value(objective) < known else found_by
        notes += [OF_PINS if is_plain else BY_AREAS] * (schedule.status != "optimal")
        result = Result(instance, schedule, objective, clock.elapsed, settings.keywords(), (), controls.stop.is_set())
        return dataclasses.replace(result, notes=tuple(notes), found_by=found_by, bound_by=bound_by)

    def _searched_on(self, schedule: Schedule, seconds: float, controls: Controls) -> Schedule:
        settings, bound = self._settings, schedule.lower_bound or 0.0
        is_close = schedule.status == "optimal" or bound >= (1 - settings.gap) * schedule.value(settings.objective)
        if is_close or controls.stop.is_set():
            return schedule
        iterations = LATER_ITERATIONS * (warm_settings(self._instance, settings, seconds).iterations or 0)
        more = search(self._instance, settings.for_search(seconds, iterations, 1), schedule, controls, enough=bound)
        return with_bound(more.schedule, settings.objective, bound)
