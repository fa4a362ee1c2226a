"""The search with one device switched off at a time, on generated instances that it was not tuned on."""

import math
from dataclasses import replace
from statistics import fmean, stdev
from typing import Any

from common import publish, searched

import nestsched
from nestsched.formats.tables import Sheet
from nestsched.heuristics.parameters import DEFAULTS

# Each column: the objective, the instances as (parts, machines), and the iterations for each: about 1 s, or 30 ms.
MIXED = [(45, 2), (80, 3), (130, 2), (220, 5), (350, 3), (600, 6), (900, 4), (1300, 12)]
SMALL = [(parts, machines) for parts in range(15, 35) for machines in (1, 2, 3, 4)]
COLUMNS = {
    "tardiness": ("tardiness", MIXED, 20_000),
    "makespan": ("makespan", MIXED, 20_000),
    "tardiness, small": ("tardiness", SMALL, 600),
    "makespan, small": ("makespan", SMALL, 600),
}
SWITCHES: dict[str, dict[str, float]] = {
    "re-cutting, merging, splitting and exchanging builds": {"regroup_share": 0},
    "swaps": {"swap_share": 0},
    "moving two parts at once": {"pair_share": 0},
    "screening": {"screening": 1e30},
    "repacking": {"tries": 0, "idle_tries": 0},
    "the surcharges": {"area_surcharge": 0, "setup_surcharge": 0},
    "relaxed cycles": {"relaxed_share": 0},
    "the smooth makespan": {"first_smoothing": 0.1},
}
ONLY_FOR = {"relaxed cycles": "tardiness", "the smooth makespan": "makespan"}


def values(
    objective: Any, shapes: list[tuple[int, int]], iterations: int, changes: dict[str, Any], seed: int
) -> list[float]:
    shops = (nestsched.generate(parts, machines, tf=0.65, rdd=0.6, seed=parts) for parts, machines in shapes)
    own = replace(
        DEFAULTS, ils=replace(DEFAULTS.ils, **changes), makespan_ils=replace(DEFAULTS.makespan_ils, **changes)
    )
    return [searched(shop, objective, iterations, seed, own) for shop in shops]


def main() -> None:
    base = {
        name: list(map(fmean, zip(*(values(*column, {}, seed) for seed in (1, 2)), strict=True)))
        for name, column in COLUMNS.items()
    }

    def loss(name: str, device: str) -> str:
        if not name.startswith(ONLY_FOR.get(device, "")):
            return ""
        found = values(*COLUMNS[name], SWITCHES[device], 0)
        # A value near zero would turn a small loss into a huge share.
        losses = [100 * (own - full) / max(full, 10.0) for own, full in zip(found, base[name], strict=True)]
        return f"{fmean(losses):+.2f} ± {stdev(losses) / math.sqrt(len(losses)):.2f}"

    rows = [[device, *(loss(name, device) for name in COLUMNS)] for device in SWITCHES]
    title = "% worse without each device, with its standard error: 8 instances of 45 to 1,300 parts, 80 small ones"
    publish("ablation", Sheet(title, ("without", *COLUMNS), rows))


if __name__ == "__main__":
    main()
