"""The search in lots with one device switched off at a time, on generated order books."""

import math
from contextlib import AbstractContextManager, ExitStack
from statistics import fmean, stdev
from unittest import mock

from common import publish

import nestsched
from nestsched.formats.tables import Sheet
from nestsched.heuristics import goals, problem, racing

SHAPES = [(100, 4), (120, 4), (150, 5), (200, 6), (300, 8)]
BOOKS = [nestsched.generate_order_book(*SHAPES[seed % 5], load=0.78, seed=200 + seed) for seed in range(45)]
SMALL_BOOKS = [nestsched.generate_order_book(70, 3 + seed % 2, load=0.9, seed=300 + seed) for seed in range(20)]
# About 1 s, and 3 s. Counting iterations lets the experiment share the machine.
ITERATIONS, LONGER_ITERATIONS = 20_000, 80_000
# Added to each tardiness, because a value near zero would turn a small loss into a huge share.
FLOOR = 30.0


def tardiness_goal(**changes: float) -> AbstractContextManager[object]:
    return mock.patch.dict(goals.LOTS_FOR_TARDINESS, changes)


Switch = AbstractContextManager[object]
PRICES = {"scarcity": 0, "earliness": 0, "variety": 0}
SWITCHES: dict[str, Switch] = {
    "lots: single moves instead": mock.patch.object(problem, "suits_lots", lambda _: False),
    "forcing a lot in": tardiness_goal(force_share=0),
    "the push on large and late lines": tardiness_goal(push=0),
    "aiming at late builds": tardiness_goal(focus=0),
    "prices by machine and time, and tastes": tardiness_goal(**PRICES),
    "the push, the aim and the prices together": tardiness_goal(push=0, focus=0, **PRICES),
}
# These need a longer run to pay.
LONGER: dict[str, Switch] = {
    "the race: one long cycle instead": mock.patch.object(racing, "LINE_EFFORT", 1e30),
    "the push on large and late lines": SWITCHES["the push on large and late lines"],
}


def losses(books: list[nestsched.Instance], iterations: int, switches: dict[str, Switch]) -> list[list[object]]:
    def logarithms(switch: Switch, seed: int) -> list[float]:
        with switch:
            results = [nestsched.solve(book, iterations=iterations, seed=seed, workers=1) for book in books]
        return [100 * math.log(result.total_tardiness + FLOOR) for result in results]

    base, rows = logarithms(ExitStack(), 1), []
    for device, switch in switches.items():
        own = [without - full for without, full in zip(logarithms(switch, 0), base, strict=True)]
        rows.append([device, len(books), iterations, f"{fmean(own):+.1f} ± {stdev(own) / math.sqrt(len(own)):.1f}"])
    return rows


def main() -> None:
    rows = losses(BOOKS, ITERATIONS, SWITCHES) + losses(SMALL_BOOKS, LONGER_ITERATIONS, LONGER)
    title = "% more tardiness without each device, on a log scale, with its standard error"
    publish("lots_ablation", Sheet(title, ("without", "order books", "iterations", "tardiness"), rows))


if __name__ == "__main__":
    main()
