"""The search for a front: its two ends as `solve` would search them, and NSGA-II between them."""

import dataclasses
from collections.abc import Sequence
from functools import partial

from nestsched.drivers.controls import Builds, Controls
from nestsched.drivers.searching.local import load_search, search
from nestsched.drivers.settings import FrontSettings, SearchSettings
from nestsched.heuristics.budget import ITERATION, Budget
from nestsched.heuristics.fronts import nsga
from nestsched.heuristics.fronts.archive import Archive
from nestsched.heuristics.fronts.reordering import reorder, reordered
from nestsched.heuristics.plans.crossover import cross
from nestsched.heuristics.stages.search import WORTHWHILE_GAIN
from nestsched.heuristics.tables.problem import Problem
from nestsched.heuristics.tables.schedules import to_plan, to_schedule
from nestsched.model.errors import counted
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.score import OBJECTIVES, Objective
from nestsched.results.front import hypervolume, reference_point, undominated

# The ILS finds the ends of an instance with fewer parts in a small share of the time.
EASY_PARTS = 100


def load_front_search(instance: Instance, packing: Packing) -> None:
    for objective in OBJECTIVES:
        load_search(instance, packing, objective)
    cross.prepare()
    reorder.prepare()


@dataclasses.dataclass(frozen=True)
class _EndControls(Controls):
    """The line shows the whole `budget`, and the caller hears only of the punctual end."""

    budget: Budget = dataclasses.field(default_factory=Budget)
    objective: Objective = "tardiness"

    def show(
        self, share: float, text: str, found: tuple[float, float] | None = None, builds: Builds | None = None
    ) -> None:
        super().show(
            self.budget.progress, f"least {self.objective}: {text}", found if self.objective == "tardiness" else None
        )


class FrontRun:
    """`bounds` are proven ones, by objective."""

    def __init__(self, instance: Instance, settings: FrontSettings, budget: Budget, controls: Controls) -> None:
        self._instance, self._settings, self.budget, self._controls = instance, settings, budget, controls
        self.problem, self.bounds = Problem.of(instance, settings.packing), dict[Objective, float]()
        self._search = nsga.FrontSearch(
            self.problem, budget, seed=settings.seed, workers=settings.workers, report=self._show
        )
        self.archive, self._has_moving_end = self._search.archive, False

    def _show(self, archive: Archive) -> None:
        figures = archive.plans[-1].tardiness, archive.plans[-1].makespan
        self._controls.show(self.budget.progress, f"front of {counted(len(archive.plans), 'point')}", figures)

    def offer(self, schedule: Schedule) -> None:
        self.archive.offer(to_plan(self.problem, schedule))

    def find_ends(self, initial: Sequence[Schedule]) -> None:
        instance, settings, tuning = self._instance, self._settings, self.problem.parameters.nsga
        is_easy = not self.problem.uses_lns and len(instance.copies) < EASY_PARTS
        for schedule in initial:
            self.offer(schedule)
        for objective, share in zip(OBJECTIVES, [tuning.easy_end] * 2 if is_easy else tuning.ends, strict=True):
            part, start = self.budget.part(share), None
            if initial:
                start = to_schedule(self.problem, self.archive.plans[-1 if objective == "tardiness" else 0])
            common = {name: getattr(settings, name) for name in ("packing", "seed", "workers")}
            own = SearchSettings(objective=objective, time_limit=part.seconds, iterations=part.iterations, **common)
            found = search(
                instance, own, start, _EndControls(**vars(self._controls), budget=self.budget, objective=objective)
            )
            self.budget.effort += found.iterations * ITERATION
            self.bounds[objective] = found.lower_bound or 0.0
            self._has_moving_end |= found.still_improving and objective == "tardiness"
            self.offer(found.schedule if self.budget.interrupted else reordered(instance, found.schedule))

    def evolve(self) -> list[Schedule]:
        self._search.evolve()
        plans = map(self._search.workers[0].tidied, self.archive.plans)
        schedules = map(partial(to_schedule, self.problem), plans)
        return undominated([reordered(self._instance, schedule) for schedule in schedules])

    @property
    def is_moving(self) -> bool:
        """Whether the punctual end, or the hypervolume, still gained notably in the second half of its time."""
        now, halfway = self.archive.points().tolist(), self._search.halfway
        if halfway is None or self._has_moving_end:
            return True
        corner = reference_point(now)
        return hypervolume(now, corner) > (1 + WORTHWHILE_GAIN) * hypervolume(halfway.tolist(), corner)
