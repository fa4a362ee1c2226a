"""Raising the bound: L-BFGS on the soft bound, in variables in which it is well behaved."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import sparse
from threadpoolctl import ThreadpoolController

from nestsched.compiled.arrays import Floats
from nestsched.exact.prices.descent import Descent
from nestsched.exact.prices.relaxation import Prices, Relaxed

# How far one unit of a variable moves a price, in softnesses: in one channel and on one kind, each finely and over
# a few builds; and on all kinds at once.
TIME_MOVES, AREA_MOVES = (0.3, 1.1, 1.3, 1.0, 10.0), (0.35, 0.8, 0.3, 0.7, 4.0)
# Bulk moves like area, by this share.
BULK_MOVE = 0.7
COARSE_BUILDS = 2.5
# A line's variable grows with this power of its size, and shrinks with that of its quantity.
SIZE_POWER, QUANTITY_POWER = 0.45, 0.4
_POOLS = ThreadpoolController()


class _Enough(Exception):
    pass


class Ascent:
    """A change in the price of time or area carries the prices of the parts along that use it at `prices`.

    Without that, the prices could rise only in tiny turns. Changes in the prices of time and area are linear between
    knots that lie `spacing` ticks apart.
    """

    def __init__(self, relaxed: Relaxed, prices: Prices, softness: float, spacing: int) -> None:
        self.relaxed = relaxed
        shop, step, channels = relaxed.shop, relaxed.grid.step, relaxed.channel_count
        fine = _hats(relaxed.grid.count, spacing)
        coarse = _hats(relaxed.grid.count, max(1, int(COARSE_BUILDS * shop.build_time / step)))
        by_kind = sparse.block_diag([np.ones((len(kind.channels), 1)) for kind in shop.kinds])
        pairs = (
            (sparse.eye_array(channels), fine),
            (sparse.eye_array(channels), coarse),
            (by_kind, fine),
            (by_kind, coarse),
            (np.ones((channels, 1)), coarse),
        )
        levels = [sparse.csr_array(sparse.kron(which, hats, "csr")) for which, hats in pairs]
        time, area = (
            sparse.hstack(
                [
                    own * (share * np.sqrt(own.shape[1] / shop.build_count))
                    for own, share in zip(levels, moves, strict=True)
                ]
            )
            for moves in (TIME_MOVES, AREA_MOVES)
        )
        time *= step / shop.build_time
        own = (shop.sizes / shop.sizes.mean() + 0.1) ** SIZE_POWER / relaxed.quantity**QUANTITY_POWER
        uses_time, uses_area = self._uses(prices, softness)
        moves = sparse.block_diag([time, area, BULK_MOVE * area][: 1 + len(prices.plate)], "csr")
        uses = sparse.hstack([uses_time, uses_area, sparse.csr_array(uses_area.shape)][: 1 + len(prices.plate)], "csr")
        self._moves = sparse.block_array([[sparse.diags_array(own), uses @ moves], [None, moves]], format="csr")

    def _uses(self, prices: Prices, softness: float) -> tuple[sparse.sparray, sparse.sparray]:
        """Each line's time and area, by channel and tick, where it mostly ends. Area counts where it has a price."""
        relaxed, shop = self.relaxed, self.relaxed.shop
        relaxed.soft_bound(prices, softness)
        total = np.sum([track.lines["usage"] for track in relaxed.tracks], axis=0)
        columns = []
        for track in relaxed.tracks:
            used, kind = np.flatnonzero(track.lines["usage"] > 1e-6), track.kind
            usage, tick = track.lines["usage"][used], track.lines["usage_ticks"][used]
            place = (track.channels.start + track.lines["channel"][used]) * relaxed.grid.count + np.round(tick / usage)
            share = usage / total[used]
            columns.append((used, place, share * kind.least("time")[used], share * kind.least("area")[used]))
        line, place, time, area = np.concatenate(columns, axis=1)
        at, shape = (line.astype(int), place.astype(int)), (len(shop.parts), prices.time.size)
        area *= _slope(_unrounded(prices.plate[0].ravel()[at[1]], softness), softness)
        return sparse.csr_array((time / relaxed.grid.step, at), shape), sparse.csr_array((area, at), shape)

    def climb(
        self, prices: Prices, softness: float, evaluations: int, enough: Callable[[float], bool] = lambda _: False
    ) -> Prices:
        """Better prices. It ends early once a soft bound is `enough`; hasty ones are no bounds, and do not count."""
        relaxed, count, shape = self.relaxed, len(prices.lines), prices.time.shape
        # Neither time nor area may have a price below zero.
        widths = np.full(prices.time.size + prices.plate.size, softness)
        widths[: prices.time.size] *= relaxed.grid.step / relaxed.shop.build_time
        start = np.append(prices.lines, _unrounded(np.append(prices.time, prices.plate), widths))
        best, best_value, spent = prices, -np.inf, 0

        def loss(variables: Floats, hasty: bool = False) -> tuple[float, Floats]:
            nonlocal best, best_value, spent
            lines, others = np.split(start + softness * (self._moves @ variables), [count])
            slope = _slope(others, widths)
            rates = np.maximum(others, widths * slope**2).reshape(-1, *shape)
            tried = Prices(lines, rates[0], rates[1:])
            value, slopes = relaxed.soft_bound(tried, softness, hasty)
            spent += 1
            if not hasty:
                if value > best_value:
                    best, best_value = tried, value
                if spent >= evaluations or enough(value):
                    raise _Enough
            flat = np.append(slopes.lines, np.append(slopes.time, slopes.plate) * slope)
            return -value / softness, -flat @ self._moves

        own = relaxed.shop.parameters
        descent, moved, period = Descent(np.zeros(self._moves.shape[1])), True, own.periods[0]
        # The vectors are too short for BLAS threads to pay, and they would spin on the cores of our own.
        with suppress(_Enough), _POOLS.limit(limits=1, user_api="blas"):
            descent.take_up(loss)
            missed = relaxed.shortlist(softness)
            while moved:
                hasty, until = missed < own.most_missed, min(spent + period, evaluations)
                while moved and spent < until:
                    moved = descent.step(partial(loss, hasty=hasty))
                if hasty or not moved:
                    descent.take_up(loss)
                missed = relaxed.shortlist(softness)
                period = min(2 * period, own.periods[1]) if hasty and missed < own.few_missed else own.periods[0]
        return best


def _slope(unrounded: Floats, width: Floats | float) -> Floats:
    """A price of time or area is a variable that is rounded off towards zero, so that it needs no bound."""
    return np.clip(0.5 + 0.5 * unrounded / width, 0.0, 1.0)


def _unrounded(price: Floats, width: Floats | float) -> Floats:
    """Never so low that the price could not rise again."""
    return np.where(price > width, price, np.maximum(2 * np.sqrt(price * width), 0.3 * width) - width)


def _hats(count: int, spacing: int) -> sparse.sparray:
    """Linear interpolation, from knots to ticks."""
    ticks = np.arange(count)
    left, share = ticks // spacing, ticks % spacing / spacing
    return sparse.csr_array((np.r_[1 - share, share], (np.r_[ticks, ticks], np.r_[left, left + 1])))
