"""The relaxation on one grid: its bound, and the slopes of the bound, for any prices."""

import threading
from dataclasses import dataclass

import numpy as np

from nestsched.compiled.arrays import Fields, Flags, Floats, Indices, Table
from nestsched.compiled.jit import Entry, new_record
from nestsched.exact.prices.grid import Grid
from nestsched.exact.prices.outlooks import earn_backwards
from nestsched.exact.prices.paths import earn_forwards, flow_backwards
from nestsched.exact.prices.recipes import Kind
from nestsched.exact.prices.records import NEVER, PATHS, RATE
from nestsched.exact.prices.shop import Shop
from nestsched.exact.task import Unfinished

# Rounding errors of sums are taken to be at most this share of their terms.
ROUNDING = 1e-12
# Threads pay from this much work in an evaluation on.
THREAD_WORK = 2e6
MOST_CELLS = 5_000_000
MEASURES = ("area", "bulk")
NO_FLAGS, NO_NUMBERS = np.zeros(0, bool), np.zeros(0)
_own = threading.local()


@dataclass(frozen=True)
class Prices:
    """Of each line, and by channel and tick of time and of the plate."""

    lines: Floats
    time: Floats  # for one step of the grid
    plate: Floats  # of its area and, where that is measured, its bulk


class Track:
    """One kind of machine on the grid. `allowed`, unless empty, says by line and tick where a line may end."""

    def __init__(self, shop: Shop, grid: Grid, kind: Kind, lines: Table, first_channel: int) -> None:
        self.kind, self.count, self._clock = kind, len(kind.machines), shop.clock
        self.steps, self.ticks, self.lines = grid.steps(kind), grid.ticks(shop.instance, kind), lines.copy()
        self.repeats = grid.repeats(kind, self.steps, len(shop.instance.copies))
        self.channels, self.spans = slice(first_channel, first_channel + len(kind.channels)), grid.channels(kind)
        self.rates = np.zeros((len(kind.channels), grid.count), RATE)
        self.rates["best"] = NEVER
        self.earliest = self.ticks["earliest"].copy()
        self.allowed: Flags = NO_FLAGS
        self.spread: Floats = NO_NUMBERS
        self.work, self.hasty = 0, False
        self.has_looked_ahead = False  # whether the ticks hold true earnings, both ways and by the same prices

    def look_ahead(self) -> Floats:
        """After `earnings`: fill in the ticks' `after`. Returns the best path by line and tick, where that is known."""
        reach = np.full((len(self.lines), len(self.ticks)), NEVER)
        self.ticks["after"] = 0.0
        self.run(earn_backwards, 0.0, len(self.ticks) - 1, reach.reshape(-1))
        self.has_looked_ahead = self._softness == 0 and not self.hasty
        return np.full_like(reach, np.inf) if self.repeats else reach

    def earnings(self, softness: float) -> float:
        """Those of all its machines. If they are soft, what the paths use is added up too."""
        self._softness, self.has_looked_ahead = softness, False
        self.run(earn_forwards, softness, 0)
        if softness > 0:
            self.ticks["flow"][-1] = self.count
            self.lines["usage"] = self.lines["usage_ticks"] = self.lines["most"] = 0.0
            self.run(flow_backwards, softness, len(self.ticks) - 1, self.spread.reshape(-1))
        return self.count * float(self.ticks["before"][-1])

    def run(self, loop: Entry, softness: float, cursor: int, *more: object) -> None:
        if not hasattr(_own, "state"):
            _own.state = new_record(PATHS)
        state: Fields = _own.state
        state["softness"], state["curve"] = softness, 0.25 / softness if softness else 0.0
        state["repeats"], state["tick_count"], state["cursor"] = self.repeats, len(self.ticks), cursor
        state["hasty"] = self.hasty
        arrays = (self.steps, self.spans, self.lines, self.allowed.reshape(-1), self.rates.reshape(-1), self.ticks)
        while not self._clock.expired():
            done = loop(state, *arrays, *more)
            self.work += int(state["work"])
            if done:
                return
        raise Unfinished


class Relaxed:
    def __init__(self, shop: Shop, grid: Grid) -> None:
        self.shop, self.grid = shop, grid
        self.quantity = np.array([float(part.quantity) for part in shop.parts])
        self.lines = grid.lines(shop.parts, 100 * shop.upper)
        firsts = np.cumsum([0, *(len(kind.channels) for kind in shop.kinds)]).tolist()
        self.tracks = [Track(shop, grid, kind, self.lines, at) for kind, at in zip(shop.kinds, firsts, strict=False)]
        self.channel_count, self.evaluations = shop.channel_count, 0
        # A part may also end after the grid, so it is never worth more than it costs there.
        self.last_cost = self.lines["weight"] * np.maximum(0.0, grid.count - 1 - self.lines["due"])
        self.lift_restrictions()

    def lift_restrictions(self) -> None:
        self.ceiling = np.where(self.shop.cap < np.inf, np.inf, self.last_cost)
        for track in self.tracks:
            track.allowed, track.ticks["earliest"] = NO_FLAGS, track.earliest

    def restrict(self, cells: Flags, earliest: Indices) -> None:
        """Keep to a `Region`."""
        for track, own, starts in zip(self.tracks, cells, earliest, strict=True):
            track.allowed = np.zeros_like(own)
            track.allowed[:, :-1] = own[:, :-1]
            track.allowed[:, 1:] |= own[:, :-1]
            track.ticks["earliest"] = np.where(
                track.allowed.any(axis=0), np.maximum(starts, track.earliest), len(starts)
            )
        self.ceiling = np.where(cells[:, :, -1].any(axis=0), self.last_cost, np.inf)

    def bound(self, prices: Prices) -> float:
        """It holds for any prices, as long as those of time and area are not negative."""
        prices = Prices(np.minimum(prices.lines, self.ceiling), prices.time, prices.plate)
        return float(self.quantity @ prices.lines) - self._earnings(prices, 0.0) - self._noise(prices)

    def _noise(self, prices: Prices) -> float:
        """What rounding errors can add to a bound, with the lateness that the timing rule takes for one."""
        grid, machines = self.grid, len(self.shop.instance.machines)
        terms = self.quantity @ abs(prices.lines) + machines * grid.count * (
            abs(prices.time).max() + 2 * prices.plate.max()
        )
        overlooked = 1e-12 * (abs(grid.origin) / grid.step + grid.count) * (self.quantity @ self.lines["weight"])
        return float(ROUNDING * terms + overlooked)

    def soft_bound(self, prices: Prices, softness: float, hasty: bool = False) -> tuple[float, Prices]:
        """A smooth function that lies a little below the bound, and its slopes.

        If `hasty`, only the builds on the shortlist are weighed. That is several times quicker, but gives no bound.
        """
        room = np.minimum(self.ceiling - prices.lines, softness)
        worth = np.minimum(prices.lines, self.ceiling) - np.maximum(softness - abs(room), 0.0) ** 2 / (4 * softness)
        value = float(self.quantity @ worth) - self._earnings(prices, softness, hasty) - self._noise(prices)
        rates = np.concatenate([track.rates for track in self.tracks])
        builds, time = rates["builds"], -rates["spare_time"]
        bend = 0.25 * (builds[:, :-1] + builds[:, 1:]) * np.clip(0.5 - 0.5 * np.diff(prices.time) / softness, 0, 1)
        time[:, :-1] -= bend
        time[:, 1:] += bend
        usage = sum(track.lines["usage"] for track in self.tracks)
        plate = np.array([-rates[f"spare_{measure}"] for measure in MEASURES[: len(prices.plate)]])
        return value, Prices(self.quantity * np.maximum(0.5 + 0.5 * room / softness, 0.0) - usage, time, plate)

    def shortlist(self, softness: float) -> float:
        """List anew, after a soft bound without haste. Returns the share of its builds that the old list missed."""
        builds = missed = 0.0
        for track in self.tracks:
            rates = track.rates
            builds, missed = builds + rates["builds"].sum(), missed + rates["builds"].sum(where=~rates["listed"])
            leader = np.maximum(rates["best"][-1], rates["rival"][-1])
            rates["listed"] = (rates["best"] > leader - self.shop.parameters.shortlist_margin * softness).any(axis=2)
        return missed / (builds + 1e-300)

    @property
    def can_spread(self) -> bool:
        """Whether there is room for tables by kind, line and tick."""
        return len(self.tracks) * len(self.lines) * self.grid.count <= MOST_CELLS

    def spread(self, prices: Prices, softness: float) -> Floats:
        """The copies on the best paths, by kind, line and tick."""
        spread = np.zeros((len(self.tracks), len(self.lines), self.grid.count))
        for track, own in zip(self.tracks, spread, strict=True):
            track.spread = own
        try:
            self._earnings(prices, softness)
        finally:
            for track in self.tracks:
                track.spread = NO_NUMBERS
        return spread

    def _earnings(self, prices: Prices, softness: float, hasty: bool = False) -> float:
        bonus = _bonus(prices.time, softness)
        self.evaluations += 1
        for track in self.tracks:
            track.lines["price"], rates, own = prices.lines, track.rates, track.channels
            rates["spare_time"] = rates["spare_area"] = rates["spare_bulk"] = rates["builds"] = 0.0
            track.hasty = hasty
            rates["time"], rates["bonus"] = prices.time[own], bonus[own]
            for measure, price in zip(MEASURES, prices.plate, strict=False):
                rates[measure] = price[own]
        each = self.shop.each if self.work > THREAD_WORK * self.evaluations else map
        return sum(each(lambda track: track.earnings(softness), self.tracks))

    @property
    def work(self) -> int:
        return sum(track.work for track in self.tracks)


def _bonus(time_prices: Floats, softness: float) -> Floats:
    """A build that is rounded down overruns its time, and pays the earlier tick's price. This gives the excess back."""
    drops = -np.diff(time_prices)
    drops = np.maximum(drops, 0.0) + (np.maximum(softness - abs(drops), 0.0) ** 2 / (4 * softness) if softness else 0.0)
    bonus = np.zeros_like(time_prices)
    bonus[:, :-1] += 0.25 * drops
    bonus[:, 1:] += 0.25 * drops
    return bonus
