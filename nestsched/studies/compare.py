"""The heuristics held against the exact methods, one instance at a time."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, TypeAlias

from nestsched.drivers.proving.front_bound import floor_of
from nestsched.drivers.settings import FrontSettings, ProofSettings, SearchSettings, checked, worker_count
from nestsched.jobs.pareto import pareto
from nestsched.jobs.prove import solve_exact
from nestsched.jobs.solve import solve
from nestsched.model import values
from nestsched.model.errors import InputError, NoneInTimeError
from nestsched.model.fixing import after
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.notes import is_about
from nestsched.model.schedule import closes_gap
from nestsched.model.score import Objective
from nestsched.results.front import Front, hypervolume, reference_point
from nestsched.results.result import require_instance

Row: TypeAlias = dict[str, str | float]
Point: TypeAlias = tuple[float, float]
# Of the time for a small front, the proof gets this share. What it leaves goes to the bound.
PROOF_SHARE = 0.7
CONTRADICTION = "ERROR: the heuristic beats a proven bound"
EXACT_SECONDS = 60.0
VALUE_COLUMNS = (
    *("instance", "seed", "heuristic", "heuristic by", "heuristic seconds"),
    *("exact", "exact by", "bound", "bound by", "gap %", "exact seconds", "verdict"),
)
FRONT_COLUMNS = (
    "instance",
    "seed",
    "exact points",
    "found",
    "missed",
    "hypervolume ratio",
    "heuristic seconds",
    "exact seconds",
    "verdict",
)


def compare(
    instance: Instance,
    *,
    objective: Objective = "tardiness",
    packing: Packing | None = None,
    search: Literal["auto", "ils", "lns"] = "auto",
    method: str = "auto",
    solver: str = "auto",
    warm_start: bool = True,
    front: bool = False,
    time_limit: float | None = None,
    heuristic_time: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    seeds: int = 1,
    workers: int | None = None,
    progress: bool = False,
    on_front: Callable[[Front, list[Point]], object] = lambda found, floor: None,
) -> list[Row]:
    """Hold the heuristic against an exact method, and return a dictionary for each of `seeds` seeds from `seed` on.

    The method has `time_limit` seconds (60), and runs cold unless `warm_start`. The heuristic has `heuristic_time`
    or `iterations`. With `front`, NSGA-II's front is held against the proven one or a bound, and `on_front` gets both.
    """
    from nestsched.heuristics.budget import default_seconds

    packing, limit = require_instance(instance, packing), EXACT_SECONDS if time_limit is None else time_limit
    given = {"objective": objective, "search": search, "method": method, "solver": solver, "warm_start": warm_start}
    if front and (idle := [name for name, value in given.items() if value not in ("tardiness", "auto", True)]):
        raise InputError(f"{idle[0]} has no effect on a comparison of fronts")
    checked({"time_limit": limit, "seed": seed})
    if heuristic_time is None and iterations is None:
        heuristic_time = min(limit, default_seconds(len(instance.copies)) * (3 if front else 1))
    rows: list[Row] = []
    for own_seed in range(seed, seed + values.whole("seeds", seeds)):
        common: dict[str, Any] = {"packing": packing, "seed": own_seed, "workers": worker_count(workers)}
        heuristic = common | {"time_limit": heuristic_time, "iterations": iterations}
        if front:
            exact = FrontSettings(time_limit=limit, iterations=None, exact=True, **common)
            fronts = compare_fronts(instance, FrontSettings(**heuristic), exact, progress)
            on_front(fronts.found, fronts.floor)
            row = fronts.row
        else:
            proof = ProofSettings(
                objective=objective, time_limit=limit, method=method, solver=solver, warm_start=warm_start, **common
            )
            row = _compare_values(
                instance, SearchSettings(objective=objective, search=search, **heuristic), proof, progress
            )
        rows.append({"instance": instance.name, "seed": own_seed, **row})
    return rows


def _compare_values(instance: Instance, heuristic: SearchSettings, exact: ProofSettings, progress: bool) -> Row:
    """The exact method does not see the heuristic's schedule, so that its bound can contradict it."""
    if (found := solve(instance, **heuristic.keywords(), progress=progress)).interrupted:
        raise KeyboardInterrupt
    value = found.schedule.value(found.objective)
    row: Row = {"heuristic": value, "heuristic by": found.found_by or "", "heuristic seconds": round(found.seconds, 1)}
    try:
        if (proof := solve_exact(instance, **asdict(exact), progress=progress)).interrupted:
            raise KeyboardInterrupt
    except NoneInTimeError:
        return row | {"exact seconds": exact.time_limit, "verdict": "open: the method found no schedule"}
    best, bound = proof.schedule.value(found.objective), proof.lower_bound or 0.0
    if bound - value > 1e-6 * max(bound, 1e-3 * found.makespan):
        verdict = CONTRADICTION
    elif closes_gap(value, bound):
        verdict = "optimal"
    else:
        verdict = "not optimal" if best < value * (1 - 1e-7) else "open"
    row |= {"exact": best, "exact by": proof.found_by or "", "bound": bound, "bound by": proof.bound_by}
    row |= {"gap %": round(100 * (1 - bound / value), 2) + 0.0 if value else 0.0}
    row |= {"exact seconds": round(proof.seconds, 1), "verdict": verdict}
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
    # What runs already is the same in both fronts.
    instance = after(instance, instance.running) or instance
    if (found := pareto(instance, **asdict(heuristic), progress=progress)).interrupted:
        raise KeyboardInterrupt
    begun, limit, proof = time.perf_counter(), exact.time_limit or 0.0, None
    # The proof refuses at once what it cannot take.
    with suppress(InputError):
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
        "hypervolume ratio": hypervolume(ours, corner) / volume if (volume := hypervolume(floor, corner)) else 1.0,
        "heuristic seconds": round(found.seconds, 1),
        "exact seconds": round(time.perf_counter() - begun, 1),
        "verdict": verdict,
    }
    # A front that meets its bound everywhere is proven too.
    if proven or not missed:
        floor = floor if proven else ours
        named = "; ".join(f"{span:.4f} / {late:.4f}" for span, late in missed)
        row |= {"exact points": len(floor), "found": len(floor) - len(missed), "missed": named}
    else:
        row["exact points"] = "not known: no proof in reach"
    return FrontComparison(row, found, floor)


def _covers(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return all(
        a <= b or math.isclose(a, b, rel_tol=1e-7, abs_tol=1e-9 * one[0]) for a, b in zip(one, other, strict=True)
    )
