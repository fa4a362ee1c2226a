"""The exact front, by the epsilon-constraint method on the dynamic programme."""

import math
from collections.abc import Callable, Sequence

from nestsched.exact.subsets.solver import NO_MEMORY, SubsetSolver
from nestsched.exact.task import Clock
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule

# The next point must be shorter than the last by this share.
STEP = 1e-8


def exact_front(
    instance: Instance, packing: Packing, known: Sequence[Schedule], clock: Clock, tick: Callable[[], None]
) -> tuple[list[Schedule], str | None]:
    """Schedules among which is the whole front, and None; or those found so far, and why it stopped.

    Each round takes the least tardiness under a cap on the makespan, then puts the cap just below that schedule.
    `known` schedules only speed this up.
    """
    try:
        solver = SubsetSolver(instance, packing, clock, tick)
    except MemoryError:
        return [], NO_MEMORY
    found: list[Schedule] = []
    cap = math.inf
    while cap > 0:
        within = [schedule for schedule in known if schedule.value("makespan") <= cap]
        best = min(within, key=lambda schedule: schedule.figures, default=None)
        answer = solver.minimise("tardiness", best.value("tardiness") if best else math.inf, cap)
        best = answer.schedule or best
        found += [best] if best else []
        if not answer.settled:
            return found, answer.reason or "the time ran out"
        cap = best.value("makespan") * (1 - STEP) if best else 0.0
    return found, None
