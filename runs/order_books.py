"""The search on the public order books, seed by seed: at two limits, without a limit, and as a front."""

import csv
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from common import BENCHMARKS, publish

import nestsched
from nestsched.formats.tables import Sheet

FOLDER = BENCHMARKS / "order_books"
SEEDS = range(3)
# Runs side by side, each on one core.
PROCESSES = 1
# A job and its seconds. Books that can be punctual are run without a limit in place of the long one.
SHORT, LONG, DEFAULT, FRONT = ("solve", 10), ("solve", 60), ("solve", None), ("pareto", 30)


def tardiness(name: str, job: str, seconds: float | None, seed: int) -> float:
    book = nestsched.read_instance(FOLDER / f"{name}.json")
    if job == "pareto":
        return nestsched.pareto(book, time_limit=seconds, seed=seed, workers=1).points[-1][1]
    return nestsched.solve(book, time_limit=seconds, seed=seed, workers=1).total_tardiness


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
    runs = [(name, kind) for name, best in known.items() for kind in (LONG if best else DEFAULT, FRONT, SHORT)]
    with ProcessPoolExecutor(PROCESSES) as pool:
        futures = {(name, kind): [pool.submit(tardiness, name, *kind, seed) for seed in SEEDS] for name, kind in runs}
    found = {run: [future.result() for future in own] for run, own in futures.items()}
    late, punctual = [], []
    for name, best in known.items():
        short, front = found[name, SHORT], found[name, FRONT]
        if best:
            long = found[name, LONG]
            first = [listed(short), excess(fmean(short), best), excess(max(short), best)]
            second = [listed(long), excess(max(long), min(long)), max(map(excess, long, short))]
            late.append([name, round(best, 1), *first, *second, listed(front), excess(fmean(front), fmean(short))])
        else:
            punctual.append([name, listed(found[name, DEFAULT]), listed(short), listed(front)])
    header = ["instance", "best known", "10 s", "mean, % from best known", "worst, %", "60 s", "spread, %"]
    header += ["worst seed, % from its 10 s", "front's end, 30 s", "mean, % from 10 s"]
    publish(
        "order_books",
        Sheet(f"Weighted tardiness of three seeds, at {speed():,} iterations a second", header, late),
        Sheet("The same where a punctual plan exists", ("instance", "no limit", "10 s", "front's end, 30 s"), punctual),
    )


if __name__ == "__main__":
    main()
