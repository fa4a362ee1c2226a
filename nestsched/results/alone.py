"""The earliest that a line could end if it had the shop to itself. No plan does better."""

import heapq
import math
from collections.abc import Sequence

from nestsched.model.footprints import may_hold
from nestsched.model.instance import Instance, Machine, Packing, Part
from nestsched.model.rates import scan_time
from nestsched.model.timing import earliest_start, quickest_alone


def takers(machines: Sequence[Machine], line: Part, packing: Packing) -> list[Machine]:
    return [m for m in machines if m.admits(line) and any(may_hold(m, line, o, packing) for o in line.orientations)]


def earliest_alone(instance: Instance, line: Part, copies: int, machines: Sequence[Machine], packing: Packing) -> float:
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
