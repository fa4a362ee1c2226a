"""Raising the bound: L-BFGS on the soft bound, in variables in which it is well behaved."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import optimize, sparse
from threadpoolctl import ThreadpoolController

from nestsched.compiled.arrays import Floats
from nestsched.exact.prices.relaxation import Prices, Relaxed

# How far one unit of a variable moves a price, in softnesses: for time in one channel; on one kind, finely and
# over a few builds; on all kinds at once; and for area.
OWN_TIME, FINE_TIME, COARSE_TIME, COMMON_TIME, AREA = 0.35, 1.3, 1.0, 10.0, 0.7
COARSE_BUILDS = 2.5
# A line's variable grows with this power of its size, and shrinks with that of its quantity.
SIZE_POWER, QUANTITY_POWER = 0.45, 0.4
MEMORY = 12
_POOLS = ThreadpoolController()


class _Enough(Exception):
    pass


class Ascent:
    """A change in the price of time or area carries the prices of the parts along that use it at `prices`.

    Without that, the prices could rise only in tiny turns. Prices of time and area are linear between knots
    that lie `spacing` ticks apart.
    """

    def __init__(self, relaxed: Relaxed, prices: Prices, softness: float, spacing: int) -> None:
        self.relaxed = relaxed
        shop, step, channels = relaxed.shop, relaxed.grid.step, relaxed.channel_count
        fine = _hats(relaxed.grid.count, spacing)
        coarse = _hats(relaxed.grid.count, max(1, int(COARSE_BUILDS * shop.build_time / step)))

        uses_time, uses_area = self._uses(prices, softness)

        def moving(which: sparse.sparray, hats: sparse.sparray, share: float) -> sparse.sparray:
            moves = sparse.kron(which, hats)
            return moves * share * np.sqrt(moves.shape[1] / shop.build_count)

        each, together = sparse.eye_array(channels), sparse.csr_array(np.ones((channels, 1)))
        by_kind = sparse.csr_array(sparse.block_diag([np.ones((len(kind.channels), 1)) for kind in shop.kinds]))
        parts = [moving(each, fine, OWN_TIME), moving(by_kind, fine, FINE_TIME), moving(by_kind, coarse, COARSE_TIME)]
        parts.append(moving(together, coarse, COMMON_TIME))
        time, area = sparse.hstack(parts) * step / shop.build_time, moving(each, fine, AREA)
        own = (shop.sizes / shop.sizes.mean() + 0.1) ** SIZE_POWER / relaxed.quantity**QUANTITY_POWER
        blocks = [[sparse.diags_array(own), uses_time @ time, uses_area @ area], [None, time, None], [None, None, area]]
        self._moves = sparse.block_array(blocks, format="csr")
        self._slopes = self._moves.T.tocsr()
        self._knots = np.minimum(spacing * np.arange(fine.shape[1]), relaxed.grid.count - 1)
        self._area_unit = area.max()

    def _uses(self, prices: Prices, softness: float) -> tuple[sparse.sparray, sparse.sparray]:
        """Each line's time and area, by channel and tick, where it mostly ends."""
        relaxed, shop = self.relaxed, self.relaxed.shop
        relaxed.soft_bound(prices, softness)
        total = np.sum([track.lines["usage"] for track in relaxed.tracks], axis=0)
        columns = []
        for track in relaxed.tracks:
            used, kind = np.flatnonzero(track.lines["usage"] > 1e-6), track.kind
            usage = track.lines["usage"][used]
            tick = np.round(track.lines["usage_ticks"][used] / usage)
            place, share = (
                (track.channels.start + track.lines["channel"][used]) * relaxed.grid.count + tick,
                usage / total[used],
            )
            columns.append((used, place, share * kind.least("time")[used], share * kind.least("area")[used]))
        line, place, time, area = np.concatenate(columns, axis=1)
        at, shape = (line.astype(int), place.astype(int)), (len(shop.parts), prices.time.size)
        return sparse.csr_array((time / relaxed.grid.step, at), shape), sparse.csr_array((area, at), shape)

    def climb(
        self, prices: Prices, softness: float, evaluations: int, enough: Callable[[float], bool] = lambda _: False
    ) -> Prices:
        """Better prices. It ends early once a soft bound is `enough`."""
        relaxed, count, shape = self.relaxed, len(prices.lines), prices.time.shape
        start = np.concatenate([prices.lines, prices.time.ravel(), prices.area.ravel()])
        best, best_value, spent = prices, -np.inf, 0

        def loss(variables: Floats) -> tuple[float, Floats]:
            nonlocal best, best_value, spent
            lines, time, area = np.split(
                start + softness * (self._moves @ variables), [count, count + prices.time.size]
            )
            tried = Prices(lines, time.reshape(shape), np.maximum(area, 0.0).reshape(shape))
            value, slopes = relaxed.soft_bound(tried, softness)
            if value > best_value:
                best, best_value = tried, value
            if (spent := spent + 1) >= evaluations or enough(value):
                raise _Enough
            flat = np.concatenate([slopes.lines, slopes.time.ravel(), slopes.area.ravel()])
            return -value / softness, self._slopes @ -flat

        lowest = np.full(self._moves.shape[1], -np.inf)
        lowest[-shape[0] * len(self._knots) :] = prices.area[:, self._knots].ravel() / (-softness * self._area_unit)
        bounds, options = optimize.Bounds(lowest), {"maxcor": MEMORY, "ftol": 0.0, "gtol": 0.0}
        # The vectors are too short for BLAS threads to pay, and they would spin on the cores of our own.
        with suppress(_Enough), _POOLS.limit(limits=1, user_api="blas"):
            optimize.minimize(loss, np.zeros(len(lowest)), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return best


def _hats(count: int, spacing: int) -> sparse.sparray:
    """Linear interpolation, from knots to ticks."""
    ticks = np.arange(count)
    left, share = ticks // spacing, ticks % spacing / spacing
    return sparse.csr_array((np.r_[1 - share, share], (np.r_[ticks, ticks], np.r_[left, left + 1])))
