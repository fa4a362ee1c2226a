"""The large neighbourhood search with one device switched off at a time, on generated order books."""

import math
from dataclasses import replace
from statistics import fmean, stdev

from common import publish, searched

import nestsched
from nestsched.formats.tables import Sheet
from nestsched.heuristics.parameters import DEFAULTS, Parameters, Racing

SHAPES = [(100, 4), (120, 4), (150, 5), (200, 6), (300, 8)]
BOOKS = [nestsched.generate_order_book(*SHAPES[seed % 5], load=0.78, seed=200 + seed) for seed in range(45)]
SMALL_BOOKS = [nestsched.generate_order_book(70, 3 + seed % 2, load=0.9, seed=300 + seed) for seed in range(20)]
# About 1 s, and 3 s. Counting iterations lets the experiment share the machine.
ITERATIONS, LONGER_ITERATIONS = 20_000, 80_000
# Added to each tardiness, because a value near zero would turn a small loss into a huge share.
FLOOR = 30.0


def changed(**own: float) -> Parameters:
    return Parameters(lns=replace(DEFAULTS.lns, **own))


PLAIN_HOURS = {"earliness": 0, "noise": 0}
SWITCHES = {
    "the LNS: the ILS instead": Parameters(search="ils"),
    "forcing a lot in": changed(force_share=0),
    "adaptive weights": changed(adaptation=0),
    "aiming at late builds": changed(focus=0),
    "dearer early hours, and noise": changed(**PLAIN_HOURS),
    "the last three together": changed(adaptation=0, focus=0, **PLAIN_HOURS),
}
# These need a longer run to pay.
LONGER = {
    "racing: one long cycle instead": Parameters(racing=Racing(line_effort=1e30)),
    "adaptive weights": SWITCHES["adaptive weights"],
}


def losses(books: list[nestsched.Instance], iterations: int, switches: dict[str, Parameters]) -> list[list[object]]:
    def logarithms(parameters: Parameters, seed: int) -> list[float]:
        return [100 * math.log(searched(book, "tardiness", iterations, seed, parameters) + FLOOR) for book in books]

    base, rows = logarithms(Parameters(), 1), []
    for device, switch in switches.items():
        own = [without - full for without, full in zip(logarithms(switch, 0), base, strict=True)]
        rows.append([device, len(books), iterations, f"{fmean(own):+.1f} ± {stdev(own) / math.sqrt(len(own)):.1f}"])
    return rows


def main() -> None:
    rows = losses(BOOKS, ITERATIONS, SWITCHES) + losses(SMALL_BOOKS, LONGER_ITERATIONS, LONGER)
    title = "% more tardiness without each device, on a log scale, with its standard error"
    publish("lns_ablation", Sheet(title, ("without", "order books", "iterations", "tardiness"), rows))


if __name__ == "__main__":
    main()
