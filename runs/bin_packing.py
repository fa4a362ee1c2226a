"""The packer beside rectpack on the 500 classic instances, with rotation, in one run."""

import json
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import rectpack
from bins import spread
from common import BENCHMARKS, publish

from nestsched.formats.tables import Sheet
from nestsched.packing.plates import Packer

PACKER = Packer()


def ours(case: dict[str, Any]) -> int:
    return 1 + int(spread(PACKER.space, [(*item, True) for item in case["items"]], case["bin"])[0].max())


def theirs(algorithm: Any, case: dict[str, Any]) -> int:
    packer = rectpack.newPacker(pack_algo=algorithm, bin_algo=rectpack.PackingBin.BFF, rotation=True)
    for item in case["items"]:
        packer.add_rect(*item)
    packer.add_bin(*case["bin"], count=float("inf"))
    packer.pack()
    return len(packer)


def main() -> None:
    cases = list(map(json.loads, (BENCHMARKS / "bin_packing/classes.jsonl").read_text().splitlines()))
    ours(cases[0])
    packers: dict[str, Callable[[dict[str, Any]], int]] = {"nestsched": ours}
    for name in ("SkylineBl", "SkylineBlWm", "MaxRectsBssf", "MaxRectsBaf"):
        packers[f"rectpack {name}"] = partial(theirs, getattr(rectpack, name))
    measured = []
    for name, pack in packers.items():
        started = time.perf_counter()
        measured.append((name, sum(map(pack, cases)), time.perf_counter() - started))
    rows = [(name, bins, round(seconds, 3), round(seconds / measured[0][2], 1)) for name, bins, seconds in measured]
    publish("bin_packing", Sheet("Bins for all 500 instances", ("packer", "bins", "seconds", "times as long"), rows))


if __name__ == "__main__":
    main()
