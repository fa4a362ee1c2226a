"""Finding room in a layout without moving anything, holes under the skyline included."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import uniform
from nestsched.packing.workspace import put, sort_order


@kernel
def try_placement(space: Record, rect: Record, x: float, y: float, turned: bool) -> bool:
    """Put a rectangle at the given corner, if it is free there."""
    slack = space.slack
    right = x + (rect.width if turned else rect.length) - slack
    top = y + (rect.length if turned else rect.width) - slack
    if right > space.length or top > space.width or (turned and not rect.rotatable):
        return False
    space.effort += space.count
    for index in range(space.count):
        other = space.rects[index]
        if other.placed & (other.x < right) & (other.right > x + slack) & (other.y < top) & (other.top > y + slack):
            return False
    put(rect, x, y, turned)
    return True


@kernel
def leftmost_gap(space: Record, placed: int, y: float, along: float, across: float) -> float:
    """The first x with room in the strip from `y` up; `order` lists the placed rectangles by x."""
    slack = space.slack
    x = 0.0
    for position in range(placed):
        other = space.rects[space.order[position]]
        if other.x >= x + along - slack:
            break
        blocks = (other.y < y + across - slack) & (other.top > y + slack)
        x = max(x, other.right if blocks else 0.0)
    space.effort += placed
    return x


@kernel
def place_in_hole(space: Record, rect: Record) -> bool:
    """Put a rectangle in the lowest free place. If there is any free place, this finds one."""
    placed = 0
    for index in range(space.count):
        if space.rects[index].placed:
            space.rects[index].key = space.rects[index].x
            space.order[placed] = index
            placed += 1
    sort_order(space, placed)
    best_top, best_x, best_y, best_turn = space.width + space.slack, 0.0, 0.0, -1
    for turn in range(2 if rect.rotatable else 1):
        along, across = (rect.width, rect.length) if turn else (rect.length, rect.width)
        for support in range(-1, placed):
            y = 0.0 if support < 0 else space.rects[space.order[support]].top
            if y + across < best_top:
                x = leftmost_gap(space, placed, y, along, across)
                if x + along <= space.length + space.slack:
                    best_top, best_x, best_y, best_turn = y + across, x, y, turn
    if best_turn >= 0:
        put(rect, best_x, best_y, best_turn == 1)
    return best_turn >= 0


@kernel
def fill_all_holes(space: Record) -> bool:
    """Put the rectangles that have no place around the others, about the largest first."""
    for _ in range(space.count):
        chosen, largest = -1, 0.0
        for index in range(space.count):
            rect = space.rects[index]
            size = -1.0 if rect.placed else rect.length * rect.width * (1 + uniform(space))
            if size >= largest:
                chosen, largest = index, size
        if chosen < 0:
            break
        if not place_in_hole(space, space.rects[chosen]):
            return False
    return True
