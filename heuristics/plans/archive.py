"""Catching every non-dominated plan that the search passes through. Points stay sorted by makespan."""

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.plans.state import MAX_POINTS, NONE
from nestsched.model.score import TIE


@kernel
def points_within(archive: Record, makespan: float) -> int:
    """How many points, sorted by makespan, end by `makespan`."""
    low, high = 0, archive.count
    while low < high:
        middle = (low + high) // 2
        if archive.points[middle].makespan <= makespan:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def claim_slot(archive: Record, tardiness: float, makespan: float) -> int:
    """Enter a point unless it is dominated. Returns the slot of the pool into which its plan must go, or NONE."""
    points = archive.points
    tie = TIE * (tardiness + makespan)
    rivals = points_within(archive, makespan * (1 + TIE))
    if rivals > 0 and points[rivals - 1].tardiness <= tardiness + tie:
        return NONE
    kept = 0
    for index in range(archive.count):
        if points[index].makespan < makespan * (1 - TIE) or points[index].tardiness < tardiness - tie:
            points[kept] = points[index]
            kept += 1
        elif points[index].slot != NONE:
            archive.free[archive.free_count] = points[index].slot
            archive.free_count += 1
    archive.count = kept
    if archive.free_count == 0 or kept == MAX_POINTS:
        return NONE
    place = points_within(archive, makespan)
    for index in range(kept, place, -1):
        points[index] = points[index - 1]
    archive.count += 1
    archive.free_count -= 1
    point = points[place]
    point.makespan = makespan
    point.tardiness = tardiness
    point.slot = archive.free[archive.free_count]
    return point.slot
