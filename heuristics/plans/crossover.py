"""Crossing two plans build by build. Taking parts off a plate keeps its layout valid: nothing is repacked."""

from nestsched.compiled.jit import Array, entry
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.plans.state import NONE, ROW, STATE


@entry(STATE, [ROW], [ROW], [ROW])
def cross(owner: Array, mother: Array, father: Array, child: Array) -> None:
    """The mother gives her builds up to some time, or those of one machine; the father gives what is left of his.

    Hers come first in `child`, which is not yet sorted by machine or timed.
    """
    state = owner[0]
    pivot = mother[below(state, len(mother))]
    by_time = state.machine_count == 1 or uniform(state) < 0.6
    written = 0
    for position in range(len(mother)):
        row = mother[position]
        given = row.end <= pivot.end if by_time else row.machine == pivot.machine
        state.parts[row.part].build = 0 if given else NONE
        if given:
            child[written] = row
            written += 1
    opens_build = False
    for position in range(len(father)):
        row = father[position]
        opens_build |= row.opens_build
        if state.parts[row.part].build == NONE:
            child[written] = row
            child[written].opens_build = opens_build
            opens_build = False
            written += 1
