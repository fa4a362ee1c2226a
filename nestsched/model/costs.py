"""What a plan costs, and which order line bears how much of that. The checker keeps its own sums."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from nestsched.model.builds import Build, loads_of
from nestsched.model.changeovers import changeovers_of
from nestsched.model.clock import SECONDS_PER_UNIT
from nestsched.model.footprints import covered_area
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.rates import scan_time
from nestsched.model.schedule import Schedule
from nestsched.model.score import Objective, Ranking
from nestsched.model.stations import Station
from nestsched.model.timing import material_of, orientation_of


class Tariff(NamedTuple):
    """Of one machine for one material. `per_build` includes the work at a build's start."""

    per_time: float
    per_build: float
    per_volume: float


class Prices:
    """An instance's prices, with those for an hour turned into its own time unit, which has so many `hours`."""

    def __init__(self, instance: Instance) -> None:
        self.hours = SECONDS_PER_UNIT.get(instance.units.time, 3600) / 3600
        wages = [person.cost_per_hour for person in instance.people]
        self.wage = self.hours * (fmean(wages) if any(wages) else instance.operator_cost)
        self.fee = self.hours * (instance.late_fee or 0.0)
        self._powders: dict[str | None, float] = {own.id: own.cost_per_volume for own in instance.materials}

    @property
    def hourly_wage(self) -> float:
        return self.wage / self.hours

    def tariff(self, machine: Machine, material: str | None) -> Tariff:
        per_build = machine.cost_per_build + self.wage * machine.start_work(material)
        return Tariff(self.hours * machine.cost_per_hour, per_build, self._powders.get(material, 0.0))

    def of_changeover(self, machine: Machine) -> float:
        return machine.changeover_time * (self.hours * machine.cost_per_hour + self.wage * machine.attended_changeover)

    def of_load(self, station: Station, material: str | None, copies: int) -> float:
        work = station.load_time(material, copies) if station.by_hand else station.attended_time
        return station.cost_per_load + self.wage * work


def ranking_of(instance: Instance, objective: Objective, cap: float = math.inf) -> Ranking:
    return Ranking.of(objective, instance.lateness == "order", cap, instance.has_costs, Prices(instance).fee)


def build_costs(instance: Instance, builds: Sequence[Build]) -> list[float]:
    prices, changes, costs = Prices(instance), changeovers_of(instance, builds), list[float]()
    for at, build in enumerate(builds):
        machine = instance.known_machines[build.machine]
        tariff = prices.tariff(machine, material_of(instance, build))
        copies = ((instance.copy_by_id[own.id], own) for own in build.parts)
        volume = math.fsum(copy.volume + orientation_of(copy, own).support for copy, own in copies)
        costs.append(tariff.per_time * (build.end - build.start) + tariff.per_build + tariff.per_volume * volume)
        # One that is not attended is part of its build's time.
        if at in changes and changes[at].attended:
            costs[at] += prices.of_changeover(machine)
    for load in loads_of(builds, by_index=True):
        if station := instance.station_by_id.get(load.station):
            plates = [builds[at] for at in load.builds]
            cost = prices.of_load(station, material_of(instance, plates[0]), sum(len(own.parts) for own in plates))
            for at in load.builds:
                costs[at] += cost / len(plates)
    return costs


def priced(instance: Instance, schedule: Schedule) -> Schedule:
    """With its costs and late fees, if the instance knows of money."""
    if not instance.has_money:
        return schedule
    costs = build_costs(instance, schedule.builds)
    builds = [dataclasses.replace(build, cost=cost) for build, cost in zip(schedule.builds, costs, strict=True)]
    fees = None if instance.late_fee is None else Prices(instance).fee * schedule.value("tardiness")
    return dataclasses.replace(schedule, builds=builds, cost=math.fsum(costs), late_fees=fees)


def line_costs(instance: Instance, builds: Sequence[Build]) -> dict[str, float]:
    """By the id of each line. They add up to the plan's cost.

    A copy bears its own powder and its own scanning. The rest of its build's cost is shared by footprint area.
    """
    prices, shares = Prices(instance), defaultdict[str, float](float)
    for build, cost in zip(builds, build_costs(instance, builds), strict=True):
        machine, material = instance.known_machines[build.machine], material_of(instance, build)
        tariff, lines = prices.tariff(machine, material), [instance.line_of[place.id] for place in build.parts]
        stances = [orientation_of(line, place) for line, place in zip(lines, build.parts, strict=True)]
        volumes = [line.volume + stance.support for line, stance in zip(lines, stances, strict=True)]
        # A slicer or the floor may have found the build quicker than its rates.
        scanning = min(scan_time(machine.rates_for(material), sum(volumes)), build.end - build.start)
        per_volume = tariff.per_volume + tariff.per_time * scanning / (sum(volumes) or 1.0)
        areas = [covered_area(stance, "2d" if build.parts[0].angle is None else "outline") for stance in stances]
        per_area = (cost - per_volume * sum(volumes)) / sum(areas)
        for line, volume, area in zip(lines, volumes, areas, strict=True):
            shares[line.id] += per_volume * volume + per_area * area
    return dict(shares)
