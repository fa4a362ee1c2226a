"""The orders that the best-fit packer tries: sorted ones to start from, and small changes to the best so far.

Plates mostly hold a few shapes many times over, so a change handles a run of equal rectangles as one.
"""

from nestsched.compiled.jit import Array, Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.packing.workspace import TURN_BIT, are_twins

# The first starts are sorted strictly. Later ones have random sizes and turns.
PLAIN_STARTS = 6
# The packer's leeway is this on average.
LEEWAY = 0.11
# Of the changes, those to the leeway. Of the others, those that take a whole run, that turn, and that exchange.
LEEWAY_SHARE, RUN_SHARE, TURN_SHARE, EXCHANGE_SHARE = 0.2, 0.6, 0.4, 0.3
# The first places matter most, so this share of the changes leans towards them.
EARLY_SHARE = 0.7


@kernel
def rect_at(space: Record, position: int) -> Record:
    return space.rects[space.order[space.trial.order[position] % TURN_BIT]]


@kernel
def start_order(space: Record, start: int) -> None:
    """Sort the trial order by area, length or width, on the plate as it is or transposed."""
    trial, rule, factor, turn = space.trial, start // 2 % 3, 1.0, 0
    trial.transposed = start % 2 == 1
    trial.leeway = LEEWAY * (2 * uniform(space) if start >= 2 else 1.0)
    for rank in range(space.count):
        rect = space.rects[space.order[rank]]
        if start >= PLAIN_STARTS and (rank == 0 or not are_twins(rect, space.rects[space.order[rank - 1]])):
            factor, turn = 1 + uniform(space), TURN_BIT * (uniform(space) < TURN_SHARE)
        rect.key = factor * (rect.length * rect.width if rule == 0 else rect.length if rule == 1 else rect.width)
        hole = rank
        while hole > 0 and rect_at(space, hole - 1).key < rect.key:
            trial.order[hole] = trial.order[hole - 1]
            hole -= 1
        trial.order[hole] = rank + turn


@kernel
def run_around(space: Record, position: int) -> tuple[int, int]:
    """The position alone, or with the equal rectangles after it, or with those on both sides."""
    rect, first, stop, draw = rect_at(space, position), position, position + 1, uniform(space)
    while draw < RUN_SHARE and stop < space.count and are_twins(rect, rect_at(space, stop)):
        stop += 1
    while draw < 0.5 * RUN_SHARE and first > 0 and are_twins(rect, rect_at(space, first - 1)):
        first -= 1
    return first, stop


@kernel
def reverse(order: Array, first: int, stop: int) -> None:
    for step in range((stop - first) // 2):
        order[first + step], order[stop - 1 - step] = order[stop - 1 - step], order[first + step]


@kernel
def exchange_spans(order: Array, first: int, middle: int, stop: int) -> None:
    reverse(order, first, middle)
    reverse(order, middle, stop)
    reverse(order, first, stop)


@kernel
def vary_order(space: Record, memo: Record) -> None:
    """The trial is the memo with one change: its leeway, a run turned or moved, or two rectangles exchanged."""
    space.trial = memo
    if uniform(space) < LEEWAY_SHARE:
        space.trial.leeway = 2 * LEEWAY * uniform(space)
        space.trial.transposed ^= uniform(space) < 0.3
        return
    order, one, other = space.trial.order, below(space, space.count), below(space, space.count)
    one = below(space, one + 1) if uniform(space) < EARLY_SHARE else one
    for _ in range(5):
        other = below(space, space.count) if are_twins(rect_at(space, one), rect_at(space, other)) else other
    first, stop = run_around(space, one)
    if first <= other < stop or (rect_at(space, one).rotatable and uniform(space) < TURN_SHARE):
        turn = (order[one] & TURN_BIT) ^ TURN_BIT
        for position in range(first, stop):
            order[position] = order[position] % TURN_BIT + turn
    elif uniform(space) < EXCHANGE_SHARE:
        order[one], order[other] = order[other], order[one]
    elif other < first:
        exchange_spans(order, other, first, stop)
    else:
        exchange_spans(order, first, stop, other + 1)
