"""A move as a list of changes, and what its two builds would be after it. The plan is not touched."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import build_time
from nestsched.heuristics.plans.rules import admits, box_area, overfull
from nestsched.heuristics.plans.state import NONE


@kernel
def begin_move(state: Record, first: int, second: int) -> None:
    move = state.move
    move.side_count = 1 if first == second else 2
    move.change_count = 0
    move.sides[0].build = first
    move.sides[1].build = second


@kernel
def add_change(state: Record, index: int, source: int, target: int, orientation: int) -> None:
    move = state.move
    change = move.changes[move.change_count]
    change.part = index
    change.source = source
    change.target = target
    change.orientation = orientation
    state.parts[index].change = move.change_count
    move.change_count += 1


@kernel
def is_in_move(state: Record, index: int) -> bool:
    change = state.parts[index].change
    return change < state.move.change_count and state.move.changes[change].part == index


@kernel
def list_the_rest(state: Record, side: int) -> None:
    """List a side's other parts as staying, so that their changes can be edited."""
    build = state.builds[state.move.sides[side].build]
    state.space.effort += 6 * build.count
    index = build.first_part
    while index != NONE:
        if not is_in_move(state, index):
            add_change(state, index, side, side, state.parts[index].orientation)
        index = state.parts[index].next


@kernel
def measure_the_rest(state: Record, build: Record) -> tuple[float, float]:
    """The height and the release of the parts that the move does not mention."""
    height, release = 0.0, 0.0
    index = build.first_part
    while index != NONE:
        part = state.parts[index]
        if not is_in_move(state, index):
            height, release = max(height, part.height), max(release, part.release)
        index = part.next
    state.space.effort += 2 * build.count
    return height, release


@kernel
def settle_side(state: Record, number: int) -> bool:
    """Work out one side's sums. False if its plate overflows or its materials mix."""
    move = state.move
    side = move.sides[number]
    build = state.builds[side.build]
    machine = state.machines[build.machine]
    volume, area, count, tallest_left = build.volume, build.area, build.count, build.tallest_count
    new_height, new_release, arrivals, material, lost_release, repacked = (0.0, 0.0, 0, build.material, False, False)
    for entry in range(move.change_count):
        change = move.changes[entry]
        part = state.parts[change.part]
        if change.source == number:
            volume -= part.volume
            area -= box_area(machine, part)
            count -= 1
            tallest_left -= part.height == build.height
            lost_release |= state.waits and 0 < part.release == build.release
        if change.target == number:
            orientation = state.orientations[change.orientation]
            volume += orientation.volume
            area += box_area(machine, orientation)
            count += 1
            new_height, new_release = max(new_height, orientation.height), max(new_release, part.release)
            repacked |= change.source != number or change.orientation != part.orientation
            if change.source != number:
                arrivals += 1
                material = part.material
                if not admits(machine, part):
                    return False
    if overfull(machine, area) or (count > arrivals and material != build.material):
        return False
    height, release = build.height, build.release
    if lost_release or (tallest_left == 0 and new_height < height):
        height, release = measure_the_rest(state, build)
    side.count = count
    side.material = material
    side.area = area
    side.repacked = repacked
    side.height = max(height, new_height)
    side.release = max(release, new_release)
    side.duration = build_time(machine.rates[material], volume, side.height) if count else 0.0
    return True
