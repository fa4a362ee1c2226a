"""The search on the public order books, seed by seed."""

import csv
import time
from statistics import fmean

from common import BENCHMARKS, publish

import nestsched
from nestsched.formats.tables import Sheet

FOLDER = BENCHMARKS / "order_books"
SEEDS = range(3)
SECONDS = 10


def speed() -> int:
    """Iterations a second. It tells how far figures at a time limit carry over to another machine, or day."""
    book, iterations = nestsched.read_instance(FOLDER / "book_150x4.json"), 50_000
    nestsched.solve(book, iterations=1, workers=1)
    started = time.perf_counter()
    nestsched.solve(book, iterations=iterations, workers=1)
    return int(round(iterations / (time.perf_counter() - started), -3))


def excess(value: float, base: float) -> float:
    return 0.0 if value == base else round(100 * (value / base - 1), 1) if base else float("inf")


def listed(values: list[float]) -> str:
    return " / ".join(f"{value:.1f}" for value in values)


def main() -> None:
    with (FOLDER / "reference.csv").open() as file:
        known = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
    rows = []
    for name, best in known.items():
        book = nestsched.read_instance(FOLDER / f"{name}.json")
        found = [nestsched.solve(book, time_limit=SECONDS, seed=seed, workers=1).total_tardiness for seed in SEEDS]
        rows.append([name, round(best, 1), listed(found), excess(fmean(found), best)])
    title = f"Weighted tardiness of three seeds in {SECONDS} s, at {speed():,} iterations a second"
    publish("order_books", Sheet(title, ("instance", "best known", "found", "mean, % from best known"), rows))


if __name__ == "__main__":
    main()
