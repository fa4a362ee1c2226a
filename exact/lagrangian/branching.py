"""Branching by pseudo-costs: finding what the best paths leave fractional, and splitting a region there.

Every schedule of a region lies in at least one of its halves.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.exact.lagrangian.regions import Region, twins_of
from nestsched.exact.lagrangian.relaxation import Multipliers, Relaxation

# A split among machines counts like one that moves a part by this many builds, and a moved break like so many parts.
MACHINE_WORTH, BREAK_WORTH = 2.0, 4.0
# What is usual for a kind of split counts like this many trials of a particular one.
TRUST = 1.0
Question = Literal["when", "where", "break"]


@dataclass(frozen=True)
class Split:
    """A question with two answers.

    when: does `line` end before the tick `first`? where: is it built on `kind`? break: does the one machine of
    `kind` end a build between the ticks `first` and `last`?
    """

    question: Question
    line: int = -1
    kind: int = -1
    first: int = 0
    last: int = 0
    impact: float = 0.0  # how much either answer would have to change the best paths


class Brancher:
    """It learns from the gains of earlier splits."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, shop = relaxation, relaxation.shop
        self._build_ticks, self.twins = shop.build_time / relaxation.grid.step, twins_of(shop)
        tall = np.min([kind.least("recoat") for kind in shop.kinds], axis=0)
        self._sizes = (shop.sizes + np.maximum(0.0, tall - np.median(tall))) / shop.build_time
        self._trials: dict[object, Floats] = defaultdict(lambda: np.zeros(3))

    def choose(self, region: Region, multipliers: Multipliers, smoothing: float) -> Split | None:
        """The most promising split, if there is any."""
        self._relaxation.restrict(region.cells, region.earliest)
        spread = self._relaxation.spread(multipliers, smoothing)
        splits = [*self._whens(region, spread), *self._wheres(region, spread), *self._breaks(region, multipliers)]
        return max(splits, key=self._promise, default=None)

    def _keys(self, split: Split) -> tuple[object, object]:
        when = int((split.first + split.last) / self._build_ticks) if split.question == "break" else -1
        return split.question, (split.question, split.line, split.kind if split.line < 0 else -1, when)

    def _promise(self, split: Split) -> float:
        rate = 1.0
        for key in (None, *self._keys(split)):
            gain, impact, trials = self._trials[key]
            rate = gain / impact if key is None and trials else rate
            rate = (trials * gain / (impact + 1e-300) + TRUST * rate) / (trials + TRUST)
        return (rate + 1e-300) * split.impact

    def learn(self, split: Split, gains: list[float]) -> None:
        for key in (None, *self._keys(split)):
            self._trials[key] += _worth(gains), split.impact, 1

    def _whens(self, region: Region, spread: Floats) -> Iterator[Split]:
        anywhere, ticks, ends = region.cells.max(axis=0), np.arange(spread.shape[2]), spread.sum(axis=0)
        ends[:, -1] += np.maximum(0.0, 1 - ends.sum(axis=1)) * anywhere[:, -1]
        ends = ends / (ends.sum(axis=1, keepdims=True) + 1e-9)
        first, last = anywhere.argmax(axis=1), ticks[-1] - anywhere[:, ::-1].argmax(axis=1)
        middle = np.minimum(np.maximum(np.round(ends @ ticks), first + 1), last)
        away = (ticks - middle[:, None]) / self._build_ticks
        impact = np.minimum((ends * np.maximum(away, 0)).sum(axis=1), (ends * np.maximum(-away, 0)).sum(axis=1))
        for line in np.flatnonzero((self._relaxation.quantity == 1) & (last > first)).tolist():
            yield Split("when", line, first=int(middle[line]), impact=(impact[line] + 1e-6) * self._sizes[line])

    def _wheres(self, region: Region, spread: Floats) -> Iterator[Split]:
        shares, open_kinds = spread.sum(axis=2), region.cells.any(axis=2)
        main = np.where(open_kinds, shares, -1.0).argmax(axis=0)
        impact = MACHINE_WORTH * np.minimum(shares.max(axis=0), shares.sum(axis=0) - shares.max(axis=0))
        for line in np.flatnonzero((self._relaxation.quantity == 1) & (open_kinds.sum(axis=0) > 1)).tolist():
            yield Split("where", line, int(main[line]), impact=(impact[line] + 1e-6) * self._sizes[line])

    def _breaks(self, region: Region, multipliers: Multipliers) -> Iterator[Split]:
        """Windows that hold a build's end on some paths, and far from it on the others."""
        count = region.cells.shape[2]
        stride = max(1, int(self._build_ticks / 24))
        centres, radii = np.arange(0, count, stride)[:, None], stride * np.arange(1, 49)
        first, last = np.maximum(centres - radii, 0), np.minimum(centres + radii, count - 2)
        for number, subproblem in enumerate(self._relaxation.subproblems):
            if subproblem.count > 1:
                continue
            ends = np.append(0.0, np.cumsum(subproblem.duals["builds"].sum(axis=0)))
            held = np.clip(ends[last] - ends[first + 1], 0.0, 1.0)
            inside = np.cumsum(held, axis=1) - held
            outside = np.cumsum(1 - held[:, ::-1], axis=1)[:, ::-1] - (1 - held)
            hourly = np.maximum(multipliers.time[subproblem.classes].mean(axis=0)[centres], 0.0) / (
                multipliers.time.max() + 1e-300
            )
            impact = BREAK_WORTH * np.minimum(inside, outside) * stride / self._build_ticks * hourly
            impact *= region.earliest[number][last + 1] < first
            best = impact.argmax(axis=1)
            for centre in np.argsort(-impact.max(axis=1))[:16:4]:
                if impact[at := (centre, best[centre])] > 1e-4:
                    yield Split(
                        "break", kind=number, first=int(first[at]), last=int(last[at]), impact=float(impact[at])
                    )

    def halves(self, region: Region, split: Split) -> list[Region]:
        yes, no = region.copy(), region.copy()
        if split.question == "when":
            yes.cells[:, split.line, split.first :] = no.cells[:, split.line, : split.first] = False
        elif split.question == "where":
            yes.cells[np.arange(len(yes.cells)) != split.kind, split.line] = no.cells[split.kind, split.line] = False
        else:
            later = yes.earliest[split.kind, split.last + 1 :]
            later[:] = np.maximum(later, split.first)
            no.cells[split.kind, :, split.first : split.last] = False
        for half in (yes, no):
            half.order(self.twins)
        return [yes, no]


def _worth(gains: list[float]) -> float:
    """A split is good if both halves gain."""
    least, most = max(0.0, min(gains)), max(0.0, max(gains))
    return float(np.sqrt((least + 0.05 * most) * most))
