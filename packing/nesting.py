"""Nesting a set of rectangles with rising effort, and remembering how it went."""

import math

import numpy as np

from nestsched.compiled.jit import Record, callback, kernel
from nestsched.compiled.randomness import scrambled, uniform
from nestsched.packing.bestfit import add_candidates, pack_best_fit
from nestsched.packing.enumeration import begin_enumeration, enumerate_on
from nestsched.packing.holes import place_in_hole
from nestsched.packing.orders import LEEWAY, PLAIN_STARTS, start_order, vary_order
from nestsched.packing.proofs import cannot_fit
from nestsched.packing.series import pack_series
from nestsched.packing.skyline import pack_bottom_left
from nestsched.packing.workspace import (
    CANNOT_FIT,
    FITS,
    MAX_REMEMBERED,
    MEMORY_SIZE,
    TURN_BIT,
    UNKNOWN,
    WORKSPACE,
    rank_by_size,
    shape_hash,
)

# The hole finder and the best-fit packer take quadratic time, so huge sets skip them.
MAX_QUADRATIC = 1000
MAX_HOLE_SEARCHES = 3
# The order search starts over from another sorting rule after this many tries.
TRIES_PER_START = 32
# A set that failed this often is tried again on every second request, and ever more rarely after,
# unless the caller offers at least as many tries at once.
PATIENCE = 32.0
# A set of up to this many is enumerated after this many tries, and with more nodes whenever they have quadrupled.
FEW_RECTS, FIRST_ENUMERATION, NODES_PER_TRY = 10, 16, 8
# How a set that fits was nested.
BY_ORDER, BY_BLOCKS, BY_ENUMERATION = range(3)


@kernel
def recall(space: Record) -> Record:
    """The memo of the present set; a fresh one takes the place of whatever shared its slot."""
    key = scrambled(shape_hash(space, space.length, space.width, False))
    for index in range(space.count):
        rect = space.rects[index]
        key += shape_hash(space, rect.length, rect.width, rect.rotatable)
    space.effort += 4 * space.count + 40
    memo = space.memory[key & np.uint64(MEMORY_SIZE - 1)]
    if memo.key != key or memo.count != space.count:
        memo.key = key
        memo.count = space.count
        memo.tries = memo.variant = 0
        memo.verdict = UNKNOWN
    return memo


@kernel
def fill_holes(space: Record) -> bool:
    """Fit the few rectangles that have no place yet around the others."""
    missing = 0
    for index in range(space.count):
        missing += not space.rects[index].placed
    if missing > 0 and (missing > MAX_HOLE_SEARCHES or space.count > MAX_QUADRATIC):
        return False
    for index in range(space.count):
        if not space.rects[index].placed and not place_in_hole(space, space.rects[index]):
            return False
    return True


@kernel
def pack_order(space: Record, memo: Record, most_left_out: float) -> float:
    """Pack in a memo's order. Areas are shares of the plate."""
    waiting = 0
    for position in range(space.count):
        code = memo.order[position]
        waiting = add_candidates(space, waiting, space.order[code % TURN_BIT], code >= TURN_BIT, memo.transposed)
    plate = space.length * space.width
    return pack_best_fit(space, waiting, memo.transposed, most_left_out * plate, 0.0, 0.0, memo.leeway) / plate


@kernel
def search_blocks(space: Record, memo: Record) -> bool:
    """Try the next way of setting a series apart."""
    if pack_series(space, memo.variant):
        memo.verdict, memo.method = FITS, BY_BLOCKS
        return True
    memo.variant += 1
    return False


@kernel
def replay(space: Record, memo: Record) -> bool:
    """Nest a set as before. Replaying, rather than trusting the verdict, makes a clash of hashes harmless."""
    if memo.method == BY_BLOCKS:
        return pack_series(space, memo.variant)
    if memo.method == BY_ORDER:
        return pack_order(space, memo, 0.0) == 0.0
    begin_enumeration(space)
    verdict = UNKNOWN
    for depth in range(space.count):
        if space.depth == depth:
            space.levels[depth].choice = memo.order[depth]
            verdict = enumerate_on(space, 1)
    return verdict == FITS


@kernel
def search_orders(space: Record, memo: Record, tries: int) -> bool:
    """Climb through orders towards the least area left out, going on where the last call stopped."""
    for _ in range(tries):
        restart = memo.tries % TRIES_PER_START == 0
        if restart or memo.tries < PLAIN_STARTS:
            start_order(space, min(memo.tries, PLAIN_STARTS - 1) + memo.tries // TRIES_PER_START)
        else:
            vary_order(space, memo)
        bar = math.inf if restart else memo.left_out * (1 + 1e-6)
        memo.tries += 1
        left_out = pack_order(space, space.trial, bar)
        if left_out <= bar:
            memo.left_out, memo.leeway = left_out, space.trial.leeway
            memo.transposed = space.trial.transposed
            for position in range(space.count):
                memo.order[position] = space.trial.order[position]
        if left_out == 0.0:
            memo.verdict, memo.method = FITS, BY_ORDER
            return True
        if (memo.tries < 8 or memo.tries % 8 == 0) and search_blocks(space, memo):
            return True
        if memo.tries == 8 and cannot_fit(space):
            memo.verdict = CANNOT_FIT
            return False
        rounds = memo.tries // FIRST_ENUMERATION
        if space.count <= FEW_RECTS and memo.tries % FIRST_ENUMERATION == 0 and rounds in (1, 4, 16, 64, 256):
            begin_enumeration(space)
            memo.verdict, memo.method = enumerate_on(space, NODES_PER_TRY * memo.tries), BY_ENUMERATION
            if memo.verdict != UNKNOWN:
                for depth in range(space.count):
                    memo.order[depth] = space.levels[depth].choice - 1
                return memo.verdict == FITS
    return False


@kernel
def pack_large_set(space: Record, memo: Record) -> bool:
    """One best-fit pass, for sets whose order is too long to remember."""
    memo.tries += int(PATIENCE)
    if space.count > MAX_QUADRATIC:
        return False
    if search_blocks(space, memo):
        return True
    transposed = uniform(space) < 0.5
    waiting = 0
    for rank in range(space.count):
        waiting = add_candidates(space, waiting, space.order[rank], uniform(space) < 0.3, transposed)
    return pack_best_fit(space, waiting, transposed, 0.0, 0.0, 0.0, LEEWAY * uniform(space)) == 0.0


@callback(WORKSPACE, int)
def box_packer(space: Record, tries: int) -> int:
    """What `nest` calls. All searches share its machine code, and it compiles beside them."""
    memo = recall(space)
    if memo.verdict == CANNOT_FIT:
        return False
    if memo.verdict == UNKNOWN and tries < PATIENCE and uniform(space) * (PATIENCE + memo.tries) > PATIENCE:
        return False
    if fill_holes(space):
        return True
    if tries == 0 and memo.verdict != FITS:
        return False
    rank_by_size(space)
    if memo.verdict == FITS:
        if replay(space, memo):
            return True
        memo.verdict, memo.tries = UNKNOWN, 0
    if memo.tries == 0 and pack_bottom_left(space):
        return True
    if space.count > MAX_REMEMBERED:
        return pack_large_set(space, memo)
    return search_orders(space, memo, tries)
