"""The instances that outlines are measured on."""

import csv
import json
import warnings
from dataclasses import replace
from functools import cache
from typing import Any

from common import BENCHMARKS, SHARED

import nestsched
from nestsched import Instance, Machine, Orientation, Part

BUREAU, NOW = SHARED / "orders/bureau", "2027-04-12T06:30"
BOOKS = ("shapes_40x2", "shapes_80x3", "shapes_150x4", "shapes_300x8", "plates_60x3", "plates_200x6")
PLATES: dict[str, dict[str, Any]] = {
    "square": {"length": 250, "width": 250},
    "round": {"diameter": 300},
    "bolted": {
        "length": 250,
        "width": 250,
        "keep_out": [{"x": x, "y": y, "diameter": 24} for x in (15, 235) for y in (15, 235)],
    },
}


def read(name: str) -> Instance:
    return nestsched.read_instance(BENCHMARKS / f"{name}.json")


def references(name: str) -> list[dict[str, str]]:
    with (BENCHMARKS / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


@cache
def _catalogue() -> dict[str, Any]:
    return json.loads((BENCHMARKS / "catalogue/lu_outlines.json").read_text())


def series(part: str, plate: str, copies: int) -> Instance:
    """Every build takes ten hours, and only the first is on time."""
    entry = _catalogue()[part]
    shape = Orientation("1", entry["length"], entry["width"], 10, outline=entry["outline"])
    times = {"setup_time": 10, "time_per_volume": 0, "time_per_height": 0}
    machine = Machine("M", height=400, spacing=3, margin=5, **times, **PLATES[plate])
    return Instance([machine], [Part(part, 1, [shape], quantity=copies, due=10)])


def bureau(times: int = 1) -> Instance:
    """With `times`, so many such shops in one: each order and each machine comes so often."""
    with warnings.catch_warnings(action="ignore"):
        shop = nestsched.read_instance(
            BUREAU / "orders.csv", machines=BUREAU / "machines_true.csv", now=NOW, time_spread=0
        )
    machines = [replace(machine, id=f"{machine.id} {n}") for n in range(times) for machine in shop.machines]
    parts = [replace(p, id=f"{p.id} {n}", order=f"{p.order} {n}") for n in range(times) for p in shop.parts]
    return replace(shop, machines=machines, parts=parts)
