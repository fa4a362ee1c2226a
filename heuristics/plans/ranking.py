"""Which of two plans is better. Ranking goes by the true objectives, never by the guiding cost."""

from nestsched.compiled.jit import Record, kernel
from nestsched.model.score import TIE


@kernel
def score(goal: Record, tardiness: float, makespan: float) -> float:
    return goal.rank_tardiness * tardiness + goal.rank_makespan * makespan


@kernel
def beats(goal: Record, tardiness: float, makespan: float, hours: float, other: Record) -> bool:
    """`tardiness` is given with its plan's penalty."""
    tie, more_tardiness = TIE * makespan, tardiness - (other.tardiness + other.penalty)
    excess = max(makespan, goal.cap) - max(other.makespan, goal.cap)
    if abs(excess) > tie:
        return excess < 0
    lead = score(goal, more_tardiness, makespan - other.makespan)
    if abs(lead) > TIE * score(goal, tardiness + makespan, makespan):
        return lead < 0
    if goal.hours_first and abs(hours - other.hours) > TIE * hours:
        return hours < other.hours
    lead = more_tardiness + makespan - other.makespan
    return lead < 0 if abs(lead) > tie + TIE * tardiness else hours < other.hours * (1 - TIE)


@kernel
def outranks(goal: Record, tardiness: float, makespan: float, hours: float, cost: float, other: Record) -> bool:
    """As `beats`, for the searches that know what a plan costs."""
    tie, more_tardiness = TIE * makespan, tardiness - (other.tardiness + other.penalty)
    if goal.is_priced and abs(max(makespan, goal.cap) - max(other.makespan, goal.cap)) <= tie:
        is_level = abs(more_tardiness) <= tie + TIE * tardiness
        is_level &= goal.rank_makespan == 0 or abs(makespan - other.makespan) <= tie
        lead = cost - other.cost + goal.fee * more_tardiness
        if (goal.ranks_total or is_level) and abs(lead) > TIE * (cost + goal.fee * tardiness):
            return lead < 0
    return beats(goal, tardiness, makespan, hours, other)
