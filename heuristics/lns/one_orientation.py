"""Lines whose copies must stand alike.

While such a line has a lot in the plan, it can take only that lot's orientation. It is free to choose again once all
its copies are removed. Nothing is stored, so a step that is undone leaves nothing to take back.
"""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.plans.state import NONE


@kernel
def standing(state: Record, line: int) -> int:
    """The orientation of the line's lots, or NONE if it has none. Those of its family count too."""
    plan, own = state.lns, state.lns.lines[line]
    for machine in state.fleet[: state.fleet_size]:
        sequence = plan.sequences[machine]
        for build in plan.builds[sequence.first : sequence.first + sequence.count]:
            state.space.effort += 1
            for lot in plan.lots[build.first_lot : build.first_lot + build.lot_count]:
                other = plan.lines[lot.line]
                if other.family == own.family:
                    return lot.orientation - other.first_orientation + own.first_orientation
    return NONE


@kernel
def may_stand(state: Record, orientation_index: int) -> bool:
    line = state.orientations[orientation_index].line
    if state.lns.lines[line].stop_orientation == 0:
        return True
    present = standing(state, line)
    return present == NONE or present == orientation_index


@kernel
def narrow_orientations(state: Record, line: int) -> None:
    """Leave the line those that it may take now. A free one is dealt one at times: the quickest may not nest."""
    own, part = state.lns.lines[line], state.parts[line]
    if own.stop_orientation == 0:
        return
    present = standing(state, line)
    if present == NONE and uniform(state) < state.goal.dealt_share:
        present = own.first_orientation + below(state, own.stop_orientation - own.first_orientation)
    part.first_orientation = own.first_orientation if present == NONE else present
    part.stop_orientation = own.stop_orientation if present == NONE else present + 1
