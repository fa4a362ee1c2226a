"""The streams of `wu2026`, played hour by hour through `solve`, with and without holding."""

import csv
import dataclasses
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from common import BENCHMARKS, publish

import nestsched
from nestsched.formats.tables import Sheet

FOLDER, SEEDS, ITERATIONS = BENCHMARKS / "wu2026", range(3), 300


def profit(name: str, horizon: int, hold: bool, seed: int) -> tuple[float, float]:
    """With the seconds that it took. Times in each hour's instance count from that hour."""
    shop, begun = nestsched.read_instance(FOLDER / f"{name}.json"), time.perf_counter()
    (machine,), waiting, free, total = shop.machines, {part.id: part for part in shop.parts}, 0.0, 0.0

    def fee(part: nestsched.Part, end: float) -> float:
        return (shop.late_fee or 0.0) * max(0.0, min(end, horizon) - (part.due or 0.0))

    for hour in range(horizon + 1):
        known = [part for part in waiting.values() if part.release <= hour]
        if not known or free >= hour + 1:
            continue
        parts = [dataclasses.replace(part, release=0.0, due=(part.due or 0.0) - hour) for part in known]
        now = dataclasses.replace(
            shop, parts=parts, machines=[dataclasses.replace(machine, available_from=max(0.0, free - hour))]
        )
        is_last = hour == horizon
        plan = nestsched.solve(
            now, objective="cost", hold=hold and not is_last, iterations=ITERATIONS, seed=seed, workers=1
        ).schedule
        # A build that is planned within this hour starts now, since the next decision would be too late for it.
        if (build := min(plan.builds, key=lambda own: own.start)).start < 1:
            free, started = max(free, hour) + build.end - build.start, [waiting.pop(own.id) for own in build.parts]
            total += sum((part.price or 0.0) - fee(part, free) for part in started) - (build.cost or 0.0)
    return total - sum(fee(part, horizon) for part in waiting.values()), time.perf_counter() - begun


def main() -> None:
    with (FOLDER / "published.csv").open() as file:
        published = list(csv.DictReader(file))
    profit(published[0]["instance"], 3, True, 0)
    with ProcessPoolExecutor(2) as pool:
        runs = [
            [
                [pool.submit(profit, own["instance"], int(own["horizon"]), hold, seed) for seed in SEEDS]
                for hold in (False, True)
            ]
            for own in published
        ]
    rows: list[list] = []
    for own, (at_once, held) in zip(published, runs, strict=True):
        profits = [fmean(run.result()[0] for run in some) for some in (at_once, held)]
        seconds = fmean(run.result()[1] for run in held)
        rows.append(
            [
                own["instance"],
                *(round(float(own[name])) for name in ("at_once", "lookahead")),
                *map(round, profits),
                round(seconds, 1),
            ]
        )
    rows.append(["mean", *(round(fmean(column), 1) for column in list(zip(*rows, strict=True))[1:])])
    header = ("stream", "published: at_once", "published: lookahead", "without holding", "with holding", "its seconds")
    publish("arrivals", Sheet("Profit on wu2026", header, rows))


if __name__ == "__main__":
    main()
