"""Allocations: which material each machine is meant for, period by period.

Left alone, the LNS changes powder whenever that helps one order, and no small step takes a campaign back. So while a
cycle is hot, hours against an allocation cost more. Allocations come from a fluid model: a material's work flows off at
the speed of the machines that are meant for it, and what is due but not done is its backlog.
"""

from collections.abc import Iterable

import numpy as np

from nestsched.compiled.arrays import Fields, Floats, Indices, columns
from nestsched.compiled.timing import NO_MATERIAL
from nestsched.heuristics.plans.rules import HOLD_TOLERANCE
from nestsched.heuristics.plans.state import PERIODS
from nestsched.heuristics.problem import Plan, Problem
from nestsched.model.chamber import Chamber, fits, footprint_area, plate_area
from nestsched.model.rates import fixed_time, scan_time

# Plates are about this full.
FULLNESS = 0.6
# Of the sets of machines that lines are confined to, the model knows those with the most work.
MOST_QUEUES = 60
# Beyond this, the model would take longer than a limit or a stop may be kept waiting.
MOST_MACHINES = 64


def fluid_model(problem: Problem, goal: Fields, plan: Plan, random: np.random.Generator) -> "FluidModel | None":
    """Only for the tardiness, and where some machine has a choice of materials that it pays for."""
    materials, machines = np.setdiff1d(problem.parts["material"], [NO_MATERIAL]), problem.machines
    has_choice = ((machines["prints"][:, materials].sum(axis=1) > 1) & (machines["changeover_time"] > 0)).any()
    is_wanted = problem.parameters.allocating.is_on and problem.uses_lns and goal["adaptation"] > 0
    is_sized = 1 < len(machines) <= MOST_MACHINES and plan.makespan > 0
    return FluidModel(problem, plan, random) if has_choice and is_wanted and is_sized else None


def line_times(problem: Problem) -> Floats:
    """By machine and line, for all its copies; infinite where it cannot go."""
    boxes, firsts = columns(problem.orientations), problem.parts["first_orientation"][problem.lines]
    owners, times = problem.parts[boxes.line], []
    for machine in problem.machines:
        chamber, rates = Chamber(*(machine[name] for name in Chamber._fields)), machine["rates"][owners["material"]]
        share = np.minimum(1.0, footprint_area(chamber, boxes) / plate_area(chamber) / FULLNESS)
        each = scan_time(columns(rates), boxes.volume) + share * fixed_time(columns(rates), boxes.height)
        is_taken = fits(chamber, boxes, owners["rotatable"], HOLD_TOLERANCE)
        is_taken &= (machine["prints"][owners["material"]] & machine["is_in_set"][owners["machine_set"]]) > 0
        times.append(np.minimum.reduceat(np.where(is_taken, each, np.inf), firsts))
    return np.array(times) * np.diff(problem.lines, append=len(problem.parts))


class FluidModel:
    """A queue is the work of one material that only a certain set of machines can do. Times are in periods."""

    def __init__(self, problem: Problem, plan: Plan, random: np.random.Generator) -> None:
        self.problem, self._random, self._own = problem, random, problem.parameters.allocating
        self.period = plan.makespan / PERIODS
        machines, lines, times = problem.machines, problem.parts[problem.lines], line_times(problem) / self.period
        takes, work = times < np.inf, times.min(axis=0)
        keys, members = np.unique(np.vstack([lines["material"], takes]).T, axis=0, return_inverse=True)
        keys = keys[np.argsort(-np.bincount(members.ravel(), work))]
        keys = keys[keys[:, 0] != NO_MATERIAL][:MOST_QUEUES]
        self._materials = keys[:, 0]
        waits = (lines["material"] == keys[:, :1]) & ((1 - keys[:, 1:]) @ takes == 0)
        is_due = lines["due"][:, None] / self.period <= np.arange(1, PERIODS + 1)
        is_due[:, -1] = True
        self._due = (waits * work) @ is_due
        # The known plan shows how much longer things take than in the model, by nights and half-empty plates.
        np.maximum.at(ends := np.zeros(len(machines)), plan.rows["machine"], plan.rows["end"])
        owners = np.searchsorted(problem.lines, problem.line[plan.rows["part"]])
        spent = np.where(takes, times, work)[plan.rows["machine"], owners]
        modelled = (spent / np.bincount(owners)[owners]).sum()
        pace = modelled * self.period / max(np.maximum(0.0, ends - machines["available"]).sum(), 1e-300)
        self._speeds = pace * ((waits * work) @ takes.T) / (waits @ np.where(takes, times, 0.0).T + 1e-300)
        self._open = np.clip(np.arange(1, PERIODS + 1) - machines["available"][:, None] / self.period, 0, 1)
        self._losses = self._own.changeover_loss * machines["changeover_time"] / self.period
        self._choices = [np.unique(self._materials[speeds > 0]) for speeds in self._speeds.T]
        self._soft = self._own.softness * self._due[:, -1:] + 1e-9

    def _supply(self, machine: int, row: Indices) -> tuple[Floats, int]:
        """The work of each queue that it has done by each period, and its changeovers."""
        before = np.append(self.problem.machines["first_loaded"][machine] or row[0], row[:-1])
        worked = self._open[machine] - self._losses[machine] * (changes := row != before)
        own = self._speeds[:, machine, None] * worked * (row == self._materials[:, None])
        return own.cumsum(axis=1), int(changes.sum())

    def _backlog(self, supply: Floats) -> float:
        return float((self._soft * np.logaddexp(0.0, (self._due - supply) / self._soft)).sum()) + 1e-9

    def _moved(self, machine: int, row: Indices) -> Indices:
        """With one material for a stretch of time, which often reaches an end or a changeover."""
        edges = [0, *(np.flatnonzero(np.diff(row)) + 1), PERIODS]
        draws = self._random.random(5)
        first, stop = sorted(
            edges[int(at * len(edges))] if kind < 0.6 else int(at * PERIODS) for kind, at in draws[:4].reshape(2, 2)
        )
        row = row.copy()
        row[first:stop] = self._choices[machine][int(draws[4] * len(self._choices[machine]))]
        return row

    def _annealed(self, allocation: Indices, machines: Iterable[int], moves: int) -> Indices:
        """With so many moves for each of these machines that has a choice."""
        free, random, own = [at for at in machines if len(self._choices[at]) > 1], self._random, self._own
        supplies = [self._supply(machine, row) for machine, row in enumerate(allocation)]
        supply = np.sum([work for work, _ in supplies], axis=0)
        backlog, turns = self._backlog(supply), random.permutation(free * moves).tolist()
        for step, machine in enumerate(turns):
            work, changes = self._supply(machine, row := self._moved(machine, allocation[machine]))
            other = self._backlog(total := supply + work - supplies[machine][0])
            loss = np.log(other / backlog) + own.changeover_penalty * (changes - supplies[machine][1])
            if loss < own.heat * (1 - step / len(turns)) * random.exponential():
                allocation[machine], supplies[machine], supply, backlog = row, (work, changes), total, other
        return allocation

    def fresh(self) -> Indices:
        firsts = np.array([self._random.choice(own) if len(own) else NO_MATERIAL for own in self._choices])
        return self._annealed(np.repeat(firsts[:, None], PERIODS, axis=1), range(len(firsts)), self._own.moves[0])

    def of(self, plan: Plan) -> Indices:
        """What a plan does: in each period, the material of the build that runs or comes next."""
        builds = plan.rows[plan.rows["opens_build"]]
        allocation = np.full((len(self._choices), PERIODS), NO_MATERIAL)
        for machine in np.unique(builds["machine"]):
            own = builds[builds["machine"] == machine]
            running = np.searchsorted(own["end"][:-1], (np.arange(PERIODS) + 1) * self.period)
            allocation[machine] = self.problem.parts["material"][own["part"][running]]
        return allocation

    def changed(self, plan: Plan, machines: Indices) -> Indices:
        return self._annealed(self.of(plan), machines, self._own.moves[1])
