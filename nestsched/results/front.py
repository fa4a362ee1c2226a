"""A front of schedules, and choosing from it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from nestsched.model import values
from nestsched.model.errors import InputError
from nestsched.model.notes import Note, is_about
from nestsched.model.schedule import Schedule, closes_gap
from nestsched.model.score import OBJECTIVES
from nestsched.results.facts import amount
from nestsched.results.result import Setting
from nestsched.results.summary import NOT_NESTED, text_table

Against = Literal["makespan", "cost"]
AGAINST: tuple[Against, ...] = get_args(Against)
MOST_ROWS = 25
STILL_MOVING = Note.of("outlook", "The front was still moving: a longer search would probably find a better one.")


@dataclass(frozen=True)
class Front:
    """Schedules by rising makespan and falling tardiness. `exact` is true if it is proven that none is missing.

    In a front `against` cost, that stands wherever the makespan is named.
    """

    schedules: Sequence[Schedule] = field(repr=False)
    exact: bool = False
    time_unit: str = "h"
    seconds: float = field(default=0.0, compare=False)
    settings: dict[str, Setting] = field(default_factory=dict, compare=False)
    interrupted: bool = field(default=False, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    against: Against = "makespan"

    def __post_init__(self) -> None:
        values.settle(self, "front", schedules=values.list_of(Schedule), exact=values.flag, time_unit=values.text)
        values.one_of("against", self.against, AGAINST)
        if not self.schedules:
            raise InputError("the front has no schedules")
        for number, (one, other) in enumerate(itertools.pairwise(self.points), 1):
            if other[0] <= one[0] or other[1] >= one[1]:
                raise InputError(f"point {number} must have more {self.against} and less tardiness than the one before")

    @property
    def points(self) -> list[tuple[float, float]]:
        """(makespan, total tardiness) of each schedule."""
        return [_point(schedule, self.against) for schedule in self.schedules]

    @property
    def unit_across(self) -> str:
        """With a space before it. Money has none."""
        return "" if self.against == "cost" else f" {self.time_unit}"

    @property
    def title_across(self) -> str:
        return "cost" if self.against == "cost" else f"makespan ({self.time_unit})"

    @property
    def knee(self) -> int:
        """The index of the point nearest to the ideal by the sum of both objectives, each scaled to its range."""
        points = self.points
        (shortest, most), (longest, least) = points[0], points[-1]
        if len(points) == 1:
            return 0
        distances = [
            (span - shortest) / (longest - shortest) + (late - least) / (most - least) for span, late in points
        ]
        return min(reversed(range(len(points))), key=distances.__getitem__)

    @property
    def still_improving(self) -> bool:
        """Whether a longer search would probably gain."""
        return any(is_about(note, "outlook") for note in self.notes)

    def hypervolume(self, reference: tuple[float, float] | None = None) -> float:
        """The area that it dominates, up to a (makespan, tardiness) point. Fronts compare only under the same one.

        That point defaults to 1.1 times its own worst values, plus 1 in tardiness.
        """
        corner = values.pairs("the reference point", [reference])[0] if reference else reference_point(self.points)
        return hypervolume(self.points, corner)

    def pick(
        self,
        index: int | None = None,
        *,
        max_makespan: float | None = None,
        max_tardiness: float | None = None,
        max_cost: float | None = None,
    ) -> Schedule:
        """The one at `index` (from 0), the most punctual within `max_makespan`, the shortest within `max_tardiness`.

        Against cost, it may be the most punctual within `max_cost`. With none of these, the knee.
        """
        if sum(choice is not None for choice in (index, max_makespan, max_tardiness, max_cost)) > 1:
            raise InputError("choose by index, by makespan or by tardiness, not by several")
        if (max_makespan if self.against == "cost" else max_cost) is not None:
            raise InputError(f"this front is against the {self.against}, so choose by that, by tardiness or by index")
        if max_cost is not None:
            cap = values.non_negative("the cost cap", max_cost)
            if self.points[0][0] > cap * (1 + 1e-9):
                raise InputError(
                    f"no schedule of the front costs at most {cap:g}; the least is {self.points[0][0]:.2f}"
                )
            return [own for own in self.schedules if (own.cost or 0.0) <= cap * (1 + 1e-9)][-1]
        if max_tardiness is not None:
            cap = values.non_negative("the tardiness cap", max_tardiness)
            if self.points[-1][1] > cap * (1 + 1e-9):
                raise InputError(
                    f"no schedule of the front has a tardiness within {cap:g}; the least is {self.points[-1][1]:.6f}"
                )
            return next(schedule for schedule in self.schedules if schedule.value("tardiness") <= cap * (1 + 1e-9))
        if max_makespan is not None:
            cap = values.non_negative("the makespan cap", max_makespan)
            within = [schedule for schedule in self.schedules if schedule.value("makespan") <= cap * (1 + 1e-9)]
            if not within:
                raise InputError(
                    f"no schedule of the front ends by {cap:g}; the shortest takes {self.points[0][0]:.6f}"
                )
            return within[-1]
        if index is not None and values.whole("the index", index, 0) >= len(self.schedules):
            raise InputError(f"there is no point {index}; the front has the points 0 to {len(self.schedules) - 1}")
        return self.schedules[self.knee if index is None else int(index)]

    def marks(self) -> dict[int, str]:
        """Names for the extremes and the knee, by index."""
        last = len(self.schedules) - 1
        marks: dict[int, str] = {}
        for index, name in (
            (0, "cheapest" if self.against == "cost" else "shortest"),
            (last, "most punctual"),
            (self.knee, "knee"),
        ):
            marks[index] = f"{marks[index]}, {name}" if index in marks else name
        return marks

    def summary(self) -> str:
        """A table of the front, with what each step costs. Of a long front it shows points spread evenly."""
        points, marks, unit = self.points, self.marks(), self.time_unit
        shown = sorted({*marks, *(round(row * (len(points) - 1) / (MOST_ROWS - 1)) for row in range(MOST_ROWS))})
        rows = []
        for before, index in zip([None, *shown], shown, strict=False):
            span, late = points[index]
            step = (
                ""
                if before is None
                else (
                    f"{amount(span - points[before][0])}{self.unit_across} more {self.against} "
                    f"saves {amount(points[before][1] - late)} {unit} of tardiness"
                )
            )
            rows.append((str(index), amount(span), amount(late), marks.get(index, ""), step))
        header = ("point", self.title_across, f"tardiness ({unit})", "", "from the row above")
        lines = [text_table(header, rows, left=(3, 4))]
        if len(points) == 1:
            lines.append(
                f"The objectives do not conflict: one schedule is the best {'' if self.exact else 'found '}for both."
            )
        if len(shown) < len(points):
            lines.append(f"These are {len(shown)} of {len(points)} points.")
        lines += ["The front is proven to be complete."] * self.exact
        lines += [NOT_NESTED] * (self.schedules[0].packing == "area")
        return "\n".join([*lines, *self.notes])


def _point(schedule: Schedule, against: Against) -> tuple[float, float]:
    if against == "cost" and schedule.cost is None:
        raise InputError("a schedule of a front against cost must state its cost")
    return (schedule.cost or 0.0) if against == "cost" else schedule.value("makespan"), schedule.value("tardiness")


def undominated(schedules: Sequence[Schedule], against: Against = "makespan") -> list[Schedule]:
    """By rising makespan or cost, without schedules that another matches or beats to within rounding."""
    kept: list[Schedule] = []
    for schedule in sorted(schedules, key=lambda schedule: _point(schedule, against)):
        across, late = _point(schedule, against)
        if kept and late >= kept[-1].value("tardiness") - 1e-9 * (late + schedule.value("makespan")):
            continue
        if kept and across <= _point(kept[-1], against)[0] * (1 + 1e-9):
            kept.pop()
        kept.append(schedule)
    return kept


def without_twins(front: Sequence[Schedule]) -> list[Schedule]:
    """A point goes if its neighbour is better in one objective, and within the optimality gap in the other."""
    for objective in reversed(OBJECTIVES):
        kept: list[Schedule] = []
        for schedule in reversed(front):
            if not (kept and closes_gap(kept[-1].value(objective), schedule.value(objective))):
                kept.append(schedule)
        front = kept
    return list(front)


def hypervolume(points: Sequence[tuple[float, float]], reference: tuple[float, float]) -> float:
    import moocore

    return float(moocore.hypervolume(list(points), ref=reference))


def reference_point(points: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """1.1 times a front's worst values, plus 1 in tardiness so that a punctual front has a volume."""
    return 1.1 * max(span for span, _ in points), 1.1 * max(late for _, late in points) + 1
