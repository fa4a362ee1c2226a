"""What a planner waits for beyond the search: each job by command, by Python and on the page, at two sizes.

A generated order book with a floor, which nothing was tuned to, is timed by command too.
Each job runs in a process of its own, which is this script with a way in and a job as its arguments.
"""

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from common import SHARED, publish

import nestsched
from nestsched.formats.tables import Sheet

BUREAU, SECONDS, SIZES = (SHARED / "orders/bureau").resolve(), 2, (1, 10)
NOW, NEXT_MORNING = "2027-04-12T06:30", "2027-04-13T06:30"
LIMITS = ("--time-limit", str(SECONDS), "--workers", "1", "--packing", "outline")
COMMANDS = {
    "solve": ("orders.csv", "--machines", "machines.csv", "--now", NOW, *LIMITS),
    "replan": ("solve", "--now", NEXT_MORNING, *LIMITS),
    "quote": ("solve", "enquiry.csv", "--now", NOW, *LIMITS),
    "explain": ("solve", *LIMITS[:4]),
    "rush": ("solve", "SO-4121-0", "--now", NOW, *LIMITS),
    "exact": ("solve/instance.json", *LIMITS),
    "pareto": ("solve/instance.json", *LIMITS),
    "plot": ("solve/instance.json", "solve/schedule.json"),
}
BOOK_NOW, BOOK_LIMITS = "2027-03-01T07:00", LIMITS[:4]
BOOK_COMMANDS = COMMANDS | {
    "solve": ("book.json", *BOOK_LIMITS),
    "replan": ("solve", "--now", "2027-03-02T07:00", *BOOK_LIMITS),
    "quote": ("solve", "enquiry.csv", "--now", BOOK_NOW, *BOOK_LIMITS),
    "rush": ("solve", "SO-1", "--now", BOOK_NOW, *BOOK_LIMITS),
    "exact": ("book.json", *BOOK_LIMITS),
    "pareto": ("book.json", *BOOK_LIMITS),
}
ENQUIRY = "Order,Part,Quantity,Material,Size (mm),Volume (cm3)\nQ-1,bracket,12,AlSi10Mg,60x40x30,20\n"
# In an order in which each finds the first plan still in force.
ON_THE_PAGE = {
    "solve": ("plan", {"now": NOW}),
    "quote": ("quote", {"now": NOW}),
    "explain": ("explain", {}),
    "pareto": ("front", {"against": "makespan"}),
    "replan": ("morning", {"now": NEXT_MORNING, "marks": []}),
}
Times = tuple[float | None, float]


def write_shop(folder: Path, size: int) -> None:
    """So many bureaus side by side, and one of their lines as an enquiry."""

    def copied(source: str, key: str, suffixes: range, target: str, count: int | None = None) -> None:
        with (BUREAU / source).open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))[:count]
        rows = [row | ({"File": str((BUREAU / row["File"]).resolve())} if "File" in row else {}) for row in rows]
        with (folder / target).open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(row | {key: f"{row[key]}-{suffix}"} for suffix in suffixes for row in rows)

    copied("orders.csv", "Order", range(size), "orders.csv")
    copied("machines.csv", "Machine", range(size), "machines.csv")
    copied("orders.csv", "Order", range(size, size + 1), "enquiry.csv", 1)


def by_python(job: str) -> Times:
    """The seconds until the first plan is heard of, and in all."""
    started, heard = time.perf_counter(), list[float]()
    how = {"time_limit": SECONDS, "workers": 1, "on_progress": lambda _: heard.append(time.perf_counter() - started)}
    stored = Path("solve/instance.json")
    jobs: dict[str, Callable[[], object]] = {
        "solve": lambda: nestsched.solve(
            nestsched.read_instance("orders.csv", machines="machines.csv", now=NOW), **how
        ),
        "replan": lambda: nestsched.replan("solve", now=NEXT_MORNING, **how),
        "quote": lambda: nestsched.quote("solve", "enquiry.csv", now=NOW, **how),
        "explain": lambda: nestsched.explain("solve", **how),
        "rush": lambda: nestsched.rush("solve", COMMANDS["rush"][1], now=NOW, **how),
        "exact": lambda: nestsched.solve_exact(nestsched.read_instance(stored), **how),
        "pareto": lambda: nestsched.pareto(nestsched.read_instance(stored), **how),
        "plot": lambda: nestsched.plot(
            nestsched.read_instance(stored), nestsched.read_schedule("solve/schedule.json"), "by-python", report=True
        ),
    }
    jobs[job]()
    return heard[0] if heard else None, time.perf_counter() - started


def on_the_page(job: str) -> Times:
    """From the click until the server has a plan to show, and until it has answered with the last one."""
    from nestsched.commands.serve import _load_kernels
    from nestsched.serving.app import create_app
    from nestsched.serving.desk import Desk
    from nestsched.serving.guard import SECRET_HEADER, Guard

    Path("week").mkdir(exist_ok=True)
    desk, guard = Desk(Path("week").resolve(), {"time_limit": SECONDS, "workers": 1}), Guard(80)
    client, secret = create_app(desk, guard).test_client(), {SECRET_HEADER: guard.secret}
    lists = {"solve": ("orders", "machines"), "quote": ("enquiry",)}.get(job, ())
    drops = [(role, Path(f"{role}.csv")) for role in lists]
    for _, file in drops[:1]:
        with file.open() as rows:
            meshes = {Path(row["File"]) for row in csv.DictReader(rows)}
        drops += [("mesh" if job == "solve" else "enquiry-mesh", mesh) for mesh in meshes]
    for role, file in drops:
        client.post(f"/api/files/{role}", query_string={"name": file.name}, data=file.read_bytes(), headers=secret)
    _load_kernels()
    (action, asked), first, started = ON_THE_PAGE[job], None, time.perf_counter()
    client.post(f"/api/{action}", json={"revision": desk.week.standing().revision, **asked}, headers=secret)
    while (running := desk.work.job) and running.running:
        if running.previews and first is None:
            client.get("/api/preview", headers=secret)
            first = time.perf_counter() - started
        time.sleep(0.05)
    assert running and not (running.faults or running.questions), running
    shown = f"plans/{running.outcome['plan']}" if "plan" in running.outcome else "front" if job == "pareto" else "state"
    assert client.get(f"/api/{shown}", headers=secret).status_code == 200
    return first, time.perf_counter() - started


def disk_of(folder: Path) -> int:
    """A file with several names counts once."""
    return sum({(own := file.stat()).st_ino: own.st_size for file in folder.rglob("*") if file.is_file()}.values())


def measured(
    folder: Path, way: str, job: str, commands: Mapping[str, Sequence[str]] = COMMANDS, **environment: str
) -> list[object]:
    """A command's first plan is its summary."""
    command = ["-m", "nestsched", job, *commands[job], "--out", job] if way == "command" else [__file__, way, job]
    disk, started = disk_of(folder), time.perf_counter()
    how = {"cwd": folder, "env": os.environ | environment, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, *command], **how) as process:
        line, first = process.stdout.readline(), time.perf_counter() - started
        process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    first, seconds = (first, time.perf_counter() - started) if way == "command" else json.loads(line)
    first, beyond = (None, seconds) if job == "plot" else (first and round(first, 1), seconds - SECONDS)
    return [first, round(beyond, 1), round(usage.ru_maxrss / 1000), round((disk_of(folder) - disk) / 1e6, 1)]


def rows_of(size: int, ways: dict[str, list[str]]) -> list[list[object]]:
    with tempfile.TemporaryDirectory() as name, tempfile.TemporaryDirectory() as cache:
        write_shop(folder := Path(name), size)
        rows = []
        if size == SIZES[0]:
            cold = measured(folder, "command", "solve", NUMBA_CACHE_DIR=cache)
            rows.append([size, "command", "solve, after installing", *cold])
            # Nothing else is timed while it compiles.
            for job in ways["command"]:
                measured(folder, "command", job)
            for job in ways["command"]:
                shutil.rmtree(folder / job)
        return rows + [[size, way, job, *measured(folder, way, job)] for way, jobs in ways.items() for job in jobs]


def book_rows(size: int, jobs: list[str]) -> list[list[object]]:
    book = nestsched.generate_order_book(60 * size, 4 * size, load=1.2, lines=3, shop_rules=True, floor=True, seed=77)
    with tempfile.TemporaryDirectory() as name:
        nestsched.write_instance(book, (folder := Path(name)) / "book.json")
        (folder / "enquiry.csv").write_text(ENQUIRY)
        return [[len(book.copies), "command", job, *measured(folder, "command", job, BOOK_COMMANDS)] for job in jobs]


def main() -> None:
    ways = {"command": list(COMMANDS), "Python": list(COMMANDS), "page": list(ON_THE_PAGE)}
    if only := os.environ.get("ONLY_COMMANDS"):
        ways = {"command": only.split()}
    header = ("by", "job", "first plan, s", "beyond the limit, s", "memory, MB", "added to the disk, MB")
    rows = [row for size in SIZES for row in rows_of(size, ways)]
    sheets = [Sheet(f"The bureau, with a limit of {SECONDS} s", ("bureaus", *header), rows)]
    if not only:
        rows = [row for size in SIZES for row in book_rows(size, list(COMMANDS))]
        sheets.append(Sheet("A generated order book with a floor", ("copies", *header), rows))
    publish("waits", *sheets)


if __name__ == "__main__":
    if sys.argv[2:]:
        print(json.dumps({"Python": by_python, "page": on_the_page}[sys.argv[1]](sys.argv[2])))
    else:
        main()
