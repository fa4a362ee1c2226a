"""Emptying a build into the others, as heuristics for bin packing do.

With outlines the LNS takes few steps, and saving a build needs many at once. Here each request to the packer serves
that aim: a copy joins another build, or takes the place of a smaller one, which must then move in its turn.
"""

from typing import TYPE_CHECKING

import numpy as np

from nestsched.compiled.arrays import Fields, Floats, Table, columns
from nestsched.heuristics.budget import Stretch
from nestsched.heuristics.plans.layouts import nest_rows
from nestsched.heuristics.plans.rows import time_rows
from nestsched.heuristics.tables.problem import Plan, Problem, held_by
from nestsched.model.rates import recoat_time

if TYPE_CHECKING:
    from nestsched.heuristics.stages.search import Search


def empty_builds(search: "Search", stretch: Stretch, level: int) -> None:
    """It goes on from any plan that is no longer, so that builds get ever fuller or emptier."""
    plan, emptier = search.best, Emptier(search.problem, search.team.workers[0].state, stretch, search.team.random)
    while not stretch.over and plan.rows["opens_build"].sum() > 2:
        search.budget.effort += int(search.problem.parameters.emptying.overhead)
        if (thinned := emptier.thinned(plan)).makespan <= plan.makespan * (1 + 1e-6):
            search.offer(plan := thinned)


class Emptier:
    def __init__(self, problem: Problem, state: Fields, stretch: Stretch, draw: np.random.Generator) -> None:
        self._problem, self._state, self._stretch, self._draw = problem, state, stretch, draw
        self._tuning = problem.parameters.emptying
        recoating = recoat_time(columns(problem.machines["rates"][:, 0]), problem.least_height.mean())
        self._recoating_share = min(1.0, float(np.median(recoating)) / (problem.fixed_time or 1.0))

    def thinned(self, plan: Plan) -> Plan:
        """One of the emptier builds loses what the others take. The plan may be worse for that."""
        builds = np.split(plan.rows.copy(), np.flatnonzero(plan.rows["opens_build"])[1:])
        loads = np.array([self._claims(build).sum() for build in builds])
        source = int(np.argmin(loads * self._draw.lognormal(0, self._tuning.source_noise, len(builds))))
        waiting, stuck = [builds[source][at : at + 1] for at in np.argsort(self._claims(builds[source]))], list[Table]()
        while waiting and len(stuck) < self._tuning.most_stuck and not self._stretch.over:
            copy = waiting.pop()
            if (displaced := self._moved(copy, builds, loads, source)) is None:
                stuck.append(copy)
            elif len(displaced):
                waiting.append(displaced)
        builds[source] = np.concatenate([builds[source][:0], *stuck, *waiting])
        builds[source]["machine"] = plan.rows["machine"][plan.rows["opens_build"]][source]
        if len(builds[source]) and not self._nests(builds[source]):
            return plan
        for build in builds:
            build["opens_build"] = np.arange(len(build)) == 0
        time_rows(self._state, rows := np.concatenate(builds))
        return self._problem.plan(rows)

    def _moved(self, copy: Table, builds: list[Table], loads: Floats, source: int) -> Table | None:
        """The row that it has displaced, if any. None if it found no place."""
        problem, tuning, home = self._problem, self._tuning, builds[source][:1]
        height, options = problem.orientations["height"], []
        for at, build in enumerate(builds):
            if at == source or not self._suits(copy, build):
                continue
            (guest := copy.copy())["machine"] = build["machine"][0]
            claim, claims = self._claims(guest)[0], self._claims(build)
            # A build that grows taller gives back some of what is saved.
            growth = max(0.0, 1 - height[build["orientation"]].max() / height[copy["orientation"][0]])
            load = loads[at] + claim + tuning.growth_cost * growth * self._recoating_share
            options.append((load, at, guest, len(build)))
            if len(smaller := np.flatnonzero(claims < tuning.smaller * claim)):
                leaving = int(self._draw.choice(smaller))
                if self._suits(build[leaving : leaving + 1], home):
                    options.append((load - (1 - tuning.swap_cost) * claims[leaving], at, guest, leaving))
        noise = self._draw.normal(0, tuning.target_noise, len(options))
        for index in np.argsort(noise + [option[0] for option in options])[: int(tuning.tries)]:
            _, at, guest, leaving = options[index]
            trial = np.concatenate([np.delete(builds[at], slice(leaving, leaving + 1)), guest])
            if self._nests(trial):
                displaced, builds[at], loads[at] = builds[at][leaving : leaving + 1], trial, self._claims(trial).sum()
                return displaced
        return None

    def _suits(self, copy: Table, build: Table) -> bool:
        problem, machine = self._problem, self._problem.machines[build["machine"][0]]
        part, there = problem.parts[copy["part"][0]], problem.parts[build["part"][0]]
        is_allowed = part["machine_set"] == 0 or machine["is_in_set"][part["machine_set"]]
        is_held = held_by(machine, problem.orientations[copy["orientation"]], part["rotatable"])[0]
        return bool(part["material"] == there["material"] and is_allowed and is_held)

    def _claims(self, rows: Table) -> Floats:
        return self._problem.plate_shares(rows) * self._problem.orientations["claim"][rows["orientation"]]

    def _nests(self, rows: Table) -> bool:
        before = int(self._state["space"]["effort"])
        found = nest_rows(self._state, rows, int(self._tuning.allowance))
        self._stretch.budget.effort += int(self._state["space"]["effort"]) - before + int(self._tuning.overhead)
        return bool(found)
