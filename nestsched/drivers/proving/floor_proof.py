"""`exact` on a floor: the search gives the plan, and the printers alone, with the least time of the steps, a bound."""

import dataclasses

from nestsched.drivers.controls import Caller, Controls
from nestsched.drivers.proving.proof import Proof, warm_settings
from nestsched.drivers.proving.relaxed_proof import BOUND_SHARE, BOUNDING_METHODS, LATER_ITERATIONS
from nestsched.drivers.searching.local import load_search, search
from nestsched.drivers.settings import ProofSettings
from nestsched.formats.storage import PathLike
from nestsched.model.instance import Instance, require_plain
from nestsched.model.schedule import Schedule
from nestsched.results.result import Result

OF_FLOOR = "The bound knows no waits for a station or an operator, so a gap may remain even if this is the best."


class FloorProof:
    """Whatever must be refused is refused when it is made."""

    def __init__(self, instance: Instance, settings: ProofSettings, export: PathLike | None) -> None:
        from nestsched.exact.floor_bounds import FloorBounds

        if export or settings.method not in BOUNDING_METHODS:
            require_plain(instance, settings.packing, "--export" if export else f"the method {settings.method}")
        self._instance, self._settings, self._bounds = instance, settings, FloorBounds(instance, settings.packing)
        self._bounding = dataclasses.replace(settings, packing=self._bounds.packing, warm_start=True)
        self._proof = self._bounds.printers and Proof(self._bounds.printers, self._bounding)

    def load(self) -> None:
        load_search(self._instance, self._settings.packing)
        if self._proof:
            self._proof.load()

    def run(self, initial: Schedule | None, controls: Controls) -> Result:
        from nestsched.exact.task import Clock

        instance, settings, clock = self._instance, self._settings, Clock(self._settings.time_limit, controls.stop)
        warm = warm_settings(instance, settings, clock.left)
        found = search(instance, warm if settings.warm_start else settings.for_search(0.0, 0), initial, controls)
        if found.status != "optimal" and self._bounds.printers and not clock.expired():
            own = dataclasses.replace(self._bounding, time_limit=BOUND_SHARE * clock.left)
            # The schedules of the printers alone cannot be run, so the caller does not hear of them.
            proof = Proof(self._bounds.printers, own).run(None, dataclasses.replace(controls, caller=Caller()))
            found = found.bounded(
                self._bounds.from_printers(settings.objective, proof.lower_bound or 0.0), proof.bound_by
            )
        bound = found.lower_bound or 0.0
        if not (
            found.status == "optimal"
            or bound >= (1 - settings.gap) * found.schedule.value(settings.objective)
            or clock.expired()
        ):
            later = settings.for_search(clock.left, LATER_ITERATIONS * (warm.iterations or 0), 1)
            found = search(instance, later, found.schedule, controls, enough=bound).after(found)
        notes = (f"Method: the search, with a bound from {found.bound_by}.", *[OF_FLOOR] * (found.status != "optimal"))
        return dataclasses.replace(found, seconds=clock.elapsed, notes=notes, interrupted=controls.stop.is_set())
