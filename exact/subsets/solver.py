"""The dynamic programme as an exact method: recursion and nesting take turns until they agree."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

from nestsched.exact.plates import PATIENCE, Nester
from nestsched.exact.rules import refused_use, require_known_rules
from nestsched.exact.subsets import completion, kernels
from nestsched.exact.subsets.builds import BuildTable
from nestsched.exact.subsets.recursion import Recursion, level_count
from nestsched.exact.subsets.state import MAX_SET_SIZE
from nestsched.exact.task import Clock, Task, TooLargeError, Unfinished
from nestsched.model.errors import counted
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.score import Objective
from nestsched.model.timing import timed_schedule

MEMORY_CAP = 2_000_000_000
# Only a schedule better by this share counts as better, so that rounding cannot make a tie look like one.
IMPROVEMENT = 1e-8
NO_MEMORY = "this computer has too little memory"


def load_kernels() -> None:
    for loop in (
        kernels.sequence_machine,
        kernels.merge_machines,
        completion.fill_completions,
        completion.bound_on_pool,
    ):
        loop.prepare()


def table_bytes(instance: Instance) -> int:
    """Durations, values and merged values for each machine, the completion bounds, and some working tables."""
    parts = len(instance.copies)
    return 8 * (3 * len(instance.machines) + 6) + 4 * level_count(parts) << parts


def fits_memory(instance: Instance) -> bool:
    return len(instance.copies) <= MAX_SET_SIZE and table_bytes(instance) <= 0.85 * MEMORY_CAP


def takes(instance: Instance, objective: Objective = "tardiness") -> bool:
    return fits_memory(instance) and not refused_use(instance, "dp", objective)


def require_fit(instance: Instance, objective: Objective = "tardiness") -> None:
    require_known_rules(instance, "dp", objective)
    if not fits_memory(instance):
        raise TooLargeError(
            f"{len(instance.copies):,} parts on {counted(len(instance.machines), 'machine')} are too many for the "
            f"dynamic programme, which takes at most {MAX_SET_SIZE} parts and {MEMORY_CAP / 1e9:g} GB; "
            "`nestsched exact` with its default method takes any size"
        )


@dataclass
class Answer:
    """No schedule of the kind asked for lies below `bound`. If `settled`, `schedule` is the best, or there is none."""

    bound: float = 0.0
    schedule: Schedule | None = None
    settled: bool = False
    reason: str = ""


class SubsetSolver:
    """Keeps what it learns about builds from one question to the next."""

    def __init__(
        self,
        instance: Instance,
        packing: Packing,
        clock: Clock,
        tick: Callable[[], None] = lambda: None,
        patience: int = PATIENCE,
    ) -> None:
        require_fit(instance, "makespan")
        self._instance, self._clock = instance, clock
        parts = sorted(instance.copies, key=lambda part: math.inf if part.latest_end is None else part.latest_end)
        nester = Nester(packing, clock, patience)
        tables: dict[object, BuildTable] = {}
        self._tables = []
        for machine in instance.machines:
            hardware = dataclasses.replace(
                machine, id="twin", available_from=0.0, shifts=None, holidays=(), downtime=()
            )
            if (model := (hardware, tuple(map(machine.admits, parts)))) not in tables:
                tables[model] = BuildTable(machine, parts, packing, nester, clock)
            self._tables.append(tables[model])
        self._recursion = Recursion(instance, parts, clock, MEMORY_CAP - table_bytes(instance), tick)

    def minimise(
        self, objective: Objective, upper: float = math.inf, cap: float = math.inf, passes: float = math.inf
    ) -> Answer:
        """The best schedule that is better than `upper` and ends by `cap`."""
        answer = Answer()
        try:
            while passes > 0 and not self._clock.expired():
                if not self._refine(answer, objective, upper * (1 - IMPROVEMENT), cap):
                    break
                passes -= 1
                upper = min(upper, answer.schedule.value(objective)) if answer.schedule else upper
        except Unfinished as stop:
            answer.reason = str(stop)
        except MemoryError:
            answer.reason = NO_MEMORY
        return answer

    def _refine(self, answer: Answer, objective: Objective, upper: float, cap: float) -> bool:
        """One pass, and nesting of its builds. True if that changed the tables, so that another pass is due."""
        found = self._recursion.best([table.durations for table in self._tables], objective, upper, cap)
        if found is None:
            answer.bound, answer.settled = upper, True
            return False
        answer.bound, sequences = found
        wanted = [
            (machine, table, parts, table.durations[parts])
            for machine, table, builds in zip(self._instance.machines, self._tables, sequences, strict=True)
            for parts in builds
        ]
        builds, changed, exact = [], False, True
        for machine, table, parts, assumed in wanted:
            quickest = table.quickest(parts)
            changed |= table.durations[parts] > assumed
            exact &= quickest.time <= assumed * (1 + 1e-11)
            if quickest.placements:
                builds.append((machine.id, quickest.placements))
        if len(builds) == len(wanted):
            schedule = timed_schedule(self._instance, builds)
            if exact or (schedule.value(objective) < upper and schedule.value("makespan") <= cap):
                answer.schedule, answer.settled = schedule, exact
        if not exact and not changed and not self._clock.expired():
            answer.reason = "a build could be neither nested nor proven impossible"
        return changed and not exact


def solve_by_subsets(task: Task, patience: int = PATIENCE, passes: float = math.inf) -> None:
    try:
        solver = SubsetSolver(task.instance, task.packing, task.clock, task.report, patience)
        answer = solver.minimise(task.objective, task.value * (1 - task.gap * (1 - 1e-6)), passes=passes)
    except MemoryError:
        answer = Answer(reason=NO_MEMORY)
    if answer.schedule:
        task.offer(answer.schedule)
    task.raise_bound(answer.bound)
    if answer.reason:
        task.note(f"The dynamic programme stopped early: {answer.reason}.")
