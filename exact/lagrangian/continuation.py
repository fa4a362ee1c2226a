"""The root bound by continuation: from first multipliers, through ever finer grids and less smoothing.

Each stage starts from the multipliers of the last. What it reports is the Lagrangian function without smoothing, which
is a bound on any grid.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nestsched.exact.lagrangian.ascent import Ascent
from nestsched.exact.lagrangian.build_classes import Classification, holding
from nestsched.exact.lagrangian.grid import Grid
from nestsched.exact.lagrangian.parameters import WarmUp
from nestsched.exact.lagrangian.records import MAX_NODES, MAX_TICKS
from nestsched.exact.lagrangian.relaxation import Multipliers, Relaxation
from nestsched.exact.lagrangian.separation import most_violated_dffs
from nestsched.exact.lagrangian.shop import Shop, can_be_late
from nestsched.exact.task import Clock

MOST_DUALS = 400_000
# The multipliers of so few lines have no way to go that a warm-up would shorten.
FEW_LINES = 6
# An evaluation on the next grid costs about this many times as much.
DEARER = 2.6
# Multipliers of time and area can bend this many times in a build's time. With shifts they can at every tick.
KNOTS = 12
# The late weight of the known schedule, times this, is the first multiplier of time. Nights absorb delays.
FIRST_MULTIPLIER, FIRST_MULTIPLIER_WITH_SHIFTS = 1.8, 0.6


class Continuation:
    """`raise_bound` is told of each bound, and returns whether that is enough."""

    def __init__(self, shop: Shop, raise_bound: Callable[[float], bool]) -> None:
        self.shop, self._raise_bound, self._tuning = shop, raise_bound, shop.parameters
        self.smoothing, self.bound, self.stage = self._tuning.first_smoothing * shop.stake, -math.inf, 0
        self.relaxation = Relaxation(shop, self._grid(self._tuning.first_ticks * shop.horizon / shop.build_time))
        if any(subproblem.repeats for subproblem in self.relaxation.subproblems):
            # Builds shorter than a step are slow to weigh, and weaken the bound.
            self.relaxation = Relaxation(shop, self._grid(2 * self._ticks))
        own, is_large = self._tuning, self.relaxation.grid.count * shop.node_count > self._tuning.large_cells
        small, large = (own.with_shifts, own.large_with_shifts) if shop.instance.calendars else (WarmUp(), own.large)
        self._warm_up = large if is_large else small if len(shop.parts) > FEW_LINES else WarmUp()
        if self._warm_up.coarse:
            self.relaxation = Relaxation(shop, self._grid(self._ticks / 2))
        self.multipliers = _first_multipliers(self.relaxation)
        self._seconds, self._enough = 0.0, False  # the time of one evaluation
        self._least_gain = self._tuning.least_gain

    @property
    def _most_ticks(self) -> int:
        return min(MAX_TICKS, max(32, MOST_DUALS // self.shop.class_count))

    def _grid(self, ticks: float) -> Grid:
        shop = self.shop
        self._ticks = min(max(ticks, 32.0), self._most_ticks)
        return Grid.covering(shop.instance, shop.horizon, self._ticks, shop.cap < math.inf)

    @property
    def spacing(self) -> int:
        if self.shop.instance.calendars:
            return 1
        return max(1, int(self.shop.build_time / KNOTS / self.relaxation.grid.step))

    @property
    def finer_work(self) -> float:
        """About that of an evaluation on the next grid."""
        return DEARER * self.relaxation.work / max(1, self.relaxation.evaluations)

    def ascend(self, seconds: float, stays: Callable[["Continuation"], bool] | None = None) -> None:
        """Climb for about so long. Before a proof, `stays` says after each stage whether that will do.

        Otherwise this bound is the last word: it gets finer classes, and stages until one closes too little of the gap.
        """
        warm_up, below, own = self._warm_up, -math.inf, self._tuning
        clock = self.shop.clock.part(warm_up.whole_share * seconds)
        self._run_warm_up(clock)
        while True:
            self._settle(self._tuning.stage_share * clock.left)
            if self.stage == 0 and not stays and not self._enough and self._split(clock.left):
                self._settle(self._tuning.stage_share * clock.left)
            if self._enough or (stays and stays(self)) or clock.left <= 10 * self._seconds:
                return
            least_rise = (0.0 if stays else own.least_rise) * (self.shop.upper - self.bound)
            if self.stage == own.last_stage or (self.stage >= 2 and self.bound - below < least_rise):
                return
            below = self.bound
            self.relaxation.lift_restrictions()
            self.smoothing /= self._tuning.hardening
            self.stage += 1
            needed = warm_up.fewest_rounds * self._tuning.round * DEARER * self._seconds
            if 2 * self._ticks <= self._most_ticks and needed < clock.left:
                self._refine()
            elif warm_up.coarse:
                self._settle(self._tuning.stage_share * clock.left)
                return
            else:
                self._settle(0.5 * clock.left, 0.25 * self._tuning.least_gain)

    def _run_warm_up(self, clock: Clock) -> None:
        warm_up, shop = self._warm_up, self.shop
        if warm_up.rough:
            self._move_to(shop.classified_by(Classification(shop.instance, shop.build_time, rough=True)))
        for smoothing in warm_up.smoothings:
            self.smoothing = smoothing * shop.stake
            self._settle(warm_up.share * clock.left)
        if warm_up.rough:
            self._move_to(shop)
        if warm_up.coarse:
            self._refine()
        else:
            self.smoothing = self._tuning.first_smoothing * shop.stake

    def _settle(self, seconds: float, least_gain: float | None = None) -> None:
        """Rounds on the present stage. Each has variables that suit the multipliers at its start."""
        clock, relaxation, reached, own = self.shop.clock.part(seconds), self.relaxation, -math.inf, self._tuning
        longer = clock if least_gain else self.shop.clock.part(self._tuning.longer * seconds)
        while not self._enough:
            begun, count = clock.elapsed, relaxation.evaluations
            evaluations = int(np.clip(clock.left / self._seconds if self._seconds else 0, own.round / 2, own.round))
            ascent = Ascent(relaxation, self.multipliers, self.smoothing, self.spacing)
            self.multipliers = ascent.climb(self.multipliers, self.smoothing, evaluations, self._raise_bound)
            self.bound = relaxation.bound(self.multipliers)
            self._enough = self._raise_bound(self.bound)
            self._seconds = (clock.elapsed - begun) / (relaxation.evaluations - count) + 1e-9
            gain = (self.bound - reached) / max(self.shop.upper - self.bound, 1e-300)
            if gain < (least_gain or self._least_gain) or (
                clock.expired() and (gain < own.large_gain or longer.expired())
            ):
                return
            reached = self.bound

    def _split(self, seconds: float) -> bool:
        """Go on with classes as fine as time and room allow, and with multipliers on DFFs. False if there are none."""
        shop = self.shop
        room = min(MOST_DUALS / 2 / self.multipliers.time.size, MAX_NODES / max(len(kind.nodes) for kind in shop.kinds))
        levels = [
            level for level, needed in enumerate(self._tuning.split_evaluations, 1) if needed * self._seconds < seconds
        ]
        finer = [Classification(shop.instance, shop.build_time, level) for level in levels]
        if not (finer := [own for own in finer if own.growth <= room]):
            return False
        if dff_pairs := most_violated_dffs(self.relaxation, self.multipliers, self.smoothing):
            self.multipliers = replace(
                self.multipliers, plate=np.append(self.multipliers.plate, 0 * self.multipliers.plate, axis=0)
            )
        self._move_to(shop.classified_by(replace(finer[-1], dff_pairs=dff_pairs)))
        self._least_gain = self._tuning.split_gain
        return True

    def _move_to(self, shop: Shop) -> None:
        """Go on with other knapsack trees. Each class starts with the multipliers of the one with its lowest builds."""
        old, self.shop, self.relaxation = self.relaxation, shop, Relaxation(shop, self.relaxation.grid)
        rows = [
            subproblem.classes.start + holding(subproblem.kind.classes, build_class["material"], build_class["low"])[0]
            for kind, subproblem in zip(shop.kinds, old.subproblems, strict=True)
            for build_class in kind.classes
        ]
        self.multipliers = Multipliers(
            self.multipliers.lines, self.multipliers.time[rows], self.multipliers.plate[:, rows]
        )
        self._seconds *= shop.node_count / old.shop.node_count

    def _refine(self) -> None:
        old, self.relaxation = self.relaxation.grid, Relaxation(self.shop, self._grid(2 * self._ticks))
        new = self.relaxation.grid
        time = [np.interp(new.times, old.times, own) * new.step / old.step for own in self.multipliers.time]
        plate = [[np.interp(new.times, old.times, own) for own in measure] for measure in self.multipliers.plate]
        self.multipliers = Multipliers(self.multipliers.lines, np.array(time), np.array(plate))
        self._seconds *= DEARER


def _first_multipliers(relaxation: Relaxation) -> Multipliers:
    """An hour is worth the weight that it would delay in the known schedule, and a part its hours and cost at best."""
    shop, grid = relaxation.shop, relaxation.grid
    line, end, late = shop.known_ends
    weight = relaxation.lines["weight"][line] / grid.step
    edges = np.append(grid.times, np.inf)
    delayed = np.clip(end + shop.build_time / 2, grid.origin, grid.times[-1])
    late_weight = np.histogram(delayed, edges, weights=weight * (late > 0))[0]
    width = int(np.clip(shop.build_time / grid.step, 1, grid.count))
    later = np.convolve(np.cumsum(late_weight[::-1])[::-1], np.ones(width) / width)[width - 1 :]
    share = FIRST_MULTIPLIER_WITH_SHIFTS if shop.instance.calendars else FIRST_MULTIPLIER
    hourly = later * share / len(shop.instance.machines)
    if not any(map(can_be_late, shop.parts)):
        hourly += 1.0
    time, lines = hourly * grid.step, relaxation.lines
    worth = np.full(len(lines), np.inf)
    for tick in (*np.linspace(0, grid.count - 1, 100), np.clip(lines["due"], 0, grid.count - 1)):
        own = np.interp(tick, np.arange(grid.count), hourly) * shop.sizes
        worth = np.minimum(worth, own + lines["weight"] * np.maximum(0.0, tick - lines["due"]))
    classes = np.tile(time, (relaxation.class_count, 1))
    return Multipliers(worth, classes, np.zeros((1, *classes.shape)))
