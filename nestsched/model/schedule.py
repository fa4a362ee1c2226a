"""A schedule: builds on machines, and each part's place in its build."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial

from nestsched.model import values
from nestsched.model.builds import Build, Load, loads_of
from nestsched.model.chances import CONFIDENCE, Shipment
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
    """Builds, with what their maker claims of them. The checker recomputes the objectives.

    `cost` leaves out the `late_fees`. `expected_tardiness` and `shipments` come from trials, and the safe dates are
    those of this `confidence`.
    """

    builds: Sequence[Build]
    _: KW_ONLY
    total_tardiness: float | None = None
    makespan: float | None = None
    status: str = "feasible"
    lower_bound: float | None = None
    cost: float | None = field(default=None, compare=False)
    late_fees: float | None = field(default=None, compare=False)
    expected_tardiness: float | None = field(default=None, compare=False)
    shipments: Sequence[Shipment] = field(default=(), compare=False, repr=False)
    confidence: float = field(default=CONFIDENCE, compare=False, repr=False)

    def __post_init__(self) -> None:
        values.settle(
            self,
            "schedule",
            builds=values.list_of(Build),
            total_tardiness=_optional_number,
            makespan=_optional_number,
            lower_bound=_optional_number,
            cost=_optional_number,
            late_fees=_optional_number,
            expected_tardiness=_optional_number,
            shipments=values.list_of(Shipment),
            confidence=values.share,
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
    def bare(self) -> "Schedule":
        """For a start from it. Its costs and chances may be of other prices and rates."""
        claims = {name: getattr(self, name) for name in ("total_tardiness", "makespan", "status", "lower_bound")}
        return Schedule([build.bare for build in self.builds], **claims)

    @property
    def loads(self) -> list[Load]:
        return loads_of(self.builds)

    def value(self, objective: Objective) -> float:
        total = None if self.cost is None else self.cost + (self.late_fees or 0.0)
        claimed = {"tardiness": self.total_tardiness, "makespan": self.makespan, "cost": total}[objective]
        if claimed is None:
            raise InputError(f"the schedule states no {objective}; check() computes it")
        return claimed

    @property
    def score(self) -> Score:
        hours = sum(build.end - build.start for build in self.builds)
        return Score(self.value("tardiness"), self.value("makespan"), hours, cost=self.cost or 0.0)

    @property
    def figures(self) -> tuple[float, float]:
        """The total tardiness and the makespan."""
        return self.value("tardiness"), self.value("makespan")
