"""The checker's own sums of money. They share no code with `costs.py`."""

from collections import defaultdict
from collections.abc import Container, Iterator

from nestsched.model.clock import SECONDS_PER_UNIT
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule

# Amounts may be written with two decimals.
CENT = 0.01


def costs_of(instance: Instance, schedule: Schedule, changing: Container[int]) -> list[float]:
    """Of each build of a valid schedule. Those at the places in `changing` need another material."""
    hours = SECONDS_PER_UNIT.get(instance.units.time, 3600) / 3600
    paid = [person.cost_per_hour for person in instance.people]
    wage = hours * (sum(paid) / len(paid) if sum(paid) else instance.operator_cost)
    powders = {own.id: own.density * own.price * (1 + own.loss) for own in instance.materials}
    costs, loads = list[float](), defaultdict(list)
    for place, build in enumerate(schedule.builds):
        machine, parts = instance.known_machines[build.machine], [instance.copy_by_id[own.id] for own in build.parts]
        material = parts[0].material or ""
        setup = (machine.rates or {}).get(material, {}).get("setup_time", machine.setup_time)
        by_hand = machine.changeover_time * (place in changing and machine.attended_changeover and build.start >= 0)
        cost = machine.cost_per_build + hours * machine.cost_per_hour * (build.end - build.start + by_hand)
        cost += wage * ((machine.attended_time or setup) + by_hand)
        for part, own in zip(parts, build.parts, strict=True):
            support = next(o.support for o in part.orientations if o.id == own.orientation)
            cost += powders.get(material, 0.0) * (part.volume + support)
        costs.append(cost)
        for visit in build.route:
            loads[visit.station, visit.start, visit.end, visit.load].append((place, material, len(parts)))
    for (name, *_), plates in loads.items():
        if station := instance.station_by_id.get(name):
            time = (station.times or {}).get(plates[0][1], station.time)
            time += station.time_per_part * sum(copies for *_, copies in plates)
            cost = station.cost_per_load + wage * (time if station.by_hand else station.attended_time)
            for place, *_ in plates:
                costs[place] += cost / len(plates)
    return costs


def false_costs(
    schedule: Schedule, costs: list[float], fees: float, fee_slack: float
) -> Iterator[tuple[str, int | None]]:
    """What is stated wrongly, and of which build."""

    def differ(claimed: float | None, actual: float, slack: float) -> bool:
        return claimed is not None and abs(claimed - actual) > slack + 1e-6 * actual

    for place, (build, cost) in enumerate(zip(schedule.builds, costs, strict=True), 1):
        if differ(build.cost, cost, CENT):
            yield f"states a cost of {build.cost:.9g}, but it is {cost:.9g}", build.number or place
    if differ(schedule.cost, sum(costs), CENT * len(costs)):
        yield f"states a cost of {schedule.cost:.9g}, but it is {sum(costs):.9g}", None
    if differ(schedule.late_fees, fees, CENT + fee_slack):
        yield f"states late fees of {schedule.late_fees:.9g}, but they are {fees:.9g}", None
