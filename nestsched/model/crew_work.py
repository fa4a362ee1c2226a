"""The work that a timed schedule gives the crew, and when nobody is left for more."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from nestsched.model.builds import Build, loads_of
from nestsched.model.calendar import merged, work_spans
from nestsched.model.changeovers import changeovers_of
from nestsched.model.clock import Span
from nestsched.model.instance import Instance
from nestsched.model.timing import material_of


class Work(NamedTuple):
    """One operator's, at a machine or a station, without a break. It may take no time."""

    start: float
    end: float
    kind: Literal["changeover", "start", "load"]
    place: str
    builds: tuple[int, ...]


class CrewUse(NamedTuple):
    """`heads` is None where the instance does not say how many operators there are."""

    start: float
    end: float
    busy: int
    heads: int | None


def work_of(instance: Instance, builds: Sequence[Build]) -> list[Work]:
    """From time zero on, by start."""
    return sorted(
        own._replace(start=max(0.0, own.start)) for own in _work(instance, builds) if own.end > 0 or own.start >= 0
    )


def _work(instance: Instance, builds: Sequence[Build]) -> Iterator[Work]:
    for name, hours in instance.work_calendars.items():
        for span in work_spans(hours, 0.0, instance.machine_by_id[name].attended_until):
            yield Work(*span, "changeover", name, ())
    changes = changeovers_of(instance, builds)
    for at, build in enumerate(builds):
        number, change = (build.number or at + 1,), changes.get(at)
        yield from (
            Work(*span, "changeover", build.machine, number)
            for span in (change.spans if change and change.attended else ())
        )
        if machine := instance.machine_by_id.get(build.machine):
            time = machine.start_work(material_of(instance, build))
            yield Work(build.start, build.start + time, "start", build.machine, number)
    for load in loads_of(builds):
        if station := instance.station_by_id.get(load.station):
            spans = [(load.start, load.start + station.attended_time)]
            if station.by_hand:
                spans = work_spans(instance.hand_calendars[station.id], max(0.0, load.start), load.end) or [
                    (load.start, load.start)
                ]
            yield from (Work(*span, "load", station.id, load.builds) for span in spans)


def crew_use(instance: Instance, work: Sequence[Work], until: float) -> list[CrewUse]:
    """Spans that cover the time from zero on."""
    changes, found, slack = Counter({0.0: 0, until: 0}), list[CrewUse](), 1e-9 * (1 + until)
    for own in work:
        changes[min(until, own.start)] += 1
        changes[min(until, own.end)] -= 1
    times = sorted(changes)
    for (since, end), busy in zip(
        itertools.pairwise(times), itertools.accumulate(map(changes.__getitem__, times)), strict=False
    ):
        for start, stop, heads in instance.roster.stretches(since, end) if instance.roster else [(since, end, None)]:
            if stop - start > slack:
                goes_on = bool(found) and found[-1][2:] == (busy, heads)
                found.append(CrewUse(found.pop().start if goes_on else start, stop, busy, heads))
    return found


def shortages(instance: Instance, builds: Sequence[Build]) -> list[Span]:
    """When no operator is free."""
    if instance.operators is None:
        return []
    use = crew_use(instance, work_of(instance, builds), max((build.finished for build in builds), default=0.0))
    return merged(own[:2] for own in use if own.busy >= (own.heads or 0))
