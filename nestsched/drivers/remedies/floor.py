"""A shop with one more operator or station, or with overtime for them all."""

import dataclasses
import itertools
from collections.abc import Container

from nestsched.model.calendar import Calendar
from nestsched.model.clock import Span
from nestsched.model.instance import Instance
from nestsched.model.ledger import MachineChange
from nestsched.model.stations import Operator, Station
from nestsched.replanning.decisions import with_machine_change

# The change in words, the machine that it is about, and the shop after it.
Changed = tuple[str, None, Instance]


def another(name: str, taken: Container[str]) -> str:
    return next(own for number in itertools.count(2) if (own := f"{name} ({number})") not in taken)


def with_operator(instance: Instance) -> Changed:
    """One like the operator with the most hours."""
    if isinstance(instance.operators, int):
        more = instance.operators + 1
        return f"Work with {more} operators", None, dataclasses.replace(instance, operators=more)

    def weekly_hours(person: Operator) -> float:
        hours = Calendar.of_work(person, instance.clock)
        return sum(hours.closes) - sum(hours.opens) if person.shifts else float("inf")

    model = max(instance.people, key=weekly_hours)
    new = dataclasses.replace(model, id=another(model.id, [own.id for own in instance.people]), absent=())
    shop = dataclasses.replace(instance, operators=[*instance.people, new])
    text = f"Add an operator with the shifts of {model.id}"
    return text, None, with_machine_change(shop, MachineChange("operator", new.id, model.id))


def with_station(instance: Instance, model: Station) -> Changed:
    new = dataclasses.replace(model, id=another(model.id, instance.station_by_id), downtime=())
    shop = dataclasses.replace(instance, stations=[*instance.stations, new])
    return f"Add a station like {model.id}", None, with_machine_change(shop, MachineChange("station", new.id, model.id))


def with_overtime(instance: Instance, span: Span) -> Instance:
    stations = [dataclasses.replace(own, extra_shifts=[*own.extra_shifts, span]) for own in instance.stations]
    people = [dataclasses.replace(own, extra_shifts=[*own.extra_shifts, span]) for own in instance.people]
    return dataclasses.replace(instance, stations=stations, operators=people or instance.operators)
