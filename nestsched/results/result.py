"""What the solving functions return."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from nestsched.formats.tables import Sheet
from nestsched.model import values
from nestsched.model.checker import check
from nestsched.model.costs import priced
from nestsched.model.errors import InputError, NoScheduleError, printable
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.notes import NoteKind, is_about
from nestsched.model.schedule import OPTIMALITY_GAP, Schedule, closes_gap
from nestsched.model.score import Objective
from nestsched.results.summary import schedule_summary

# The value of one of a job's keywords.
Setting: TypeAlias = str | int | float | bool | None
QUICK_BOUND, INITIAL = "the quick bound", "the initial schedule"


class Improvement(NamedTuple):
    """A new best plan, so far into a run."""

    iterations: int
    seconds: float
    total_tardiness: float
    makespan: float


@dataclass(frozen=True)
class Result:
    """A checked schedule, and how it was found."""

    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)
    objective: Objective
    seconds: float
    settings: dict[str, Setting] = field(default_factory=dict)
    improvements: tuple[Improvement, ...] = field(default=(), repr=False)
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    # Tables of what a replan has changed, or of a quote. Each has a `name`, a `header` and `rows`.
    findings: tuple[Sheet, ...] = field(default=(), repr=False)
    # In words, what found the schedule's value and what found its bound.
    found_by: str | None = None
    bound_by: str = QUICK_BOUND
    # What each worker of the search spent.
    iterations: int = 0

    @property
    def history(self) -> tuple[tuple[float, float, float], ...]:
        """(seconds, total tardiness, makespan) at each new best."""
        return tuple(improvement[1:] for improvement in self.improvements)

    @property
    def total_tardiness(self) -> float:
        return self.schedule.value("tardiness")

    @property
    def makespan(self) -> float:
        return self.schedule.value("makespan")

    @property
    def status(self) -> str:
        return self.schedule.status

    @property
    def lower_bound(self) -> float | None:
        """No schedule has a lower value of the objective."""
        return self.schedule.lower_bound

    @property
    def still_improving(self) -> bool:
        """Whether a longer search would probably gain."""
        return any(is_about(note, "outlook") for note in self.notes)

    def without_note(self, kind: NoteKind) -> "Result":
        return replace(self, notes=tuple(note for note in self.notes if not is_about(note, kind)))

    def bounded(self, bound: float | None, by: str = QUICK_BOUND) -> "Result":
        """With a proven bound, unless it has a higher one."""
        is_higher = (bound or 0.0) > (self.lower_bound or 0.0)
        schedule = with_bound(self.schedule, self.objective, max(bound or 0.0, self.lower_bound or 0.0))
        result = self.without_note("outlook") if schedule.status == "optimal" else self
        return replace(result, schedule=schedule, bound_by=by if is_higher else self.bound_by)

    def after(self, earlier: "Result", begun: float | None = None) -> "Result":
        """As the end of a run that first gave `earlier`. This search has `begun` so many seconds into that run."""
        begun, spent = earlier.seconds if begun is None else begun, earlier.iterations
        later = (Improvement(spent + count, begun + time, *figures) for count, time, *figures in self.improvements)
        return replace(
            self,
            seconds=begun + self.seconds,
            iterations=spent + self.iterations,
            improvements=(*earlier.improvements, *later),
            found_by=earlier.found_by if self.found_by == INITIAL else self.found_by,
        ).bounded(earlier.lower_bound, earlier.bound_by)

    def summary(self) -> str:
        sought_bound = "method" in self.settings
        notes = (note + " Give it a --time-limit." * is_about(note, "outlook") for note in self.notes)
        return "\n".join(
            [schedule_summary(self.instance, self.schedule, self.objective, sought_bound), *map(printable, notes)]
        )


def verified(instance: Instance, schedule: Schedule, packing: Packing | None) -> Schedule:
    """The gate through which every schedule leaves a solver. It gets its costs there."""
    schedule = priced(instance, schedule)
    verdict = check(instance, schedule, packing=packing)
    if not verdict:
        raise NoScheduleError(f"a fault in nestsched made an invalid schedule: {verdict.violations[0]}")
    return schedule


def contradicts(schedule: Schedule, objective: Objective, bound: float) -> bool:
    value = schedule.value(objective)
    return bound > value + OPTIMALITY_GAP * max(value, 1e-2 * schedule.value("makespan"))


def with_bound(schedule: Schedule, objective: Objective, bound: float) -> Schedule:
    """The schedule with a proven lower bound, and the status that follows from it."""
    value = schedule.value(objective)
    if contradicts(schedule, objective, bound):
        raise NoScheduleError(f"a fault in nestsched: the bound {bound:.9g} exceeds a valid schedule's {value:.9g}")
    bound = min(bound, value)
    return replace(schedule, lower_bound=bound, status="optimal" if closes_gap(value, bound) else "feasible")


def require_instance(instance: Instance, packing: Packing | None) -> Packing:
    """For a job that searches it. Returns the packing to use."""
    values.items("the instance", [instance], Instance)
    if not instance.parts:
        raise InputError("every copy of this plan is built, so there is nothing to search")
    return instance.packing if packing is None else packing


def require_valid(instance: Instance, schedule: Schedule, packing: Packing | None, what: str) -> None:
    """Refuse a user's schedule that does not suit the instance."""
    verdict = check(instance, schedule, packing=packing)
    if not verdict:
        more = f" (and {len(verdict.violations) - 1} more; see `nestsched check`)" if verdict.violations[1:] else ""
        raise InputError(f"{what} is not valid for this instance: {verdict.violations[0]}{more}")


def as_stored(instance: Instance) -> Instance:
    """A stored plan may be from when a number of operators was no rule. It still opens, and a replan keeps the rule."""
    return (
        replace(instance, operators=None) if isinstance(instance.operators, int) and not instance.stations else instance
    )


def require_stored(instance: Instance, schedule: Schedule, what: str) -> None:
    require_valid(as_stored(instance), schedule, None, what)
