"""Linking and unlinking parts and builds, and converting between chains and rows.

Between moves, no build but a machine's head is empty.
"""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.ils.costs import recount, retime
from nestsched.heuristics.plans.state import NONE


@kernel
def empty(build: Record, machine: int) -> None:
    build.machine = machine
    build.first_part = NONE
    build.count = build.tallest_count = 0
    build.volume = build.area = build.height = build.release = build.duration = 0.0
    build.tardiness = build.late_weight = build.curvature = 0.0
    build.steady_from = -math.inf
    build.steady_until = math.inf


@kernel
def open_build(state: Record, after: int) -> int:
    """Link in an empty build behind another. It changes no time and no cost."""
    index = state.free_build
    if index == NONE:
        index = state.builds_used
        state.builds_used += 1
    else:
        state.free_build = state.builds[index].next
    build, previous = state.builds[index], state.builds[after]
    empty(build, previous.machine)
    build.end = previous.end
    build.marginal_cost = previous.marginal_cost - state.now.tardiness_weight * previous.late_weight
    build.position = previous.position + 1
    build.previous = after
    build.next = previous.next
    if previous.next != NONE:
        state.builds[previous.next].previous = index
    previous.next = index
    return index


@kernel
def close_if_empty(state: Record, index: int) -> None:
    build = state.builds[index]
    if build.count == 0:
        state.builds[build.previous].next = build.next
        if build.next != NONE:
            state.builds[build.next].previous = build.previous
        build.next = state.free_build
        state.free_build = index


@kernel
def attach(state: Record, index: int, build_index: int, orientation_index: int) -> None:
    part, build, orientation = state.parts[index], state.builds[build_index], state.orientations[orientation_index]
    part.orientation = orientation_index
    part.length = orientation.length
    part.width = orientation.width
    part.height = orientation.height
    part.volume = orientation.volume
    part.build = build_index
    part.previous = NONE
    part.next = build.first_part
    if part.next != NONE:
        state.parts[part.next].previous = index
    build.first_part = index
    build.count += 1


@kernel
def detach(state: Record, index: int) -> None:
    part = state.parts[index]
    build = state.builds[part.build]
    if part.previous == NONE:
        build.first_part = part.next
    else:
        state.parts[part.previous].next = part.next
    if part.next != NONE:
        state.parts[part.next].previous = part.previous
    build.count -= 1


@kernel
def link(state: Record, snapshot: Record) -> None:
    """Make a snapshot the present plan."""
    state.free_build = NONE
    state.builds_used = state.machine_count
    for slot in range(state.fleet_size):
        head = state.builds[state.fleet[slot]]
        empty(head, state.fleet[slot])
        head.next = head.previous = NONE
    current = 0
    for position in range(state.part_count):
        row = snapshot.rows[position]
        if row.opens_build:
            same_machine = position > 0 and snapshot.rows[position - 1].machine == row.machine
            current = open_build(state, current if same_machine else row.machine)
        attach(state, row.part, current, row.orientation)
        part = state.parts[row.part]
        part.x = row.x
        part.y = row.y
        part.turned = row.turned
    for index in range(state.machine_count, state.builds_used):
        recount(state, state.builds[index])
    for slot in range(state.fleet_size):
        retime(state, state.fleet[slot])


@kernel
def objectives(state: Record) -> tuple[float, float, float]:
    """Tardiness, makespan and machine hours of the builds being searched."""
    tardiness, makespan, hours = 0.0, 0.0, 0.0
    for slot in range(state.fleet_size):
        machine = state.machines[state.fleet[slot]]
        tardiness, hours = tardiness + machine.tardiness, hours + machine.hours
        if state.builds[state.fleet[slot]].next != NONE:
            makespan = max(makespan, machine.end)
    return tardiness, makespan, hours


@kernel
def store(state: Record, snapshot: Record, position: int) -> None:
    """Write the present plan into a snapshot's rows, from `position` on."""
    snapshot.tardiness, snapshot.makespan, snapshot.hours = objectives(state)
    for slot in range(state.fleet_size):
        build = state.builds[state.fleet[slot]]
        while build.next != NONE:
            build = state.builds[build.next]
            index = build.first_part
            while index != NONE:
                part, row = state.parts[index], snapshot.rows[position]
                row.part = index
                row.machine = build.machine
                row.orientation = part.orientation
                row.opens_build = index == build.first_part
                row.turned = part.turned
                row.x = part.x
                row.y = part.y
                row.end = build.end
                position += 1
                index = part.next
    state.space.effort += 3 * state.part_count
