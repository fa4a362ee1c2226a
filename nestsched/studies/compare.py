"""The heuristics held against the exact methods, one instance at a time."""

import math
import time
from dataclasses import asdict, dataclass, replace
from typing import TypeAlias

from nestsched.drivers.proving.front_bound import floor_of
from nestsched.drivers.settings import FrontSettings, ProofSettings, SearchSettings
from nestsched.jobs.pareto import pareto
from nestsched.jobs.prove import solve_exact
from nestsched.jobs.solve import solve
from nestsched.model.fixing import after
from nestsched.model.instance import Instance
from nestsched.model.notes import is_about
from nestsched.model.schedule import closes_gap
from nestsched.results.front import Front, hypervolume, reference_point

Row: TypeAlias = dict[str, str | float]
Point: TypeAlias = tuple[float, float]
# Of the time for a small front, the proof gets this share. What it leaves goes to the bound.
PROOF_SHARE = 0.7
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
    row: Row = dict(zip(VALUE_COLUMNS, cells, strict=True))
    return row | next(({"note": note} for note in proof.notes if is_about(note, "licence")), {})


@dataclass(frozen=True)
class FrontComparison:
    """`floor` is the proven front if there is one, and else the corners of a curve below which no schedule lies."""

    row: Row
    found: Front
    floor: list[Point]


def compare_fronts(
    instance: Instance, heuristic: FrontSettings, exact: FrontSettings, progress: bool
) -> FrontComparison:
    from nestsched.exact.subsets.solver import takes as dp_takes

    # What runs already is the same in both fronts.
    instance = after(instance, instance.running) or instance
    if (found := pareto(instance, **asdict(heuristic), progress=progress)).interrupted:
        raise KeyboardInterrupt
    begun, limit, proof = time.perf_counter(), exact.time_limit or 0.0, None
    if instance.is_plain(exact.packing) and not instance.pins and dp_takes(instance):
        proof = pareto(instance, **asdict(replace(exact, time_limit=PROOF_SHARE * limit)), progress=progress)
        if proof.interrupted:
            raise KeyboardInterrupt
    proven = proof is not None and proof.exact
    if proof and proven:
        floor = proof.points
    else:
        rest = replace(exact, time_limit=max(0.0, limit - (proof.seconds if proof else 0.0)))
        floor = floor_of(instance, found, rest, progress)
    ours = found.points
    missed = [point for point in floor if not any(_covers(own, point) for own in ours)]
    if not all(any(_covers(point, own) for point in floor) for own in ours):
        verdict = CONTRADICTION
    else:
        verdict = "complete" if not missed else "points missed" if proven else "open: held against a bound"
    corner = reference_point(floor if proven else ours)
    row: Row = {
        "instance": instance.name,
        "hypervolume ratio": hypervolume(ours, corner) / volume if (volume := hypervolume(floor, corner)) else 1.0,
        "heuristic seconds": round(found.seconds, 1),
        "exact seconds": round(time.perf_counter() - begun, 1),
        "verdict": verdict,
    }
    if proven:
        named = "; ".join(f"{span:.4f} / {late:.4f}" for span, late in missed)
        row |= {"exact points": len(floor), "found": len(floor) - len(missed), "missed": named}
    return FrontComparison(row, found, floor)


def _covers(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return all(
        a <= b or math.isclose(a, b, rel_tol=1e-7, abs_tol=1e-9 * one[0]) for a, b in zip(one, other, strict=True)
    )
