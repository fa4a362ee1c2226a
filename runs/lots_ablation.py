"""The search in lots with one device switched off at a time, on generated order books that it was not tuned on."""

import math
from contextlib import AbstractContextManager, ExitStack
from statistics import fmean, stdev
from unittest import mock

from common import publish

import nestsched
from nestsched.formats.tables import Sheet
from nestsched.heuristics import goals, problem, racing

SHAPES = [(60, 3), (80, 4), (120, 4), (150, 5), (200, 6)]
BOOKS = [nestsched.generate_order_book(*SHAPES[seed % 5], load=0.9, seed=100 + seed) for seed in range(30)]
# About a second. Counting iterations lets the experiment share the machine.
ITERATIONS = 20_000
# Added to each tardiness, because a value near zero would turn a small loss into a huge share.
FLOOR = 30.0


def tardiness_goal(**changes: float) -> AbstractContextManager[object]:
    return mock.patch.dict(goals.LOTS_FOR_TARDINESS, changes)


SWITCHES = {
    "lots: single moves instead": mock.patch.object(problem, "suits_lots", lambda _: False),
    "forcing a lot in": tardiness_goal(force_share=0),
    "moving whole builds": tardiness_goal(shift_share=0),
    "aiming at late builds": tardiness_goal(focus=0),
    "extra weight on large and late lines": tardiness_goal(push=0),
    "dearer hours on machines in demand": tardiness_goal(scarcity=0),
    "dearer early hours": tardiness_goal(earliness=0),
    "a price on hours": tardiness_goal(hour_price=1e-6),
    "random tastes": tardiness_goal(variety=0),
    "the race: one long cycle instead": mock.patch.object(racing, "LINE_EFFORT", 1e30),
}


def logarithms(switch: AbstractContextManager[object], seed: int) -> list[float]:
    with switch:
        results = [nestsched.solve(book, iterations=ITERATIONS, seed=seed, workers=1) for book in BOOKS]
    return [100 * math.log(result.total_tardiness + FLOOR) for result in results]


def main() -> None:
    base = list(map(fmean, zip(*(logarithms(ExitStack(), seed) for seed in (1, 2)), strict=True)))
    rows = []
    for device, switch in SWITCHES.items():
        losses = [own - full for own, full in zip(logarithms(switch, 0), base, strict=True)]
        rows.append([device, f"{fmean(losses):+.1f} ± {stdev(losses) / math.sqrt(len(losses)):.1f}"])
    title = f"% more tardiness without each device (on a log scale), with its standard error: {len(BOOKS)} order books"
    publish("lots_ablation", Sheet(title, ("without", "tardiness"), rows))


if __name__ == "__main__":
    main()
