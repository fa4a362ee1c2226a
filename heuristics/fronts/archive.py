"""The archive of non-dominated plans, and its exchange with the workers' compiled archives.

No plan in it dominates another. When it is full, the one with the least hypervolume contribution goes.
"""

import bisect

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.heuristics.plans.state import MAX_POINTS, NONE
from nestsched.heuristics.tables.problem import Plan
from nestsched.heuristics.worker import Worker
from nestsched.model.limits import MAX_PARTS
from nestsched.model.score import TIE

# A front holds at most this many placed parts over all its plans, or else a few plans.
MAX_FRONT_ROWS, FEWEST_PLANS = 100_000, 8


class Archive:
    """Plans by rising makespan and falling tardiness."""

    def __init__(self, part_count: int) -> None:
        self.plans: list[Plan] = []
        self.capacity = min(MAX_POINTS // 2, max(FEWEST_PLANS, MAX_FRONT_ROWS // part_count))
        self.thinned = False

    def offer(self, plan: Plan) -> None:
        plans, tie = self.plans, TIE * (plan.tardiness + plan.makespan)
        rivals = bisect.bisect_right(plans, plan.makespan * (1 + TIE), key=lambda other: other.makespan)
        if rivals and plans[rivals - 1].tardiness <= plan.tardiness + tie:
            return
        first = stop = bisect.bisect_left(plans, plan.makespan * (1 - TIE), key=lambda other: other.makespan)
        while stop < len(plans) and plans[stop].tardiness >= plan.tardiness - tie:
            stop += 1
        plans[first:stop] = [plan]
        if len(plans) > self.capacity:
            # The inner plan that adds the least hypervolume goes.
            makespans, tardinesses = self.points().T
            del plans[1 + int(np.argmin(np.diff(makespans)[1:] * -np.diff(tardinesses)[:-1]))]
            self.thinned = True

    def points(self) -> Floats:
        return np.array([(plan.makespan, plan.tardiness) for plan in self.plans])


def arm(worker: Worker, points: Floats) -> None:
    """Have a worker keep each plan that it passes and that none of `points` dominates."""
    archive = worker.state["archive"]
    known = archive["points"][: len(points)]
    known["makespan"], known["tardiness"], known["slot"] = *points.T, NONE
    slots = min(MAX_POINTS // 2, MAX_PARTS // len(worker.problem.parts))
    archive["free"][:slots] = np.arange(slots)
    archive["count"], archive["free_count"] = len(points), slots
    worker.state["keeps_front"] = True


def harvest(worker: Worker) -> list[Plan]:
    """The plans that a worker has kept since it was armed."""
    archive, size = worker.state["archive"], len(worker.problem.parts)
    slots = archive["points"]["slot"][: archive["count"]]
    rows = archive["pool"]["rows"]
    return [worker.problem.plan(rows[slot * size : (slot + 1) * size].copy()) for slot in slots[slots != NONE]]
