"""The front by NSGA-II, as a memetic algorithm. pymoo does the selection and the survival; kernels breed.

The answer is the archive, not the population, so no non-dominated plan is lost to crowding.
"""

import dataclasses
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.population import Population
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination

from nestsched.compiled.arrays import Floats
from nestsched.heuristics.budget import ITERATION, Budget
from nestsched.heuristics.fronts.archive import Archive, arm, harvest
from nestsched.heuristics.fronts.breeding import Breeding, breed
from nestsched.heuristics.ils.search import MOVE_EFFORT
from nestsched.heuristics.tables.problem import Plan, Problem
from nestsched.heuristics.worker import Worker

# Beyond this many parts, copying out every non-dominated plan on the way would cost more than finding it.
MOST_PARTS_ARCHIVED_LIVE = 1500

Breeder = Callable[[Worker, Plan, Plan, Breeding, Budget], Plan]


class FrontSearch:
    """One run. `archive` holds every non-dominated plan met so far, and `halfway` its points in mid-evolution."""

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        *,
        seed: int = 0,
        workers: int = 1,
        report: Callable[[Archive], None] = lambda archive: None,
        breeder: Breeder = breed,
    ) -> None:
        self.budget, self.seed, self.report, self.breeder = budget, seed, report, breeder
        # On a front, every plan is as short as its tardiness allows.
        self.problem = problem = dataclasses.replace(problem, hours_first=False, is_priced=False)
        self.workers = [Worker(problem, [seed, number, 1]) for number in range(workers)]
        self.archive, self._tuning = Archive(len(problem.parts)), problem.parameters.nsga
        self.halfway: Floats | None = None

    def evolve(self) -> None:
        """Run generations, from the archive's plans, until the budget is spent."""
        Config.warnings["not_compiled"] = False
        algorithm = NSGA2(pop_size=self._tuning.population, eliminate_duplicates=False)
        algorithm.setup(PymooProblem(n_var=1, n_obj=2), termination=NoTermination(), seed=self.seed)
        algorithm.tell(infills=_population(self.archive.plans * 2))
        parts = len(self.problem.parts)
        wanted = self._tuning.child_moves * MOVE_EFFORT * parts * (1 + parts / 100) * min(1.0, parts / 20)
        effort = int(max(ITERATION, min(wanted, self.budget.total_effort / self._tuning.fewest_children)))
        count, middle = len(self.workers), (1 + self.budget.progress) / 2
        with ThreadPoolExecutor(count) as pool:
            while self.budget.progress < 1:
                if self.halfway is None or self.budget.progress <= middle:
                    self.halfway = self.archive.points()
                couples = algorithm.mating.selection.do(
                    algorithm.problem,
                    algorithm.pop,
                    -(-self._tuning.children // count) * count,
                    2,
                    algorithm=algorithm,
                    random_state=algorithm.random_state,
                )
                parents = [(mother.X[0], father.X[0]) for mother, father in couples]
                breeding = Breeding(self.archive.points(), effort)
                broods = list(
                    pool.map(self._brood, self.workers, [parents[n::count] for n in range(count)], [breeding] * count)
                )
                self.budget.effort += effort * len(parents) // count
                children = [plan for brood in broods for plan in brood]
                for plan in children:
                    self.archive.offer(plan)
                if fresh := _new_points(children, algorithm.pop):
                    algorithm.tell(infills=_population(fresh))
                self.report(self.archive)

    def _brood(self, worker: Worker, parents: list[tuple[Plan, Plan]], breeding: Breeding) -> list[Plan]:
        """One worker's children, and the non-dominated plans that it passed on the way."""
        live = len(self.problem.parts) <= MOST_PARTS_ARCHIVED_LIVE
        if live:
            arm(worker, breeding.points)
        children = []
        for mother, father in parents:
            if not self.budget.interrupted:
                children.append(self.breeder(worker, mother, father, breeding, self.budget))
            if worker is self.workers[0]:
                self.report(self.archive)
        return children + (harvest(worker) if live else [])


def _population(plans: Sequence[Plan]) -> Any:
    holder = np.empty((len(plans), 1), object)
    holder[:, 0] = plans
    return Population.new(X=holder, F=np.array([(plan.makespan, plan.tardiness) for plan in plans]))


def _new_points(plans: list[Plan], population: Any) -> list[Plan]:
    """Without plans whose objectives the population already has: they would crowd out all variety."""

    def point(plan: Plan) -> str:
        return f"{plan.makespan:.10g} {plan.tardiness:.10g}"

    known = {point(individual.X[0]) for individual in population}
    return [plan for key, plan in {point(plan): plan for plan in plans}.items() if key not in known]
