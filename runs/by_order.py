"""Planning by order, against planning by copy and measuring by order. Two runs share the machine."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import fmean

from common import BENCHMARKS, SHARED, publish

import nestsched
from nestsched.formats.tables import Sheet
from nestsched.model.builds import ends_of
from nestsched.model.changeovers import changeovers_of
from nestsched.model.shipments import shipment_lateness, total_tardiness

SEEDS, BOOK_SECONDS, BUREAU_SECONDS = (0, 1, 2), 10, 30
BUREAU, NOW = SHARED / "orders/bureau", "2027-04-12T06:30"
SHAPES = [(60, 3), (100, 4), (150, 5), (200, 6), (300, 8)]


@cache
def books() -> list[nestsched.Instance]:
    shared = map(nestsched.read_instance, sorted(BENCHMARKS.glob("order_books/book_*.json")))
    made = [nestsched.generate_order_book(*shape, load=0.95, seed=500 + n, lines=4) for n, shape in enumerate(SHAPES)]
    return [replace(book, lateness="order") for book in (*shared, *made)]


def bureau(machines: Path, one_orientation: bool = False) -> nestsched.Instance:
    with warnings.catch_warnings(action="ignore"):
        return nestsched.read_instance(
            BUREAU / "orders.csv", machines=machines, now=NOW, one_orientation=one_orientation
        )


def planned(instance: nestsched.Instance, seconds: float, seed: int) -> nestsched.Schedule:
    return nestsched.solve(instance, packing="2d", time_limit=seconds, seed=seed, workers=1).schedule


def plans(
    pool: ProcessPoolExecutor, instances: list[nestsched.Instance], seconds: float
) -> list[list[nestsched.Schedule]]:
    runs = [[pool.submit(planned, instance, seconds, seed) for seed in SEEDS] for instance in instances]
    return [[run.result() for run in own] for own in runs]


def by_order(instance: nestsched.Instance, schedule: nestsched.Schedule) -> float:
    return total_tardiness(instance, ends_of(schedule.builds))


def book_sheet(pool: ProcessPoolExecutor) -> Sheet:
    rows = []
    for book in books():
        copy, order = (
            [by_order(book, plan) for plan in own]
            for own in plans(pool, [replace(book, lateness="copy"), book], BOOK_SECONDS)
        )
        change = round(100 * (fmean(order) / fmean(copy) - 1), 1) if fmean(copy) else None
        rows.append(
            [
                book.name,
                len(book.shipments),
                *(", ".join(f"{value:.1f}" for value in own) for own in (copy, order)),
                change,
            ]
        )
    header = ("book", "shipments", "planned by copy", "planned by order", "change of the mean, %")
    return Sheet(f"Tardiness by order in {BOOK_SECONDS} s, three seeds", header, rows)


def bureau_sheet(pool: ProcessPoolExecutor) -> Sheet:
    plain = bureau(BUREAU / "machines.csv")
    cases = {
        "by copy": replace(plain, lateness="copy"),
        "by order": plain,
        "by order, one orientation": bureau(BUREAU / "machines.csv", True),
    }
    cases["the same, true machines"] = bureau(BUREAU / "machines_true.csv", True)
    found, rows = plans(pool, list(cases.values()), BUREAU_SECONDS), []
    for (name, instance), own in zip(cases.items(), found, strict=True):
        judge = replace(instance, lateness="order")
        for seed, plan, by_copy in zip(SEEDS, own, found[0], strict=True):
            late, before = (shipment_lateness(judge, ends_of(schedule.builds)) for schedule in (plan, by_copy))
            placed = [
                (at, instance.line_of[p.id].id, p.orientation) for at, b in enumerate(plan.builds) for p in b.parts
            ]
            stood = {(line, orientation) for _, line, orientation in placed}
            mixed = sum(sum(line == part.id for line, _ in stood) > 1 for part in instance.parts)
            spread = len({(at, line) for at, line, _ in placed}) / len(instance.parts)
            hours = sum(build.end - build.start for build in plan.builds)
            later = None if "true" in name else round(max(late[number] - before[number] for number in late), 1)
            rows.append(
                [
                    name,
                    seed,
                    round(by_order(judge, plan), 1),
                    later,
                    round(spread, 2),
                    mixed,
                    len(plan.builds),
                    round(hours),
                    len(changeovers_of(instance, plan.builds)),
                ]
            )
    header = (
        "planned",
        "seed",
        "tardiness by order",
        "most that an order is later than by copy, h",
        "builds for each line",
        "mixed lines",
        "builds",
        "hours of builds",
        "changeovers",
    )
    return Sheet(f"The bureau in {BUREAU_SECONDS} s", header, rows)


def main() -> None:
    nestsched.solve(books()[0], iterations=1)
    with ProcessPoolExecutor(2) as pool:
        publish("by_order", bureau_sheet(pool), book_sheet(pool))


if __name__ == "__main__":
    main()
