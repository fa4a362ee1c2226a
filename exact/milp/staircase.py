"""A bound on the makespan from the staircase of build heights.

Sort a machine's builds by height. A *step* is a height, and the number of builds that are at least so tall. Those
builds must have the plate for all parts that are so tall, and the area under the staircase is the recoating. The quick
bound lets a step have a fraction of a build. Here each has a whole number, while copies may still be split.
"""

from collections import Counter

import numpy as np

from nestsched.compiled.arrays import Floats, Table
from nestsched.exact.demands import OrientationTable
from nestsched.exact.milp.backends import Backend
from nestsched.exact.milp.linear import Model, Terms, total
from nestsched.exact.task import Task
from nestsched.model.instance import Instance, Machine, Part
from nestsched.model.timing import earliest_start

# For each machine and material.
STEPS = 10
# Beyond so many pairs of machine and orientation, the solver would not leave its root.
MOST_PAIRS = 40_000
SAFETY = 1e-6


def raise_staircase_bound(task: Task, backend: Backend) -> None:
    """The task must have a schedule."""
    lines, groups = _lines(task.instance), task.instance.twins
    if len(groups) * sum(len(part.orientations) for part in lines) <= MOST_PAIRS:
        solution = backend.solve(_model(task, lines, groups), {}, task.value)
        if solution.bound <= task.value * (1 + SAFETY):
            task.raise_bound(solution.bound * (1 - SAFETY))


def _lines(instance: Instance) -> dict[Part, int]:
    """Parts that ask the same of a machine, with their copies."""
    examples, copies = dict[object, Part](), Counter[Part]()
    for part in instance.parts:
        key = (part.volume, tuple(part.orientations), part.may_turn, part.material, part.machines)
        copies[examples.setdefault(key, part)] += part.quantity
    return copies


def _model(task: Task, lines: dict[Part, int], groups: list[tuple[Machine, ...]]) -> Model:
    model, table = Model(), OrientationTable(list(lines))
    makespan = model.variable("makespan", task.bound, cost=1.0)
    holders: list[list[int]] = [[] for _ in lines]
    has_material = np.array([part.material is not None for part in lines])
    # Twins count as one machine with the time of all, which spares the solver their symmetry.
    for machine, *twins in groups:
        demands, count = table.on(machine.chamber, table.rates(machine), table.allowed(machine)), 1 + len(twins)
        load: Terms = [(makespan, -count)]
        materials = set(demands["material"][has_material[demands["line"]]].tolist())
        for material in np.unique(demands["material"]):
            own = demands[demands["material"] == material]
            shares = [model.variable("copies") for _ in own]
            for share, line in zip(shares, own["line"].tolist(), strict=True):
                holders[line].append(share)
            builds, times = _staircase(model, own, shares)
            load += times
            if machine.changeover_time and material in materials:
                used = model.binary("used")
                model.at_most("used", [(builds, 1), (used, -sum(lines.values()))], 0)
                load.append((used, machine.changeover_time))
        # Each machine's first material needs no changeover. One that stays idle ends no later than any schedule.
        free = min(task.bound, earliest_start(task.instance, machine, 0.0)) - machine.changeover_time * bool(materials)
        model.at_most("load", load, -count * free)
    for shares, copies in zip(holders, lines.values(), strict=True):
        model.equal("all", total(shares), copies)
    return model


def _staircase(model: Model, demands: Table, shares: list[int]) -> tuple[int, Terms]:
    """The variable for the number of builds, and their time. Heights are measured by the fixed time of a build."""
    fixed, area = demands["fixed"], demands["area"]
    heights = _step_heights(fixed)
    steps = np.searchsorted(heights, fixed, side="right") - 1
    times: Terms = list(zip(shares, demands["time"].tolist(), strict=True))
    taller: Terms = []
    taller_builds: list[int] = []
    for step in reversed(range(len(heights))):
        inside = np.flatnonzero(steps == step).tolist()
        builds, plates = model.variable("builds", integer=True), model.variable("plates")
        model.equal("plates", [*taller, *((shares[at], area[at]) for at in inside), (plates, -1)], 0)
        model.at_most("room", [(plates, 1), (builds, -1)], 0)
        # Up to the next step there are no fewer builds than on that one, and no fewer than the area says.
        rise, between = heights[step + 1] - heights[step] if taller else 0.0, model.variable("between")
        by_area = [(shares[at], area[at] * (fixed[at] - heights[step])) for at in inside]
        model.at_most("by_area", [*by_area, *((own, rise) for own, _ in taller), (between, -1)], 0)
        model.at_most("by_builds", [*total(taller_builds, rise), (between, -1)], 0)
        times.append((between, 1))
        taller, taller_builds = [(plates, 1)], [builds]
    return builds, [*times, (builds, heights[0])]


def _step_heights(fixed: Floats) -> Floats:
    """Heights that occur, about evenly spread."""
    heights = np.unique(fixed)
    return np.unique(
        heights[np.searchsorted(heights, np.linspace(heights[0], heights[-1], STEPS).clip(max=heights[-1]))]
    )
