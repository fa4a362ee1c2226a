"""Separation: choosing the dual feasible functions that the best paths violate the most. Any choice is valid."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from nestsched.compiled.arrays import Floats
from nestsched.exact.lagrangian.build_classes import DffPairs
from nestsched.exact.lagrangian.dual_feasible import DFF_PAIRS, least_shares
from nestsched.exact.lagrangian.relaxation import Multipliers, Relaxation, Subproblem

# Plates are averaged over so many ticks, so that a passing excess does not count.
WINDOW = 5
# DFF area is worth its multipliers if the excess is this share of all builds.
LEAST_EXCESS = 0.01


def most_violated_dffs(relaxation: Relaxation, multipliers: Multipliers, smoothing: float) -> DffPairs:
    """None at all where DFF area would gain too little."""
    shop, worst, total = relaxation.shop, {}, 0.0
    if shop.packing != "2d" or not relaxation.can_spread:
        return {}
    for subproblem, spread in zip(relaxation.subproblems, relaxation.spread(multipliers, smoothing), strict=True):
        for material in np.unique(subproblem.kind.classes["material"]).tolist():
            # The first rounding is area itself.
            excesses = _excesses(subproblem, material, spread)[1:]
            worst[subproblem.kind.machine.id, material] = DFF_PAIRS[1 + int(excesses.argmax())]
            total += excesses.max()
    return worst if total > LEAST_EXCESS * shop.build_count else {}


def _excesses(subproblem: Subproblem, material: int, spread: Floats) -> Floats:
    """For each rounding, in plates."""
    kind = subproblem.kind
    demands = kind.demands[kind.material[kind.demands["line"]] == material]
    lines, firsts = np.unique(demands["line"], return_index=True)
    plates = subproblem.duals["builds"][kind.classes["material"] == material].sum(axis=0)
    excess = least_shares(demands, firsts, kind.machine.padded_plate) @ spread[lines] - plates
    return np.asarray(np.maximum(uniform_filter1d(excess, WINDOW), 0.0).sum(axis=1))
