"""What the Lagrangian bound gains by knowing changeovers, on the public order books."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from changeover_books import changeover_books
from common import publish

import nestsched
from nestsched.exact.lagrangian.prover import Prover, load_kernels
from nestsched.exact.task import Clock, Task
from nestsched.formats.tables import Sheet

SEARCH_SECONDS, BOUND_SECONDS = 10, 30


def row_of(book: nestsched.Instance) -> list[object] | None:
    """None if no part is late."""
    known = nestsched.solve(book, time_limit=SEARCH_SECONDS, workers=1).schedule
    if not known.total_tardiness:
        return None
    bounds = []
    for own in (replace(book, machines=[replace(m, changeover_time=0) for m in book.machines]), book):
        load_kernels(own)
        Prover(task := Task(own, "tardiness", "2d", Clock(BOUND_SECONDS), known), known).climb(0.85 * BOUND_SECONDS)
        bounds.append(task.bound)
    gain = round(100 * (bounds[1] / bounds[0] - 1)) if bounds[0] else None
    return [book.name, *(round(cell, 1) for cell in (known.total_tardiness, *bounds)), gain]


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(row_of, [book for book in changeover_books() if book.name.startswith("book")]))
    header = ("book", f"tardiness, {SEARCH_SECONDS} s", "bound without", "bound with", "gain, %")
    publish("changeover_bounds", Sheet(f"Bounds in {BOUND_SECONDS} s", header, [row for row in rows if row]))


if __name__ == "__main__":
    main()
