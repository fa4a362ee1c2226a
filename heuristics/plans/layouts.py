"""Finding a layout for the rows of one build, on any plate."""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.heuristics.plans.rules import add_footprint, begin_layout, rectangle_area, take_outline_place
from nestsched.heuristics.plans.state import ROW, STATE
from nestsched.packing.outlines.request import NEST, add_shape, ask
from nestsched.packing.workspace import TOLERANCE, nest

BOX_TRIES = 12


@kernel
def nest_boxes(state: Record, machine: Record, rows: Array) -> bool:
    space = state.space
    begin_layout(state, machine)
    for row in rows:
        orientation = state.orientations[row.orientation]
        add_footprint(state, machine, orientation, state.parts[row.part].rotatable, 0)
        space.area += 0.0 if orientation.is_boxable else math.inf
    if space.area > rectangle_area(machine) * (1 + TOLERANCE) or not nest(space, BOX_TRIES):
        return False
    for index in range(len(rows)):
        rect, row = space.rects[index], rows[index]
        row.x, row.y, row.turned, row.outlined = rect.x, rect.y, rect.turned, False
    return True


@entry(STATE, [ROW], int)
def nest_rows(owner: Array, rows: Array, allowance: int) -> bool:
    """`allowance` is the effort for outlines that almost fit."""
    state = owner[0]
    machine, request = state.machines[rows[0].machine], state.request
    if nest_boxes(state, machine, rows):
        return True
    request.plate, request.count, request.effort, request.allowance = machine.plate, 0, 0, allowance
    for row in rows:
        add_shape(request, state.orientations[row.orientation].outline, 0)
    found = ask(request, NEST)
    state.space.effort += request.effort
    for index in range(len(rows) if found else 0):
        take_outline_place(rows[index], request.copies[index])
    return found
