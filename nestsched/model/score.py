"""Which of two plans is better. Searches, clusters and proofs all ask here; the kernels' `beats` is a tested twin."""

from typing import NamedTuple, Protocol

from nestsched.model.instance import Objective

# Values this close, relative to the plan's length, differ by rounding only.
TIE = 1e-10


class Scored(Protocol):
    @property
    def tardiness(self) -> float: ...

    @property
    def makespan(self) -> float: ...

    @property
    def hours(self) -> float: ...


class Score(NamedTuple):
    """The figures that plans are ranked by. `hours` is the sum of the builds' times."""

    tardiness: float
    makespan: float
    hours: float


# For each objective, the figures from the one that decides to the last that breaks a tie.
_CRITERIA: dict[Objective, tuple[str, ...]] = {
    "tardiness": ("tardiness", "makespan", "hours"),
    "makespan": ("makespan", "tardiness", "hours"),
}
_CRITERIA_BY_ORDER = _CRITERIA | {"tardiness": ("tardiness", "hours", "makespan")}


class Ranking(NamedTuple):
    """A lexicographic order on scores."""

    criteria: tuple[str, ...]

    @classmethod
    def of(cls, objective: Objective, by_order: bool = False) -> "Ranking":
        return cls((_CRITERIA_BY_ORDER if by_order else _CRITERIA)[objective])

    def beats(self, score: Scored, rival: Scored) -> bool:
        for name in self.criteria:
            value, rival_value = getattr(score, name), getattr(rival, name)
            # A tardiness is a difference of times, so its rounding goes by those.
            if abs(value - rival_value) > TIE * (value + score.makespan * (name == "tardiness")):
                return bool(value < rival_value)
        return False
