"""A mixed-integer linear model that belongs to no solver."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from nestsched.exact.task import TooLargeError

# Beyond this, building the model takes longer than solving it would help.
MAX_COEFFICIENTS = 2_000_000

Terms = list[tuple[int, float]]


def total(variables: Iterable[int], coefficient: float = 1.0) -> Terms:
    return [(variable, coefficient) for variable in variables]


def require_small(coefficients: float, method: str) -> None:
    if coefficients > MAX_COEFFICIENTS:
        raise TooLargeError(
            f"the {method} model of this instance would pass the limit of {MAX_COEFFICIENTS:,} coefficients; "
            "use --method lagrangian, which takes any size"
        )


@dataclass
class Model:
    """A minimisation. Variables are numbers; rows are stored one after the other."""

    names: list[str] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    cost: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    row_names: list[str] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    row_starts: list[int] = field(default_factory=lambda: [0])
    columns: list[int] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)

    def variable(
        self, name: str, lower: float = 0.0, upper: float = math.inf, cost: float = 0.0, integer: bool = False
    ) -> int:
        self.names.append(name)
        self.lower.append(lower)
        self.upper.append(upper)
        self.cost.append(cost)
        self.integer.append(integer)
        return len(self.names) - 1

    def binary(self, name: str) -> int:
        return self.variable(name, upper=1.0, integer=True)

    def at_most(self, name: str, terms: Terms, bound: float) -> None:
        self._row(name, terms, -math.inf, bound)

    def at_least(self, name: str, terms: Terms, bound: float) -> None:
        self._row(name, terms, bound, math.inf)

    def equal(self, name: str, terms: Terms, value: float) -> None:
        self._row(name, terms, value, value)

    def _row(self, name: str, terms: Terms, lower: float, upper: float) -> None:
        merged: dict[int, float] = {}
        for variable, coefficient in terms:
            merged[variable] = merged.get(variable, 0.0) + coefficient
        self.row_names.append(f"{name}_{len(self.row_names)}")
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        self.columns += [variable for variable, coefficient in merged.items() if coefficient]
        self.coefficients += [coefficient for coefficient in merged.values() if coefficient]
        self.row_starts.append(len(self.columns))
        require_small(len(self.columns), "MILP")


@dataclass
class Solution:
    """What a solver reached. `bound` is minus infinity if it has none that can be trusted, and `doubt` says why."""

    values: list[float] | None = None
    bound: float = -math.inf
    finished: bool = False
    infeasible: bool = False  # proven, and beyond doubt
    start_accepted: bool = False
    doubt: str = ""
