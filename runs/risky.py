"""The mean tardiness in trials: against the best padding in hindsight, and on books that the search is not tuned to."""

import csv
import dataclasses
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from common import BENCHMARKS, publish
from floors import read_bureau

import nestsched
from nestsched import Instance
from nestsched.drivers.searching.cautious import as_true
from nestsched.formats.tables import Sheet
from nestsched.heuristics.trials.caution import Caution
from nestsched.heuristics.trials.outcomes import NO_BLAMES, NO_TASKS, NO_TIMES, Outcomes
from nestsched.heuristics.trials.playing import play_trials
from nestsched.heuristics.trials.tables import PlanTables
from nestsched.model.fixing import without_mishaps

FOLDER, SEEDS, SECONDS, PADDINGS = BENCHMARKS / "risky", range(3), 10, (1.0, 1.1, 1.2)


def in_trials(shop: Instance, seed: int) -> float:
    return nestsched.solve(shop, time_limit=SECONDS, seed=seed, workers=1).schedule.expected_tardiness or 0.0


def padded(shop: Instance, factor: float) -> float:
    """Of a plan on paper, for machines that are so many times slower."""
    plain = without_mishaps(shop)
    slower = dataclasses.replace(plain, machines=[machine.slowed(factor) for machine in plain.machines])
    builds = nestsched.solve(slower, time_limit=SECONDS, workers=1).schedule.builds
    return Outcomes(shop, as_true(Caution(shop, slower, {}), builds)).mean_tardiness


def unseen(rate: float, floor: bool) -> Instance:
    book = nestsched.generate_order_book(
        120, 4, load=0.6 if floor else 0.7, seed=41, lines=3, shop_rules=True, floor=floor
    )
    machines = [dataclasses.replace(own, time_spread=0.05, failure_rate=rate) for own in book.machines]
    return dataclasses.replace(book, machines=machines, name=f"generated{', with a floor' * floor}, {rate:.0%} fail")


def seconds_of_trials() -> float:
    bureau = read_bureau("machine_costs.csv")
    builds, begun = nestsched.solve(bureau, iterations=2000).schedule.builds, time.perf_counter()
    play_trials(PlanTables(bureau, builds).prepare(1000), NO_TASKS, NO_TIMES, NO_BLAMES, NO_TIMES)
    return time.perf_counter() - begun


def main() -> None:
    with (FOLDER / "reference.csv").open() as file:
        known = [(nestsched.read_instance(FOLDER / f"{own['instance']}.json"), own) for own in csv.DictReader(file)]
    others, seconds = [unseen(rate, floor) for floor in (False, True) for rate in (0.0, 0.05)], seconds_of_trials()
    with ProcessPoolExecutor(2) as pool:
        ours = [
            [pool.submit(in_trials, shop, seed) for seed in SEEDS] for shop in [*(own for own, _ in known), *others]
        ]
        rivals = [[pool.submit(padded, shop, factor) for factor in PADDINGS] for shop in others]
    references = [(shop.name, float(own["in_trials"]), float(own["best_padded"])) for shop, own in known]
    references += [
        (shop.name, runs[0].result(), min(run.result() for run in runs))
        for shop, runs in zip(others, rivals, strict=True)
    ]
    rows = [
        [
            name,
            round(plain),
            round(best, 1),
            round(fmean(found := [run.result() for run in runs]), 1),
            round(max(found), 1),
        ]
        for (name, plain, best), runs in zip(references, ours, strict=True)
    ]
    header = ("book", "planned on paper", "best padded", "in trials: mean of the seeds", "worst seed")
    speed = Sheet("1,000 trials of the bureau with its floor", ("seconds",), [[round(seconds, 3)]])
    publish("risky", Sheet(f"Mean tardiness after {SECONDS} s", header, rows), speed)


if __name__ == "__main__":
    main()
