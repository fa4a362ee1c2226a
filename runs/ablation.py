"""The search with one device switched off at a time, on generated instances that it was not tuned on."""

import math
from statistics import fmean, stdev
from typing import Any
from unittest import mock

from common import publish

import nestsched
from heuristics import goals, ils
from nestsched.sheets.writer import Sheet

SECONDS = 1.0
SHAPES = ((45, 2), (80, 3), (130, 2), (220, 5), (350, 3), (600, 6), (900, 4), (1300, 12))
SWITCHES: dict[str, dict[str, float]] = {
    "re-cutting, merging, splitting and exchanging builds": {"regroup_share": 0},
    "swaps": {"swap_share": 0},
    "moving two parts at once": {"pair_share": 0},
    "re-orienting a build when its height changes": {"reorient_share": 0},
    "the sieve": {"sieve": 1e30},
    "repacking": {"tries": 0, "idle_tries": 0},
    "the surcharges": {"area_surcharge": 0, "setup_surcharge": 0},
    "relaxed cycles": {"relaxed_share": 0},
    "the smooth makespan": {"first_softness": 0.1},
}
ONLY_FOR = {"relaxed cycles": "tardiness", "the smooth makespan": "makespan"}


def values(objective: Any, changes: dict[str, float], seed: int = 0) -> list[float]:
    shops = (nestsched.generate(parts, machines, tf=0.65, rdd=0.6, seed=parts) for parts, machines in SHAPES)
    with mock.patch.dict(goals.FOR_TARDINESS, changes), mock.patch.dict(goals.FOR_MAKESPAN, changes):
        results = [
            nestsched.solve(shop, objective=objective, time_limit=SECONDS, seed=seed, workers=1) for shop in shops
        ]
    return [result.schedule.value(objective) for result in results]


def main() -> None:
    ils.load_kernels()
    objectives = ("tardiness", "makespan")
    base = {
        name: list(map(fmean, zip(*(values(name, {}, seed) for seed in (1, 2)), strict=True))) for name in objectives
    }

    def loss(objective: str, changes: dict[str, float]) -> str:
        losses = [100 * (own / full - 1) for own, full in zip(values(objective, changes), base[objective], strict=True)]
        return f"{fmean(losses):+.2f} ± {stdev(losses) / math.sqrt(len(losses)):.2f}"

    rows = [
        [device, *(loss(name, changes) if ONLY_FOR.get(device, name) == name else "" for name in objectives)]
        for device, changes in SWITCHES.items()
    ]
    title = f"% worse without each device: mean and standard error over {len(SHAPES)} instances, {SECONDS:g} s each"
    publish("ablation", Sheet(title, ("without", *objectives), rows))


if __name__ == "__main__":
    main()
