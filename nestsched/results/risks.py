"""Chances and safe dates in the planner's terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from nestsched.formats.tables import Sheet
from nestsched.model.builds import Build
from nestsched.model.calendar import next_run
from nestsched.model.chances import Shipment
from nestsched.model.fixing import numbered
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.timing import earliest_start
from nestsched.results.facts import a_minute, amount, dated, due_cell, moment, promise_cell

SHEET = "shipments"


@dataclass(frozen=True)
class OrderAtRisk:
    """It is on time on paper, but its `safe` date lies after its due date."""

    id: str
    chance: float
    safe: float
    cause: str


def percent(chance: float) -> int:
    """Rounded down, so that no risk shows as 100."""
    return int(100 * chance + 1e-9)


def orders_at_risk(instance: Instance, schedule: Schedule) -> list[OrderAtRisk]:
    """The least likely first. An order that is late is not among them."""
    late, found = {own.order for own in schedule.shipments if own.is_late}, dict[str, OrderAtRisk]()
    homes = _homes(schedule.builds) if schedule.shipments else {}
    for own in sorted(schedule.shipments, key=lambda own: own.chance):
        if own.is_at_risk and own.order not in late:
            found.setdefault(own.order, OrderAtRisk(own.order, own.chance, own.safe, _cause(instance, own, homes)))
    return list(found.values())


def _homes(builds: Sequence[Build]) -> dict[str, Build]:
    return {place.id: build for build in numbered(builds) for place in build.parts}


def _cause(instance: Instance, shipment: Shipment, homes: dict[str, Build]) -> str:
    if not (threat := shipment.threat) or not (build := homes.get(threat.copy)):
        return "Small delays add up."
    name, unit = f"build {build.number} on {build.machine}", instance.units.time
    if threat.kind == "failure":
        return f"If {name} fails, there is no time to print it again."
    if threat.kind == "overrun":
        room = amount((shipment.due or 0.0) - shipment.ready)
        return f"The order has only {room} {unit} to spare, which an overrun of {name} uses up."
    if visit := next((own for own in build.route if own.station == threat.station), None):
        when = moment(instance, visit.start)
        return f"The plate of {name} is to go into {visit.station} {when}, and may miss that shift."
    missed = f"Build {build.number} on {build.machine} is to start {moment(instance, build.start)}"
    if (calendar := instance.calendars.get(build.machine)) is None:
        return f"{missed}, and may be held up."
    closes = next_run(calendar, build.start, build.end - build.start)[1]
    if closes == math.inf:
        return f"{missed}, and may be held up."
    later = earliest_start(
        instance, instance.machine_by_id[build.machine], closes + a_minute(instance), build.end - build.start
    )
    return f"{missed}. If it is held up past {moment(instance, closes)}, it must wait until {moment(instance, later)}."


def shipment_of_lines(instance: Instance, schedule: Schedule) -> dict[str, Shipment]:
    """By the id of each line. Empty if the plan has had no trials."""
    known = {(own.order, own.due): own for own in schedule.shipments}
    return {part.id: own for part in instance.parts if (own := known.get((part.order or part.id, part.due)))}


def shipments_sheet(instance: Instance, schedule: Schedule) -> Sheet:
    shipments, homes, rows = shipment_of_lines(instance, schedule), _homes(schedule.builds), []
    for first, *_ in instance.shipments:
        if own := shipments.get(first.id):
            dates = due_cell(instance, first), promise_cell(instance, own.ready), promise_cell(instance, own.safe)
            state = "late" if own.is_late else "at risk" if own.is_at_risk else "safe"
            cause = _cause(instance, own, homes) if own.is_at_risk else None
            rows.append(
                (own.order, first.customer, *dates, None if own.due is None else percent(own.chance), state, cause)
            )
    header = ("Order", "Customer", *dated(instance, "Due", "Ready", "Safe date"), "Chance (%)", "Outlook", "Why")
    return Sheet(SHEET, header, rows)
