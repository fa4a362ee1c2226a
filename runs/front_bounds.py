"""The published front points that ours do not match: can any schedule reach them on this data?"""

import csv
import dataclasses
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from common import BENCHMARKS, publish

import nestsched
from nestsched.exact.subsets import solver
from nestsched.exact.task import Clock
from nestsched.formats.tables import Sheet

FOLDER = BENCHMARKS / "kucukkoc2025"
NAMES = ("P9", "P14", "P16", "P18", "P24", "P28", "P30", "P35")
FRONT_SECONDS, BOUND_SECONDS, SECONDS = 10, 20, 150
# The dynamic programme is asked about so many parts. What the largest cannot reach alone, all cannot reach either.
MOST_PARTS = 20
# The published figures are rounded.
ROUNDING = 1.0001

Point = tuple[float, float]


def largest_parts(shop: nestsched.Instance) -> nestsched.Instance:
    machine = shop.machines[0]

    def work(part: nestsched.Part) -> float:
        return min(
            machine.time_per_volume * (part.volume + o.support)
            + machine.time_per_height * o.height * o.length * o.width / (machine.length * machine.width)
            for o in part.orientations
        )

    return dataclasses.replace(shop, parts=sorted(shop.copies, key=work)[-MOST_PARTS:])


def is_matched(point: Point, front: nestsched.Front) -> bool:
    return any(span <= point[0] and late <= point[1] for span, late in front.points)


def verdicts(shop: nestsched.Instance, points: list[Point]) -> Iterator[str]:
    """One pass bounds the makespan by area, which can settle the early points. The most punctual follow first."""
    largest = largest_parts(shop)
    # Searches show which proofs are not worth a try.
    within_reach = nestsched.pareto(largest, time_limit=2, workers=1)
    by_area = nestsched.solve(largest, objective="makespan", packing="area", time_limit=2, workers=1).makespan
    subsets = solver.SubsetSolver(largest, "2d", Clock(SECONDS))
    shortest = subsets.minimise("makespan", by_area, passes=1).bound if min(points)[0] < by_area else 0.0
    for makespan, tardiness in sorted(points, reverse=True):
        if makespan < shortest:
            yield "out of reach"
            continue
        if len(shop.copies) > MOST_PARTS and is_matched((makespan, tardiness), within_reach):
            yield "open"
            continue
        answer = subsets.minimise("tardiness", tardiness * ROUNDING, makespan)
        if answer.schedule and answer.schedule.value("tardiness") <= tardiness and len(shop.copies) <= MOST_PARTS:
            yield "reached" if nestsched.check(shop, answer.schedule) else "open"
        else:
            yield "out of reach" if answer.bound > tardiness else "open"


def row(name: str) -> list[object]:
    with (FOLDER / "published_fronts.csv").open() as file:
        published = [own for own in csv.DictReader(file) if own["instance"] == name]
    solver.load_kernels()
    shop = nestsched.read_instance(FOLDER / f"{name}.json")
    front = nestsched.pareto(shop, time_limit=FRONT_SECONDS, workers=1)
    points = [(float(own["makespan"]) * ROUNDING, float(own["total_tardiness"]) * ROUNDING + 1e-4) for own in published]
    ahead = [point for point in points if not is_matched(point, front)]
    least = nestsched.solve_exact(shop, objective="makespan", time_limit=BOUND_SECONDS, workers=1).lower_bound or 0.0
    possible = [point for point in ahead if point[0] >= least]
    found = Counter(verdicts(shop, possible) if possible else ())
    counts = [len(ahead) - len(possible), *(found[key] for key in ("out of reach", "reached", "open"))]
    print(cells := [name, len(shop.copies), len(points), len(ahead), *counts], flush=True)
    return cells


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(row, NAMES[::-1]))[::-1]
    header = ("instance", "parts", "published points", "not matched", "under the makespan's bound")
    title = f"Published points, with {BOUND_SECONDS} s for the bound and {SECONDS} s for the rest"
    publish("front_bounds", Sheet(title, (*header, "otherwise out of reach", "reached", "open"), rows))


if __name__ == "__main__":
    main()
