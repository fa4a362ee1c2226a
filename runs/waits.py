"""What a planner waits for beyond the search: each command on the bureau and on ten times it, with all files."""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import SHARED, publish

from nestsched.formats.tables import Sheet

BUREAU, NOW, SECONDS, SIZES = (SHARED / "orders/bureau").resolve(), "2027-04-12T06:30", 2, (1, 10)
LIMITS = ("--time-limit", str(SECONDS), "--workers", "1", "--packing", "outline")
JOBS = {
    "solve": ("orders.csv", "--machines", "machines.csv", "--now", NOW, *LIMITS),
    "replan": ("solve", "--now", "2027-04-13T06:30", *LIMITS),
    "quote": ("solve", "enquiry.csv", "--now", NOW, *LIMITS),
    "explain": ("solve", *LIMITS[:4]),
    "plot": ("solve/instance.json", "solve/schedule.json"),
}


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


def measured(folder: Path, job: str, **environment: str) -> list[object]:
    """The seconds beyond the limit, the memory, and what the folder adds to the disk, both in MB."""
    command, started = [sys.executable, "-m", "nestsched", job, *JOBS[job], "--out", job], time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet, env=os.environ | environment)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started - SECONDS * ("--time-limit" in command)
    assert status == 0, command
    files = (own.stat() for own in (folder / job).rglob("*") if own.is_file())
    disk = sum(own.st_size for own in files if own.st_nlink == 1)
    return [round(seconds, 1), round(usage.ru_maxrss / 1000), round(disk / 1e6, 1)]


def main() -> None:
    rows = []
    for size in SIZES:
        with tempfile.TemporaryDirectory() as name:
            write_shop(folder := Path(name), size)
            if size == SIZES[0]:
                empty = {"NUMBA_CACHE_DIR": str(folder / "cache")}
                rows.append([size, "the first solve after installing", *measured(folder, "solve", **empty)])
                subprocess.run(
                    [sys.executable, "-m", "nestsched", "solve", *JOBS["solve"]], cwd=folder, capture_output=True
                )
                (folder / "solve").rename(folder / "first")
            rows += [[size, job, *measured(folder, job)] for job in JOBS]
    header = ("bureaus", "command", "seconds beyond the limit", "memory, MB", "added to the disk, MB")
    publish("waits", Sheet(f"Commands with a limit of {SECONDS} s", header, rows))


if __name__ == "__main__":
    main()
