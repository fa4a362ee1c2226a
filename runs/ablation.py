"""The searches with one device switched off at a time. Counting iterations lets the experiment share the machine."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from statistics import fmean, stdev
from typing import Any, NamedTuple
from unittest.mock import patch

from common import BENCHMARKS, publish
from outline_sets import bureau, read

import nestsched
from nestsched import Instance
from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.local import search
from nestsched.drivers.settings import SearchSettings
from nestsched.formats.tables import Sheet
from nestsched.heuristics.parameters import DEFAULTS
from nestsched.heuristics.stages import annealing
from nestsched.model.footprints import Packing
from nestsched.model.score import Objective


class Cases(NamedTuple):
    """`floor` is added to each value, because one near zero would turn a small loss into a huge share."""

    name: str
    shops: Callable[[], list[Instance]]
    iterations: int
    objective: Objective = "tardiness"
    packing: Packing = "2d"
    floor: float = 30.0
    seeds: int = 1


def plain() -> list[Instance]:
    shapes = [(45, 2), (80, 3), (130, 2), (220, 5), (350, 3), (600, 6), (900, 4), (1300, 12)]
    return [nestsched.generate(parts, machines, tf=0.65, rdd=0.6, seed=parts) for parts, machines in shapes]


def books() -> list[Instance]:
    shapes = [(100, 4), (120, 4), (150, 5), (200, 6), (300, 8)]
    return [nestsched.generate_order_book(*shapes[seed % 5], load=0.78, seed=200 + seed) for seed in range(20)]


def files(*patterns: str) -> Callable[[], list[Instance]]:
    return lambda: [nestsched.read_instance(path) for pattern in patterns for path in sorted(BENCHMARKS.glob(pattern))]


PLAIN = Cases("generated, 45 to 1,300 parts", plain, 20_000)
LARGE = Cases("large", files("large/*.json"), 20_000, seeds=3)
PLAIN_MAKESPAN = PLAIN._replace(objective="makespan", floor=0.0)
BOOKS = Cases("generated order books", books, 20_000)
LARGE_BOOKS = Cases(
    "order books of 1,500 lines",
    lambda: [nestsched.generate_order_book(1500, 20, load=0.9, seed=seed) for seed in range(3)],
    70_000,
)
BUREAUS = Cases("four and six bureaus in one", lambda: [bureau(4), bureau(6)], 150_000)
BULKY = Cases("uamsp", files("uamsp/*_n1??_1.json", "uamsp/*_n50_1.json"), 30_000, "makespan", "area", 0.0)
SHAPES = Cases(
    "order books of outlines",
    lambda: [read(f"outlines/{name}") for name in ("shapes_40x2", "shapes_80x3", "shapes_150x4", "plates_60x3")],
    100_000,
    packing="outline",
)
MIXED = Cases("mixed plates", files("outlines/mixed_*.json"), 100_000, "makespan", "outline", 0.0, seeds=2)
# Each has changes to groups of parameters, or else `search`, `thorough` or `decomposes`.
SWITCHES: list[tuple[str, Cases, dict[str, Any]]] = [
    ("the LNS: the ILS instead", BOOKS, {"search": "ils"}),
    ("forcing a lot in", BOOKS, {"lns": {"force_share": 0}}),
    ("adaptive weights", BOOKS, {"lns": {"adaptation": 0}}),
    ("aiming at late builds", BOOKS, {"lns": {"focus": 0}}),
    ("racing: one long cycle instead", BOOKS._replace(iterations=100_000), {"racing": {"line_effort": 1e30}}),
    ("swaps", PLAIN, {"ils": {"swap_share": 0}}),
    ("regrouping builds", PLAIN, {"ils": {"regroup_share": 0}}),
    ("screening", LARGE, {"ils": {"screening": 1e30}}),
    ("relaxed cycles", PLAIN, {"ils": {"relaxed_share": 0}}),
    ("repacking", PLAIN, {"ils": {"tries": 0}}),
    ("the smooth makespan", PLAIN_MAKESPAN, {"makespan_ils": {"first_smoothing": 0.1}}),
    ("the LNS before the ILS", BULKY, {"thorough": False}),
    ("decomposition", LARGE_BOOKS, {"decomposes": False}),
    ("cells", BUREAUS, {"cells": {"copies": math.inf}}),
    ("sketches", SHAPES, {"sketching": {"fewest_lines": math.inf}}),
    ("mending sketches", SHAPES, {"sketching": {"mendings": 0}}),
    ("learning their claims", SHAPES, {"sketching": {"inertia": 1e30}}),
    ("emptying builds", MIXED, {"emptying": {"share": 0}, "sketching": {"patience": 1}}),
]


def logarithms(cases: Cases, thorough: bool = True, decomposes: bool = True, **groups: Any) -> list[float]:
    changed = {
        name: replace(getattr(DEFAULTS, name), **change) if isinstance(change, dict) else change
        for name, change in groups.items()
    }
    settings = SearchSettings(
        objective=cases.objective,
        packing=cases.packing,
        time_limit=None,
        iterations=cases.iterations,
        seed=0,
        workers=1,
    )
    with patch.object(annealing, "is_large", annealing.is_large if decomposes else lambda *_: False):
        results = [
            search(
                shop,
                replace(settings, seed=seed),
                None,
                Controls(),
                thorough=thorough,
                parameters=replace(DEFAULTS, **changed),
            )
            for shop in cases.shops()
            for seed in range(cases.seeds)
        ]
    return [100 * math.log(result.schedule.value(cases.objective) + cases.floor) for result in results]


def main() -> None:
    with_all, rows = cache(logarithms), []
    for device, cases, switch in SWITCHES:
        losses = [without - full for without, full in zip(logarithms(cases, **switch), with_all(cases), strict=True)]
        loss = f"{fmean(losses):+.1f} ± {stdev(losses) / math.sqrt(len(losses)):.1f}"
        rows.append([device, f"{len(losses)}: {cases.name}", cases.objective, cases.iterations, loss])
    title = "% worse without each device, on a log scale, with its standard error"
    publish("ablation", Sheet(title, ("without", "cases", "objective", "iterations", "loss"), rows))


if __name__ == "__main__":
    main()
