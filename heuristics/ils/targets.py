"""Picking a part to move, and a build that is a plausible place for it: a granular neighbourhood."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.plans.state import NEIGHBOURHOODS, NONE, TIMETABLE_SIZE

REACH = 14


@kernel
def update_timetables(state: Record) -> None:
    """For each machine, note which build ends nearest to each of a row of evenly spaced times."""
    first, last = 1e300, 0.0
    for slot in range(state.fleet_size):
        machine = state.machines[state.fleet[slot]]
        first, last = min(first, machine.start), max(last, machine.end)
    state.first_time = first
    state.time_step = max((last - first) / TIMETABLE_SIZE, 1e-300)
    for slot in range(state.fleet_size):
        index = state.fleet[slot]
        machine = state.machines[index]
        for column in range(TIMETABLE_SIZE):
            time = first + (column + 0.5) * state.time_step
            while state.builds[index].next != NONE:
                if state.builds[index].end + state.builds[state.builds[index].next].end > 2 * time:
                    break
                index = state.builds[index].next
            machine.timetable[column] = index


@kernel
def build_near(state: Record, time: float) -> int:
    """A build that ends around `time` on a random machine, or that machine's head."""
    machine_index = state.fleet[below(state, state.fleet_size)]
    column = (time - state.first_time) / state.time_step + 3 * uniform(state) - 1.5
    index = state.machines[machine_index].timetable[int(min(max(column, 0.0), TIMETABLE_SIZE - 1.0))]
    # The timetable is only refreshed now and then, so its build may have been closed.
    return index if state.builds[index].count else machine_index


@kernel
def next_member(state: Record, build: Record) -> int:
    member = build.cursor
    following = state.parts[member].next
    build.cursor = build.first_part if following == NONE else following
    return member


@kernel
def pick_pair(state: Record) -> tuple[int, int, int]:
    """A part, a target build, and a partner in it. A machine's head as the target has no partner."""
    count, goal = state.part_count, state.goal
    order = state.neighbours[below(state, NEIGHBOURHOODS)]
    rank = below(state, count)
    # Small parts are picked less often: they would take most of the time and change little.
    for _ in range(3):
        if state.parts[order[rank]].relative_size > uniform(state):
            break
        rank = below(state, count)
    index = order[rank]
    part = state.parts[index]
    chance = uniform(state)
    if chance < goal.any_share + goal.neighbour_share:
        draw = 2 * uniform(state) - 1
        reach = count if chance < goal.any_share else min(REACH, count)
        other = rank + int(draw * abs(draw) * reach) + (1 if draw > 0 else -1)
        partner = order[other if 0 <= other < count else below(state, count)]
        return index, state.parts[partner].build, partner
    home = state.builds[part.build]
    if chance < goal.any_share + goal.neighbour_share + goal.adjacent_share:
        target = home.next if home.next != NONE and uniform(state) < 0.5 else home.previous
    else:
        target = build_near(state, part.due if uniform(state) < 0.45 else home.end)
    build = state.builds[target]
    return index, target, next_member(state, build) if build.count else NONE
