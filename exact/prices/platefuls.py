"""How many copies of one part a plate can hold at most. Their area alone often allows two or three times as many."""

import itertools

import numpy as np

from nestsched.compiled.arrays import Flags, Floats, Indices

FINEST_ROUNDING = 8
# Shares are shaved by this much first, so that an exact fit is never rounded up.
SHAVE = 1e-6


def most_copies(footprints: Floats, turnable: Flags, firsts: Indices, plate: tuple[float, float]) -> Floats:
    """For each part, in any mix of its footprints. They stand in rows from its index in `firsts`, and each must fit.

    By dual feasible functions, as in `packing/proofs.py`.
    """
    shares = np.stack([footprints, footprints[:, ::-1]]) / plate * (1 - SHAVE)
    possible = (shares.max(axis=2) <= 1) & np.stack([np.ones_like(turnable), turnable])
    roundings = [shares, *(np.floor(shares * (k + 1)) / k for k in range(1, FINEST_ROUNDING + 1))]
    share_of_plate = np.zeros(len(firsts))
    for along, across in itertools.product(roundings, repeat=2):
        areas = np.where(possible, along[:, :, 0] * across[:, :, 1], np.inf).min(axis=0)
        share_of_plate = np.maximum(share_of_plate, np.minimum.reduceat(areas, firsts))
    return np.maximum(1.0, np.floor((1 + SHAVE) / (share_of_plate + 1e-300)))
