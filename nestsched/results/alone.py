"""The earliest that a line could end if it had the shop to itself. No plan does better."""

import heapq
import math
from collections.abc import Sequence

from nestsched.model.fixing import machines_after
from nestsched.model.footprints import Packing, may_hold
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.rates import scan_time
from nestsched.model.routes import earliest_finish, earliest_finish_of
from nestsched.model.timing import earliest_start, late_by, quickest_alone, ready_to_ship
from nestsched.results.built_lines import lines_in_finishing


def takers(machines: Sequence[Machine], line: Part, packing: Packing) -> list[Machine]:
    return [m for m in machines if m.admits(line) and any(may_hold(m, line, o, packing) for o in line.orientations)]


def _earliest_end(instance: Instance, line: Part, copies: int, machines: Sequence[Machine], packing: Packing) -> float:
    """On each of these machines, which take it, a first copy needs a whole build, and each further one its scanning."""
    ends = []
    for machine in machines:
        first = quickest_alone(machine, line, packing)
        scan = scan_time(machine.rates_for(line.material), line.volume + min(o.support for o in line.orientations))
        ends.append((earliest_start(instance, machine, line.release, first) + first, scan))
    heapq.heapify(ends)
    for _ in range(copies - 1 if ends else 0):
        heapq.heapreplace(ends, (ends[0][0] + ends[0][1], ends[0][1]))
    return ends[0][0] if ends else math.inf


class Alone:
    """What runs or is built already stays as it is."""

    def __init__(self, instance: Instance, packing: Packing) -> None:
        self._instance, self._packing, self._machines = instance, packing, machines_after(instance, instance.running)
        self._running = {
            p.id: end
            for build in instance.running
            for end in [earliest_finish_of(instance, build)]
            for p in build.parts
        }
        self._finishing = {own.part.id: own for own in lines_in_finishing(instance)}

    def of(self, line: Part) -> tuple[float, float] | None:
        """When it could be ready, and how late that is. None for a line that has left the shop."""
        instance, names = self._instance, line.copy_ids()
        if instance.line_of.get(names[0]) is not line:
            return (own.ready, own.late_by) if (own := self._finishing.get(line.id)) else None
        ends = [self._running[name] for name in names if name in self._running]
        if left := len(names) - len(ends):
            end = _earliest_end(instance, line, left, takers(self._machines, line, self._packing), self._packing)
            ends.append(earliest_finish(instance, line.material, end) if end < math.inf else end)
        return ready_to_ship(instance, line, max(ends)), late_by(instance, line, max(ends))
