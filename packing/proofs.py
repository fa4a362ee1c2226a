"""Quick proofs that a set of rectangles cannot share a plate.

They rest on dual feasible functions (Fekete and Schepers): sizes that fit side by side still do
after such a rounding, so the rounded areas of a set that fits sum to at most the plate's.
"""

import math

import numpy as np

from nestsched.compiled.jit import Array, Record, kernel

ROUNDINGS = 6
# Shares are shaved by this much first, so that an exact fit is never rounded up.
SHAVE = 1e-8


def in_equal_parts(share: Array, parts: int) -> Array:
    """The dual feasible function that rounds a share of a side to so many parts. It takes NumPy's arrays too."""
    return np.floor(share * (parts + 1)) / parts


_in_equal_parts = kernel(in_equal_parts)


@kernel
def rounded(share: float, rounding: int) -> float:
    """A size, as a share of the plate's side, under one of the roundings."""
    share = max(0.0, share - SHAVE)
    if rounding == 0:
        return share
    if rounding <= 3:
        return _in_equal_parts(share, rounding)
    sliver = 0.2 if rounding == 4 else 0.35
    return 1.0 if share > 1 - sliver else 0.0 if share < sliver else share


@kernel
def rounded_area(space: Record, along: float, across: float, first: int, second: int) -> float:
    if along > space.length + space.slack or across > space.width + space.slack:
        return math.inf
    return rounded(along / space.length, first) * rounded(across / space.width, second)


@kernel
def cannot_fit(space: Record) -> bool:
    """True only with a proof; False says nothing."""
    space.effort += 8 * ROUNDINGS * ROUNDINGS * space.count
    for first in range(ROUNDINGS):
        for second in range(ROUNDINGS):
            total = 0.0
            for index in range(space.count):
                rect = space.rects[index]
                area = rounded_area(space, rect.length, rect.width, first, second)
                if rect.rotatable:
                    area = min(area, rounded_area(space, rect.width, rect.length, first, second))
                total += area
            if total > 1 + SHAVE:
                return True
    return False
