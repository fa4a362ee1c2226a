"""The published front points that ours do not match: can any schedule reach them on this data?"""

import csv
import math
from collections import Counter

from common import BENCHMARKS, publish

import nestsched
from nestsched.exact.prices.caps import settle
from nestsched.exact.prices.prover import Prover, load_kernels
from nestsched.exact.subsets import solver
from nestsched.exact.task import Clock, Task
from nestsched.formats.tables import Sheet

FOLDER = BENCHMARKS / "kucukkoc2025"
NAMES = ("P9", "P14", "P16", "P18", "P24", "P28", "P30", "P35")
FRONT_SECONDS, POINT_SECONDS, MOST_POINTS = 10, 15, 3
# Up to this size the dynamic programme is asked, which learns sooner what does not nest; beyond, the prices.
DP_PARTS = 16
# The published figures are rounded.
ROUNDING = 1.0001


def verdict(shop: nestsched.Instance, front: nestsched.Front, makespan: float, tardiness: float) -> str:
    within = [schedule for schedule in front.schedules if schedule.value("makespan") <= makespan]
    task = Task(shop, "tardiness", "2d", Clock(POINT_SECONDS))
    if len(shop.copies) <= DP_PARTS:
        answer = solver.SubsetSolver(shop, "2d", task.clock).minimise("tardiness", tardiness * ROUNDING, makespan)
        task.best, task.bound = answer.schedule, answer.bound
    else:
        settle(Prover(task, within[-1] if within else front.schedules[0], cap=makespan, upper=tardiness), task.clock)
    if task.best and task.value <= tardiness and nestsched.check(shop, task.best):
        return "reached"
    return "out of reach" if task.bound >= tardiness else "open"


def main() -> None:
    with (FOLDER / "published_fronts.csv").open() as file:
        published = list(csv.DictReader(file))
    rows = []
    for name in NAMES:
        shop = nestsched.read_instance(FOLDER / f"{name}.json")
        load_kernels(shop)
        solver.load_kernels()
        front = nestsched.pareto(shop, time_limit=FRONT_SECONDS, workers=1)
        points = sorted(
            (float(row["makespan"]) * ROUNDING, float(row["total_tardiness"]) * ROUNDING + 1e-4)
            for row in published
            if row["instance"] == name
        )
        ahead = [(span, late) for span, late in points if not any(a <= span and b <= late for a, b in front.points)]
        most = len(ahead) if len(shop.copies) <= DP_PARTS else MOST_POINTS
        tried = ahead[:: math.ceil(len(ahead) / most)] if ahead else []
        found = Counter(verdict(shop, front, *point) for point in tried)
        counts = [found[key] for key in ("out of reach", "reached", "open")]
        rows.append([name, len(shop.copies), len(points), len(ahead), len(tried), *counts])
        print(rows[-1], flush=True)
    header = ("instance", "parts", "published points", "not matched", "tried", "out of reach", "reached", "open")
    publish("front_bounds", Sheet(f"Published points, with {POINT_SECONDS} s each", header, rows))


if __name__ == "__main__":
    main()
