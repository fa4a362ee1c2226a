"""Three ways to a front at equal time, and the ends of a 500-part front against `solve`."""

from statistics import fmean

import numpy as np
from common import BENCHMARKS, publish

import nestsched
from nestsched.formats.tables import Sheet
from nestsched.heuristics.budget import Budget
from nestsched.heuristics.fronts import nsga
from nestsched.heuristics.fronts.archive import arm, harvest
from nestsched.heuristics.fronts.breeding import Breeding, breed, crossed
from nestsched.heuristics.stages import goals
from nestsched.heuristics.stages.search import Search
from nestsched.heuristics.tables.problem import Plan, Problem
from nestsched.heuristics.worker import Worker
from nestsched.results.front import hypervolume, reference_point

SECONDS = 4.0
INSTANCES = ("P9", "P19", "P29", "P39", "P49", "P55")
SWEEP_WEIGHTS = 20


def mutate_only(worker: Worker, mother: Plan, father: Plan, breeding: Breeding, budget: Budget) -> Plan:
    """Crossover and two random moves, with no local search."""
    plan = crossed(worker, mother, father) if worker.random.random() < 0.5 else mother
    worker.begin(plan, goals.least_makespan(worker.problem, plan), 0.0, 2)
    worker.run(0.0, 0.0, 1500)
    return worker.get("current")


def by_nsga(problem: Problem, plain: bool) -> np.ndarray:
    search = nsga.FrontSearch(problem, Budget(SECONDS), breeder=mutate_only if plain else breed)
    if plain:
        for objective in ("tardiness", "makespan"):
            search.archive.offer(Search(problem, objective, Budget(iterations=0)).best)
    else:
        search.find_extremes([])
    search.evolve()
    return search.archive.points()


def by_sweep(problem: Problem) -> np.ndarray:
    """The same extremes and the same archive, then one search for each of a range of weights."""
    search = nsga.FrontSearch(problem, Budget(SECONDS))
    search.find_extremes([])
    archive, worker, budget = search.archive, search.workers[0], search.budget
    (shortest, most), (longest, least) = archive.points()[[0, -1]]
    slope = max(most - least, 1.0) / max(longest - shortest, 1.0)
    for done, factor in enumerate(np.geomspace(0.02, 20, SWEEP_WEIGHTS)):
        plan = min(archive.plans, key=lambda plan: plan.tardiness + slope * factor * plan.makespan)
        own = Budget((SECONDS - budget.elapsed) / (SWEEP_WEIGHTS - done))
        worker.begin(plan, goals.weighted_sum(problem, plan, slope * factor))
        arm(worker, archive.points())
        while (progress := own.progress) < 1:
            worker.run(4 * progress, 4 * progress, 500_000)
        for found in harvest(worker):
            archive.offer(found)
    return archive.points()


def main() -> None:
    rows = []
    for name in INSTANCES:
        shop = nestsched.read_instance(BENCHMARKS / f"kucukkoc2025/{name}.json")
        nsga.load_kernels(shop, "2d")
        problem = Problem.of(shop, "2d")
        fronts = [
            by_nsga(problem, plain=False).tolist(),
            by_nsga(problem, plain=True).tolist(),
            by_sweep(problem).tolist(),
        ]
        volumes = [hypervolume(front, reference_point(fronts[0])) for front in fronts]
        rows.append([name, len(problem.parts), *(volume / volumes[0] for volume in volumes)])
    rows.append(["mean", None, *(fmean(row[column] for row in rows) for column in (2, 3, 4))])
    ends = []
    for name in ("che_500x7", "lu_500x7"):
        shop = nestsched.read_instance(BENCHMARKS / f"large/{name}.json")
        points = nestsched.pareto(shop, time_limit=60, workers=1).points
        makespan = nestsched.solve(shop, objective="makespan", time_limit=10, workers=1).makespan
        tardiness = nestsched.solve(shop, time_limit=10, workers=1).total_tardiness
        ends.append(
            [
                name,
                len(points),
                round(100 * (points[0][0] / makespan - 1), 2),
                round(100 * (points[-1][1] / tardiness - 1), 2),
            ]
        )
    publish(
        "front_methods",
        Sheet(
            f"Hypervolume relative to ours, {SECONDS:g} s each",
            ("instance", "parts", "ours", "plain NSGA-II", "weighted sweep"),
            rows,
        ),
        Sheet("Ends of a 60 s front, % above solve in 10 s", ("instance", "points", "makespan", "tardiness"), ends),
    )


if __name__ == "__main__":
    main()
