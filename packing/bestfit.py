"""A skyline packer for tight plates: the lowest gap picks the rectangle that suits it best."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.packing.skyline import raise_step, reset_skyline, split_step
from nestsched.packing.workspace import are_twins, put


@kernel
def add_candidates(space: Record, waiting: int, index: int, turned_first: bool, transposed: bool) -> int:
    """Queue the ways in which a rectangle may lie; earlier candidates win ties. Returns the queue's length."""
    rect = space.rects[index]
    rect.placed, rect.twin = False, -1
    turns = 2 if rect.rotatable and rect.length != rect.width else 1
    if waiting >= turns:
        # Equal rectangles in a row share their candidates, so that a series costs no more than one of them.
        first = space.candidates[waiting - turns]
        twin = space.rects[first.rect]
        if are_twins(rect, twin) and first.turned == (rect.rotatable and turned_first):
            rect.twin, twin.twin = twin.twin, index
            for turn in range(turns):
                space.candidates[waiting - turns + turn].copies += 1
            return waiting
    for turn in range(turns):
        candidate = space.candidates[waiting]
        candidate.rect, candidate.copies = index, 1
        candidate.turned = rect.rotatable and (turn == 1) != turned_first
        candidate.along = rect.width if candidate.turned != transposed else rect.length
        candidate.across = rect.length if candidate.turned != transposed else rect.width
        waiting += 1
    return waiting


@kernel
def lowest_step(space: Record) -> int:
    lowest = 0
    for index in range(1, space.step_count):
        if space.steps[index].y < space.steps[lowest].y:
            lowest = index
    return lowest


@kernel
def best_candidate(space: Record, waiting: int, gap: float, room: float, wall: float, leeway: float) -> int:
    """Prefer a candidate that fills the gap's width, then one that ends level with the wall or the edge.

    Real sizes rarely fit exactly. So one also scores if it leaves no more than the share `leeway`, or a row of its
    copies a little less.
    """
    slack = space.slack
    best, best_score = -1, 0
    for index in range(waiting):
        candidate = space.candidates[index]
        fits = (candidate.along <= gap + slack) & (candidate.across <= room + slack)
        level = (abs(candidate.across - wall) <= slack) | (candidate.across >= room - slack)
        score = fits * (1 + 2 * (candidate.along >= gap - slack) + level)
        if fits and leeway > 0:
            row = candidate.along * (min(candidate.copies, int(gap / candidate.along)) if candidate.copies > 1 else 1)
            score += (candidate.along >= gap * (1 - leeway)) | (row >= gap * (1 - 0.75 * leeway))
            score += candidate.across >= room * (1 - leeway)
        if score > best_score:
            best, best_score = index, score
    space.effort += 2 * waiting + 24
    return best


@kernel
def drop_candidates(space: Record, waiting: int, rect: int) -> int:
    kept = 0
    for index in range(waiting):
        space.candidates[kept] = space.candidates[index]
        kept += space.candidates[index].rect != rect
    return kept


@kernel
def next_of_candidate(space: Record, candidate: Record) -> int:
    """The rectangle that takes a candidate next. The candidate's own comes last."""
    leader = space.rects[candidate.rect]
    index = leader.twin
    if index < 0:
        return candidate.rect
    leader.twin = space.rects[index].twin
    return index


@kernel
def pack_best_fit(
    space: Record, waiting: int, transposed: bool, most_left_out: float, block_x: float, block_y: float, leeway: float
) -> float:
    """Place queued candidates afresh and return the area left out: 0 if all fit.

    Gives up with infinity once more than `most_left_out` is certain to stay out.
    `transposed` grows the skyline along x instead of y. The corner up to `block_x` and `block_y` is taken.
    """
    length, width = (space.width, space.length) if transposed else (space.length, space.width)
    steps = space.steps
    reset_skyline(space, length)
    left_out = space.area
    if block_x > 0:
        if (block_y if transposed else block_x) < length - space.slack:
            split_step(space, 0, block_y if transposed else block_x)
        steps[0].y = block_x if transposed else block_y
    spare = length * width - space.area + most_left_out + space.slack * (length + width)
    while waiting > 0:
        index = lowest_step(space)
        x, y, right = steps[index].x, steps[index].y, steps[index + 1].x
        left_wall = steps[index - 1].y if index > 0 else math.inf
        right_wall = steps[index + 1].y
        chosen = best_candidate(space, waiting, right - x, width - y, max(left_wall, right_wall) - y, leeway)
        if chosen < 0:
            if space.step_count == 1:
                return max(left_out, space.slack * space.slack)
            spare -= (right - x) * (min(left_wall, right_wall) - y)
            if spare < 0:
                return math.inf
            raise_step(space, index, min(left_wall, right_wall))
            continue
        candidate = space.candidates[chosen]
        if candidate.along < right - x - space.slack:
            # Lean on the taller wall, which leaves the smoother skyline.
            on_right = right_wall > left_wall
            split_step(space, index, right - candidate.along if on_right else x + candidate.along)
            index += on_right
            x = steps[index].x
        placed = next_of_candidate(space, candidate)
        put(space.rects[placed], y if transposed else x, x if transposed else y, candidate.turned)
        raise_step(space, index, y + candidate.across)
        left_out -= candidate.along * candidate.across
        for other in range(max(0, chosen - 1), min(waiting, chosen + 2)):
            space.candidates[other].copies -= space.candidates[other].rect == candidate.rect
        if placed == candidate.rect:
            waiting = drop_candidates(space, waiting, placed)
    return 0.0
