"""How many copies of one footprint fit a rectangle, and how: the manufacturer's pallet loading problem.

A table holds the best pattern for every rectangle whose sides are sums of the footprint's sides. A pattern is a
plain grid, two smaller patterns side by side, or five of them in a pinwheel (Morabito and Morales 1998).
"""

from nestsched.compiled.jit import Record, kernel
from nestsched.packing.workspace import MAX_SUMS, put

GRID, TURNED_GRID, BLOCKS = range(3)
# Pinwheels take time in the sixth power of the number of sums, and are left out beyond this much effort.
MOST_PINWHEEL_EFFORT = 6e7


@kernel
def list_sums(axis: Record, long: float, short: float, side: float) -> bool:
    """The sums of the two sizes up to `side`, from 0. Of too many, only those that hold few of one size."""
    for most_of_both in (MAX_SUMS, 2, 1, 0):
        axis.count, last = 0, -1.0
        while axis.count <= MAX_SUMS:
            following = 2 * side
            for longs in range(min(int(side / long), MAX_SUMS) + 1):
                shorts = max(0, int((last + 1e-12 * side - longs * long) / short + 1)) if last >= 0 else 0
                if min(longs, shorts) <= most_of_both:
                    following = min(following, longs * long + shorts * short)
            if following > side:
                for whole in range(axis.count):
                    rest = whole
                    for part in range(whole + 1):
                        while rest > 0 and axis.sums[rest] + axis.sums[part] > axis.sums[whole] + 1e-13 * side:
                            rest -= 1
                        axis.rest[whole * MAX_SUMS + part] = rest
                return True
            axis.sums[axis.count] = last = following
            axis.count += 1
    return False


@kernel
def rest(axis: Record, whole: int, part: int) -> int:
    """The largest sum that fits beside the sum `part` within the sum `whole`."""
    return axis.rest[whole * MAX_SUMS + part]


@kernel
def cell_at(table: Record, along: int, across: int) -> Record:
    return table.cells[along * table.y.count + across]


@kernel
def note_blocks(cell: Record, copies: int, left: int, right: int, low: int, high: int) -> None:
    if copies > cell.copies:
        cell.copies, cell.kind = copies, BLOCKS
        cell.left, cell.right, cell.low, cell.high = left, right, low, high


@kernel
def try_pinwheels(table: Record, along: int, across: int, most: int) -> None:
    """Four blocks turn around a fifth, between the cuts `left` and `right`, and `low` and `high`."""
    x, y, cell = table.x, table.y, cell_at(table, along, across)
    for left in range(1, along):
        for right in range(left + 1, along):
            wide, narrow, inner = rest(x, along, left), rest(x, along, right), rest(x, right, left)
            for low in range(1, across):
                two = cell_at(table, right, low).copies + cell_at(table, left, rest(y, across, low)).copies
                for high in range(low + 1, across):
                    three = cell_at(table, narrow, high).copies + cell_at(table, wide, rest(y, across, high)).copies
                    note_blocks(
                        cell, two + three + cell_at(table, inner, rest(y, high, low)).copies, left, right, low, high
                    )
            if cell.copies >= most:
                return


@kernel
def fill_table(table: Record, long: float, short: float) -> None:
    """Cuts in two are written as pinwheels whose other blocks are empty."""
    x, y = table.x, table.y
    for along in range(x.count):
        for across in range(y.count):
            cell = cell_at(table, along, across)
            length, width = x.sums[along] * (1 + 1e-13), y.sums[across] * (1 + 1e-13)
            straight, turned = int(length / long) * int(width / short), int(length / short) * int(width / long)
            cell.copies, cell.kind = max(straight, turned), GRID if straight >= turned else TURNED_GRID
            for cut in range(1, along):
                copies = cell_at(table, cut, across).copies + cell_at(table, rest(x, along, cut), across).copies
                note_blocks(cell, copies, cut, along, 0, 0)
            for cut in range(1, across):
                copies = cell_at(table, along, cut).copies + cell_at(table, along, rest(y, across, cut)).copies
                note_blocks(cell, copies, 0, 0, 0, cut)
            most = int(length * width / (long * short))
            if table.has_pinwheels and cell.copies < most:
                try_pinwheels(table, along, across, most)


@kernel
def pinwheel_effort(table: Record) -> float:
    return float(table.x.count * table.y.count) ** 3 / 100


@kernel
def push_block(space: Record, waiting: int, along: int, across: int, x: float, y: float) -> int:
    block = space.blocks[waiting]
    block.along, block.across, block.x, block.y = along, across, x, y
    return waiting + (along > 0 and across > 0)


@kernel
def lay_pattern(space: Record, table: Record, waiting: int, rank: int, stop: int) -> None:
    """Put the rectangles of the ranks up to `stop` into the patterns of the blocks that wait."""
    while waiting > 0 and rank < stop:
        waiting -= 1
        block = space.blocks[waiting]
        along, across, x, y = block.along, block.across, block.x, block.y
        cell, rect = cell_at(table, along, across), space.rects[space.order[rank]]
        if cell.kind == BLOCKS:
            left, right = table.x.sums[cell.left], table.x.sums[cell.right]
            low, high = table.y.sums[cell.low], table.y.sums[cell.high]
            inner_along, inner_across = rest(table.x, cell.right, cell.left), rest(table.y, cell.high, cell.low)
            wide, above = rest(table.x, along, cell.left), rest(table.y, across, cell.high)
            waiting = push_block(space, waiting, wide, above, x + left, y + high)
            waiting = push_block(space, waiting, cell.left, rest(table.y, across, cell.low), x, y + low)
            waiting = push_block(space, waiting, inner_along, inner_across, x + left, y + low)
            waiting = push_block(space, waiting, rest(table.x, along, cell.right), cell.high, x + right, y)
            waiting = push_block(space, waiting, cell.right, cell.low, x, y)
            continue
        turned = cell.kind == TURNED_GRID
        step_x, step_y = (rect.width, rect.length) if turned else (rect.length, rect.width)
        columns = int(table.x.sums[along] * (1 + 1e-13) / step_x)
        for copy in range(min(cell.copies, stop - rank)):
            put(space.rects[space.order[rank]], x + copy % columns * step_x, y + copy // columns * step_y, turned)
            rank += 1
