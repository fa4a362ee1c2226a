"""A cautious copy of an instance, on which the searches that know only one time for each build leave room."""

import dataclasses
import math
from collections.abc import Sequence
from statistics import fmean

from nestsched.heuristics.parameters import DEFAULTS
from nestsched.model.builds import Build
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part

# This share of a ramp lies before the due date.
RAMP_LEAD = 0.85


@dataclasses.dataclass(frozen=True)
class Caution:
    """In `instance`, nothing goes wrong, but each machine is slower by its factor, and parts must be ready sooner.

    A plan for it is one for the `truth` too, in which no build starts later.
    A floor's search cannot afford trials. There, a shipment's cost sets in over a `ramp`, so that all room counts.
    """

    truth: Instance
    instance: Instance
    factors: dict[str, float]
    ramp: float = 0.0

    @classmethod
    def of(cls, truth: Instance, builds: Sequence[Build], has_firm_dates: bool = False) -> "Caution":
        """The `builds` of any plan say how long one usually takes."""
        tuning = DEFAULTS.risk
        # Slower builds would miss a pinned start.
        pinned = {pin.machine for pin in truth.pins if pin.start is not None}
        # On a floor, any build may take the operator whom that start needs.
        pinned |= {None} if pinned and truth.operators else set()

        def factor(machine: Machine) -> float:
            retries = machine.failure_rate / (1 - machine.failure_rate)
            is_free = pinned.isdisjoint((None, machine.id))
            return 1 + is_free * min(
                0.5, tuning.spread_padding * machine.time_spread + tuning.failure_padding * retries
            )

        factors = {machine.id: factor(machine) for machine in truth.machines}
        usual = fmean(build.end - build.start for build in builds)
        rate = fmean(machine.failure_rate for machine in truth.machines)
        deviation = usual * math.sqrt(rate + fmean(machine.time_spread**2 for machine in truth.machines))
        ramp = tuning.ramp * deviation * (truth.has_floor and not has_firm_dates)

        def sooner(part: Part) -> Part:
            """By the standard deviation of the time that failures take until it is due, but no more than a few."""
            if not (rate or ramp) or part.latest_end is None:
                return part
            margin = min(tuning.margin * math.sqrt(rate * usual * max(0.0, part.latest_end)), tuning.margin * usual)
            return dataclasses.replace(part, finishing_time=part.finishing_time + (RAMP_LEAD * ramp or margin))

        machines = [
            dataclasses.replace(own.slowed(factors[own.id]), time_spread=0.0, failure_rate=0.0)
            for own in truth.machines
        ]
        pins = [
            dataclasses.replace(pin, print_time=pin.print_time * factors[pin.machine or ""]) if pin.print_time else pin
            for pin in truth.pins
        ]
        parts = list(map(sooner, truth.parts))
        slower = dataclasses.replace(truth, machines=machines, parts=parts, pins=pins, under_way={})
        return cls(truth, slower, factors, ramp)
