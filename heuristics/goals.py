"""What a stage of the search aims at. Temperatures follow from the instance's own times and weights."""

import math

import numpy as np

from nestsched.compiled.arrays import Fields
from nestsched.compiled.jit import new_record
from nestsched.heuristics.kernels.ranking import TIE
from nestsched.heuristics.kernels.state import GOAL, NEVER_DUE
from nestsched.heuristics.problem import Plan, Problem

# Temperatures, softness and blur are in units of `time_unit`. The ablations in runs/ measure these choices.
COMMON = {
    "cap": NEVER_DUE,
    "most_tardiness": math.inf,
    "hardening": 1.0,  # the factor by which the weight of a side condition grows in a cycle
    "first_softness": 400.0,  # machine ends this close together count about equally in the smooth makespan
    "last_softness": 0.1,
    "least_reheat": 0.5,  # a cycle begins at least this far from cold to hot
    "stiffness": 1.0,
    "swap_share": 0.6,  # of the moves of single parts, those that take a partner back
    "pair_share": 0.12,  # and those that take a second part along
    "sieve": 6.0,  # a move is drafted only if it hopes to cost less than this many temperatures
}
FOR_TARDINESS = {
    "first_temperature": 0.4,
    "last_temperature": 0.02,
    "relaxed_share": 1.0,  # of the cycles, those with the next three aids and with heat by part size
    "blur": 4.0,  # due dates are smeared over this time
    "stiffness": 0.36,  # the delay of later builds counts this much beyond its first-order cost
    "setup_surcharge": 0.28,
    "area_surcharge": 0.22,
    "regroup_share": 0.2,  # moves that re-cut, merge, split or exchange whole builds
    "tries": 3.0,  # orders that the packer tries for a move that gains
    "idle_tries": 0.12,  # and for one that does not
}
FOR_MAKESPAN = {
    "first_temperature": 0.09,
    "last_temperature": 0.002,
    "area_surcharge": 0.8,
    "regroup_share": 0.35,
    "tries": 5.0,
    "idle_tries": 0.05,
}
# What differs in a search in lots.
IN_LOTS = {
    "hour_price": 0.033,  # of a machine's hour, when cold; it makes room long before anything gains by it
    "hour_factor": 21.0,  # and how many times that when hot
    "force_share": 0.45,  # of the steps, those that begin by forcing a lot in
    "focus": 0.65,  # and those that aim at late builds, or last ones
    "earliness": 2.4,  # an hour at time zero is up to this much dearer than one at the end
    "variety": 1.0,  # how much the tastes of steps differ
    "tries": 1.8,
}
# heuristics/lots/steering.py explains the push, and how scarcity raises the price of hours.
LOTS_FOR_TARDINESS = {"first_temperature": 20.0, "last_temperature": 0.05, "push": 1.0, "scarcity": 2.8}
LOTS_FOR_MAKESPAN = {
    "first_temperature": 1.0,
    "last_temperature": 0.01,
    "first_softness": 200.0,
    "last_softness": 0.7,
    "force_share": 0.15,
    "focus": 0.3,
    "earliness": 0.0,
}
# For small plans without shop rules, which have no nights to overcome and are decided by minutes.
GENTLE_LOTS = {
    "first_temperature": 1.0,
    "last_temperature": 0.03,
    "hour_price": 0.005,
    "hour_factor": 5.0,
    "variety": 3.0,
    "scarcity": 0.0,
}
# Up to this many parts, most cycles are plain, and all may start hotter.
SMALL = 60


def time_unit(problem: Problem) -> float:
    """The time that is typically at stake in a move."""
    return float(0.5 * problem.scan_time.mean() + 0.5 * problem.fixed_time) or 1.0


def weight_unit(problem: Problem) -> float:
    weights = problem.weight[(problem.due < NEVER_DUE) & (problem.weight > 0)]
    # One order that must not be late would make the search far too hot for all others.
    return float(np.minimum(weights, 20 * np.median(weights)).mean()) if len(weights) else 1.0


def late_parts(problem: Problem, plan: Plan) -> int:
    return int(np.count_nonzero(plan.rows["end"] > problem.due[plan.rows["part"]]))


def _tied_tardiness(plan: Plan) -> float:
    return plan.tardiness + TIE * (plan.tardiness + plan.makespan)


def _goal(problem: Problem, plan: Plan, settings: dict[str, float], **fields: float) -> Fields:
    goal, unit = new_record(GOAL), time_unit(problem)
    if problem.in_lots:
        settings = IN_LOTS | (LOTS_FOR_TARDINESS if settings is FOR_TARDINESS else LOTS_FOR_MAKESPAN)
    for name, value in (COMMON | settings | fields | {"time_unit": unit}).items():
        goal[name] = value
    for name in ("first_temperature", "last_temperature", "first_softness", "last_softness", "blur"):
        goal[name] *= unit
    goal["first_softness"] = max(goal["last_softness"], min(goal["first_softness"], 3 * plan.makespan))
    if problem.in_lots:
        return goal
    if problem.machines["has_calendar"].any():
        # Missing a shift costs a night, far more than a move's own time.
        goal["first_temperature"] *= 4
    if len(problem.parts) <= SMALL:
        goal["relaxed_share"] *= 0.2
        goal["first_temperature"] = max(3 * goal["first_temperature"], unit)
        goal["least_reheat"] = min(goal["least_reheat"], len(problem.parts) / 50)
        goal["idle_tries"] = max(goal["idle_tries"], 0.5)
    return goal


def least_tardiness(problem: Problem, plan: Plan) -> Fields:
    return _goal(problem, plan, FOR_TARDINESS, tardiness_weight=1 / weight_unit(problem), rank_tardiness=1.0)


def least_tardiness_gently(problem: Problem, plan: Plan) -> Fields:
    weight = 1 / weight_unit(problem)
    return _goal(problem, plan, FOR_TARDINESS, tardiness_weight=weight, rank_tardiness=1.0, **GENTLE_LOTS)


def least_makespan(problem: Problem, plan: Plan) -> Fields:
    return _goal(problem, plan, FOR_MAKESPAN, makespan_weight=1.0, rank_makespan=1.0)


def shorter_at_same_tardiness(problem: Problem, plan: Plan) -> Fields:
    """A punctual plan may pass through late ones. Any other would rarely find its way back."""
    weight, hardening = (0.3, 100.0) if plan.tardiness == 0 else (1e4, 1.0)
    goal = _goal(problem, plan, FOR_MAKESPAN, makespan_weight=1.0, rank_tardiness=1.0, hardening=hardening)
    goal["tardiness_weight"], goal["most_tardiness"] = weight / weight_unit(problem), _tied_tardiness(plan)
    if plan.tardiness > 0:
        goal["area_surcharge"] = 0.0
    return goal


def least_tardiness_within(problem: Problem, plan: Plan, cap: float, weight: float, hardening: float) -> Fields:
    """Each time unit that a machine runs past `cap` costs as much as `weight` late parts."""
    goal = least_tardiness(problem, plan)
    goal["cap"], goal["cap_weight"], goal["hardening"] = cap, weight, hardening
    return goal


def more_punctual_at_same_makespan(problem: Problem, plan: Plan) -> Fields:
    goal = least_tardiness_within(problem, plan, plan.makespan * (1 + 1e-11), 1e11, 1.0)
    goal["relaxed_share"] = goal["area_surcharge"] = goal["push"] = 0.0
    return goal


def fewest_hours(problem: Problem, plan: Plan) -> Fields:
    """Neither objective may rise."""
    goal = _goal(problem, plan, FOR_MAKESPAN, hour_price=1.0, hour_factor=1.0, focus=0.0, area_surcharge=0.0)
    goal["tardiness_weight"], goal["rank_tardiness"] = 1e7 / weight_unit(problem), 1.0
    goal["most_tardiness"] = _tied_tardiness(plan)
    goal["cap"], goal["cap_weight"] = plan.makespan * (1 + 1e-11), 1e11
    return goal


def weighted_sum(problem: Problem, plan: Plan, makespan_price: float) -> Fields:
    """Tardiness plus `makespan_price` times the makespan."""
    goal = least_tardiness(problem, plan)
    weight = makespan_price / weight_unit(problem) / len(problem.machines)
    # The dearer the makespan, the hotter the search must be to move at all.
    goal["tardiness_weight"] /= 1 + 0.1 * weight
    goal["makespan_weight"], goal["rank_makespan"] = weight / (1 + 0.1 * weight), makespan_price
    return goal
