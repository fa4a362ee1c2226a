"""A schedule: builds on machines, and each part's place in its build."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial

from nestsched.model import values
from nestsched.model.errors import InputError, quoted
from nestsched.model.instance import Objective, Packing
from nestsched.model.limits import MAX_TEXT_LENGTH

# A schedule is optimal if a proven bound lies within this share of its value.
OPTIMALITY_GAP = 1e-4
# Longer than a part's id, to leave room for the number of a copy.
_copy_id = partial(values.text, longest=MAX_TEXT_LENGTH + 10)
_optional_number = values.optional(values.finite)


def closes_gap(value: float, bound: float) -> bool:
    return value - bound <= OPTIMALITY_GAP * value


@dataclass(frozen=True, slots=True)
class Placement:
    """A part in a build. `x` and `y` are its lower left corner, or None in an area schedule."""

    id: str
    orientation: str
    rotated: bool = False
    x: float | None = None
    y: float | None = None

    def __post_init__(self) -> None:
        values.settle(
            self,
            "part",
            id=_copy_id,
            orientation=values.text,
            rotated=values.flag,
            x=_optional_number,
            y=_optional_number,
        )
        if (self.x is None) != (self.y is None):
            raise InputError(f"part {quoted(self.id)}: x and y must both be numbers or both be null")


@dataclass(frozen=True, slots=True)
class Build:
    """One run of a machine."""

    machine: str
    start: float
    end: float
    parts: Sequence[Placement]

    def __post_init__(self) -> None:
        values.settle(
            self, "build", machine=values.text, start=values.finite, end=values.finite, parts=values.list_of(Placement)
        )


@dataclass(frozen=True)
class Schedule:
    """Builds, with what their maker claims of them. The checker recomputes the two objectives."""

    builds: Sequence[Build]
    _: KW_ONLY
    total_tardiness: float | None = None
    makespan: float | None = None
    status: str = "feasible"
    lower_bound: float | None = None

    def __post_init__(self) -> None:
        values.settle(
            self,
            "schedule",
            builds=values.list_of(Build),
            total_tardiness=_optional_number,
            makespan=_optional_number,
            lower_bound=_optional_number,
            status=partial(values.one_of, choices=("feasible", "optimal")),
        )

    @property
    def packing(self) -> Packing:
        """'area' if no part has a place on its plate."""
        placements = [placement for build in self.builds for placement in build.parts]
        return "area" if placements and all(placement.x is None for placement in placements) else "2d"

    def value(self, objective: Objective) -> float:
        claimed = self.total_tardiness if objective == "tardiness" else self.makespan
        if claimed is None:
            raise InputError(f"the schedule states no {objective}; check() computes it")
        return claimed

    def rank(self, objective: Objective) -> tuple[float, float]:
        """The objective, then the other one."""
        return self.value(objective), self.value("makespan" if objective == "tardiness" else "tardiness")
