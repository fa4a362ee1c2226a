"""The cost that guides the search, and keeping its cached parts up to date."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import build_time, changeover, loaded_after, next_start
from nestsched.heuristics.kernels.rules import footprint_area
from nestsched.heuristics.kernels.state import NEVER_DUE, NONE

# Past this exponent the smooth makespan goes on as a straight line, so that it cannot overflow.
STEEPEST = 4.0


@kernel
def closing_cost(state: Record, machine: Record, end: float) -> tuple[float, float]:
    """The cost of a machine finishing its searched builds at `end`, and its slope. It is convex."""
    cost, slope = 0.0, 0.0
    low, high = machine.first_tail, machine.stop_tail
    while low < high:
        middle = (low + high) // 2
        if state.tails[middle].late_from < end:
            low = middle + 1
        else:
            high = middle
    if low > machine.first_tail:
        tail = state.tails[low - 1]
        slope = state.now.tardiness_weight * tail.weight_sum
        cost = slope * end - state.now.tardiness_weight * tail.moment_sum
    finish = end + machine.tail_time
    if finish > state.goal.cap:
        cost += state.now.cap_weight * (finish - state.goal.cap)
        slope += state.now.cap_weight
    if state.goal.makespan_weight > 0:
        exponent = (finish - state.now.level) / state.now.softness + machine.pull
        steepness = state.goal.makespan_weight * math.exp(min(exponent, STEEPEST))
        cost += state.now.softness * steepness * (1 + max(0.0, exponent - STEEPEST))
        slope += steepness
    return cost, slope


@kernel
def late_share(state: Record, lateness: float) -> float:
    """The slope of `blurred`: from 0 to 1 across the due_smoothing."""
    return min(1.0, max(0.0, (lateness + state.now.due_smoothing) * state.now.bend))


@kernel
def blurred(state: Record, lateness: float) -> float:
    """max(0, lateness), with its corner rounded into a parabola from -due_smoothing to +due_smoothing."""
    share = late_share(state, lateness)
    return max(lateness, state.now.due_smoothing * share * share)


@kernel
def tardiness_at(state: Record, build: Record, end: float) -> float:
    """The blurred tardiness of a build's present parts if it ended at `end`."""
    if build.steady_from <= end <= build.steady_until:
        delay = end - build.end
        return build.tardiness + delay * (build.late_weight + 0.5 * delay * build.curvature)
    total = 0.0
    index = build.first_part
    while index != NONE:
        part = state.parts[index]
        total += part.weight * blurred(state, end - part.due)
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
    tardiness, late_weight, blurred_weight, steady_from, steady_until = 0.0, 0.0, 0.0, -NEVER_DUE, NEVER_DUE
    index = build.first_part
    while index != NONE:
        part = state.parts[index]
        early, late = part.due - state.now.due_smoothing, part.due + state.now.due_smoothing
        tardiness += part.weight * blurred(state, end - part.due)
        late_weight += part.weight * late_share(state, end - part.due)
        blurred_weight += part.weight * ((early < end) & (end <= late))
        steady_from = max(steady_from, late if late < end else early if early < end else -NEVER_DUE)
        steady_until = min(steady_until, early if early >= end else late if late >= end else NEVER_DUE)
        index = part.next
    state.space.effort += 2 * build.count
    build.end = end
    build.tardiness = tardiness
    build.late_weight = late_weight
    build.curvature = blurred_weight * state.now.bend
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
        area += footprint_area(machine, part)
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
    """Recompute the ends of a machine's builds, and then their prices from the back."""
    machine = state.machines[machine_index]
    build = state.builds[machine_index]
    time, tardiness, hours, position = machine.start, 0.0, 0.0, 0
    build.end, build.loaded = time, machine.loaded
    while build.next != NONE:
        loaded, build = build.loaded, state.builds[build.next]
        duration = build.duration + changeover(machine, loaded, build.material)
        time = next_start(machine, max(time, build.release), duration) + duration
        build.loaded = loaded_after(loaded, build.material)
        set_end(state, build, time)
        tardiness, hours = tardiness + build.tardiness, hours + duration
        position += 2
        build.position = position
    state.space.effort += 2 * position
    machine.end = time
    machine.tardiness = tardiness
    machine.hours = hours
    machine.closing, price = closing_cost(state, machine, time)
    while True:
        price += state.now.tardiness_weight * build.late_weight
        build.price = price
        if build.previous == NONE:
            return
        start = build.end - build.duration
        build = state.builds[build.previous]
        if state.waits and start - build.end > 1e-9 * start:
            price = 0.0
