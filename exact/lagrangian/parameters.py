"""The tuning numbers of the Lagrangian method. They are private. None of them can make a bound invalid.

A smoothing is a share of what is at stake in one build, unless it says otherwise.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class WarmUp:
    """Before the first stage, the multipliers travel at each of `smoothings`, for `share` of the time that is left."""

    smoothings: tuple[float, ...] = ()
    share: float = 0.0
    rough: bool = False  # they travel with small knapsack trees
    coarse: bool = False  # and on a grid half as fine; the continuation then ends with its last grid
    whole_share: float = 1.0  # of the time that the continuation is offered
    fewest_rounds: float = 1.6  # for which a finer grid must have time


@dataclass(frozen=True)
class Parameters:
    # The continuation. Each stage doubles the ticks, and divides the smoothing by `hardening`.
    first_ticks: int = 16  # for a usual build
    first_smoothing: float = 0.025
    hardening: float = 2.7
    last_stage: int = 6
    least_rise: float = 0.05  # it ends after a stage that closes less than this share of the gap
    round: int = 60  # evaluations
    least_gain: float = 0.02  # a stage is left once a round closes less than this share of the gap,
    stage_share: float = 0.2  # or it has had this share of the time left
    large_gain: float = 0.06  # while a round closes this share,
    longer: float = 2.2  # a stage may take so many times as long: multipliers travel badly with less smoothing
    split_evaluations: tuple[int, ...] = (300, 1500)  # each level of finer build classes needs the time for so many
    split_gain: float = 0.006  # and rounds then go on down to this gain
    # With shifts the multipliers have further to go, which smoothing makes easier. Large instances start cheaply.
    large_cells: float = 2e6  # an instance is large if its knapsack nodes times its ticks pass this
    with_shifts: WarmUp = WarmUp((0.15, 0.06), 0.1)
    large_with_shifts: WarmUp = WarmUp((0.15, 0.06, 0.025), 0.1, rough=True)
    large: WarmUp = WarmUp((0.068, 0.025, 0.009), 0.2, rough=True, coarse=True, whole_share=0.78, fewest_rounds=0.6)
    # Partial pricing.
    shortlist_margin: float = 4.0  # it weighs what trails the best path to its tick by less than so many smoothings
    periods: tuple[int, int] = (6, 24)  # the least and the most evaluations for which a shortlist serves
    most_missed: float = 0.02  # it is used only if the last shortlist missed less than this share of the builds
    few_missed: float = 0.004  # and the period doubles if it missed less than this
    # Branch and bound.
    proof_stages: int = 4  # it begins at this stage,
    proof_work: float = 12e6  # or once an evaluation on the next grid would take more work
    branch_evaluations: int = 30
    branch_smoothing: float = 0.015  # a share of a branch's gap
    smoothing_at_zero: float = 0.08  # added where the bound is near zero, or the multipliers would tell no plans apart
    brief_budget: float = 1e8  # the enumeration's work after each stage,
    budget: float = 1.5e9  # for a branch,
    budget_share: float = 0.05  # or this share of all that it has had,
    last_budget: float = 3e10  # and for a branch that cannot be split
    few_columns: int = 2000  # so few sequences are joined without an LP
