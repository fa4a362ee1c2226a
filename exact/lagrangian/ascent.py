"""Dual ascent: L-BFGS on the smoothed Lagrangian function, in preconditioned variables.

Any multipliers give a valid bound, so nothing here needs to converge. Values from partial pricing are never reported.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import sparse
from threadpoolctl import ThreadpoolController

from nestsched.compiled.arrays import Floats
from nestsched.exact.lagrangian.lbfgs import Lbfgs
from nestsched.exact.lagrangian.relaxation import Multipliers, Relaxation

# How far one unit of a variable moves a multiplier, in smoothings: in one class and on one kind, each finely and over
# a few builds; and on all kinds at once.
TIME_MOVES, AREA_MOVES = (0.3, 1.1, 1.3, 1.0, 10.0), (0.35, 0.8, 0.3, 0.7, 4.0)
# DFF area moves like area, by this share.
DFF_AREA_MOVE = 0.7
COARSE_BUILDS = 2.5
# A line's variable grows with this power of its size, and shrinks with that of its quantity.
SIZE_POWER, QUANTITY_POWER = 0.45, 0.4
_POOLS = ThreadpoolController()


class _Enough(Exception):
    pass


class Ascent:
    """A change in a multiplier of time or area carries along those of the parts that use it at `multipliers`.

    Without that, they could rise only in tiny turns. Changes in the multipliers of time and area are linear between
    knots that lie `spacing` ticks apart.
    """

    def __init__(self, relaxation: Relaxation, multipliers: Multipliers, smoothing: float, spacing: int) -> None:
        self.relaxation = relaxation
        shop, step, classes = relaxation.shop, relaxation.grid.step, relaxation.class_count
        fine = _hats(relaxation.grid.count, spacing)
        coarse = _hats(relaxation.grid.count, max(1, int(COARSE_BUILDS * shop.build_time / step)))
        by_kind = sparse.block_diag([np.ones((len(kind.classes), 1)) for kind in shop.kinds])
        each, every = sparse.eye_array(classes), np.ones((classes, 1))
        pairs = ((each, fine), (each, coarse), (by_kind, fine), (by_kind, coarse), (every, coarse))
        levels = [sparse.csr_array(sparse.kron(which, hats, "csr")) for which, hats in pairs]
        scales = np.sqrt([level.shape[1] / shop.build_count for level in levels])
        time, area = (
            sparse.hstack([own * float(share) for own, share in zip(levels, scales * moves, strict=True)])
            for moves in (TIME_MOVES, AREA_MOVES)
        )
        time *= step / shop.build_time
        own = (shop.sizes / shop.sizes.mean() + 0.1) ** SIZE_POWER / relaxation.quantity**QUANTITY_POWER
        uses_time, uses_area = self._uses(multipliers, smoothing)
        moves = sparse.block_diag([time, area, DFF_AREA_MOVE * area][: 1 + len(multipliers.plate)], "csr")
        uses = sparse.hstack(
            [uses_time, uses_area, sparse.csr_array(uses_area.shape)][: 1 + len(multipliers.plate)], "csr"
        )
        self._moves = sparse.block_array([[sparse.diags_array(own), uses @ moves], [None, moves]], format="csr")
        self._moves_back = self._moves.T

    def _uses(self, multipliers: Multipliers, smoothing: float) -> tuple[sparse.sparray, sparse.sparray]:
        """Each line's time and area, by class and tick, where it mostly ends. Area counts where it has a multiplier."""
        relaxation, shop = self.relaxation, self.relaxation.shop
        relaxation.smoothed_bound(multipliers, smoothing)
        total = np.sum([subproblem.lines["usage"] for subproblem in relaxation.subproblems], axis=0)
        columns = []
        for subproblem in relaxation.subproblems:
            used, kind = np.flatnonzero(subproblem.lines["usage"] > 1e-6), subproblem.kind
            usage, tick = subproblem.lines["usage"][used], subproblem.lines["usage_ticks"][used]
            place = (
                subproblem.classes.start + subproblem.lines["build_class"][used]
            ) * relaxation.grid.count + np.round(tick / usage)
            share = usage / total[used]
            columns.append((used, place, share * kind.least("time")[used], share * kind.least("area")[used]))
        line, place, time, area = np.concatenate(columns, axis=1)
        at, shape = (line.astype(int), place.astype(int)), (len(shop.parts), multipliers.time.size)
        area *= _slope(_unrounded(multipliers.plate[0].ravel()[at[1]], smoothing), smoothing)
        return sparse.csr_array((time / relaxation.grid.step, at), shape), sparse.csr_array((area, at), shape)

    def climb(
        self,
        multipliers: Multipliers,
        smoothing: float,
        evaluations: int,
        enough: Callable[[float], bool] = lambda _: False,
    ) -> Multipliers:
        """Better multipliers. It ends once a smoothed bound is `enough`; values from partial pricing do not count."""
        relaxation, count, shape = self.relaxation, len(multipliers.lines), multipliers.time.shape
        # Neither time nor area may have a multiplier below zero.
        widths = np.full(multipliers.time.size + multipliers.plate.size, smoothing)
        widths[: multipliers.time.size] *= relaxation.grid.step / relaxation.shop.build_time
        start = np.append(multipliers.lines, _unrounded(np.append(multipliers.time, multipliers.plate), widths))
        best, best_value, spent = multipliers, -np.inf, 0

        def objective(variables: Floats, partially: bool = False) -> tuple[float, Floats]:
            nonlocal best, best_value, spent
            point = start + smoothing * (self._moves @ variables)
            lines, others = point[:count], point[count:]
            slope = _slope(others, widths)
            duals = np.maximum(others, widths * slope**2).reshape(-1, *shape)
            tried = Multipliers(lines, duals[0], duals[1:])
            value, slopes = relaxation.smoothed_bound(tried, smoothing, partially)
            spent += 1
            if not partially:
                if value > best_value:
                    best, best_value = tried, value
                if spent >= evaluations or enough(value):
                    raise _Enough
            flat = np.concatenate((slopes.lines, slopes.time, slopes.plate), axis=None)
            flat[count:] *= slope
            return -value / smoothing, self._moves_back @ -flat

        own = relaxation.shop.parameters
        lbfgs, moved, period = Lbfgs(np.zeros(self._moves.shape[1])), True, own.periods[0]
        # The vectors are too short for BLAS threads to pay, and they would spin on the cores of our own.
        with suppress(_Enough), _POOLS.limit(limits=1, user_api="blas"):
            lbfgs.take_up(objective)
            missed = relaxation.shortlist(smoothing)
            while moved:
                partially, until = missed < own.most_missed, min(spent + period, evaluations)
                while moved and spent < until:
                    moved = lbfgs.step(partial(objective, partially=partially))
                if partially or not moved:
                    lbfgs.take_up(objective)
                missed = relaxation.shortlist(smoothing)
                period = min(2 * period, own.periods[1]) if partially and missed < own.few_missed else own.periods[0]
        return best


def _slope(unrounded: Floats, width: Floats | float) -> Floats:
    """A multiplier of time or area is a variable that is rounded off towards zero, so that it needs no bound."""
    return np.minimum(np.maximum(0.5 + 0.5 * unrounded / width, 0.0), 1.0)


def _unrounded(multiplier: Floats, width: Floats | float) -> Floats:
    """Never so low that the multiplier could not rise again."""
    return np.where(multiplier > width, multiplier, np.maximum(2 * np.sqrt(multiplier * width), 0.3 * width) - width)


def _hats(count: int, spacing: int) -> sparse.sparray:
    """Linear interpolation, from knots to ticks."""
    ticks = np.arange(count)
    left, share = ticks // spacing, ticks % spacing / spacing
    return sparse.csr_array((np.r_[1 - share, share], (np.r_[ticks, ticks], np.r_[left, left + 1])))
