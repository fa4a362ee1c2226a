"""The paper's Figure 2, extended: how TF and RDD move the makespan of the most punctual plan."""

import itertools
from statistics import fmean

from common import BENCHMARKS, publish, result_folder

import nestsched
from nestsched.formats.tables import Sheet
from nestsched.results.pictures.style import LATE, LINE, picture

SEEDS = range(3)
LEVELS = list(itertools.product((0.3, 0.6), (0.3, 0.6)))
ITERATIONS_PER_PART = 250


def shops() -> list[nestsched.Instance]:
    small = ("ht1_1-10", "ht1_2-15", "ht1_3-20", "ht2_2-25", "ht2_1-30")
    paths = [f"yu2022/{name}_0.3_0.3_1.txt" for name in small] + ["large/che_100x3.json", "large/che_200x4.json"]
    return [nestsched.read_instance(BENCHMARKS / path) for path in paths]


def main() -> None:
    rows = []
    # The makespan's excess over the least, in percent, by level, shop and seed.
    excess: dict[tuple[float, float], list[list[float]]] = {level: [] for level in LEVELS}
    for shop in shops():
        iterations = ITERATIONS_PER_PART * len(shop.copies)
        makespans = {}
        for tf, rdd in LEVELS:
            dated = (nestsched.add_due_dates(shop, tf=tf, rdd=rdd, seed=seed) for seed in SEEDS)
            makespans[tf, rdd] = [
                nestsched.solve(instance, iterations=iterations, workers=1).makespan for instance in dated
            ]
        shortest = nestsched.solve(shop, objective="makespan", iterations=4 * iterations, workers=1).makespan
        least = min(shortest, *map(min, makespans.values()))
        for level in LEVELS:
            excess[level].append([100 * (makespan / least - 1) for makespan in makespans[level]])
        rows.append([len(shop.copies), round(least, 2), *(round(fmean(excess[level][-1]), 1) for level in LEVELS)])
    header = ["parts", "least makespan (h)", *(f"TF {tf}, RDD {rdd}" for tf, rdd in LEVELS)]
    publish("due_dates", Sheet("Makespan of the most punctual plan, % above the least; mean of 3 seeds", header, rows))
    with picture(result_folder("due_dates") / "figure2.png", 8, 4.5) as figure:
        axes = figure.add_subplot()
        for shift, ((tf, rdd), values) in enumerate(excess.items()):
            means = [fmean(own) for own in values]
            spread = [[abs(bound(own) - fmean(own)) for own in values] for bound in (min, max)]
            axes.errorbar(
                [place + 0.06 * (shift - 1.5) for place in range(len(rows))],
                means,
                spread,
                marker="o",
                capsize=2,
                color=LINE if tf < 0.5 else LATE,
                linestyle="-" if rdd < 0.5 else "--",
                label=f"TF {tf}, RDD {rdd}",
            )
        axes.set_xticks(range(len(rows)), [str(row[0]) for row in rows])
        axes.set(xlabel="parts", ylabel="makespan above the least (%)", ylim=(0, None))
        axes.set_title("What punctuality costs in makespan: mean and range of 3 sets of due dates")
        axes.grid(axis="y")
        axes.legend()


if __name__ == "__main__":
    main()
