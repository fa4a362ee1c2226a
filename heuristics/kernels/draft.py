"""Describing a move as a list of changes, and what the two builds would look like after it."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import build_time
from nestsched.heuristics.kernels.rules import admits, footprint_area, overfull
from nestsched.heuristics.kernels.state import NONE


@kernel
def begin_draft(state: Record, first: int, second: int) -> None:
    draft = state.draft
    draft.side_count = 1 if first == second else 2
    draft.change_count = 0
    draft.sides[0].build = first
    draft.sides[1].build = second


@kernel
def add_change(state: Record, index: int, source: int, target: int, option: int) -> None:
    draft = state.draft
    change = draft.changes[draft.change_count]
    change.part = index
    change.source = source
    change.target = target
    change.option = option
    state.parts[index].change = draft.change_count
    draft.change_count += 1


@kernel
def is_drafted(state: Record, index: int) -> bool:
    change = state.parts[index].change
    return change < state.draft.change_count and state.draft.changes[change].part == index


@kernel
def draft_the_rest(state: Record, side: int) -> None:
    """List a side's other parts as staying, so that their changes can be edited."""
    build = state.builds[state.draft.sides[side].build]
    state.space.effort += 6 * build.count
    index = build.first_part
    while index != NONE:
        if not is_drafted(state, index):
            add_change(state, index, side, side, state.parts[index].option)
        index = state.parts[index].next


@kernel
def measure_undrafted(state: Record, build: Record) -> tuple[float, float]:
    """The height and the release of the parts that the draft does not mention."""
    height, release = 0.0, 0.0
    index = build.first_part
    while index != NONE:
        part = state.parts[index]
        if not is_drafted(state, index):
            height, release = max(height, part.height), max(release, part.release)
        index = part.next
    state.space.effort += 2 * build.count
    return height, release


@kernel
def settle_side(state: Record, number: int) -> bool:
    """Work out one side's sums. False if its plate overflows or its materials mix."""
    draft = state.draft
    side = draft.sides[number]
    build = state.builds[side.build]
    machine = state.machines[build.machine]
    volume, area, count, tallest_left = build.volume, build.area, build.count, build.tallest_count
    new_height, new_release, arrivals, material, lost_release, repacked = (0.0, 0.0, 0, build.material, False, False)
    for entry in range(draft.change_count):
        change = draft.changes[entry]
        part = state.parts[change.part]
        if change.source == number:
            volume -= part.volume
            area -= footprint_area(machine, part)
            count -= 1
            tallest_left -= part.height == build.height
            lost_release |= state.waits and 0 < part.release == build.release
        if change.target == number:
            option = state.options[change.option]
            volume += option.volume
            area += footprint_area(machine, option)
            count += 1
            new_height, new_release = max(new_height, option.height), max(new_release, part.release)
            repacked |= change.source != number or change.option != part.option
            if change.source != number:
                arrivals += 1
                material = part.material
                if not admits(machine, part):
                    return False
    if overfull(machine, area) or (count > arrivals and material != build.material):
        return False
    height, release = build.height, build.release
    if lost_release or (tallest_left == 0 and new_height < height):
        height, release = measure_undrafted(state, build)
    side.count = count
    side.material = material
    side.area = area
    side.repacked = repacked
    side.height = max(height, new_height)
    side.release = max(release, new_release)
    side.duration = build_time(machine.rates[material], volume, side.height) if count else 0.0
    return True
