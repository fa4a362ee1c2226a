"""The bound for all schedules: from first prices, up a ladder of ever finer grids and less softness."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nestsched.exact.prices.ascent import Ascent
from nestsched.exact.prices.bulks import worst_roundings
from nestsched.exact.prices.channels import Sorting, holding
from nestsched.exact.prices.grid import Grid
from nestsched.exact.prices.parameters import WarmUp
from nestsched.exact.prices.records import MAX_STEPS, MAX_TICKS
from nestsched.exact.prices.relaxation import Prices, Relaxed
from nestsched.exact.prices.shop import Shop, can_be_late
from nestsched.exact.task import Clock

MOST_RATES = 400_000
# An evaluation on the next grid costs about this many times as much.
DEARER = 2.6
# Prices of time and area can bend this many times in a build's time. With shifts they can at every tick.
KNOTS = 12
# The late weight of the known schedule, times this, is the first price of time. Nights absorb delays.
FIRST_PRICE, FIRST_PRICE_WITH_SHIFTS = 1.8, 0.6


class Ladder:
    """`raise_bound` is told of each bound, and returns whether that is enough."""

    def __init__(self, shop: Shop, raise_bound: Callable[[float], bool]) -> None:
        self.shop, self._raise_bound, self._own = shop, raise_bound, shop.parameters
        self.softness, self.bound, self.rung = self._own.first_smoothing * shop.stake, -math.inf, 0
        self.relaxed = Relaxed(shop, self._grid(self._own.first_ticks * shop.horizon / shop.build_time))
        if any(track.repeats for track in self.relaxed.tracks):
            # Builds shorter than a step are slow to weigh, and weaken the bound.
            self.relaxed = Relaxed(shop, self._grid(2 * self._ticks))
        warm_ups = (
            (self._own.with_shifts, self._own.large_with_shifts)
            if shop.instance.calendars
            else (WarmUp(), self._own.large)
        )
        self._pace = warm_ups[self.relaxed.grid.count * shop.step_count > self._own.large_cells]
        if self._pace.coarse:
            self.relaxed = Relaxed(shop, self._grid(self._ticks / 2))
        self.prices = _first_prices(self.relaxed)
        self._seconds, self._enough = 0.0, False  # the time of one evaluation
        self._least_gain = self._own.least_gain

    @property
    def _most_ticks(self) -> int:
        return min(MAX_TICKS, max(32, MOST_RATES // self.shop.channel_count))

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

    def ascend(self, seconds: float, stays: Callable[["Ladder"], bool] | None = None) -> None:
        """Climb for about so long. Before a proof, `stays` says after each rung whether that will do.

        Otherwise this bound is the last word: it gets finer channels, and rungs until one closes too little of the gap.
        """
        pace, below, own = self._pace, -math.inf, self._own
        clock = self.shop.clock.part(pace.whole_share * seconds)
        self._travel(clock)
        while True:
            self._settle(self._own.stage_share * clock.left)
            if self.rung == 0 and not stays and not self._enough and self._split(clock.left):
                self._settle(self._own.stage_share * clock.left)
            if (
                self._enough
                or (stays and stays(self))
                or clock.left <= 10 * self._seconds
                or self.rung == own.last_stage
            ):
                return
            if self.rung >= 2 and self.bound - below < (0.0 if stays else own.least_rise) * (
                self.shop.upper - self.bound
            ):
                return
            below = self.bound
            self.relaxed.lift_restrictions()
            self.softness /= self._own.hardening
            self.rung += 1
            needed = pace.fewest_rounds * self._own.round * DEARER * self._seconds
            if 2 * self._ticks <= self._most_ticks and needed < clock.left:
                self._refine()
            elif pace.coarse:
                self._settle(self._own.stage_share * clock.left)
                return
            else:
                self._settle(0.5 * clock.left, 0.25 * self._own.least_gain)

    def _travel(self, clock: Clock) -> None:
        pace, shop = self._pace, self.shop
        if pace.rough:
            self._move_to(shop.sorted_by(Sorting(shop.instance, shop.build_time, rough=True)))
        for softness in pace.smoothings:
            self.softness = softness * shop.stake
            self._settle(pace.share * clock.left)
        if pace.rough:
            self._move_to(shop)
        if pace.coarse:
            self._refine()
        else:
            self.softness = self._own.first_smoothing * shop.stake

    def _settle(self, seconds: float, least_gain: float | None = None) -> None:
        """Rounds on the present rung. Each has variables that suit the prices at its start."""
        clock, relaxed, reached, own = self.shop.clock.part(seconds), self.relaxed, -math.inf, self._own
        longer = clock if least_gain else self.shop.clock.part(self._own.longer * seconds)
        while not self._enough:
            begun, count = clock.elapsed, relaxed.evaluations
            evaluations = int(np.clip(clock.left / self._seconds if self._seconds else 0, own.round / 2, own.round))
            ascent = Ascent(relaxed, self.prices, self.softness, self.spacing)
            self.prices = ascent.climb(self.prices, self.softness, evaluations, self._raise_bound)
            self.bound = relaxed.bound(self.prices)
            self._enough = self._raise_bound(self.bound)
            self._seconds = (clock.elapsed - begun) / (relaxed.evaluations - count) + 1e-9
            gain = (self.bound - reached) / max(self.shop.upper - self.bound, 1e-300)
            if gain < (least_gain or self._least_gain) or (
                clock.expired() and (gain < own.large_gain or longer.expired())
            ):
                return
            reached = self.bound

    def _split(self, seconds: float) -> bool:
        """Go on with channels as fine as time and room allow, and with prices on bulk. False if there are none."""
        shop = self.shop
        room = min(MOST_RATES / 2 / self.prices.time.size, MAX_STEPS / max(len(kind.steps) for kind in shop.kinds))
        sortings = [
            Sorting(shop.instance, shop.build_time, level)
            for level, evaluations in enumerate(self._own.split_evaluations, 1)
            if evaluations * self._seconds < seconds
        ]
        if not (sortings := [sorting for sorting in sortings if sorting.growth <= room]):
            return False
        if roundings := worst_roundings(self.relaxed, self.prices, self.softness):
            self.prices = replace(self.prices, plate=np.append(self.prices.plate, 0 * self.prices.plate, axis=0))
        self._move_to(shop.sorted_by(replace(sortings[-1], roundings=roundings)))
        self._least_gain = self._own.split_gain
        return True

    def _move_to(self, shop: Shop) -> None:
        """Go on with other recipes. Each channel starts with the prices of the one that has held its lowest builds."""
        old, self.shop, self.relaxed = self.relaxed, shop, Relaxed(shop, self.relaxed.grid)
        rows = [
            track.channels.start + holding(track.kind.channels, channel["material"], channel["low"])[0]
            for kind, track in zip(shop.kinds, old.tracks, strict=True)
            for channel in kind.channels
        ]
        self.prices = Prices(self.prices.lines, self.prices.time[rows], self.prices.plate[:, rows])
        self._seconds *= shop.step_count / old.shop.step_count

    def _refine(self) -> None:
        old, self.relaxed = self.relaxed.grid, Relaxed(self.shop, self._grid(2 * self._ticks))
        new = self.relaxed.grid
        time = [np.interp(new.times, old.times, own) * new.step / old.step for own in self.prices.time]
        plate = [[np.interp(new.times, old.times, own) for own in measure] for measure in self.prices.plate]
        self.prices = Prices(self.prices.lines, np.array(time), np.array(plate))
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
    return Prices(worth, channels, np.zeros((1, *channels.shape)))
