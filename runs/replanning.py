"""`replan` with nothing changed and after a rush order, and `quote` at 1,000 copies."""

import dataclasses
import random
import time

from common import BENCHMARKS, publish

import nestsched
from nestsched import Instance, Part, Result
from nestsched.formats.tables import Sheet

SEEDS, SECONDS = range(5), 10
RUSH_DUE, RUSH_WEIGHT = 34.0, 5.0


def new_order(book: Instance, seed: int) -> Part:
    """One of the book's small series, ordered again for tomorrow."""
    part = random.Random(seed).choice([part for part in book.parts if 2 <= part.quantity <= 12])
    return dataclasses.replace(part, id="rush", due=RUSH_DUE, release=0, weight=RUSH_WEIGHT)


def kept_percent(old: Result, new: Result) -> int:
    count = len(old.schedule.builds)
    return round(100 * sum((build.number or 0) <= count for build in new.schedule.builds) / count)


def rush_row(book: Instance, seed: int) -> list[object]:
    assert book.time_zero is not None
    old = nestsched.solve(book, time_limit=SECONDS, seed=seed, workers=1)
    same = nestsched.replan(old, now=book.time_zero, time_limit=SECONDS, seed=seed, workers=1)
    orders = [*book.parts, new_order(book, seed)]
    new = nestsched.replan(old, now=book.time_zero, orders=orders, time_limit=SECONDS, seed=seed, workers=1)
    fresh = nestsched.solve(dataclasses.replace(book, parts=orders), time_limit=SECONDS, seed=seed, workers=1)
    unchanged = [round(old.total_tardiness, 1), round(same.total_tardiness, 1), kept_percent(old, same)]
    excess = round(100 * (new.total_tardiness / max(fresh.total_tardiness, 1e-9) - 1), 1)
    rush = [round(new.total_tardiness, 1), kept_percent(old, new), round(fresh.total_tardiness, 1), excess]
    print(row := [book.name, len(old.schedule.builds), *unchanged, *rush], flush=True)
    return row


def quote_row(seed: int) -> list[object]:
    book = nestsched.generate_order_book(330, 8, load=0.8, seed=seed)
    old = nestsched.solve(book, time_limit=3, seed=seed, workers=1)
    started = time.perf_counter()
    new = nestsched.quote(old, [dataclasses.replace(new_order(book, seed), due=None)], seed=seed, workers=1)
    seconds, promised = time.perf_counter() - started, new.instance.parts[-1].due or 0.0
    return [
        seed,
        len(book.copies),
        round(seconds, 1),
        round(promised, 1),
        round(old.makespan, 1),
        kept_percent(old, new),
    ]


def main() -> None:
    rush = ["book", "builds", "old plan", "nothing changed", "kept, %", "rush order", "kept, %", "afresh", "excess, %"]
    quote = ["seed", "copies", "seconds", "promised, h", "old plan ends, h", "kept, %"]
    public = nestsched.read_instance(BENCHMARKS / "order_books/book_150x4.json")
    rows = [rush_row(public, seed) for seed in SEEDS]
    rows += [rush_row(nestsched.generate_order_book(150, 4, load=1.0, seed=seed), seed) for seed in SEEDS]
    publish(
        "replanning",
        Sheet(f"Tardiness on 150 orders, with {SECONDS} s for each plan", rush, rows),
        Sheet("quote with its defaults", quote, list(map(quote_row, SEEDS[:3]))),
    )


if __name__ == "__main__":
    main()
