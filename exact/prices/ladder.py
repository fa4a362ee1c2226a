"""The bound for all schedules: from first prices, up a ladder of ever finer grids and less softness."""

import math
from collections.abc import Callable

import numpy as np

from nestsched.exact.prices.ascent import Ascent
from nestsched.exact.prices.grid import Grid
from nestsched.exact.prices.records import BEGIN, MAX_ROOT_TICKS, MAX_TICKS
from nestsched.exact.prices.relaxation import Prices, Relaxed
from nestsched.exact.prices.shop import Shop

# On the first rung: ticks for a build, and the softness as a share of what is at stake in one. Each rung doubles
# the one and divides the other.
FIRST_TICKS, FIRST_SOFTNESS, HARDENING = 16, 0.025, 2.7
# An evaluation on the next grid costs about this many times as much.
DEARER = 3.3
ROUND = 60
# Prices of time and area can bend this many times in a build's time. With shifts they can at every tick.
KNOTS = 3
# The late weight of the known schedule, times this, is the first price of time. Nights absorb delays.
FIRST_PRICE, FIRST_PRICE_WITH_SHIFTS = 1.5, 0.6


class Ladder:
    """`raise_bound` is told of each bound, and returns whether that is enough."""

    def __init__(self, shop: Shop, raise_bound: Callable[[float], bool]) -> None:
        self.shop, self._raise_bound = shop, raise_bound
        self.softness, self.bound, self.work = FIRST_SOFTNESS * shop.stake, -math.inf, 0
        roots = max(int(np.count_nonzero(kind.steps["line"] == BEGIN)) for kind in shop.kinds)
        self._most_ticks = min(MAX_TICKS, MAX_ROOT_TICKS // roots)
        self.relaxed = Relaxed(shop, self._grid(FIRST_TICKS * shop.horizon / shop.build_time))
        self.prices = _first_prices(self.relaxed)
        self.seconds = 0.0  # of one evaluation

    def _grid(self, ticks: float) -> Grid:
        shop = self.shop
        self._ticks = min(max(ticks, 32.0), self._most_ticks)
        return Grid.covering(shop.instance, shop.horizon, self._ticks, shop.cap < math.inf)

    @property
    def can_refine(self) -> bool:
        return 2 * self._ticks <= self._most_ticks

    @property
    def spacing(self) -> int:
        if self.shop.instance.start_windows:
            return 1
        return max(1, int(self.shop.build_time / KNOTS / self.relaxed.grid.step))

    def climb(self, evaluations: int = ROUND) -> float:
        """One round on the present rung. Returns what it gained."""
        clock, relaxed = self.shop.clock, self.relaxed
        begun, before, count = clock.elapsed, self.bound, relaxed.evaluations
        ascent = Ascent(relaxed, self.prices, self.softness, self.spacing)
        self.prices = ascent.climb(self.prices, evaluations, self._raise_bound)
        self.bound = relaxed.bound(self.prices)
        self._raise_bound(self.bound)
        self.seconds = (clock.elapsed - begun) / (relaxed.evaluations - count)
        return self.bound - before

    def step_up(self, finer: bool) -> None:
        self.softness /= HARDENING
        if not finer:
            return
        old, self.relaxed = self.relaxed.grid, Relaxed(self.shop, self._grid(2 * self._ticks))
        new, spacing = self.relaxed.grid, self.spacing
        time = [np.interp(new.times, old.times, own) * new.step / old.step for own in self.prices.time]
        knots = np.append(new.times[:-1:spacing], new.times[-1])
        area = [np.interp(new.times, knots, np.interp(knots, old.times, own)) for own in self.prices.area]
        self.prices = Prices(self.prices.lines, np.array(time), np.array(area))


def _first_prices(relaxed: Relaxed) -> Prices:
    """An hour is worth the weight that it would delay in the known schedule, and a part its hours and its cost."""
    shop, grid = relaxed.shop, relaxed.grid
    line, end, late = shop.known_ends
    weight = relaxed.lines["weight"][line] / grid.step
    edges = np.append(grid.times, np.inf)
    late_weight = np.histogram(np.minimum(end + shop.build_time / 2, grid.times[-1]), edges, weights=weight * (late > 0))[0]
    width = int(np.clip(shop.build_time / grid.step, 1, grid.count))
    later = np.convolve(np.cumsum(late_weight[::-1])[::-1], np.ones(width) / width)[width - 1 :]
    share = FIRST_PRICE_WITH_SHIFTS if shop.instance.start_windows else FIRST_PRICE
    hourly = later * share / len(shop.instance.machines)
    worth = weight * late + 1.1 * np.interp(end, grid.times, hourly) * shop.sizes[line]
    time = np.tile(hourly * grid.step, (relaxed.channel_count, 1))
    return Prices(np.bincount(line, worth) / relaxed.quantity, time, np.zeros_like(time))
