"""Order books with changeovers: three short searches against a long one, and against short ones without regions.

The long search is that of release e26c2f3; `changeovers_long.csv` has its results.
"""

import csv
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from math import exp, log
from pathlib import Path
from statistics import fmean, stdev

from changeover_books import changeover_books
from common import publish
from order_books import SEEDS, listed

import nestsched
from nestsched.drivers.controls import Controls
from nestsched.drivers.search import load_search, search
from nestsched.drivers.settings import SearchSettings
from nestsched.formats.tables import Sheet
from nestsched.heuristics.parameters import DEFAULTS, Parameters, Regions
from nestsched.results.changeovers import changeovers_of

SETTINGS = SearchSettings(objective="tardiness", packing="2d", time_limit=10, iterations=None, seed=0, workers=1)
# Ratios are of the tardiness plus so many hours, so that a book that is nearly punctual does not decide them.
FLOOR = 20
WITHOUT_REGIONS = replace(DEFAULTS, regions=Regions(share=0))
Runs = list[list[tuple[float, int]]]


def planned(book: nestsched.Instance, seed: int, parameters: Parameters) -> tuple[float, int]:
    plan = search(book, replace(SETTINGS, seed=seed), None, Controls(), parameters=parameters).schedule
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


def main() -> None:
    with Path(__file__).with_name("changeovers_long.csv").open() as file:
        long = {row["book"]: (float(row["tardiness"]), int(row["changeovers"])) for row in csv.DictReader(file)}
    books = changeover_books()
    load_search(books[0], SETTINGS)
    large = [at for at, book in enumerate(books) if len(book.machines) >= 5]
    with ProcessPoolExecutor(2) as pool:
        found = runs_of(pool, books, DEFAULTS)
        rows = [
            [book.name, listed([late for late, _ in own]), round(fmean(count for _, count in own)), *long[book.name]]
            for book, own in zip(books, found, strict=True)
        ]
        print(*rows, sep="\n")
        effects = [compared("all books, against e26c2f3 in 120 s", found, [[long[own.name]] * 3 for own in books])]
        without = runs_of(pool, [books[at] for at in large], WITHOUT_REGIONS)
        effects.append(compared("five or more machines, without regions", without, [found[at] for at in large]))
    header = ("search", "more tardiness, %", "standard error", "its changeovers", "those of the other")
    publish(
        "changeovers",
        Sheet("Weighted tardiness", ("book", "10 s", "changeovers", "e26c2f3, 120 s", "its changeovers"), rows),
        Sheet(f"Geometric means of the tardiness plus {FLOOR} h, at 10 s", header, effects),
    )


if __name__ == "__main__":
    main()
