"""How much of a plate a footprint takes if its sides are rounded. Area alone often allows two or three times as many.

Roundings are dual feasible functions, as in `packing/proofs.py`: the rounded shares on a plate add up to at most one.
"""

import itertools

import numpy as np

from nestsched.compiled.arrays import Floats, Indices, Table

# Along and across the plate, a side is rounded to so many equal parts of it. Zero leaves it as it is.
Rounding = tuple[int, int]
ROUNDINGS: list[Rounding] = list(itertools.product(range(9), range(9)))
# Shares are shaved by this much first, so that an exact fit is never rounded up.
SHAVE = 1e-6


def rounded_shares(ways: Table, plate: tuple[float, float], rounding: Rounding) -> Floats:
    """Each way has a padded `footprint` that fits, and may be `turnable`."""
    sides = np.stack([ways["footprint"], ways["footprint"][:, ::-1]]) / plate * (1 - SHAVE)
    possible = (sides.max(axis=2) <= 1) & np.stack([np.ones(len(ways), bool), ways["turnable"]])
    along, across = (np.floor(own * (k + 1)) / k if k else own for own, k in zip(sides.T, rounding, strict=True))
    return np.where(possible.T, along * across, 1.0).min(axis=1)


def least_shares(ways: Table, firsts: Indices, plate: tuple[float, float]) -> Floats:
    """By rounding and part, in any of its ways. They stand in rows from its index in `firsts`."""
    return np.array([np.minimum.reduceat(rounded_shares(ways, plate, own), firsts) for own in ROUNDINGS])


def most_copies(ways: Table, firsts: Indices, plate: tuple[float, float]) -> Floats:
    """For each part, on one plate and in any mix of its ways."""
    return np.maximum(1.0, np.floor((1 + SHAVE) / (least_shares(ways, firsts, plate).max(axis=0) + 1e-300)))
