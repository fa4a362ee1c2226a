"""The heuristics held against the exact methods, one instance at a time."""

import math
from dataclasses import asdict
from typing import TypeAlias

from nestsched.jobs.pareto import pareto
from nestsched.jobs.prove import solve_exact
from nestsched.jobs.solve import solve
from nestsched.model.instance import Instance
from nestsched.model.schedule import closes_gap
from nestsched.results.front import hypervolume, reference_point
from nestsched.steps.settings import FrontSettings, ProofSettings, SearchSettings

Row: TypeAlias = dict[str, str | float]
CONTRADICTION = "ERROR: the heuristic beats a proven bound"
VALUE_COLUMNS = ("instance", "heuristic", "heuristic seconds", "exact", "bound", "gap %", "exact seconds", "verdict")
FRONT_COLUMNS = (
    "instance",
    "exact points",
    "found",
    "missed",
    "hypervolume ratio",
    "heuristic seconds",
    "exact seconds",
    "verdict",
)


def compare_values(instance: Instance, heuristic: SearchSettings, exact: ProofSettings, progress: bool) -> Row:
    """The exact method does not see the heuristic's schedule, so that its bound can contradict it."""
    found = solve(instance, **asdict(heuristic), progress=progress)
    if found.interrupted or (proof := solve_exact(instance, **asdict(exact), progress=progress)).interrupted:
        raise KeyboardInterrupt
    value, best, bound = (
        found.schedule.value(found.objective),
        proof.schedule.value(found.objective),
        proof.lower_bound or 0.0,
    )
    if bound - value > 1e-6 * max(bound, 1e-3 * found.makespan):
        verdict = CONTRADICTION
    elif closes_gap(value, bound):
        verdict = "optimal"
    else:
        verdict = "not optimal" if best < value * (1 - 1e-7) else "open"
    gap = 100 * (value - bound) / value if value else 0.0
    cells = (
        instance.name,
        value,
        round(found.seconds, 1),
        best,
        bound,
        round(gap, 2) + 0.0,
        round(proof.seconds, 1),
        verdict,
    )
    return dict(zip(VALUE_COLUMNS, cells, strict=True))


def compare_fronts(instance: Instance, heuristic: FrontSettings, exact: FrontSettings, progress: bool) -> Row:
    proof = pareto(instance, **asdict(exact), progress=progress)
    if proof.interrupted or (found := pareto(instance, **asdict(heuristic), progress=progress)).interrupted:
        raise KeyboardInterrupt
    ours, true = found.points, proof.points
    missed = [index for index, point in enumerate(true) if not any(_covers(own, point) for own in ours)]
    if not proof.exact:
        verdict = "open: the exact front is not proven"
    elif not all(any(_covers(point, own) for point in true) for own in ours):
        verdict = CONTRADICTION
    else:
        verdict = "points missed" if missed else "complete"
    corner = reference_point(true)
    ratio = hypervolume(ours, corner) / volume if (volume := hypervolume(true, corner)) else 1.0
    named = "; ".join(f"{true[index][0]:.4f} / {true[index][1]:.4f}" for index in missed)
    cells = (
        instance.name,
        len(true),
        len(true) - len(missed),
        named,
        ratio,
        round(found.seconds, 1),
        round(proof.seconds, 1),
        verdict,
    )
    return dict(zip(FRONT_COLUMNS, cells, strict=True))


def _covers(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return all(
        a <= b or math.isclose(a, b, rel_tol=1e-7, abs_tol=1e-9 * one[0]) for a, b in zip(one, other, strict=True)
    )
