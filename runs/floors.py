"""Whole floors: against their references, at ten times the size, and the bureau against first come, first served."""

import dataclasses
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean

import numpy as np
from common import BENCHMARKS, publish
from outline_sets import BUREAU, NOW

import nestsched
from nestsched import Instance, Schedule
from nestsched.formats.tables import Sheet
from nestsched.heuristics.floor.annealing import Aim, FloorSearch
from nestsched.heuristics.floor.tables import FloorProblem
from nestsched.heuristics.parameters import DEFAULTS
from nestsched.model.fixing import scheduled
from nestsched.results.lateness import late_orders

SEEDS, SECONDS, BUREAU_SECONDS, FOLDER = range(3), 20, 30, BENCHMARKS / "floors"
# The printers alone are planned as if their plates needed so many hours more.
ALLOWANCE = 48


def tardiness(file: Path, seed: int) -> float:
    return nestsched.solve(nestsched.read_instance(file), time_limit=SECONDS, seed=seed, workers=1).total_tardiness


def multiplied(shop: Instance, times: int) -> Instance:
    def copies(items: object, *names: str) -> list:
        return [
            dataclasses.replace(own, **{name: f"{getattr(own, name)} {turn}" for name in names})
            for own in items
            for turn in range(times)
        ]

    lists = {"machines": copies(shop.machines, "id"), "stations": copies(shop.stations, "id")}
    return dataclasses.replace(shop, parts=copies(shop.parts, "id", "order"), operators=times * shop.operators, **lists)


def at_scale(times: int) -> list[object]:
    """In a process of its own, whose kernels are loaded."""
    nestsched.solve(nestsched.read_instance(FOLDER / "floor_50x3.json"), iterations=0)
    shop, begun = multiplied(nestsched.read_instance(FOLDER / "floor_400x12.json"), times), time.perf_counter()
    first, seconds = nestsched.solve(shop, time_limit=0, workers=1), time.perf_counter() - begun
    found = nestsched.solve(shop, time_limit=SECONDS, workers=1)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return [len(shop.copies), round(seconds, 2), round(first.total_tardiness), round(found.total_tardiness), megabytes]


def first_come_first_served(shop: Instance, printers: Schedule) -> Schedule:
    """Each task's turn goes by when it could begin. That depends on the turns, so it is repeated until it stands."""
    problem = FloorProblem.of(shop, printers.packing, DEFAULTS)
    search = FloorSearch(problem, Aim(), 0, 1, lambda _: None)
    plan = search.booked(problem.plan_of(printers.builds))
    for _ in range(5 * len(printers.builds)):
        tasks = plan.tasks.copy()
        tasks["key"], tasks["hold"] = np.where(tasks["before"] < 0, 0.0, tasks["end"].ravel()[tasks["before"]]), 0.0
        plan = search.booked(dataclasses.replace(plan, tasks=tasks))
    return scheduled(shop, problem.builds_of(plan))


def read_bureau(machines: str, materials: str | None = None, **told: float) -> Instance:
    lists = {name: BUREAU / f"{name}.csv" for name in ("stations", "operators")}
    lists |= {"machines": BUREAU / machines} | ({"materials": BUREAU / materials} if materials else {})
    with warnings.catch_warnings(action="ignore"):
        return nestsched.read_instance(BUREAU / "orders_floor.csv", now=NOW, **lists, **told)


def on_the_bureau(seed: int) -> list[object]:
    shop = read_bureau("machines_true.csv", time_spread=0)
    how = {"time_limit": BUREAU_SECONDS, "seed": seed, "workers": 1}
    alone = [dataclasses.replace(part, finishing_time=ALLOWANCE) for part in shop.parts]
    printers = nestsched.solve(dataclasses.replace(shop, parts=alone, stations=(), operators=None), **how).schedule
    found, row = nestsched.solve(shop, **how), [seed]
    for plan in (first_come_first_served(shop, printers), found.schedule):
        assert nestsched.check(shop, plan)
        row += [len(late_orders(shop, plan.builds)), round(plan.total_tardiness), len(plan.builds)]
    build = max(found.schedule.builds, key=lambda own: own.start)
    pin = nestsched.Pin([place.id for place in build.parts], machine=build.machine, start=24 * 16 + 3, closed=True)
    begun = time.perf_counter()
    nestsched.replan(found, now=datetime.fromisoformat(NOW), pins=[pin], time_limit=2, workers=1)
    return [*row, round(time.perf_counter() - begun, 1)]


def main() -> None:
    files = sorted(FOLDER.glob("floor_*[0-9].json"), key=lambda file: file.stat().st_size)
    with ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = {file: [pool.submit(tardiness, file, seed) for seed in SEEDS] for file in files}
        bureau, scale = pool.map(on_the_bureau, SEEDS), pool.map(at_scale, (1, 10))
        rows = []
        for file, futures in runs.items():
            values = [round(future.result(), 1) for future in futures]
            rival = nestsched.read_schedule(file.with_suffix(".two_phase.json")).total_tardiness
            rows.append([file.stem, round(rival, 1), *values, round(fmean(values) / rival, 2)])
        sums = [round(sum(row[at] for row in rows), 1) for at in range(1, 2 + len(SEEDS))]
        rows += [
            ["sum", *sums, round(fmean(sums[1:]) / sums[0], 2)],
            ["mean ratio", *[None] * len(sums), round(fmean(row[-1] for row in rows), 2)],
        ]
        plans = (
            f"{plan}: {name}" for plan in ("first come", "ours") for name in ("late orders", "tardiness", "builds")
        )
        publish(
            "floors",
            Sheet(
                f"Tardiness in {SECONDS} s", ("floor", "two_phase", *(f"seed {own}" for own in SEEDS), "ratio"), rows
            ),
            Sheet(
                f"The bureau with outlines, {BUREAU_SECONDS} s",
                ("seed", *plans, "a replan with a pin, s"),
                list(bureau),
            ),
            Sheet(
                "floor_400x12, and ten times it",
                ("copies", "first plan, s", "its tardiness", f"after {SECONDS} s", "MB"),
                list(scale),
            ),
        )


if __name__ == "__main__":
    main()
