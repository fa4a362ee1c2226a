"""Order books with changeovers: three short searches against a long one, and against short ones with even weights.

The long search is that of release e26c2f3; `changeovers_long.csv` has its results. The search was tuned on its
books, and not on the fresh ones.
"""

import csv
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from math import exp, log
from pathlib import Path
from statistics import fmean, stdev

from changeover_books import changeover_books
from common import publish
from order_books import FOLDER, SEEDS, excess, listed

import nestsched
from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.local import load_search, search
from nestsched.drivers.settings import SearchSettings
from nestsched.formats.tables import Sheet
from nestsched.heuristics.parameters import DEFAULTS, Lns, Parameters
from nestsched.model.changeovers import changeovers_of

SETTINGS = SearchSettings(objective="tardiness", packing="2d", time_limit=10, iterations=None, seed=0, workers=1)
# Ratios are of the tardiness plus so many hours, so that a book that is nearly punctual does not decide them.
FLOOR = 20
# Sizes count for little in the adaptive weights, and fewer lots are forced in.
EVEN = replace(DEFAULTS, lns=Lns())
FRESH_SEED, LONG_SECONDS = 800, 120
Runs = list[list[tuple[float, int]]]


def planned(book: nestsched.Instance, seed: int, parameters: Parameters, seconds: float = 10) -> tuple[float, int]:
    plan = search(
        book, replace(SETTINGS, seed=seed, time_limit=seconds), None, Controls(), parameters=parameters
    ).schedule
    return plan.value("tardiness"), len(changeovers_of(book, plan.builds))


def runs_of(pool: ProcessPoolExecutor, books: list[nestsched.Instance], parameters: Parameters) -> Runs:
    runs = [[pool.submit(planned, book, seed, parameters) for seed in SEEDS] for book in books]
    return [[run.result() for run in own] for own in runs]


def compared(name: str, runs: Runs, bases: Runs) -> list[object]:
    pairs = [pair for own, base in zip(runs, bases, strict=True) for pair in zip(own, base, strict=True)]
    logs = [log((own[0] + FLOOR) / (base[0] + FLOOR)) for own, base in pairs]
    changes = [round(fmean(pair[side][1] for pair in pairs), 1) for side in (0, 1)]
    print(row := [name, round(100 * (exp(fmean(logs)) - 1)), round(100 * stdev(logs) / len(logs) ** 0.5), *changes])
    return row


def against_the_release(pool: ProcessPoolExecutor) -> tuple[Sheet, list[object]]:
    with Path(__file__).with_name("changeovers_long.csv").open() as file:
        long = {row["book"]: (float(row["tardiness"]), int(row["changeovers"])) for row in csv.DictReader(file)}
    found = runs_of(pool, books := changeover_books(), DEFAULTS)
    rows = [
        [book.name, listed([late for late, _ in own]), round(fmean(count for _, count in own)), *long[book.name]]
        for book, own in zip(books, found, strict=True)
    ]
    header = ("book", "10 s", "changeovers", "e26c2f3, 120 s", "its changeovers")
    effect = compared("all books, against e26c2f3 in 120 s", found, [[long[own.name]] * 3 for own in books])
    return Sheet("Weighted tardiness", header, rows), effect


def on_fresh_books(pool: ProcessPoolExecutor) -> list[object]:
    books = [book for book in changeover_books(FRESH_SEED) if not book.name.startswith("book")]
    return compared(
        "fresh books, without massive parts first", *(runs_of(pool, books, own) for own in (EVEN, DEFAULTS))
    )


def attended(pool: ProcessPoolExecutor) -> list[object]:
    """The release knows no attended changeovers, so the long search is our own."""
    books = [book for book in changeover_books(FRESH_SEED) if not book.name.startswith("book")][::2]
    books = [replace(own, machines=[replace(m, attended_changeover=True) for m in own.machines]) for own in books]
    long = [pool.submit(planned, book, 0, DEFAULTS, LONG_SECONDS) for book in books]
    return compared(
        "fresh books, attended, against 120 s", runs_of(pool, books, DEFAULTS), [[own.result()] * 3 for own in long]
    )


def without_changeovers(pool: ProcessPoolExecutor) -> Sheet:
    with (FOLDER / "reference.csv").open() as file:
        known = {
            row["instance"]: float(row["best_known"])
            for row in csv.DictReader(file)
            if row["instance"].startswith("book")
        }
    found = runs_of(pool, [nestsched.read_instance(FOLDER / f"{name}.json") for name in known], DEFAULTS)
    values = [[late for late, _ in own] for own in found]
    rows = [
        [name, best, listed(own), excess(fmean(own), best)]
        for (name, best), own in zip(known.items(), values, strict=True)
    ]
    title = f"Without changeovers: {fmean(row[3] for row in rows if row[1]):.1f}% above the best known, on five books"
    return Sheet(title, ("book", "best known", "10 s", "mean, % above"), rows)


def main() -> None:
    load_search(changeover_books()[0], "2d")
    with ProcessPoolExecutor(2) as pool:
        sheet, effect = against_the_release(pool)
        effects, plain = [effect, on_fresh_books(pool), attended(pool)], without_changeovers(pool)
    header = ("search", "more tardiness, %", "standard error", "its changeovers", "those of the other")
    publish(
        "changeovers", sheet, Sheet(f"Geometric means of the tardiness plus {FLOOR} h, at 10 s", header, effects), plain
    )


if __name__ == "__main__":
    main()
