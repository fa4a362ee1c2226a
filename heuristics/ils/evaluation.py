"""Delta evaluation: what a move would change in the cost.

Where nothing waits, the cost is convex in every delay, so the builds' marginal costs give a lower bound in constant
time. Most moves fail on that bound. The others are evaluated exactly, along the machines, until they are hopeless.
"""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import changeover, end_after, loaded_after
from nestsched.heuristics.ils.costs import late_share, smoothed, tardiness_at
from nestsched.heuristics.plans.annealing import closing_cost
from nestsched.heuristics.plans.state import NONE


@kernel
def growth(state: Record, side: Record) -> float:
    return side.duration - state.builds[side.build].duration


@kernel
def side_bound(state: Record, number: int, delay: float) -> float:
    """A lower bound on the cost of one side's change, if the side starts `delay` later and nothing waits."""
    side = state.move.sides[number]
    build = state.builds[side.build]
    end = build.end + delay + growth(state, side)
    moved = 0.0
    for entry in range(state.move.change_count):
        change = state.move.changes[entry]
        part = state.parts[change.part]
        if change.source != change.target:
            at = end if change.target == number else build.end
            tangent = smoothed(state, at - part.due) + (end - at) * late_share(state, at - part.due)
            moved += (1.0 if change.target == number else -1.0) * part.weight * tangent
    return build.marginal_cost * growth(state, side) + state.now.tardiness_weight * moved


@kernel
def moved_tardiness(state: Record, number: int, end: float) -> float:
    """The tardiness at `end` of the parts that join a side, less that of those that leave."""
    total = 0.0
    for entry in range(state.move.change_count):
        change = state.move.changes[entry]
        if change.source != change.target:
            part = state.parts[change.part]
            total += (1.0 if change.target == number else -1.0) * part.weight * smoothed(state, end - part.due)
    return total


@kernel
def follow(machine: Record, build: Record, ready: float, loaded: int) -> tuple[float, int]:
    """The end of a build or a side, and the material in the machine then."""
    change = changeover(machine, loaded, build.material)
    return end_after(machine, ready, build.release, build.duration, change), loaded_after(loaded, build.material)


@kernel
def machine_change(state: Record, first_side: int, sides_ahead: int, limit: float) -> float:
    """The exact change on one machine from a side on, or infinity once it must pass `limit`."""
    sides = state.move.sides
    index = sides[first_side].build
    machine = state.machines[state.builds[index].machine]
    before = state.builds[state.builds[index].previous]
    time, loaded = before.end, before.loaded
    weight, total = state.now.tardiness_weight, 0.0
    while index != NONE:
        build = state.builds[index]
        state.space.effort += 3
        if index == sides[0].build or index == sides[1].build:
            number = 0 if index == sides[0].build else 1
            if sides[number].count:
                time, loaded = follow(machine, sides[number], time, loaded)
            total += weight * moved_tardiness(state, number, time)
            sides_ahead -= 1
        else:
            time, loaded = follow(machine, build, time, loaded)
        total += weight * (tardiness_at(state, build, time) - build.tardiness)
        if sides_ahead == 0:
            delay = time - build.end
            if delay == 0 and machine.changeover_time == 0:
                return total
            if state.waits:
                # A wait can swallow a delay, and a small gain can catch an earlier shift.
                if delay > 0 and total > limit:
                    return math.inf
            elif total + delay * (build.marginal_cost - weight * build.late_weight) > limit:
                return math.inf
        index = build.next
    return total + closing_cost(state, machine, time)[0] - machine.closing


@kernel
def exact_change(state: Record, first: int, second_bound: float, limit: float) -> float:
    sides = state.move.sides
    together = state.builds[sides[0].build].machine == state.builds[sides[1].build].machine
    total = 0.0
    for step in range(1 if together else 2):
        allowed = limit - total - (0.0 if together or step else second_bound)
        change = machine_change(state, first ^ step, state.move.side_count if together else 1, allowed)
        if change > allowed or change == math.inf:
            return math.inf
        total += change
    return total


@kernel
def cost_change(state: Record, limit: float) -> float:
    """The change in cost; any value above `limit` stands for 'too dear'.

    What exceeds the bound comes from the delay of later builds, which other moves can make up for.
    Below a stiffness of 1 it therefore counts only in part.
    """
    move = state.move
    sides = move.sides
    one, other = state.builds[sides[0].build], state.builds[sides[1].build]
    together = one.machine == other.machine
    if together:
        first = 1 if other.position < one.position else 0
    else:
        # The growing side is the likelier to be hopeless, but with waits it needs the other's exact gain.
        first = 1 if (growth(state, sides[1]) > growth(state, sides[0])) != state.waits else 0
    if state.waits:
        return exact_change(state, first, -math.inf, limit)
    second_bound = 0.0
    if move.side_count == 2:
        second_bound = side_bound(state, 1 - first, growth(state, sides[first]) if together else 0.0)
    bound, stiffness = side_bound(state, first, 0.0) + second_bound, state.now.stiffness
    if bound > limit:
        return math.inf
    return bound + stiffness * (exact_change(state, first, second_bound, bound + (limit - bound) / stiffness) - bound)


@kernel
def hours_cost(state: Record) -> float:
    """Of the machine hours that a move adds."""
    hours = 0.0
    for number in range(state.move.side_count):
        hours += growth(state, state.move.sides[number])
    return state.goal.hour_cost * hours
