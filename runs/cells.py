"""Large shops, searched cell by cell and as a whole."""

import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from changeovers import planned
from common import publish
from order_books import listed
from outline_sets import bureau

import nestsched
from nestsched.drivers.searching.local import load_search
from nestsched.formats.tables import Sheet
from nestsched.heuristics.parameters import DEFAULTS, Cells

SECONDS, SEEDS = 30, (0, 1)
WHOLE = replace(DEFAULTS, cells=Cells(copies=math.inf))


def shops() -> dict[str, nestsched.Instance]:
    return {
        "four bureaus, by order": bureau(4),
        "ten bureaus, by order": (ten := bureau(10)),
        "ten bureaus, by copy": replace(ten, lateness="copy"),
        "1,500 lines on 20 machines, by order": nestsched.generate_order_book(1500, 20, lines=4, load=0.9, seed=12),
        "2,400 lines on 60 machines, by order": nestsched.generate_order_book(2400, 60, lines=4, load=0.9, seed=13),
    }


def main() -> None:
    load_search(bureau(), "2d")
    with ProcessPoolExecutor(2) as pool:
        runs = {
            name: [[pool.submit(planned, shop, seed, own, SECONDS) for seed in SEEDS] for own in (DEFAULTS, WHOLE)]
            for name, shop in shops().items()
        }
    rows = [[name, *(listed([run.result()[0] for run in own]) for own in ways)] for name, ways in runs.items()]
    publish("cells", Sheet(f"Weighted tardiness in {SECONDS} s, with boxes", ("shop", "in cells", "as a whole"), rows))


if __name__ == "__main__":
    main()
