"""The makespan: schedules and bounds on the public set with releases and allowed machines."""

import csv
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from common import BENCHMARKS, publish

import nestsched
from nestsched.exact.bounds import lower_bound
from nestsched.formats.tables import Sheet
from nestsched.model.footprints import Packing

SEARCH_SECONDS, PROOF_SECONDS, SEEDS = 5, 20, (0,)
# The source prints four decimals.
ROUNDING = 1e-4


def searched(file: str, seed: int) -> float:
    shop = nestsched.read_instance(BENCHMARKS / file)
    return nestsched.solve(
        shop, objective="makespan", packing="area", time_limit=SEARCH_SECONDS, seed=seed, workers=1
    ).makespan


def bounded(file: str, packing: Packing, seconds: float) -> tuple[float, float, float, bool, float]:
    """The value, the quick bound, the bound, whether it is proven, and the seconds."""
    shop = nestsched.read_instance(BENCHMARKS / file)
    result = nestsched.solve_exact(
        shop, objective="makespan", packing=packing, solver="highs", time_limit=seconds, workers=1
    )
    quick, is_proven = lower_bound(shop, "makespan"), result.status == "optimal"
    return result.makespan, quick, result.lower_bound or 0.0, is_proven, result.seconds


def uamsp_sheets(pool: ProcessPoolExecutor) -> list[Sheet]:
    with (BENCHMARKS / "uamsp/reference.csv").open() as file:
        sources = {f"uamsp/{row['instance']}.json": row for row in csv.DictReader(file)}
    runs = {
        file: (pool.submit(bounded, file, "area", PROOF_SECONDS), [pool.submit(searched, file, seed) for seed in SEEDS])
        for file in sources
    }
    rows, shares, matched, proofs = [], [], 0, 0
    for file, source in sources.items():
        (value, quick, bound, is_proven, seconds), found = runs[file][0].result(), [r.result() for r in runs[file][1]]
        theirs, their_bound = float(source["published"]), float(source["published_bound"])
        best = min(value, theirs, *found)
        shares.append((quick / best, bound / best, their_bound / best, fmean(found) / theirs))
        matched, proofs = matched + sum(own <= theirs + ROUNDING for own in found), proofs + is_proven
        cells = [theirs, fmean(found), their_bound, quick, bound, value]
        verdicts = [source["published_proven"], "yes" if is_proven else "no", round(seconds)]
        rows.append([source["instance"], *(round(cell, 2) for cell in cells), *verdicts])
        print(rows[-1], flush=True)
    names = ("quick bound / best known", "our bound / best known", "source's bound / best known", "value / source's")
    summary: list[list[object]] = [
        [name, *(round(of(own), 3) for of in (fmean, min, max))]
        for name, own in zip(names, zip(*shares, strict=True), strict=True)
    ]
    their_proofs = sum(source["published_proven"] == "yes" for source in sources.values())
    title = (
        f"uamsp: {matched} of {len(rows) * len(SEEDS)} runs at or below the source; "
        f"{proofs} proven, the source {their_proofs}"
    )
    header = ["instance", "source", f"search, {SEARCH_SECONDS} s", "source's bound", "quick bound"]
    header += [f"bound, {PROOF_SECONDS} s", "its value", "source proves", "proven", "seconds"]
    return [Sheet(title, ("ratio", "mean", "least", "most"), summary), Sheet("uamsp, by instance", header, rows)]


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        publish("makespan", *uamsp_sheets(pool))


if __name__ == "__main__":
    main()
