"""The public order books with changeovers of 4 h and a holiday: three short searches against a long one."""

import dataclasses
from datetime import timedelta

from common import BENCHMARKS, publish
from order_books import SEEDS, excess, listed

import nestsched
from nestsched.formats.tables import Sheet

SHORT, LONG, CHANGEOVER, HOLIDAY = 10, 120, 4.0, timedelta(days=3)


def main() -> None:
    rows = []
    for path in sorted((BENCHMARKS / "order_books").glob("book_*.json"), key=lambda path: path.stat().st_size):
        book = nestsched.read_instance(path)
        assert book.time_zero is not None
        rules = {"changeover_time": CHANGEOVER, "holidays": [f"{book.time_zero + HOLIDAY:%Y-%m-%d}"]}
        book = dataclasses.replace(book, machines=[dataclasses.replace(own, **rules) for own in book.machines])
        short = [nestsched.solve(book, time_limit=SHORT, seed=seed, workers=1).total_tardiness for seed in SEEDS]
        long = nestsched.solve(book, time_limit=LONG, seed=len(SEEDS), workers=1).total_tardiness
        rows.append([path.stem, listed(short), round(long, 1), excess(max(short), long)])
        print(rows[-1], flush=True)
    publish("shop_rules", Sheet("Weighted tardiness", ("instance", f"{SHORT} s", f"{LONG} s", "worst seed, %"), rows))


if __name__ == "__main__":
    main()
