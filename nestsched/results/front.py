"""A front of schedules, and choosing from it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

from nestsched.model import values
from nestsched.model.errors import InputError
from nestsched.model.notes import Note, is_about
from nestsched.model.schedule import Schedule, closes_gap
from nestsched.model.score import OBJECTIVES
from nestsched.results.facts import amount
from nestsched.results.result import Setting
from nestsched.results.summary import NOT_NESTED, text_table

MOST_ROWS = 25
STILL_MOVING = Note.of("outlook", "The front was still moving: a longer search would probably find a better one.")


@dataclass(frozen=True)
class Front:
    """Schedules by rising makespan and falling tardiness. `exact` is true if it is proven that none is missing."""

    schedules: Sequence[Schedule] = field(repr=False)
    exact: bool = False
    time_unit: str = "h"
    seconds: float = field(default=0.0, compare=False)
    settings: dict[str, Setting] = field(default_factory=dict, compare=False)
    interrupted: bool = field(default=False, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        values.settle(self, "front", schedules=values.list_of(Schedule), exact=values.flag, time_unit=values.text)
        if not self.schedules:
            raise InputError("the front has no schedules")
        for number, (one, other) in enumerate(itertools.pairwise(self.points), 1):
            if other[0] <= one[0] or other[1] >= one[1]:
                raise InputError(f"point {number} must have more makespan and less tardiness than the one before")

    @property
    def points(self) -> list[tuple[float, float]]:
        """(makespan, total tardiness) of each schedule."""
        return [schedule.figures[::-1] for schedule in self.schedules]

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
        self, index: int | None = None, *, max_makespan: float | None = None, max_tardiness: float | None = None
    ) -> Schedule:
        """The one at `index` (from 0), the most punctual within `max_makespan`, the shortest within `max_tardiness`.

        With none of these, the knee.
        """
        if sum(choice is not None for choice in (index, max_makespan, max_tardiness)) > 1:
            raise InputError("choose by index, by makespan or by tardiness, not by several")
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
        for index, name in ((0, "shortest"), (last, "most punctual"), (self.knee, "knee")):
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
                    f"{amount(span - points[before][0])} {unit} more makespan "
                    f"saves {amount(points[before][1] - late)} {unit} of tardiness"
                )
            )
            rows.append((str(index), amount(span), amount(late), marks.get(index, ""), step))
        header = ("point", f"makespan ({unit})", f"tardiness ({unit})", "", "from the row above")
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


def undominated(schedules: Sequence[Schedule]) -> list[Schedule]:
    """By rising makespan, without schedules that another matches or beats to within rounding."""
    kept: list[Schedule] = []
    for schedule in sorted(schedules, key=lambda schedule: schedule.figures[::-1]):
        span, late = schedule.figures[::-1]
        if kept and late >= kept[-1].value("tardiness") - 1e-9 * (late + span):
            continue
        if kept and span <= kept[-1].value("makespan") * (1 + 1e-9):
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
