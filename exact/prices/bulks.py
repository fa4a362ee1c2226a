"""Choosing how to measure bulk: by the rounding of footprints under which the best paths overfill plates the most."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from nestsched.compiled.arrays import Floats
from nestsched.exact.prices.channels import Roundings
from nestsched.exact.prices.platefuls import ROUNDINGS, least_shares
from nestsched.exact.prices.relaxation import Prices, Relaxed, Track

# Plates are averaged over so many ticks, so that a passing excess does not count.
WINDOW = 5
# Bulk is worth its prices if the excess is this share of all builds.
LEAST_EXCESS = 0.01


def worst_roundings(relaxed: Relaxed, prices: Prices, softness: float) -> Roundings:
    """None at all where bulk would gain too little."""
    shop, worst, total = relaxed.shop, {}, 0.0
    if shop.packing != "2d" or not relaxed.can_spread:
        return {}
    for track, spread in zip(relaxed.tracks, relaxed.spread(prices, softness), strict=True):
        for material in np.unique(track.kind.channels["material"]).tolist():
            # The first rounding is area itself.
            excesses = _excesses(track, material, spread)[1:]
            worst[track.kind.machine.id, material] = ROUNDINGS[1 + int(excesses.argmax())]
            total += excesses.max()
    return worst if total > LEAST_EXCESS * shop.build_count else {}


def _excesses(track: Track, material: int, spread: Floats) -> Floats:
    """For each rounding, in plates."""
    kind = track.kind
    ways = kind.ways[kind.material[kind.ways["line"]] == material]
    lines, firsts = np.unique(ways["line"], return_index=True)
    plates = track.rates["builds"][kind.channels["material"] == material].sum(axis=0)
    excess = least_shares(ways, firsts, kind.machine.padded_plate) @ spread[lines] - plates
    return np.asarray(np.maximum(uniform_filter1d(excess, WINDOW), 0.0).sum(axis=1))
