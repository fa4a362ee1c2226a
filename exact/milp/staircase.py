"""A bound on the makespan from the staircase of build heights.

Sort a machine's builds by height. A *step* is a height, and the number of builds that are at least so tall. Those
builds must have the plate for all parts that are so tall, and the area under the staircase is the recoating. The quick
bound lets a step have a fraction of a build. Here each has a whole number, while copies may still be split.

A *measure* gives each footprint a share of the plate, such that those of a build add up to at most one: the area, or a
dual feasible function. Every step must hold under every measure.
"""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from nestsched.compiled.arrays import Floats, Table
from nestsched.exact.demands import OrientationTable
from nestsched.exact.lagrangian.dual_feasible import all_dff_areas
from nestsched.exact.milp.backends import Backend
from nestsched.exact.milp.linear import Model, Terms, total
from nestsched.exact.task import Task
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.timing import earliest_start

# For each machine and material.
STEPS = 10
# Beyond so many pairs of machine and orientation, the solver would not leave its root.
MOST_PAIRS = 40_000
# A staircase gets at most so many more measures, each of which must gain this share of the makespan.
ROUNDS, LEAST_GAIN = 10, 2e-4
SAFETY = 1e-6


@dataclass
class _Stairs:
    """Of some twins and one material. `measures` begin with the area, and `shares` are the last model's variables."""

    demands: Table
    measures: list[Floats]
    shares: list[int] = field(default_factory=list)


class Staircase:
    """The task must have a schedule."""

    def __init__(self, task: Task, backend: Backend) -> None:
        self._task, self._backend, self._lines = task, backend, _lines(task.instance)
        self._stairs: list[tuple[tuple[Machine, ...], list[_Stairs]]] = []
        if len(task.instance.twins) * sum(len(part.orientations) for part in self._lines) > MOST_PAIRS:
            return
        table = OrientationTable(list(self._lines))
        for twins in task.instance.twins:
            demands = table.on(twins[0].chamber, table.rates(twins[0]), table.allowed(twins[0]))
            by_material = (demands[demands["material"] == own] for own in np.unique(demands["material"]))
            self._stairs.append((twins, [_Stairs(own, [own["area"]]) for own in by_material]))

    def add_measures(self) -> None:
        """With fractions of builds, as cutting planes: each round adds the measures that the solution breaks most."""
        for _ in range(ROUNDS if self._stairs and self._task.packing == "2d" else 0):
            model = self._model()
            if (values := self._solved(replace(model, integer=[False] * len(model.names)))) is None:
                return
            found = [
                (stairs, measure)
                for twins, own in self._stairs
                for stairs in own
                if not self._task.clock.expired()
                and (measure := self._most_broken(twins, stairs, values[stairs.shares])) is not None
            ]
            if not found:
                return
            for stairs, measure in found:
                stairs.measures.append(measure)

    def count_whole_builds(self) -> None:
        if self._stairs:
            self._solved(self._model())

    def _solved(self, model: Model) -> Floats | None:
        solution, task = self._backend.solve(model, {}, self._task.value), self._task
        if solution.bound <= task.value * (1 + SAFETY):
            task.raise_bound(solution.bound * (1 - SAFETY))
        return np.array(solution.values) if solution.finished and solution.values else None

    def _most_broken(self, twins: tuple[Machine, ...], stairs: _Stairs, copies: Floats) -> Floats | None:
        """The measure that would add most to the area under the staircase, if that is worth its rows."""
        demands, (length, width, *_) = stairs.demands, twins[0].chamber
        tallest_first = np.argsort(-demands["fixed"])
        rises = -np.diff(demands["fixed"][tallest_first], append=0.0)

        def plates(measure: Floats) -> Floats:
            return np.cumsum((measure * copies)[tallest_first])

        def gain(measure: Floats) -> float:
            return float(rises @ np.maximum(0.0, plates(measure) - known))

        known = np.max([plates(measure) for measure in stairs.measures], axis=0)
        best = max(all_dff_areas(demands, (length, width)), key=gain)
        return best if gain(best) > LEAST_GAIN * len(twins) * self._task.value else None

    def _model(self) -> Model:
        task, lines, model = self._task, self._lines, Model()
        makespan = model.variable("makespan", cost=1.0)
        holders: list[list[int]] = [[] for _ in lines]
        has_material = [part.material is not None for part in lines]
        # Twins count as one machine with the time of all, which spares the solver their symmetry.
        for (machine, *twins), own in self._stairs:
            count, materials = 1 + len(twins), 0
            load: Terms = [(makespan, -count)]
            for stairs in own:
                stairs.shares = [model.variable("copies") for _ in stairs.demands]
                for share, line in zip(stairs.shares, stairs.demands["line"].tolist(), strict=True):
                    holders[line].append(share)
                builds, times = _staircase(model, stairs)
                load += times
                if machine.changeover_time and has_material[stairs.demands["line"][0]]:
                    used, materials = model.binary("used"), materials + 1
                    model.at_most("used", [(builds, 1), (used, -sum(lines.values()))], 0)
                    load.append((used, machine.changeover_time))
            # Each machine's first material needs no changeover. One that stays idle ends no later than any schedule.
            free = min(task.bound, earliest_start(task.instance, machine, 0.0)) - machine.changeover_time * bool(
                materials
            )
            model.at_most("load", load, -count * free)
        for shares, copies in zip(holders, lines.values(), strict=True):
            model.equal("all", total(shares), copies)
        return model


def _lines(instance: Instance) -> dict[Part, int]:
    """Parts that ask the same of a machine, with their copies."""
    examples, copies = dict[object, Part](), Counter[Part]()
    for part in instance.parts:
        key = (part.volume, tuple(part.orientations), part.may_turn, part.material, part.machines)
        copies[examples.setdefault(key, part)] += part.quantity
    return copies


def _staircase(model: Model, stairs: _Stairs) -> tuple[int, Terms]:
    """The variable for the number of builds, and their time. Heights are measured by the fixed time of a build."""
    fixed, shares = stairs.demands["fixed"], stairs.shares
    heights = _step_heights(fixed)
    steps = np.searchsorted(heights, fixed, side="right") - 1
    times: Terms = list(zip(shares, stairs.demands["time"].tolist(), strict=True))
    taller_plates: list[list[int]] = [[] for _ in stairs.measures]
    taller_builds: list[int] = []
    for step in reversed(range(len(heights))):
        inside = np.flatnonzero(steps == step).tolist()
        builds, between = model.variable("builds", integer=True), model.variable("between")
        # Up to the next step there are no fewer builds than on that one, and no fewer than any measure says.
        rise = heights[step + 1] - heights[step] if taller_builds else 0.0
        model.at_most("by_builds", [*total(taller_builds, rise), (between, -1)], 0)
        for measure, taller in zip(stairs.measures, taller_plates, strict=True):
            plates = model.variable("plates")
            model.equal("plates", [*total(taller), *((shares[at], measure[at]) for at in inside), (plates, -1)], 0)
            model.at_most("room", [(plates, 1), (builds, -1)], 0)
            above = [(shares[at], measure[at] * (fixed[at] - heights[step])) for at in inside]
            model.at_most("by_measure", [*above, *total(taller, rise), (between, -1)], 0)
            taller[:] = [plates]
        times.append((between, 1))
        taller_builds = [builds]
    return builds, [*times, (builds, heights[0])]


def _step_heights(fixed: Floats) -> Floats:
    """Heights that occur, about evenly spread."""
    heights = np.unique(fixed)
    return np.unique(
        heights[np.searchsorted(heights, np.linspace(heights[0], heights[-1], STEPS).clip(max=heights[-1]))]
    )
