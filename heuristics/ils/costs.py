"""The cost that guides the ILS, and keeping its cached parts up to date.

A build caches its tardiness as a quadratic in its end, and the interval in which that is exact. Its marginal cost is
the slope of the whole cost in a delay of it and all later builds.
"""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import build_time, changeover, end_after, loaded_after
from nestsched.heuristics.plans.annealing import closing_cost
from nestsched.heuristics.plans.rules import box_area
from nestsched.heuristics.plans.state import NEVER_DUE, NONE


@kernel
def late_share(state: Record, lateness: float) -> float:
    """The slope of `smoothed`: from 0 to 1 across the due_smoothing."""
    return min(1.0, max(0.0, (lateness + state.now.due_smoothing) * state.now.bend))


@kernel
def smoothed(state: Record, lateness: float) -> float:
    """max(0, lateness), with its corner rounded into a parabola from -due_smoothing to +due_smoothing."""
    share = late_share(state, lateness)
    return max(lateness, state.now.due_smoothing * share * share)


@kernel
def tardiness_at(state: Record, build: Record, end: float) -> float:
    """The smoothed tardiness of a build's present parts if it ended at `end`."""
    if build.steady_from <= end <= build.steady_until:
        delay = end - build.end
        return build.tardiness + delay * (build.late_weight + 0.5 * delay * build.curvature)
    total = 0.0
    index = build.first_part
    while index != NONE:
        part = state.parts[index]
        total += part.weight * smoothed(state, end - part.due)
        index = part.next
    state.space.effort += build.count
    return total


@kernel
def set_end(state: Record, build: Record, end: float) -> None:
    if build.steady_from <= end <= build.steady_until:
        build.tardiness = tardiness_at(state, build, end)
        build.late_weight += build.curvature * (end - build.end)
        build.end = end
        return
    tardiness, late_weight, smoothed_weight, steady_from, steady_until = 0.0, 0.0, 0.0, -NEVER_DUE, NEVER_DUE
    index = build.first_part
    while index != NONE:
        part = state.parts[index]
        early, late = part.due - state.now.due_smoothing, part.due + state.now.due_smoothing
        tardiness += part.weight * smoothed(state, end - part.due)
        late_weight += part.weight * late_share(state, end - part.due)
        smoothed_weight += part.weight * ((early < end) & (end <= late))
        steady_from = max(steady_from, late if late < end else early if early < end else -NEVER_DUE)
        steady_until = min(steady_until, early if early >= end else late if late >= end else NEVER_DUE)
        index = part.next
    state.space.effort += 2 * build.count
    build.end = end
    build.tardiness = tardiness
    build.late_weight = late_weight
    build.curvature = smoothed_weight * state.now.bend
    build.steady_from = steady_from
    build.steady_until = steady_until


@kernel
def recount(state: Record, build: Record) -> None:
    """Recompute a build's sums from its parts. Its machine must be retimed afterwards."""
    machine = state.machines[build.machine]
    volume, area, height, release, tallest_count = 0.0, 0.0, 0.0, 0.0, 0
    index = build.first_part
    while index != NONE:
        part = state.parts[index]
        volume += part.volume
        area += box_area(machine, part)
        release = max(release, part.release)
        tallest_count = 1 if part.height > height else tallest_count + (part.height == height)
        height = max(height, part.height)
        build.material = part.material
        index = part.next
    state.space.effort += 2 * build.count
    build.volume = volume
    build.area = area
    build.height = height
    build.release = release
    build.tallest_count = tallest_count
    build.duration = build_time(machine.rates[build.material], volume, height) if build.count else 0.0
    build.cursor = build.first_part
    build.steady_from = math.inf


@kernel
def retime(state: Record, machine_index: int) -> None:
    """Recompute the ends of a machine's builds, and then their marginal costs from the back."""
    machine = state.machines[machine_index]
    build = state.builds[machine_index]
    time, tardiness, hours, position = machine.start, 0.0, 0.0, 0
    build.end, build.loaded = time, machine.loaded
    while build.next != NONE:
        loaded, build = build.loaded, state.builds[build.next]
        change = changeover(machine, loaded, build.material)
        time = end_after(machine, time, build.release, build.duration, change)
        build.loaded = loaded_after(loaded, build.material)
        set_end(state, build, time)
        tardiness, hours = tardiness + build.tardiness, hours + (build.duration + change)
        position += 2
        build.position = position
    state.space.effort += 2 * position
    machine.end = time
    machine.tardiness = tardiness
    machine.hours = hours
    machine.closing, marginal_cost = closing_cost(state, machine, time)
    while True:
        marginal_cost += state.now.tardiness_weight * build.late_weight
        build.marginal_cost = marginal_cost
        if build.previous == NONE:
            return
        start = build.end - build.duration
        build = state.builds[build.previous]
        if state.waits and start - build.end > 1e-9 * start:
            marginal_cost = 0.0
