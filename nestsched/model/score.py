"""Which of two plans is better. Searches, clusters and proofs all ask here; the kernels' `beats` is a tested twin."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

Objective = Literal["tardiness", "makespan", "cost"]
# The figures that decide, from the objective itself to the last that breaks a tie: by copy, by order, and with costs.
CRITERIA: dict[Objective, tuple[tuple[str, ...], ...]] = {
    "tardiness": (
        ("tardiness", "makespan", "hours"),
        ("tardiness", "hours", "makespan"),
        ("tardiness", "cost", "makespan"),
    ),
    "makespan": (*[("makespan", "tardiness", "hours")] * 2, ("makespan", "tardiness", "cost")),
    "cost": (("total", "cost", "makespan"),) * 3,
}
# Those that exact methods and studies know too.
OBJECTIVES: tuple[Objective, ...] = ("tardiness", "makespan")
# Values this close, relative to the plan's length, differ by rounding only.
TIE = 1e-10


@dataclass(frozen=True)
class Score:
    """The figures of a plan. `hours` is the sum of its builds' times.

    `penalty` is the charge for changing an earlier plan. It counts with the objective, and is part of no figure.
    """

    tardiness: float
    makespan: float
    hours: float = 0.0
    penalty: float = 0.0
    cost: float = 0.0


class Ranking(NamedTuple):
    """A lexicographic order on scores. A criterion's place in `criteria` is its level.

    Before them all comes how far the makespan passes its `cap`. The total is the cost, and the `fee` for each time unit
    of tardiness.
    """

    criteria: tuple[str, ...]
    cap: float = math.inf
    fee: float = 0.0

    @classmethod
    def of(
        cls,
        objective: Objective,
        by_order: bool = False,
        cap: float = math.inf,
        is_priced: bool = False,
        fee: float = 0.0,
    ) -> "Ranking":
        return cls(CRITERIA[objective][2 if is_priced else by_order], cap, fee)

    def value(self, score: Score, level: int = 0) -> float:
        if self.criteria[level] == "total":
            return score.cost + self.fee * (score.tardiness + score.penalty)
        return getattr(score, self.criteria[level]) + (0.0 if level else score.penalty)

    def beats(self, score: Score, rival: Score) -> bool:
        if abs(excess := max(score.makespan, self.cap) - max(rival.makespan, self.cap)) > TIE * score.makespan:
            return excess < 0
        for level, name in enumerate(self.criteria):
            value, rival_value = self.value(score, level), self.value(rival, level)
            # A tardiness is a difference of times, so its rounding goes by those.
            if abs(value - rival_value) > TIE * (value + score.makespan * (name == "tardiness")):
                return bool(value < rival_value)
        return False

    def up_to(self, level: int) -> "Ranking":
        return self._replace(criteria=self.criteria[:level])

    def value_holding(self, score: Score, level: int, held: Score) -> float:
        """Infinite for a score that is worse than `held` at an earlier level."""
        return math.inf if self.up_to(level).beats(held, score) else self.value(score, level)
