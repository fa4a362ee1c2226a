"""The makespan of the large instances, and its bound."""

from concurrent.futures import ProcessPoolExecutor

from common import BENCHMARKS, publish
from makespan import bounded

from nestsched.formats.tables import Sheet

LARGE_SECONDS = 60


def large_sheet(pool: ProcessPoolExecutor) -> Sheet:
    paths = sorted(BENCHMARKS.glob("large/*.json"), key=lambda path: path.stat().st_size)
    runs, rows = [pool.submit(bounded, f"large/{path.name}", "2d", LARGE_SECONDS) for path in paths], []
    for path, run in zip(paths, runs, strict=True):
        value, quick, bound, *_ = run.result()
        rows.append([path.stem, *(round(cell, 2) for cell in (value, quick, bound, 100 * (1 - bound / value)))])
    return Sheet(f"large, {LARGE_SECONDS} s", ("instance", "value", "quick bound", "bound", "gap, %"), rows)


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        publish("large_makespan", large_sheet(pool))


if __name__ == "__main__":
    main()
