"""Value, bound and gap of `exact` with its defaults, from 100 to 5,000 parts."""

import resource
from concurrent.futures import ProcessPoolExecutor

from common import BENCHMARKS, publish

import nestsched
from nestsched.formats.tables import Sheet

FILES = [
    *(f"large/che_{size}.json" for size in ("100x3", "200x4", "1000x10", "5000x20")),
    *(f"order_books/book_{size}.json" for size in ("40x3", "60x3", "200x6")),
]
SECONDS = 60


def row(file: str) -> list[object]:
    shop = nestsched.read_instance(BENCHMARKS / file)
    result = nestsched.solve_exact(shop, time_limit=SECONDS, workers=1)
    value, bound = result.total_tardiness, result.lower_bound or 0.0
    gap = round(100 * (1 - bound / value), 1) if value else 0.0
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(cells := [shop.name, len(shop.copies), round(value, 2), round(bound, 2), gap], flush=True)
    return [*cells, round(result.seconds), megabytes]


def main() -> None:
    # A process for each, so that its memory is its own.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        rows = list(pool.map(row, FILES))
    publish("gaps", Sheet("Tardiness", ("instance", "copies", "value", "bound", "gap, %", "seconds", "MB"), rows))


if __name__ == "__main__":
    main()
