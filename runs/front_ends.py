"""The two ends of a front, against `solve` with half of the front's iterations."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean

from common import BENCHMARKS, publish

import nestsched
from nestsched.formats.tables import Sheet
from nestsched.heuristics.fronts.reordering import reordered

ITERATIONS, SEEDS, MOST_COPIES = 30_000, 3, 1000


def excess(value: float, reference: float) -> float:
    return 100 * (value - reference) / max(reference, 1.0)


def row(path: Path) -> list[object]:
    shop, late, long, slack = nestsched.read_instance(path), [], [], 0
    for seed in range(SEEDS):
        how = {"iterations": ITERATIONS, "seed": seed, "workers": 1}
        points = nestsched.pareto(shop, **how | {"iterations": 2 * ITERATIONS}).schedules
        late.append(excess(points[-1].total_tardiness, nestsched.solve(shop, **how).total_tardiness))
        long.append(excess(points[0].makespan, nestsched.solve(shop, objective="makespan", **how).makespan))
        slack += sum(reordered(shop, point).total_tardiness < point.total_tardiness - 1e-6 for point in points)
    return [shop.name, *(round(of(end), 2) for end in (late, long) for of in (fmean, max)), slack]


def main() -> None:
    large = (
        path for path in BENCHMARKS.glob("large/*.json") if len(nestsched.read_instance(path).copies) <= MOST_COPIES
    )
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(row, sorted([*large, *BENCHMARKS.glob("order_books/*.json")])))
    header = ("instance", "tardiness, mean", "most", "makespan, mean", "most", "points that reordering improves")
    publish("front_ends", Sheet(f"Per cent above `solve` at {ITERATIONS:,} iterations, {SEEDS} seeds", header, rows))


if __name__ == "__main__":
    main()
