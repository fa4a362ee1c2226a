"""Outlines against boxes in the same run, and against the references of the shared sets."""

from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from common import publish
from order_books import listed
from outline_sets import BOOKS, read, references, series

import nestsched
from nestsched import Instance, Schedule
from nestsched.formats.tables import Sheet
from nestsched.model.footprints import Packing
from nestsched.model.score import Objective

SECONDS, SERIES_SECONDS, SEEDS = 10, 2, (0,)
# Tardiness varies most from seed to seed.
BOOK_SEEDS = (0, 1, 2)
PACKINGS: tuple[Packing, ...] = ("2d", "outline")


def planned(shop: Instance, objective: Objective, packing: Packing, seconds: float, seed: int) -> Schedule:
    return nestsched.solve(
        shop, objective=objective, packing=packing, time_limit=seconds, seed=seed, workers=1
    ).schedule


def plans(
    pool: ProcessPoolExecutor,
    shops: list[Instance],
    objective: Objective,
    packing: Packing,
    seconds: float = SECONDS,
    seeds: tuple[int, ...] = SEEDS,
) -> list[list[Schedule]]:
    runs = [[pool.submit(planned, shop, objective, packing, seconds, seed) for seed in seeds] for shop in shops]
    return [[run.result() for run in own] for own in runs]


def book_sheet(pool: ProcessPoolExecutor) -> Sheet:
    shops, rows = [read(f"outlines/{name}") for name in BOOKS], list[list[object]]()
    gains = []
    for name, *own in zip(
        BOOKS, *(plans(pool, shops, "tardiness", packing, seeds=BOOK_SEEDS) for packing in PACKINGS), strict=True
    ):
        boxes, outlines = ([plan.value("tardiness") for plan in seeds] for seeds in own)
        gains.append(100 * (1 - fmean(outlines) / fmean(boxes)))
        rows.append([name, listed(boxes), listed(outlines), round(gains[-1])])
    rows.append(["mean", None, None, round(fmean(gains))])
    return Sheet(f"Weighted tardiness in {SECONDS} s", ("book", "boxes", "outlines", "less, %"), rows)


def mixed_sheet(pool: ProcessPoolExecutor) -> Sheet:
    given = references("outlines/mixed")
    found = plans(pool, [read(f"outlines/{row['instance']}") for row in given], "makespan", "outline")
    rows = [
        [row["instance"], row["by_boxes"], row["by_outlines"], " / ".join(str(len(plan.builds)) for plan in own)]
        for row, own in zip(given, found, strict=True)
    ]
    return Sheet(f"Builds in {SECONDS} s", ("instance", "boxes", "reference", "outlines"), rows)


def lu_sheet(pool: ProcessPoolExecutor) -> Sheet:
    given = references("lu2023/reference")
    shops = [read(f"lu2023/{row['instance']}") for row in given]
    found = (plans(pool, shops, "makespan", packing, seeds=SEEDS) for packing in PACKINGS)
    table = [
        (float(row["best_known"]), boxes[0].value("makespan"), own[0].value("makespan"), float(row["by_outline_area"]))
        for row, boxes, own in zip(given, *found, strict=True)
    ]
    known, _, outlines, areas = sums = list(map(sum, zip(*table, strict=True)))
    names = [*(row["instance"] for row in given), "sum"]
    rows = [[name, *(round(cell, 2) for cell in own)] for name, own in zip(names, [*table, sums], strict=True)]
    title = f"lu2023, makespan in {SECONDS} s: {(known - outlines) / (known - areas):.0%} of the way to outline areas"
    return Sheet(title, ("instance", "boxes, best known", "boxes", "outlines", "by outline area"), rows)


def series_sheet(pool: ProcessPoolExecutor) -> Sheet:
    given = references("outlines/series")
    shops = [series(row["part"], row["plate"], 3 * int(row["copies"]) // 2 + 1) for row in given]
    found = (plans(pool, shops, "tardiness", packing, SERIES_SECONDS, SEEDS) for packing in PACKINGS)
    counts = [
        (int(row["copies"]), *(len(min(plan.builds, key=lambda build: build.end).parts) for (plan,) in own))
        for row, *own in zip(given, *found, strict=True)
    ]
    gains = [fmean(own[2] / own[base] for own in counts) - 1 for base in (0, 1)]
    title = f"Copies on one plate in {SERIES_SECONDS} s: {gains[0]:+.1%} on the reference, {gains[1]:+.1%} on boxes"
    rows = [[row["part"], row["plate"], *own] for row, own in zip(given, counts, strict=True)]
    return Sheet(title, ("part", "plate", "reference", "boxes", "outlines"), rows)


def main() -> None:
    nestsched.solve(read(f"outlines/{BOOKS[0]}"), packing="outline", iterations=1)
    with ProcessPoolExecutor(2) as pool:
        sheets = [sheet(pool) for sheet in (book_sheet, mixed_sheet, lu_sheet, series_sheet)]
    publish("outlines", *sheets)


if __name__ == "__main__":
    main()
