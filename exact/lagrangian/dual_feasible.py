"""Dual feasible functions (DFFs): how much of a plate a footprint takes if its sides are rounded.

Sides that fit beside each other still do after the rounding, so the DFF areas on a plate add up to at most one. Area
alone often allows two or three times as many parts.
"""

import itertools

import numpy as np

from nestsched.compiled.arrays import Floats, Indices, Table
from nestsched.packing.proofs import in_equal_parts

# Along and across the plate, a side is rounded to so many equal parts of it. Zero leaves it as it is.
DffPair = tuple[int, int]
DFF_PAIRS: list[DffPair] = list(itertools.product(range(9), range(9)))
# Shares are shaved by this much first, so that an exact fit is never rounded up.
SHAVE = 1e-6


def dff_areas(demands: Table, plate: tuple[float, float], dff_pair: DffPair) -> Floats:
    """Each demand has a padded `footprint` that fits, and may be `turnable`."""
    sides = np.stack([demands["footprint"], demands["footprint"][:, ::-1]]) / plate * (1 - SHAVE)
    possible = (sides.max(axis=2) <= 1) & np.stack([np.ones(len(demands), bool), demands["turnable"]])
    along, across = (in_equal_parts(own, k) if k else own for own, k in zip(sides.T, dff_pair, strict=True))
    return np.where(possible.T, along * across, 1.0).min(axis=1)


def least_shares(demands: Table, firsts: Indices, plate: tuple[float, float]) -> Floats:
    """By pair of DFFs and part, in any of its orientations. They stand in rows from its index in `firsts`."""
    return np.array([np.minimum.reduceat(dff_areas(demands, plate, own), firsts) for own in DFF_PAIRS])


def most_copies(demands: Table, firsts: Indices, plate: tuple[float, float]) -> Floats:
    """For each part, on one plate and in any mix of its orientations."""
    return np.maximum(1.0, np.floor((1 + SHAVE) / (least_shares(demands, firsts, plate).max(axis=0) + 1e-300)))
