"""Cutting a large plan into subproblems that can be searched apart: a few machines, a window of time.

Machines do not affect each other's cost, so groups of them are independent. What follows a window is summed up as a
convex function of the window's end, which is exact unless later builds wait.
"""

import math
from dataclasses import dataclass

import numpy as np

from nestsched.compiled.arrays import Floats, Indices, Table
from nestsched.compiled.timing import NO_MATERIAL
from nestsched.heuristics.plans.state import NEVER_DUE, TAIL
from nestsched.heuristics.tables.problem import Problem, by_machine

# A subproblem of this many parts stays in a core's cache.
SUBPROBLEM_PARTS = 1500
# The LNS weighs each line against every build of the subproblem.
SUBPROBLEM_LINES = 600
# The most builds on a machine that a move may have to walk along.
WINDOW_BUILDS = 48
FEWEST_MACHINES, MOST_MACHINES = 2, 16


@dataclass(frozen=True)
class Subproblem:
    fleet: Indices
    rows: Table
    before: Table
    after: Table
    tails: Table
    borders: dict[str, Floats | Indices]  # fields of the fleet's machine records

    def with_rows(self, rows: Table) -> Table:
        """All rows of the subproblem's machines, with the window's replaced. Their ends are stale."""
        return by_machine(self.before, rows, self.after)


def subproblem_count(problem: Problem) -> float:
    return len(problem.lines) / SUBPROBLEM_LINES if problem.uses_lns else len(problem.parts) / SUBPROBLEM_PARTS


def is_large(problem: Problem, rows: Table) -> bool:
    builds = np.bincount(rows["machine"][rows["opens_build"]])
    return (
        subproblem_count(problem) > 1 or builds.max() > 2 * WINDOW_BUILDS or len(problem.machines) > 4 * MOST_MACHINES
    )


def machine_groups(problem: Problem, workers: int, random: np.random.Generator) -> list[Indices]:
    """A random partition of the machines; a multiple of `workers` groups if there are machines enough."""
    machines = len(problem.machines)
    wanted = max(subproblem_count(problem), machines / MOST_MACHINES)
    count = min(math.ceil(wanted / workers) * workers, max(1, machines // FEWEST_MACHINES))
    count -= count % workers if count > workers else 0
    return [np.sort(group) for group in np.array_split(random.permutation(machines), count)]


def time_windows(rows: Table, random: np.random.Generator) -> list[tuple[float, float]]:
    """Spans of build ends that cover a group's rows, cut in other places each time."""
    opening = rows[rows["opens_build"]]
    count = np.bincount(opening["machine"]).max() / WINDOW_BUILDS
    if count <= 1.5:
        return [(-math.inf, math.inf)]
    cuts = np.quantile(opening["end"], np.arange(random.uniform(0.3, 1.3), count - 0.2) / count).tolist()
    return list(zip([-math.inf, *cuts], [*cuts, math.inf], strict=True))


def cut_subproblem(problem: Problem, fleet: Indices, rows: Table, window: tuple[float, float]) -> Subproblem:
    """The builds of a group's rows that end within a window."""
    early, late = rows["end"] <= window[0], rows["end"] > window[1]
    before, inside, after = rows[early], rows[~(early | late)], rows[late]
    start = _last_ends(before, fleet, problem.machines["available"][fleet])
    end = _last_ends(inside, fleet, start)
    tails, stops = [], []
    for machine, window_end in zip(fleet, end, strict=True):
        tails.append(_tail(problem, after[after["machine"] == machine], window_end))
        stops.append(len(tails[-1]))
    stop_tail = np.cumsum(stops)
    borders = {
        "start": start,
        "loaded": _last_materials(problem, before, fleet),
        "tail_time": _last_ends(after, fleet, end) - end,
        "first_tail": stop_tail - stops,
        "stop_tail": stop_tail,
    }
    return Subproblem(fleet, inside, before, after, np.concatenate(tails), borders)


def _last_ends(rows: Table, fleet: Indices, default: Floats) -> Floats:
    if not len(rows):
        return default
    last = rows[np.searchsorted(rows["machine"], fleet, side="right") - 1]
    return np.where(last["machine"] == fleet, last["end"], default)


def _last_materials(problem: Problem, rows: Table, fleet: Indices) -> Indices:
    loaded, materials = problem.machines["first_loaded"].copy(), problem.parts["material"][rows["part"]]
    # Of the rows of one machine, the last is written last.
    loaded[rows["machine"][materials != NO_MATERIAL]] = materials[materials != NO_MATERIAL]
    return loaded[fleet]


def _tail(problem: Problem, rows: Table, window_end: float) -> Table:
    rows = rows[problem.due[rows["part"]] < NEVER_DUE]
    late_from = window_end + problem.due[rows["part"]] - rows["end"]
    order = np.argsort(late_from, kind="stable")
    weights = problem.weight[rows["part"][order]]
    tail = np.zeros(len(rows), TAIL)
    tail["late_from"] = late_from[order]
    tail["weight_sum"] = np.cumsum(weights)
    tail["moment_sum"] = np.cumsum(weights * tail["late_from"])
    return tail
