"""Tables 2 to 6 of Yu et al. (2022) beside the same models here, warm-started, on one core."""

import csv
import re
from pathlib import Path
from typing import Any

from common import BENCHMARKS, SHARED, publish

import nestsched
from nestsched.exact.milp.paper_method import NotNestedError
from nestsched.formats.tables import Sheet

FOLDER = BENCHMARKS / "yu2022"
# The paper allowed 1,800 s. The two instances of Table 4 whose builds do not nest get longer than the rest.
SECONDS, LONGER_SECONDS = 4, 60
HEADER = ("instance", "paper", "paper s", "paper proven", "ours", "bound", "status", "limit s", "s", "method")


def model_run(path: Path, method: str, objective: Any, limit: int) -> list[Any]:
    instance = nestsched.read_instance(path)
    try:
        result = nestsched.solve_exact(instance, objective=objective, method=method, time_limit=limit, workers=1)
    except NotNestedError as error:
        return [error.value, error.value, "optimal, does not nest", limit, None, method]
    value, status = result.schedule.value(objective), result.status
    if relaxed := re.search(r"NSPM-1D reaches a \w+ of ([\d.]+),", result.summary()):
        value, status = float(relaxed[1]), "does not nest"
    return [value, result.lower_bound, status, limit, round(result.seconds, 1), result.notes[0][8:-1]]


def paper_rows(first: str, last: str) -> list[list[str]]:
    """The tab-separated rows of the paper's text between two phrases, without the header."""
    text = (SHARED / "reference/yu2022.md").read_text(encoding="utf-8").partition(first)[2].partition(last)[0]
    return [line.split("\t") for line in text.splitlines() if "\t" in line][1:]


def build_table(title: str, objective: Any, published: list[tuple[str, str, str]]) -> Sheet:
    instance = nestsched.read_instance(FOLDER / "ht1_2-15_0.3_0.3_1.txt")
    ours = nestsched.solve_exact(instance, objective=objective, workers=1).schedule
    rows = [("paper", machine, float(end), parts.replace(" ", "")) for machine, end, parts in published]
    for build in ours.builds:
        parts = ",".join(sorted((part.id for part in build.parts), key=int))
        rows.append((f"ours, {ours.status}", build.machine, build.end, parts))
    return Sheet(title, ("source", "machine", "end", "parts"), rows)


def main() -> None:
    with (FOLDER / "reference.csv").open() as file:
        known = list(csv.DictReader(file))

    def compared(objective: str) -> list[list[Any]]:
        return [
            [
                row["instance"],
                row["published"],
                row["published_seconds"],
                row["published_proven"],
                *model_run(FOLDER / f"{row['instance']}.txt", "nspm", objective, SECONDS),
            ]
            for row in known
            if row["objective"] == objective
        ]

    relaxed = []
    for row, paper in zip(known, paper_rows("Table 4. Results", "* Note"), strict=False):
        limit = LONGER_SECONDS if "*" in paper[4] else SECONDS
        published = [paper[4].partition("^")[0], paper[6], "yes" if paper[3] == "opt." else "no"]
        relaxed.append(
            [row["instance"], *published, *model_run(FOLDER / f"{row['instance']}.txt", "nspm-1d", "tardiness", limit)]
        )
    table_5 = [("1", "14.14", "1,2,3,4,8,9,10,12,13,14,15"), ("2", "14.18", "5,6,7,11")]
    table_6 = [
        ("1", "12.71", "7,9,12,14"),
        ("1", "16.42", "13,15"),
        ("2", "10.64", "1,2,6,8,11"),
        ("2", "16.7", "3,4,5,10"),
    ]
    publish(
        "paper",
        Sheet("Table 2 of Yu et al. (2022): NSPM(Cmax), makespan", HEADER, compared("makespan")),
        Sheet("Table 3: NSPM, tardiness", HEADER, compared("tardiness")),
        Sheet("Table 4: NSPM-1D, tardiness", HEADER, relaxed),
        build_table("Table 5: least makespan of ht1_2-15", "makespan", table_5),
        build_table("Table 6: least tardiness of ht1_2-15, TF 0.3, RDD 0.3", "tardiness", table_6),
    )


if __name__ == "__main__":
    main()
