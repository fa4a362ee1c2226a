"""The least that a plate's steps take. No plan does better, whatever the crew and the other plates do."""

import dataclasses
from collections.abc import Sequence
from functools import lru_cache

from nestsched.model.builds import Build
from nestsched.model.calendar import after_work, next_run
from nestsched.model.instance import Instance
from nestsched.model.stations import Station, steps_ahead
from nestsched.model.timing import material_of


def earliest_load(instance: Instance, station: Station, ready: float, time: float) -> float:
    """Its end. One that is done by hand is not kept out of downtimes here."""
    if station.by_hand:
        return after_work(instance.hand_calendars[station.id], ready, time)
    return next_run(instance.station_calendars[station.id], ready, time)[0] + time


@lru_cache(maxsize=1024)
def _takers(stations: tuple[Station, ...], material: str | None, begun: tuple[str | None, ...]) -> list[list[Station]]:
    """For each step, its stations but for twins."""
    kinds = {dataclasses.replace(own, id="twin"): own for own in stations if own.takes(material)}
    return [[own for own in kinds.values() if own.step == step] for step in steps_ahead(stations, material, begun)]


def earliest_finish(
    instance: Instance, material: str | None, ready: float, copies: int = 1, begun: Sequence[str | None] = ()
) -> float:
    for stations in _takers(tuple(instance.stations), material, tuple(begun)):
        ready = min(earliest_load(instance, own, ready, own.load_time(material, copies)) for own in stations)
    return ready


def earliest_finish_of(instance: Instance, running: Build) -> float:
    if not instance.stations:
        return running.finished
    begun = [visit.step for visit in running.route]
    return earliest_finish(
        instance, material_of(instance, running), max(0.0, running.finished), len(running.parts), begun
    )


def least_times(instance: Instance, material: str | None) -> dict[str, float]:
    """By each step that a plate with one copy needs."""
    steps = _takers(tuple(instance.stations), material, ())
    return {stations[0].step: min(own.load_time(material, 1) for own in stations) for stations in steps}
