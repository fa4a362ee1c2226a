"""Estimates that steer the ILS, but are no part of its cost. An error here can make no plan invalid."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.timing import fixed_time, recoat_time, scan_time
from nestsched.heuristics.plans.state import NONE


@kernel
def hoped_change(state: Record, part: Record, target: Record, replaced_height: float) -> float:
    """A quick and mostly optimistic guess at the cost of moving a part, from the builds' marginal costs."""
    home = state.builds[part.build]
    here, there = state.machines[home.machine].rates[part.material], state.machines[target.machine].rates[part.material]
    lateness = max(0.0, target.end - part.due) - max(0.0, home.end - part.due)
    added = scan_time(there, part.least_volume) + recoat_time(there, max(0.0, part.least_height - target.height))
    added += max(0.0, part.release - (target.end - target.duration))
    sets_height = (part.height == home.height) & (home.tallest_count == 1)
    saved = scan_time(here, part.volume) + fixed_time(here, 0.0) * (home.count == 1)
    saved += recoat_time(here, max(0.0, part.height - replaced_height)) * sets_height
    return (
        state.now.tardiness_weight * part.weight * lateness + target.marginal_cost * added - home.marginal_cost * saved
    )


@kernel
def is_promising(state: Record, index: int, target: int, partner: int) -> bool:
    """Screening: whether moving a part, and its partner the other way, is worth writing down."""
    swaps = partner != NONE
    part, other = state.parts[index], state.parts[partner if swaps else index]
    hope = hoped_change(state, part, state.builds[target], other.least_height * swaps)
    hope += swaps * hoped_change(state, other, state.builds[part.build], part.least_height)
    return hope < state.goal.screening * state.now.temperature * (
        max(part.temperature_factor, other.temperature_factor) if state.relaxed else 1.0
    )


@kernel
def move_temperature(state: Record) -> float:
    """In a relaxed cycle large parts are hotter than small ones, so that both settle at the same time."""
    if not state.relaxed:
        return state.now.temperature
    move, temperature_factor = state.move, 0.0
    for entry in range(move.change_count):
        change = move.changes[entry]
        if change.source != change.target or move.side_count == 1:
            temperature_factor = max(temperature_factor, state.parts[change.part].temperature_factor)
    return temperature_factor * state.now.temperature
