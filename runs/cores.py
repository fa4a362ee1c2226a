"""What a second core is worth: two workers, against one that has almost twice the time."""

import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from statistics import fmean, variance

from common import BENCHMARKS, publish

import nestsched
from nestsched import Instance
from nestsched.formats.tables import Sheet

SEEDS, SECONDS, CHANGEOVER_HOURS = range(5), {1: 18, 2: 10}, 3.0
# This is added to each tardiness, because one near zero would turn a small loss into a huge share.
FLOOR = 30.0


def kinds() -> dict[str, list[Instance]]:
    """Without the cases that every search has on time."""
    books = [nestsched.read_instance(path) for path in sorted(BENCHMARKS.glob("order_books/book_*.json"))]
    floors = [
        nestsched.read_instance(path.with_name(path.name.replace(".two_phase", "")))
        for path in sorted(BENCHMARKS.glob("floors/*.two_phase.json"))
    ]
    changing = [
        replace(own, machines=[replace(m, changeover_time=CHANGEOVER_HOURS) for m in own.machines]) for own in books
    ]
    return {
        "order books": books,
        "with changeovers": changing,
        "floors": [own for own in floors if len(own.machines) > 3],
    }


def logarithm(shop: Instance, seed: int, workers: int) -> float:
    found = nestsched.solve(shop, time_limit=SECONDS[workers], seed=seed, workers=workers)
    return 100 * math.log(FLOOR + found.total_tardiness)


def main() -> None:
    rows, means = [], []
    with ProcessPoolExecutor(2) as pool:
        for kind, shops in kinds().items():
            alone = [[pool.submit(logarithm, shop, seed, 1) for seed in SEEDS] for shop in shops]
            one = [[run.result() for run in runs] for runs in alone]
            two = [[logarithm(shop, seed, 2) for seed in SEEDS] for shop in shops]
            for shop, *runs in zip(shops, one, two, strict=True):
                rows.append([kind, shop.name, *(round(math.exp(fmean(own) / 100) - FLOOR) for own in runs)])
            error = math.sqrt(sum(map(variance, [*one, *two])) / len(SEEDS)) / len(shops)
            means.append([kind, f"{fmean(map(fmean, two)) - fmean(map(fmean, one)):+.1f} ± {error:.1f}"])
    header = ("kind", "case", f"one worker, {SECONDS[1]} s", f"two workers, {SECONDS[2]} s")
    publish(
        "cores",
        Sheet("% worse with two workers, on a log scale, with its standard error", ("kind", "loss"), means),
        Sheet(f"Tardiness; geometric mean of {len(SEEDS)} seeds", header, rows),
    )


if __name__ == "__main__":
    main()
