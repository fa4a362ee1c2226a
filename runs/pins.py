"""Pinning a fifth of a good plan's builds as they are: how near a fresh search comes to that plan."""

import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from statistics import fmean, stdev

from common import BENCHMARKS, publish
from order_books import listed

import nestsched
from nestsched.formats.tables import Sheet

BOOKS = ("book_40x3", "book_60x3", "book_100x4", "book_150x4", "book_200x6")
SECONDS, SHARE = 10, 0.2
# The seeds take these ways to pin in turn.
KINDS = ("parts and machine", "and start", "and layout")


def runs_of(name: str, seed: int) -> tuple[float, float]:
    book = nestsched.read_instance(BENCHMARKS / f"order_books/{name}.json")
    good = nestsched.solve(book, time_limit=SECONDS, seed=seed, workers=1)
    builds = random.Random(seed).sample(list(good.schedule.builds), round(SHARE * len(good.schedule.builds)))
    kind = seed % len(KINDS)
    pins = [
        nestsched.Pin(
            own.parts if kind == 2 else [place.id for place in own.parts],
            machine=own.machine,
            start=own.start if kind else None,
            closed=True,
        )
        for own in builds
    ]
    fresh = nestsched.solve(replace(book, pins=pins), time_limit=SECONDS, seed=seed + 10, workers=1)
    return good.total_tardiness, fresh.total_tardiness


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        runs = {name: [pool.submit(runs_of, name, seed) for seed in range(2 * len(KINDS))] for name in BOOKS}
    rows, excesses = [], []
    for name, futures in runs.items():
        good, fresh = zip(*(future.result() for future in futures), strict=True)
        excesses += (own := [100 * (new / old - 1) for old, new in zip(good, fresh, strict=True)])
        rows.append([name, listed(list(good)), listed(list(fresh)), round(fmean(own), 1)])
    mean, error = fmean(excesses), stdev(excesses) / len(excesses) ** 0.5
    title = f"Pins of {' / '.join(KINDS)}: on average {mean:+.1f}% ± {error:.1f}%"
    publish("pins", Sheet(title, ("book", f"good plan, {SECONDS} s", f"fresh, {SECONDS} s", "mean, %"), rows))


if __name__ == "__main__":
    main()
