"""Builds that a series of one part takes, where only a block pattern fills the plate."""

from common import publish

import nestsched
from nestsched.formats.tables import Sheet

# The plate, the footprint, and the most copies that fit.
CASES = [((57, 44), (12, 5), 41), ((40, 25), (7, 3), 47), ((86, 82), (15, 11), 42), ((5, 5), (3, 2), 4)]
SECONDS, SEEDS = 2, range(3)


def builds(plate: tuple[int, int], sides: tuple[int, int], copies: int) -> str:
    part = nestsched.Part("part", 10, [nestsched.Orientation("1", *sides, 3)], quantity=copies)
    shop = nestsched.Instance([nestsched.Machine("M", *plate, 10, 2, 0.001, 0.5)], [part])
    results = (nestsched.solve(shop, time_limit=SECONDS, seed=seed, workers=1) for seed in SEEDS)
    return " / ".join(str(len(result.schedule.builds)) for result in results)


def main() -> None:
    rows = [
        [
            *("{} x {}".format(*size) for size in (plate, sides)),
            count,
            *(builds(plate, sides, n * count) for n in (1, 5)),
        ]
        for plate, sides, count in CASES
    ]
    header = ("plate", "part", "copies", "builds", "builds for five times the copies")
    publish("series", Sheet(f"Three seeds, {SECONDS} s each", header, rows))


if __name__ == "__main__":
    main()
