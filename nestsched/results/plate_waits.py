"""What a plate waited for between its printer and the end of its last step."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from nestsched.model.builds import Build, loads_of
from nestsched.model.calendar import common, merged, without, work_spans
from nestsched.model.clock import Span
from nestsched.model.crew_work import shortages
from nestsched.model.instance import Instance


class PlateWait(NamedTuple):
    """Before one load, in the hours in which it could have started: for its `station`, which was `busy`, for an
    `operator`, and else for the other plates of its load or for a turn. Else it was `down` or `closed`.
    """

    station: str
    busy: float
    operator: float
    other: float
    down: float
    closed: float


def _length(spans: Iterable[Span]) -> float:
    return sum(end - start for start, end in spans)


class PlateWaits:
    def __init__(self, instance: Instance, builds: Sequence[Build]) -> None:
        self._instance, self._short, self._loads = instance, shortages(instance, builds), defaultdict(list)
        for load in loads_of(builds):
            self._loads[load.station].append((load.start, load.end))

    def of(self, build: Build) -> list[PlateWait]:
        found, ready = [], max(0.0, build.end)
        for visit in build.route:
            if visit.start > ready:
                downtime = merged((a, b) for a, b in self._instance.station_by_id[visit.station].downtime)
                shifts = work_spans(self._instance.station_calendars[visit.station], ready, visit.start)
                is_open, down = list(without(shifts, downtime)), _length(common([(ready, visit.start)], downtime))
                free = list(without(is_open, merged(self._loads[visit.station])))
                lacking = _length(common(free, self._short))
                times = _length(is_open) - _length(free), lacking, _length(free) - lacking
                found.append(PlateWait(visit.station, *times, down, visit.start - ready - _length(is_open) - down))
            ready = max(ready, visit.end)
        return found
