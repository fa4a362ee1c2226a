"""Timing and tidying plans that are stored as rows. Neither changes what a build holds."""

from nestsched.compiled.jit import Array, entry
from nestsched.compiled.timing import build_time, changeover, end_after, loaded_after
from nestsched.heuristics.plans.rules import add_footprint, begin_layout
from nestsched.heuristics.plans.state import ROW, STATE
from nestsched.packing.skyline import pack_bottom_left
from nestsched.packing.workspace import rank_by_size


@entry(STATE, [ROW])
def time_rows(owner: Array, rows: Array) -> None:
    """Recompute the ends of whole machines' rows."""
    state = owner[0]
    first, time, loaded = 0, 0.0, 0
    while first < len(rows):
        machine = state.machines[rows[first].machine]
        if first == 0 or rows[first - 1].machine != rows[first].machine:
            time, loaded = machine.available, machine.first_loaded
        stop, volume, height, release = first, 0.0, 0.0, 0.0
        while stop == first or (stop < len(rows) and not rows[stop].opens_build):
            orientation = state.orientations[rows[stop].orientation]
            volume, height = volume + orientation.volume, max(height, orientation.height)
            release = max(release, state.parts[rows[stop].part].release)
            if state.lns.pin_count:
                release = max(release, state.lns.pins[state.lns.lines[rows[stop].part].pin].start)
            stop += 1
        material = state.parts[rows[first].part].material
        duration = build_time(machine.rates[material], volume, height)
        time = end_after(machine, time, release, duration, changeover(machine, loaded, material))
        loaded = loaded_after(loaded, material)
        for position in range(first, stop):
            rows[position].end = time
        first = stop


@entry(STATE, [ROW])
def tidy_layouts(owner: Array, rows: Array) -> None:
    """Moves leave gaps all over a plate. Repack each build bottom-left, and keep its layout where that fails."""
    state = owner[0]
    space, first = state.space, 0
    while first < len(rows):
        machine, stop, is_placed = state.machines[rows[first].machine], first, False
        begin_layout(state, machine)
        while stop == first or (stop < len(rows) and not rows[stop].opens_build):
            orientation, rotatable = state.orientations[rows[stop].orientation], state.parts[rows[stop].part].rotatable
            add_footprint(state, machine, orientation, rotatable, stop)
            is_placed |= state.lns.pin_count > 0 and state.lns.lines[rows[stop].part].is_placed
            stop += 1
        rank_by_size(space)
        for index in range(space.count if not is_placed and pack_bottom_left(space) else 0):
            rect, row = space.rects[index], rows[first + index]
            row.x = rect.x
            row.y = rect.y
            row.turned = rect.turned
        first = stop
