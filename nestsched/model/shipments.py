"""What is late together. By copy, each copy counts for itself. By order, a shipment is as late as its last copy."""

import dataclasses
import math
from collections.abc import Iterable

from nestsched.model.instance import Instance
from nestsched.model.parts import Part


def lateness(part: Part, end: float) -> float:
    """How much too late a part's build ends; rounding noise counts as on time."""
    if part.due is None or (late := end + part.lead_time - part.due) <= 1e-12 * (abs(end) + part.lead_time):
        return 0.0
    return late


def shipment_lateness(instance: Instance, ends: Iterable[tuple[str, float]]) -> dict[int, float]:
    """By the number of each shipment that has some of these copies. `ends` are their ids and their builds' ends."""
    late: dict[int, float] = {}
    for name, end in ends:
        number = instance.shipment_of[(line := instance.line_of[name]).id]
        late[number] = max(late.get(number, 0.0), lateness(line, end))
    return late


def shipment_weight(instance: Instance, number: int) -> float:
    return max(line.weight for line in instance.shipments[number])


def total_tardiness(instance: Instance, ends: Iterable[tuple[str, float]]) -> float:
    if instance.lateness == "order":
        return math.fsum(shipment_weight(instance, n) * late for n, late in shipment_lateness(instance, ends).items())
    copies = ((instance.copy_by_id[name], end) for name, end in ends)
    return math.fsum(part.weight * lateness(part, end) for part, end in copies)


def copy_weights(instance: Instance) -> list[float]:
    """For each line. By order, a shipment's weight is shared among its copies.

    A mean is at most a maximum, so the tardiness by copy under these weights is a lower bound on that by order.
    """
    if instance.lateness == "copy":
        return [part.weight for part in instance.parts]
    shares = [shipment_weight(instance, n) / sum(p.quantity for p in own) for n, own in enumerate(instance.shipments)]
    return [shares[instance.shipment_of[part.id]] for part in instance.parts]


def relaxed(instance: Instance) -> Instance:
    """Without the rules that tie copies together. Every schedule stays valid, and none becomes worse."""
    if instance.lateness == "copy" and not any(part.one_orientation for part in instance.parts):
        return instance
    weighted = zip(instance.parts, copy_weights(instance), strict=True)
    parts = [dataclasses.replace(part, weight=weight, one_orientation=False) for part, weight in weighted]
    return dataclasses.replace(instance, parts=parts, lateness="copy")
