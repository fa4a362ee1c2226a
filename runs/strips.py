"""The shortest plate that takes all parts of a classic nesting case, against sparrow. It needs `pip install spyrrow`.

The product does not shorten plates. So it is asked for one build on ever shorter ones, until it fails.
"""

import threading
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from statistics import fmean

from common import publish
from outline_sets import read, references

import nestsched
from nestsched.drivers.controls import Progress
from nestsched.formats.tables import Sheet

SECONDS = 20
# The lengths that are tried, as shares of sparrow's.
LADDER = [1 + percent / 100 for percent in (12, 9, 7, 6, 5, 4, 3, 2, 1, 0, -1, -2, -3)]


def by_sparrow(shop: nestsched.Instance) -> float:
    import spyrrow

    items = [
        spyrrow.Item(part.id, list(part.orientations[0].outline[0]), part.quantity, part.angles and list(part.angles))
        for part in shop.parts
    ]
    config = spyrrow.StripPackingConfig(early_termination=False, total_computation_time=SECONDS, num_workers=1, seed=0)
    return float(spyrrow.StripPackingInstance(shop.name, shop.machines[0].width, items).solve(config).width)


def takes_all(shop: nestsched.Instance, length: float) -> bool:
    own = replace(shop, machines=[replace(shop.machines[0], length=length)])
    stop = threading.Event()

    def watch(best: Progress) -> None:
        if best.makespan < 2 * own.machines[0].setup_time:
            stop.set()

    result = nestsched.solve(
        own, objective="makespan", packing="outline", time_limit=SECONDS, workers=1, stop=stop, on_progress=watch
    )
    return len(result.schedule.builds) == 1


def lengths(name: str) -> tuple[float, float]:
    shop = read(f"esicup/{name}")
    theirs, ours = by_sparrow(shop), float("inf")
    for share in LADDER:
        if not takes_all(shop, share * theirs):
            break
        ours = share * theirs
    return theirs, ours


def main() -> None:
    records = {row["instance"]: float(row["record_length"]) for row in references("esicup/records")}
    with ProcessPoolExecutor(2) as pool:
        found = dict(zip(records, pool.map(lengths, records), strict=True))
    ratios = {
        name: (theirs / records[name], ours / records[name], ours / theirs) for name, (theirs, ours) in found.items()
    }
    ratios["mean"] = tuple(map(fmean, zip(*ratios.values(), strict=True)))
    rows = [[name, *(round(ratio, 3) for ratio in own)] for name, own in ratios.items()]
    publish(
        "strips",
        Sheet(f"Lengths in {SECONDS} s", ("case", "sparrow / record", "ours / record", "ours / sparrow"), rows),
    )


if __name__ == "__main__":
    main()
