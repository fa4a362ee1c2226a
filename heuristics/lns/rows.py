"""Between the LNS's records and a plan's rows. Copies of a line are alike, so they get their names only here."""

from nestsched.compiled.jit import Array, Record, kernel
from nestsched.heuristics.lns.sequences import add_copies, begin_step, build_at, open_build
from nestsched.heuristics.plans.rules import copy_place
from nestsched.heuristics.plans.state import NONE


@kernel
def chain_copies(state: Record, snapshot: Record) -> None:
    """List the lines of a snapshot, and chain each line's copies."""
    lines = state.lns.lines
    for row in snapshot.rows[: state.part_count]:
        lines[state.orientations[row.orientation].line].first_copy = NONE
    state.lns.line_count = 0
    for position in range(state.part_count - 1, -1, -1):
        row = snapshot.rows[position]
        index = state.orientations[row.orientation].line
        if lines[index].first_copy == NONE:
            state.lns.line_list[state.lns.line_count] = index
            state.lns.line_count += 1
        state.parts[row.part].next = lines[index].first_copy
        lines[index].first_copy = row.part


@kernel
def load(state: Record, snapshot: Record) -> None:
    """Make a snapshot the present plan, in fresh arenas. Its sequences must be retimed afterwards."""
    plan = state.lns
    # Runs begin after the first entry, so that empty sequences count as not yet owned.
    plan.tops.builds = plan.tops.lots = plan.tops.placements = 1
    begin_step(state)
    for slot in range(state.fleet_size):
        sequence = plan.sequences[state.fleet[slot]]
        sequence.first = sequence.count = 0
    build = plan.builds[0]
    for row in snapshot.rows[: state.part_count]:
        if row.opens_build:
            build = open_build(state, row.machine, plan.sequences[row.machine].count)
            build.first_placement, build.nested = plan.tops.placements, True
        add_copies(state, row.machine, build, row.orientation, 1)
        placement = plan.placements[plan.tops.placements]
        placement.orientation = row.orientation
        copy_place(placement, row)
        plan.tops.placements += 1
        build.placement_count += 1
    chain_copies(state, snapshot)
    state.space.effort += 10 * state.part_count


@kernel
def builds_gone(state: Record) -> int:
    gone = state.lns.old_count
    for slot in range(state.fleet_size if gone else 0):
        gone -= state.lns.sequences[state.fleet[slot]].kept
    return gone


@kernel
def objectives(state: Record) -> tuple[float, float, float]:
    """Tardiness, makespan and machine hours."""
    tardiness, makespan, hours = 0.0, 0.0, 0.0
    for slot in range(state.fleet_size):
        sequence = state.lns.sequences[state.fleet[slot]]
        tardiness, hours = tardiness + sequence.tardiness, hours + sequence.hours
        makespan = max(makespan, sequence.end if sequence.count else 0.0)
    return state.lns.order_tardiness if state.lns.by_order else tardiness, makespan, hours


@kernel
def money(state: Record) -> float:
    total = 0.0
    for slot in range(state.fleet_size if state.goal.is_priced else 0):
        total += state.lns.sequences[state.fleet[slot]].money
    return total


@kernel
def penalty(state: Record) -> float:
    """For the earlier plan's builds that are gone, and for having more builds than it."""
    plan, gone, more = state.lns, builds_gone(state), -state.lns.old_count
    for slot in range(state.fleet_size if plan.old_count else 0):
        more += plan.sequences[state.fleet[slot]].count
    return plan.change_penalty * gone + plan.surcharge * max(0, gone - plan.allowance) + plan.build_penalty * more


@kernel
def deal_copy(state: Record, row: Record, orientation_index: int) -> None:
    line = state.lns.lines[state.orientations[orientation_index].line]
    row.part, row.orientation = line.next_copy, orientation_index
    line.next_copy = state.parts[row.part].next
    state.lns.tally[orientation_index] -= 1


@kernel
def write_build(state: Record, build: Record, rows: Array, written: int) -> int:
    """Write the copies and places of a build, and return the new number of rows."""
    plan = state.lns
    for lot in plan.lots[build.first_lot : build.first_lot + build.lot_count]:
        plan.tally[lot.orientation] = lot.count
    for placement in plan.placements[build.first_placement : build.first_placement + build.placement_count]:
        if plan.tally[placement.orientation] > 0:
            deal_copy(state, rows[written], placement.orientation)
            copy_place(rows[written], placement)
            written += 1
    # Without nesting, copies get no placements.
    for lot in plan.lots[build.first_lot : build.first_lot + build.lot_count]:
        while plan.tally[lot.orientation] > 0:
            deal_copy(state, rows[written], lot.orientation)
            written += 1
    return written


@kernel
def store(state: Record, snapshot: Record, written: int) -> None:
    """Write the present plan into a snapshot's rows, from `written` on."""
    plan = state.lns
    snapshot.tardiness, snapshot.makespan, snapshot.hours = objectives(state)
    snapshot.penalty, snapshot.cost = penalty(state), money(state)
    for index in state.lns.line_list[: state.lns.line_count]:
        plan.lines[index].next_copy = plan.lines[index].first_copy
    for machine in state.fleet[: state.fleet_size]:
        for position in range(plan.sequences[machine].count):
            build, first = build_at(state, machine, position), written
            written = write_build(state, build, snapshot.rows, written)
            for index in range(first, written):
                row = snapshot.rows[index]
                row.machine, row.end, row.opens_build = machine, build.end, index == first
    state.space.effort += 4 * state.part_count
