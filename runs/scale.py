"""Start-up, time limits and memory of the command, from ten parts to 50,000. Needs a Unix system."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import publish

import nestsched
from nestsched.formats.tables import Sheet

# Parts, machines and the time limit. The first run finds an empty cache.
CASES = ((10, 2, 0), (10, 2, 0), (1000, 10, 2), (5000, 20, 0), (5000, 20, 60), (25_000, 40, 5), (50_000, 40, 60))


def timed(folder: str, *arguments: object) -> tuple[float, int]:
    """Seconds and peak megabytes of one command."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "nestsched", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | {"NUMBA_CACHE_DIR": folder})
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return round(time.perf_counter() - started, 1), usage.ru_maxrss // 1000


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        shop, out = Path(folder, "shop.json"), Path(folder, "out")
        for parts, machines, limit in CASES:
            nestsched.write_instance(nestsched.generate(parts, machines, tf=0.5), shop)
            flags = ("--time-limit", limit, "--workers", 1, "--no-plots", "--quiet", "--out", out)
            seconds, megabytes = timed(folder, "solve", shop, *flags)
            record = json.loads((out / "run.json").read_text())
            checking = timed(folder, "check", shop, out / "schedule.json")[0]
            solving = round(record["history"][0][0], 2), round(record["seconds"], 2)
            rows.append(
                (f"{parts:,}" if rows else f"{parts}, first run", limit, *solving, seconds, megabytes, checking)
            )
    header = ("parts", "limit s", "first plan s", "solve() s", "whole command s", "peak MB", "check command s")
    publish("scale", Sheet("nestsched solve --no-plots on generated instances", header, rows))


if __name__ == "__main__":
    main()
