"""A schedule: builds on machines, and each part's place in its build."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial

from nestsched.model import values
from nestsched.model.builds import Build, Load, loads_of
from nestsched.model.errors import InputError
from nestsched.model.footprints import Packing
from nestsched.model.score import Objective, Score

# A schedule is optimal if a proven bound lies within this share of its value.
OPTIMALITY_GAP = 1e-4
_optional_number = values.optional(values.finite)


def closes_gap(value: float, bound: float) -> bool:
    return value - bound <= OPTIMALITY_GAP * value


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
        """'area' if no part has a place on its plate, and 'outline' if one has an angle."""
        placements = [placement for build in self.builds for placement in build.parts]
        if placements and all(placement.x is None for placement in placements):
            return "area"
        return "outline" if any(placement.angle is not None for placement in placements) else "2d"

    @property
    def loads(self) -> list[Load]:
        return loads_of(self.builds)

    def value(self, objective: Objective) -> float:
        claimed = self.total_tardiness if objective == "tardiness" else self.makespan
        if claimed is None:
            raise InputError(f"the schedule states no {objective}; check() computes it")
        return claimed

    @property
    def score(self) -> Score:
        hours = sum(build.end - build.start for build in self.builds)
        return Score(self.value("tardiness"), self.value("makespan"), hours)

    @property
    def figures(self) -> tuple[float, float]:
        """The total tardiness and the makespan."""
        return self.value("tardiness"), self.value("makespan")
