"""Bounds under a cap on the makespan: for the makespan itself, and for a whole front.

Under a cap no part may end after the grid. If the bound then passes the cost of all parts ending at the cap, no
schedule keeps to it.
"""

import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence

from nestsched.exact.bounds import lower_bound
from nestsched.exact.enumeration.recursion import can_enumerate
from nestsched.exact.lagrangian.prover import Prover
from nestsched.exact.lagrangian.shop import Mapper
from nestsched.exact.task import Clock, Task
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.schedule import OPTIMALITY_GAP, Schedule
from nestsched.model.timing import without_waits

BISECTIONS = 5
# Where no proof is in reach, the first cap lies this share of the gap above the bound. If it stands, so would others.
FIRST_STEP, FIRST_SHARE = 0.15, 0.25
MOST_CAPS = 12
# A cap lies this share below the next point of the front.
JUST_BELOW = 1e-8
CONTINUATION_SHARE = 0.7


def settle(prover: Prover, clock: Clock) -> None:
    """Let a prover have all of a clock's time."""
    prover.climb(CONTINUATION_SHARE * clock.left)
    prover.branch(clock.left)
    while not prover.done and not clock.expired():
        prover.branch(clock.left)


def raise_makespan_bound(task: Task, seconds: float, each: Mapper = map) -> None:
    """Bisect between the bound and the best schedule. A cap is too tight if not all parts can fit in."""
    undated = dataclasses.replace(task.instance, parts=[dataclasses.replace(p, due=None) for p in task.instance.parts])
    whole, unproven, open_steps = task.clock.part(seconds), task.value, BISECTIONS
    # Where the recursion can settle a cap, every other one lies just under the best schedule, which would be the proof.
    to_prove = can_enumerate(undated.parts)
    for turn in itertools.count():
        if task.best is None or task.finished or whole.expired() or not (open_steps or to_prove):
            return
        at_once = to_prove and (turn % 2 == 0 or not open_steps)
        cap = task.value * (1 - 0.9 * max(task.gap, OPTIMALITY_GAP)) if at_once else (task.bound + unproven) / 2
        clock = whole.part(whole.left / (2 if at_once else open_steps))
        if is_probe := turn == 0 and not to_prove:
            cap, clock = task.bound + FIRST_STEP * (unproven - task.bound), whole.part(FIRST_SHARE * whole.left)
        trial = Task(undated, "tardiness", task.packing, clock, report=task.report, parameters=task.parameters)
        settle(Prover(trial, task.best, each, cap), clock)
        open_steps -= not at_once
        if trial.bound == math.inf:
            task.raise_bound(cap)
        elif trial.best:
            task.offer(without_waits(task.instance, trial.best))
            unproven = min(unproven, task.value)
        elif at_once:
            to_prove = False
        elif is_probe:
            return
        else:
            unproven = cap


def front_floor(
    instance: Instance,
    packing: Packing,
    front: Sequence[Schedule],
    clock: Clock,
    tick: Callable[[], None],
    each: Mapper = map,
) -> list[tuple[float, float]]:
    """Points (makespan, tardiness) such that every schedule is matched or beaten by one of them.

    `front` is by rising makespan. The caps lie just below its points, so the floor meets it where it is proven.
    """
    last = len(front) - 1
    chosen = sorted({round(step * last / (MOST_CAPS - 1)) for step in range(MOST_CAPS)})
    caps = [front[index].value("makespan") * (1 - JUST_BELOW) for index in chosen] + [math.inf]
    bounds, bound = [], lower_bound(instance, "tardiness")
    for done, cap in enumerate(reversed(caps)):
        within = [schedule for schedule in front if schedule.value("makespan") <= cap]
        task = Task(
            instance, "tardiness", packing, clock.part(clock.left / (len(caps) - done)), bound=bound, report=tick
        )
        task.best = within[-1] if within else None
        settle(Prover(task, task.best or front[0], each, cap), task.clock)
        bounds.append(bound := task.bound)
    shortest = lower_bound(instance, "makespan")
    floor = [(max(shortest, since), late) for since, late in zip([0.0, *caps], reversed(bounds), strict=False)]
    return [point for point in floor if point[1] < math.inf]
