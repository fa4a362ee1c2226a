"""Proofs for small order books with all shop rules and late orders."""

import itertools
from collections.abc import Iterator
from statistics import median

from common import publish

import nestsched
from nestsched import Instance
from nestsched.formats.tables import Sheet

BOOKS, SEEDS, SECONDS = 40, 3, 60


def late_books() -> Iterator[Instance]:
    for seed in itertools.count():
        machines = 2 + (seed % 3 == 0)
        book = nestsched.generate_order_book(6 + seed % 7, machines, load=1.6, lines=3, shop_rules=True, seed=seed)
        if 10 <= len(book.copies) <= 20 and nestsched.solve(book, iterations=3000, workers=1).total_tardiness > 0:
            yield book


def main() -> None:
    rows = []
    for book in itertools.islice(late_books(), BOOKS):
        proofs = [nestsched.solve_exact(book, time_limit=SECONDS, seed=seed, workers=1) for seed in range(SEEDS)]
        proven, best = sum(own.status == "optimal" for own in proofs), min(own.total_tardiness for own in proofs)
        rows.append([book.name, len(book.copies), best, proven, round(median(own.seconds for own in proofs), 1)])
    title = f"`exact` for {SECONDS} s, with {SEEDS} seeds"
    publish("small_proofs", Sheet(title, ("book", "copies", "tardiness", "runs proven", "median seconds"), rows))


if __name__ == "__main__":
    main()
