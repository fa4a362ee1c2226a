"""The bottom-left skyline packer: the fast path."""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.packing.workspace import put


@kernel
def reset_skyline(space: Record, length: float) -> None:
    """A flat floor. The step after the last one is a wall, which marks the plate's end."""
    space.step_count = 1
    space.steps[0].x = 0.0
    space.steps[0].y = 0.0
    space.steps[1].x = length
    space.steps[1].y = math.inf


@kernel
def remove_step(space: Record, index: int) -> None:
    for later in range(index, space.step_count):
        space.steps[later] = space.steps[later + 1]
    space.step_count -= 1


@kernel
def split_step(space: Record, index: int, x: float) -> None:
    for later in range(space.step_count, index - 1, -1):
        space.steps[later + 1] = space.steps[later]
    space.steps[index + 1].x = x
    space.step_count += 1


@kernel
def raise_step(space: Record, index: int, y: float) -> None:
    """Lift a step, and join it with neighbours of the same height."""
    steps = space.steps
    steps[index].y = y
    if abs(steps[index + 1].y - y) <= space.slack:
        steps[index].y = max(y, steps[index + 1].y)
        remove_step(space, index + 1)
    if index > 0 and abs(steps[index - 1].y - y) <= space.slack:
        steps[index - 1].y = max(steps[index].y, steps[index - 1].y)
        remove_step(space, index)


@kernel
def place_bottom_left(space: Record, rect: Record) -> bool:
    """Rest a rectangle on the skyline where its top is lowest, leftmost among equals."""
    steps = space.steps
    best_top, best_y, best_step, best_turned = space.width + 2 * space.slack, 0.0, -1, False
    for turn in range(2 if rect.rotatable else 1):
        along, across = (rect.width, rect.length) if turn else (rect.length, rect.width)
        for first in range(space.step_count):
            right = steps[first].x + along - space.slack
            if right > space.length:
                break
            y, covered = steps[first].y, first + 1
            while steps[covered].x < right:
                y = max(y, steps[covered].y)
                covered += 1
            if y + across < best_top - space.slack:
                best_top, best_y, best_step, best_turned = y + across, y, first, turn == 1
    space.effort += 4 * space.step_count + 8
    if best_step < 0:
        return False
    put(rect, steps[best_step].x, best_y, best_turned)
    while steps[best_step + 1].x < rect.right - space.slack:
        swallow_next_step(space, best_step)
    if steps[best_step + 1].x > rect.right + space.slack:
        split_step(space, best_step, rect.right)
    raise_step(space, best_step, rect.top)
    return True


@kernel
def swallow_next_step(space: Record, index: int) -> None:
    """Let a step swallow the next one, whose height is the one that shows past the new rectangle."""
    space.steps[index].y = space.steps[index + 1].y
    remove_step(space, index + 1)


@kernel
def pack_bottom_left(space: Record) -> bool:
    """Place all rectangles afresh, in the sequence of `order`."""
    reset_skyline(space, space.length)
    for position in range(space.count):
        if not place_bottom_left(space, space.rects[space.order[position]]):
            return False
    return True
