"""Sketches: plans in which each footprint only claims a share of its plate, and which are nested afterwards.

Nesting outlines is a hundred times dearer than a step of the search. So most of the search goes by claims, which are
corrected wherever a sketch's build turns out not to nest. What such a build cannot take gets new builds at the end,
and the next sketch brings it forward.
"""

import dataclasses
import itertools
from typing import TYPE_CHECKING

import numpy as np

from nestsched.compiled.arrays import Fields, Floats, Table, columns
from nestsched.heuristics.budget import Budget, Stretch
from nestsched.heuristics.plans.layouts import nest_rows
from nestsched.heuristics.plans.rows import time_rows
from nestsched.heuristics.stages.starts import plan_by_due_date
from nestsched.heuristics.tables.problem import Plan, Problem, by_machine
from nestsched.model.chamber import bare_area
from nestsched.model.score import TIE

if TYPE_CHECKING:
    from nestsched.heuristics.stages.search import Search


def gains_by_sketching(problem: Problem, plan: Plan) -> bool:
    """With few builds or few lines, the packer's memos make the true search quick enough."""
    own = problem.parameters.sketching
    has_choices = plan.rows["opens_build"].sum() >= own.fewest_builds and len(problem.lines) >= own.fewest_lines
    return bool(problem.is_shaped and has_choices)


def sketch_and_nest(search: "Search", stretch: Stretch, level: int) -> None:
    """Each round sketches a plan and nests it. Cool sketches with wider claims then take in what was left out."""
    problem, budget, tuning = search.problem, search.budget, search.problem.parameters.sketching
    sketcher, start, first_value = Sketcher(problem, search.team.workers[0].state, budget), search.best, search.value
    may_give_up = search.objective == "makespan" and search.is_fresh and not problem.pins
    for turn in range(tuning.rounds):
        if may_give_up and turn > 1 and budget.progress >= tuning.patience and search.value >= first_value * (1 - TIE):
            break
        end = stretch.begun + (stretch.until - stretch.begun) * ((turn + 1) / tuning.rounds) ** tuning.round_power
        share = end - budget.progress
        passes = [(tuning.sketch_share, search.reheat * tuning.later_reheat ** (turn > 0), 1.0)]
        passes += [
            (tuning.mending_share, tuning.mending_reheat, tuning.widening**n) for n in range(1, tuning.mendings + 1)
        ]
        for portion, reheat, width in passes:
            if share <= 0 or budget.progress >= 1 or stretch.done():
                break
            seed = int(search.team.random.integers(2**31))
            sketch = search.run_within(
                sketcher.relaxed(width), share * portion, search.bound, seed=seed, initial=start, reheat=reheat
            )
            search.offer(start := sketcher.nested(sketch, share * tuning.nesting_share, width == 1) or start)
            if search.ranking.value(start) <= search.ranking.value(sketch) * (1 + TIE):
                break
    search.reheat = min(search.reheat, tuning.reheat)


class Sketcher:
    """`state` is a worker's, which does the nesting."""

    def __init__(self, problem: Problem, state: Fields, budget: Budget) -> None:
        self._problem, self._state, self._budget = problem, state, budget
        self._tuning = problem.parameters.sketching
        self._factors = np.ones(problem.orientations["outline"].max() + 1)

    def relaxed(self, width: float) -> Problem:
        """The problem that a sketch is a plan of, with all claims so many times as wide."""
        orientations = self._problem.orientations.copy()
        orientations["fill"] = self._fills * width
        areas = bare_area(columns(orientations)) * self._fills
        orientations["shape"] *= areas >= self._tuning.large * self._problem.machines["area"].min()
        return dataclasses.replace(self._problem, orientations=orientations, packing="area", is_sketch=True)

    @property
    def _fills(self) -> Floats:
        return self._problem.orientations["claim"] * self._factors[self._problem.orientations["outline"]]

    def nested(self, sketch: Plan, share: float, learns: bool) -> Plan | None:
        """None if it was hurried. So much of the budget may go to builds that almost fit."""
        problem, rows = self._problem, sketch.rows.copy()
        claims, before = self._claims(rows), int(self._state["space"]["effort"])
        allowance = min(self._tuning.most_allowance, share * self._budget.total_effort / rows["opens_build"].sum())
        is_kept = np.ones(len(rows), bool)
        for first, stop in itertools.pairwise([*np.flatnonzero(rows["opens_build"]).tolist(), len(rows)]):
            if self._budget.interrupted:
                return None
            if problem.pins and problem.pins.copies["pin"][rows["part"][first:stop]].any():
                continue
            self._thin_until_nested(rows[first:stop], claims[first:stop], is_kept[first:stop], int(allowance))
        builds = np.cumsum(rows["opens_build"]) - 1
        if learns:
            self._learn(rows, builds, claims, is_kept)
        kept = rows[is_kept]
        kept["opens_build"] = np.diff(builds[is_kept], prepend=-1) != 0
        if not is_kept.all():
            problem.fix_orientations(self._state, rows)
            kept = by_machine(kept, plan_by_due_date(problem, self._state, rows["part"][~is_kept]).rows)
        time_rows(self._state, kept)
        self._budget.effort += int(self._state["space"]["effort"]) - before
        return problem.plan(kept)

    def _claims(self, rows: Table) -> Floats:
        """As shares of their plates."""
        return self._problem.plate_shares(rows) * self._fills[rows["orientation"]]

    def _thin_until_nested(self, rows: Table, claims: Floats, is_kept: np.ndarray, allowance: int) -> None:
        """Those go first that free the most room for the least weight and time, and can wait longest."""
        problem = self._problem
        slack = np.clip(problem.due[rows["part"]] - rows["end"], 0.0, rows["end"]) / (rows["end"] + 1e-300)
        worth = (problem.weight[rows["part"]] + 1e-9) * (1.05 - slack) / claims
        leaving = iter(np.argsort(worth, kind="stable").tolist())
        for turn in itertools.count():
            trial = rows[is_kept]
            if nest_rows(self._state, trial, allowance // (1 + turn)):
                rows[is_kept] = trial
                return
            freed = 0.0
            while freed < self._tuning.thinning * 1.5**turn and np.count_nonzero(is_kept) > 1:
                is_kept[gone := next(leaving)] = False
                freed += claims[gone]

    def _learn(self, rows: Table, builds: np.ndarray, claims: Floats, is_kept: np.ndarray) -> None:
        """A build that failed had room for a little more than it kept. A full one that nested may have had more."""
        asked, kept = np.bincount(builds, claims), np.bincount(builds, claims * is_kept)
        errors = np.where(
            kept < asked, -np.log(np.minimum(1.0, (asked + kept) / 2)) + self._tuning.caution, -self._tuning.daring
        )
        weights = claims * ((kept < asked) | (asked > self._tuning.full))[builds]
        shapes, count = self._problem.orientations["outline"][rows["orientation"]], len(self._factors)
        sums, totals = np.bincount(shapes, weights * errors[builds], count), np.bincount(shapes, weights, count)
        self._factors *= np.exp(sums / (totals + self._tuning.inertia))
