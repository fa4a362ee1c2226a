"""What a stage of the search aims at: its parameters, the weights of the guiding cost, and how plans are ranked.

Temperatures follow from the instance's own times and weights, so a change of units changes no decision.
"""

from collections.abc import Callable

import numpy as np

from nestsched.compiled.arrays import Fields
from nestsched.compiled.jit import new_record
from nestsched.heuristics.parameters import Annealing
from nestsched.heuristics.plans.state import GOAL, NEVER_DUE
from nestsched.heuristics.tables.problem import Plan, Problem

# Up to this many parts, most cycles are plain, and all may start hotter.
SMALL = 60
# Where money is the aim, the rest of the guide still keeps lots together, and spares machines that cost nothing.
FULL_THRIFT = 0.99
# The most that a machine's hour costs, against a time unit of tardiness. Both are scaled down to that.
DEAREST_HOUR = 0.5


def time_unit(problem: Problem) -> float:
    """The time that is typically at stake in a move."""
    return float(0.5 * problem.scan_time.mean() + 0.5 * problem.fixed_time) or 1.0


def weight_unit(problem: Problem) -> float:
    weights = problem.shipment_weight if problem.by_order and problem.uses_lns else problem.weight
    weights = weights[(problem.due < NEVER_DUE) & (weights > 0)]
    # One order that must not be late would make the search far too hot for all others.
    return float(np.minimum(weights, 20 * np.median(weights)).mean()) if len(weights) else 1.0


def late_parts(problem: Problem, plan: Plan) -> int:
    return int(np.count_nonzero(plan.rows["end"] > problem.due[plan.rows["part"]]))


def set_thrift(goal: Fields, problem: Problem, plan: Plan, thrift: float) -> None:
    """Money counts as the hours that it buys in this plan. The least powder is the same in all plans."""
    if problem.is_priced:
        avoidable = plan.cost - problem.least_volume @ problem.volume_prices[problem.parts["material"]]
        goal["is_priced"], goal["ranks_total"], goal["fee"] = True, problem.fee is not None, problem.fee or 0.0
        goal["thrift"] = thrift
        goal["hours_per_money"] = thrift * (plan.hours or 1.0) / (max(avoidable, 0.01 * plan.cost) or 1.0)


def _goal(problem: Problem, plan: Plan, parameters: Annealing, **aims: float) -> Fields:
    goal, unit = new_record(GOAL), time_unit(problem)
    goal["cap"], goal["hardening"], goal["time_unit"] = min(NEVER_DUE, problem.cap), 1.0, unit
    for name, value in (vars(parameters) | aims).items():
        goal[name] = value
    for name in ("first_temperature", "last_temperature", "first_smoothing", "last_smoothing", "due_smoothing"):
        goal[name] *= unit
    goal["first_smoothing"] = max(goal["last_smoothing"], min(goal["first_smoothing"], 3 * plan.makespan))
    goal["hours_first"] = problem.hours_first and goal["rank_makespan"] == 0
    goal["whole_line_share"] *= problem.by_order or problem.one_orientation.any()
    set_thrift(goal, problem, plan, problem.parameters.thrift)
    if problem.is_sketch:
        goal["packer_share"] = problem.parameters.sketching.sketch_packer_share
    if problem.uses_lns:
        return goal
    if problem.machines["has_calendar"].any():
        # Missing a shift costs a night, far more than a move's own time.
        goal["first_temperature"] *= 4
    goal["least_reheat"] = 1.0
    if len(problem.parts) <= SMALL:
        goal["relaxed_share"] *= 0.2
        goal["first_temperature"] = max(3 * goal["first_temperature"], unit)
        goal["least_reheat"], goal["idle_tries"] = min(0.5, len(problem.parts) / 50), 0.5
    return goal


def _short_goal(problem: Problem, plan: Plan, **aims: float) -> Fields:
    tuning = problem.parameters
    return _goal(problem, plan, tuning.makespan_lns if problem.uses_lns else tuning.makespan_ils, **aims)


def least_tardiness(problem: Problem, plan: Plan, parameters: Annealing | None = None) -> Fields:
    tuning = problem.parameters
    parameters = parameters or (tuning.lns if problem.uses_lns else tuning.ils)
    goal = _goal(problem, plan, parameters, tardiness_weight=1 / weight_unit(problem), rank_tardiness=1.0)
    if problem.cap < NEVER_DUE:
        goal["cap_weight"], goal["hardening"] = 1.0 + late_parts(problem, plan) / len(problem.machines), 30.0
    return goal


def least_total(problem: Problem, plan: Plan, weight: float | None = None, dearest: float = DEAREST_HOUR) -> Fields:
    """The cost and the late fees. Parts of this `weight` set the temperature, if the usual should not."""
    goal = least_tardiness(problem, plan)
    set_thrift(goal, problem, plan, FULL_THRIFT)
    # Both in hours of a machine.
    weight = weight or weight_unit(problem)
    lateness = goal["fee"] * weight * goal["hours_per_money"]
    goal["hour_cost"] = 1 / max(lateness, 1 / dearest)
    goal["tardiness_weight"] = lateness * goal["hour_cost"] / weight
    return goal


def least_makespan(problem: Problem, plan: Plan) -> Fields:
    return _short_goal(problem, plan, makespan_weight=1.0, rank_makespan=1.0)


def shorter_at_same_tardiness(problem: Problem, plan: Plan) -> Fields:
    """A punctual plan may pass through late ones. Any other would rarely find its way back."""
    weight, hardening = (0.3, 100.0) if plan.tardiness == 0 else (1e4, 1.0)
    goal = _short_goal(problem, plan, makespan_weight=1.0, rank_tardiness=1.0, hardening=hardening)
    goal["tardiness_weight"] = weight / weight_unit(problem)
    return goal


def least_tardiness_within(problem: Problem, plan: Plan, cap: float, weight: float, hardening: float) -> Fields:
    """Each time unit that a machine runs past `cap` costs as much as `weight` late parts."""
    goal = least_tardiness(problem, plan)
    goal["cap"], goal["cap_weight"], goal["hardening"] = cap, weight, hardening
    return goal


def more_punctual_at_same_makespan(problem: Problem, plan: Plan) -> Fields:
    goal = least_tardiness_within(problem, plan, plan.makespan * (1 + 1e-11), 1e11, 1.0)
    goal["relaxed_share"] = goal["adaptation"] = 0.0
    return goal


def fewest_hours(problem: Problem, plan: Plan) -> Fields:
    """Neither objective may rise, unless the hours come before the makespan."""
    goal = _short_goal(problem, plan, hour_cost=1.0, focus=0.0)
    goal["tardiness_weight"], goal["rank_tardiness"] = 1e7 / weight_unit(problem), 1.0
    set_thrift(goal, problem, plan, FULL_THRIFT)
    if (cap := problem.cap if problem.hours_first else plan.makespan * (1 + 1e-11)) < NEVER_DUE:
        goal["cap"], goal["cap_weight"] = cap, 1e11
    return goal


def shorter_at_same_hours(problem: Problem, plan: Plan) -> Fields:
    goal = fewest_hours(problem, plan)
    goal["makespan_weight"], goal["hour_cost"] = 1.0, 1e3
    return goal


def weighted_sum(problem: Problem, plan: Plan, makespan_weight: float) -> Fields:
    """Tardiness plus `makespan_weight` times the makespan."""
    goal = least_tardiness(problem, plan)
    weight = makespan_weight / weight_unit(problem) / len(problem.machines)
    # The dearer the makespan, the hotter the search must be to move at all.
    goal["tardiness_weight"] /= 1 + 0.1 * weight
    goal["makespan_weight"], goal["rank_makespan"] = weight / (1 + 0.1 * weight), makespan_weight
    return goal


# The goal that improves the last of some criteria, and holds those before it.
BY_CRITERIA: dict[tuple[str, ...], Callable[[Problem, Plan], Fields]] = {
    ("tardiness",): least_tardiness,
    ("tardiness", "makespan"): shorter_at_same_tardiness,
    ("tardiness", "makespan", "hours"): fewest_hours,
    ("tardiness", "hours"): fewest_hours,
    ("tardiness", "hours", "makespan"): shorter_at_same_hours,
    ("tardiness", "cost"): fewest_hours,
    ("tardiness", "cost", "makespan"): shorter_at_same_hours,
    ("total",): least_total,
    # Where lateness is dear, the search for the total is too hot to see small savings.
    ("total", "cost"): fewest_hours,
    ("total", "cost", "makespan"): shorter_at_same_hours,
    ("makespan", "tardiness", "cost"): fewest_hours,
    ("makespan",): least_makespan,
    ("makespan", "tardiness"): more_punctual_at_same_makespan,
    ("makespan", "tardiness", "hours"): fewest_hours,
}
