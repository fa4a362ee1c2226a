"""Dual feasible functions (DFFs): how much of a plate a footprint takes if its sides are rounded.

Sides that fit beside each other still do after the rounding, so the DFF areas on a plate add up to at most one. Area
alone often allows two or three times as many parts.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from nestsched.compiled.arrays import Floats, Indices, Table
from nestsched.exact.demands import without_slivers
from nestsched.packing.proofs import in_equal_parts

# Along and across the plate, a side is rounded to so many equal parts of it. Zero leaves it as it is.
DffPair = tuple[int, int]
DFF_PAIRS: list[DffPair] = list(itertools.product(range(9), range(9)))
Rounding = Callable[[Floats], Floats]
SLIVERS = (0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45)
# Shares are shaved by this much first, so that an exact fit is never rounded up.
SHAVE = 1e-6


def dff_areas(demands: Table, plate: tuple[float, float], dff_pair: DffPair) -> Floats:
    along, across = ([_in_parts(parts)] for parts in dff_pair)
    return next(_with_rounded_sides(demands, plate, along, across))


def all_dff_areas(demands: Table, plate: tuple[float, float]) -> Iterator[Floats]:
    """Under the coarser roundings to equal parts, and under those that drop slivers."""
    roundings: list[Rounding] = [*map(_in_parts, range(6)), *(partial(without_slivers, least=own) for own in SLIVERS)]
    return _with_rounded_sides(demands, plate, roundings, roundings)


def _in_parts(parts: int) -> Rounding:
    return partial(in_equal_parts, parts=parts) if parts else np.asarray


def _with_rounded_sides(
    demands: Table, plate: tuple[float, float], along: list[Rounding], across: list[Rounding]
) -> Iterator[Floats]:
    """Under each pair. A demand has a padded `footprint` that fits, and may be `turnable`."""
    sides = np.stack([demands["footprint"], demands["footprint"][:, ::-1]]) / plate * (1 - SHAVE)
    possible = (sides.max(axis=2) <= 1) & np.stack([np.ones(len(demands), bool), demands["turnable"]])
    lengths, widths = [own(sides[..., 0]) for own in along], [own(sides[..., 1]) for own in across]
    return (np.minimum(*np.where(possible, length * width, 1.0)) for length in lengths for width in widths)


def least_shares(demands: Table, firsts: Indices, plate: tuple[float, float]) -> Floats:
    """By pair of DFFs and part, in any of its orientations. They stand in rows from its index in `firsts`."""
    return np.array([np.minimum.reduceat(dff_areas(demands, plate, own), firsts) for own in DFF_PAIRS])


def most_copies(demands: Table, firsts: Indices, plate: tuple[float, float]) -> Floats:
    """For each part, on one plate and in any mix of its orientations."""
    return np.maximum(1.0, np.floor((1 + SHAVE) / (least_shares(demands, firsts, plate).max(axis=0) + 1e-300)))
