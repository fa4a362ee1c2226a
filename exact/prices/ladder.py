"""The bound for all schedules: from first prices, up a ladder of ever finer grids and less softness."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from nestsched.exact.prices.ascent import Ascent
from nestsched.exact.prices.grid import Grid
from nestsched.exact.prices.records import BEGIN, MAX_ROOT_TICKS, MAX_TICKS
from nestsched.exact.prices.relaxation import Prices, Relaxed
from nestsched.exact.prices.shop import Shop, can_be_late
from nestsched.exact.task import Clock

# On the first rung: ticks for a usual build, and the softness as a share of what is at stake in one. Each rung
# doubles the one and divides the other. With shifts the prices have further to go, which softness makes easier.
FIRST_TICKS, FIRST_SOFTNESS, HARDENING = 16, 0.025, 2.7
SHIFT_SOFTNESSES = (0.15, 0.06)
# Where recipe steps times ticks pass this, evaluations are dear, and the ladder takes only this share of its time.
DEAR_CELLS, DEAR_TIME_SHARE = 2e6, 0.78
# The prices then first travel on a grid half as fine, at these softnesses, each for this share of the time left.
COARSE_SOFTNESSES, COARSE_SHARE = (0.068, 0.025, 0.009), 0.2
LAST_RUNG, LEAST_RISE = 6, 0.04
MOST_RATES = 1_000_000
# An evaluation on the next grid costs about this many times as much. That grid must get so many rounds.
DEARER, FEWEST_ROUNDS, FEWEST_DEAR_ROUNDS = 2.6, 1.6, 0.6
ROUND = 60
# A rung is left once a round closes less than this share of the gap, or it has had this share of the time left.
LEAST_GAIN, RUNG_SHARE = 0.02, 0.2
# While a round closes this share, the rung may take so many times as long: prices travel badly with less softness.
LARGE_GAIN, LONGER = 0.06, 2.2
# Prices of time and area can bend this many times in a build's time. With shifts they can at every tick.
KNOTS = 12
# The late weight of the known schedule, times this, is the first price of time. Nights absorb delays.
FIRST_PRICE, FIRST_PRICE_WITH_SHIFTS = 1.8, 0.6


class Ladder:
    """`raise_bound` is told of each bound, and returns whether that is enough."""

    def __init__(self, shop: Shop, raise_bound: Callable[[float], bool]) -> None:
        self.shop, self._raise_bound = shop, raise_bound
        self.softness, self.bound, self.rung = FIRST_SOFTNESS * shop.stake, -math.inf, 0
        roots = max(int(np.count_nonzero(kind.steps["line"] == BEGIN)) for kind in shop.kinds)
        channels = sum(len(kind.channels) for kind in shop.kinds)
        self._most_ticks = min(MAX_TICKS, MAX_ROOT_TICKS // roots, max(32, MOST_RATES // channels))
        self.relaxed = Relaxed(shop, self._grid(FIRST_TICKS * shop.horizon / shop.build_time))
        if any(track.repeats for track in self.relaxed.tracks):
            # Builds shorter than a step are slow to weigh, and weaken the bound.
            self.relaxed = Relaxed(shop, self._grid(2 * self._ticks))
        cells = self.relaxed.grid.count * sum(len(kind.steps) for kind in shop.kinds)
        self._is_dear = cells > DEAR_CELLS and not shop.instance.calendars
        if self._is_dear:
            self.relaxed = Relaxed(shop, self._grid(self._ticks / 2))
        self.prices = _first_prices(self.relaxed)
        self._seconds, self._enough = 0.0, False  # the time of one evaluation

    def _grid(self, ticks: float) -> Grid:
        shop = self.shop
        self._ticks = min(max(ticks, 32.0), self._most_ticks)
        return Grid.covering(shop.instance, shop.horizon, self._ticks, shop.cap < math.inf)

    @property
    def spacing(self) -> int:
        if self.shop.instance.calendars:
            return 1
        return max(1, int(self.shop.build_time / KNOTS / self.relaxed.grid.step))

    @property
    def finer_work(self) -> float:
        """About that of an evaluation on the next grid."""
        return DEARER * self.relaxed.work / max(1, self.relaxed.evaluations)

    def ascend(
        self, seconds: float, stays: Callable[["Ladder"], bool] = lambda _: False, least_rise: float = LEAST_RISE
    ) -> None:
        """Climb for about so long, until `stays` says so after a rung, or a rung closes too little of the gap."""
        clock, below = self.shop.clock.part(DEAR_TIME_SHARE * seconds if self._is_dear else seconds), -math.inf
        if self._is_dear:
            self._travel(COARSE_SOFTNESSES, COARSE_SHARE, clock)
            self._refine()
        elif self.shop.instance.calendars:
            self._travel(SHIFT_SOFTNESSES, 0.5 * RUNG_SHARE, clock)
            self.softness = FIRST_SOFTNESS * self.shop.stake
        while True:
            self._settle(RUNG_SHARE * clock.left)
            if self._enough or stays(self) or clock.left <= 10 * self._seconds or self.rung == LAST_RUNG:
                return
            if self.rung >= 2 and self.bound - below < least_rise * (self.shop.upper - self.bound):
                return
            below = self.bound
            self.relaxed.lift_restrictions()
            self.softness /= HARDENING
            self.rung += 1
            rounds = FEWEST_DEAR_ROUNDS if self._is_dear else FEWEST_ROUNDS
            if 2 * self._ticks <= self._most_ticks and rounds * ROUND * DEARER * self._seconds < clock.left:
                self._refine()
            elif self._is_dear:
                self._settle(RUNG_SHARE * clock.left)
                return
            else:
                self._settle(0.5 * clock.left, 0.25 * LEAST_GAIN)

    def _travel(self, softnesses: Sequence[float], share: float, clock: Clock) -> None:
        """Before the first rung. Each softness has this share of the time left."""
        for softness in softnesses:
            self.softness = softness * self.shop.stake
            self._settle(share * clock.left)

    def _settle(self, seconds: float, least_gain: float = LEAST_GAIN) -> None:
        """Rounds on the present rung. Each has variables that suit the prices at its start."""
        clock, relaxed, reached = self.shop.clock.part(seconds), self.relaxed, -math.inf
        longer = self.shop.clock.part(LONGER * seconds) if least_gain == LEAST_GAIN else clock
        while not self._enough:
            begun, count = clock.elapsed, relaxed.evaluations
            evaluations = int(np.clip(clock.left / self._seconds, ROUND / 2, ROUND)) if self._seconds else ROUND // 2
            ascent = Ascent(relaxed, self.prices, self.softness, self.spacing)
            self.prices = ascent.climb(self.prices, self.softness, evaluations, self._raise_bound)
            self.bound = relaxed.bound(self.prices)
            self._enough = self._raise_bound(self.bound)
            self._seconds = (clock.elapsed - begun) / (relaxed.evaluations - count) + 1e-9
            gain = (self.bound - reached) / max(self.shop.upper - self.bound, 1e-300)
            if gain < least_gain or (clock.expired() and (gain < LARGE_GAIN or longer.expired())):
                return
            reached = self.bound

    def _refine(self) -> None:
        old, self.relaxed = self.relaxed.grid, Relaxed(self.shop, self._grid(2 * self._ticks))
        new = self.relaxed.grid
        time = [np.interp(new.times, old.times, own) * new.step / old.step for own in self.prices.time]
        area = [np.interp(new.times, old.times, own) for own in self.prices.area]
        self.prices = Prices(self.prices.lines, np.array(time), np.array(area))
        self._seconds *= DEARER


def _first_prices(relaxed: Relaxed) -> Prices:
    """An hour is worth the weight that it would delay in the known schedule, and a part its hours and cost at best."""
    shop, grid = relaxed.shop, relaxed.grid
    line, end, late = shop.known_ends
    weight = relaxed.lines["weight"][line] / grid.step
    edges = np.append(grid.times, np.inf)
    delayed = np.clip(end + shop.build_time / 2, grid.origin, grid.times[-1])
    late_weight = np.histogram(delayed, edges, weights=weight * (late > 0))[0]
    width = int(np.clip(shop.build_time / grid.step, 1, grid.count))
    later = np.convolve(np.cumsum(late_weight[::-1])[::-1], np.ones(width) / width)[width - 1 :]
    share = FIRST_PRICE_WITH_SHIFTS if shop.instance.calendars else FIRST_PRICE
    hourly = later * share / len(shop.instance.machines)
    if not any(map(can_be_late, shop.parts)):
        hourly += 1.0
    time, lines = hourly * grid.step, relaxed.lines
    worth = np.full(len(lines), np.inf)
    for tick in (*np.linspace(0, grid.count - 1, 100), np.clip(lines["due"], 0, grid.count - 1)):
        own = np.interp(tick, np.arange(grid.count), hourly) * shop.sizes
        worth = np.minimum(worth, own + lines["weight"] * np.maximum(0.0, tick - lines["due"]))
    channels = np.tile(time, (relaxed.channel_count, 1))
    return Prices(worth, channels, np.zeros_like(channels))
