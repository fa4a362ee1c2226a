"""Nesting a move's builds, and making the move.

Places are staged until both builds nest, so a move that fails leaves no trace.
"""

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.ils.chains import attach, close_if_empty, detach
from nestsched.heuristics.ils.costs import recount, retime
from nestsched.heuristics.ils.move import is_in_move
from nestsched.heuristics.plans.rules import add_footprint, begin_layout, plate_area
from nestsched.heuristics.plans.state import NONE
from nestsched.packing.holes import try_placement
from nestsched.packing.workspace import nest, put


@kernel
def stays_put(state: Record, change: Record) -> bool:
    return change.source == change.target and change.orientation == state.parts[change.part].orientation


@kernel
def try_known_placements(state: Record, rect: Record, number: int) -> bool:
    """Try the part's own old place, which carries whole layouts over, and a place that is vacated."""
    space, part = state.space, state.parts[rect.owner]
    if try_placement(space, rect, part.x, part.y, part.turned):
        return True
    for entry in range(min(state.move.change_count, 3)):
        change = state.move.changes[entry]
        if change.source == number and not stays_put(state, change):
            leaver = state.parts[change.part]
            for turn in range(2):
                if try_placement(space, rect, leaver.x, leaver.y, leaver.turned != (turn == 1)):
                    return True
    return False


@kernel
def nest_side(state: Record, number: int, tries: int) -> bool:
    """Find places for a side's parts, and stage them."""
    space, move = state.space, state.move
    build = state.builds[move.sides[number].build]
    machine = state.machines[build.machine]
    begin_layout(state, machine)
    index = build.first_part
    while index != NONE:
        part = state.parts[index]
        if not is_in_move(state, index) or stays_put(state, move.changes[part.change]):
            put(add_footprint(state, machine, part, part.rotatable, index), part.x, part.y, part.turned)
        index = part.next
    complete = True
    for entry in range(move.change_count):
        change = move.changes[entry]
        if change.target == number and not stays_put(state, change):
            orientation, rotatable = state.orientations[change.orientation], state.parts[change.part].rotatable
            rect = add_footprint(state, machine, orientation, rotatable, change.part)
            complete = complete and try_known_placements(state, rect, number)
    space.effort += 4 * space.count
    if not complete and not nest(space, tries):
        return False
    for slot in range(space.count):
        rect = space.rects[slot]
        part = state.parts[rect.owner]
        part.staged_x = rect.x
        part.staged_y = rect.y
        part.staged_turned = rect.turned
    return True


@kernel
def fill(state: Record, side: Record) -> float:
    machine = state.machines[state.builds[side.build].machine]
    return side.area / plate_area(machine)


@kernel
def nest_move(state: Record, tries: int) -> bool:
    """Nest the fuller side first: it is the likelier to fail."""
    move = state.move
    first = 1 if move.side_count == 2 and fill(state, move.sides[1]) > fill(state, move.sides[0]) else 0
    for step in range(move.side_count):
        if move.sides[first ^ step].repacked and not nest_side(state, first ^ step, tries):
            return False
    return True


@kernel
def take_staged_places(state: Record, build: Record) -> None:
    index = build.first_part
    while index != NONE:
        part = state.parts[index]
        part.x = part.staged_x
        part.y = part.staged_y
        part.turned = part.staged_turned
        index = part.next


@kernel
def commit(state: Record) -> None:
    move = state.move
    for entry in range(move.change_count):
        change = move.changes[entry]
        detach(state, change.part)
        attach(state, change.part, move.sides[change.target].build, change.orientation)
    for number in range(move.side_count):
        build = state.builds[move.sides[number].build]
        if state.nested and move.sides[number].repacked:
            take_staged_places(state, build)
        recount(state, build)
        close_if_empty(state, move.sides[number].build)
    first, second = state.builds[move.sides[0].build].machine, state.builds[move.sides[1].build].machine
    for step in range(1 if first == second else 2):
        retime(state, second if step else first)
