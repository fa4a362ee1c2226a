"""Picking the machines and builds that a step ruins: at random, but rather those that are in trouble."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.lns.sequences import build_at

MOST_DRAWS, MOST_PASSES = 60, 10
# Of the steps that aim at trouble, these look for its cause in the time before, mostly on another machine.
EARLIER_SHARE, OTHER_MACHINE_SHARE = 0.4, 0.6


@kernel
def any_machine(state: Record) -> int:
    return state.fleet[below(state, state.fleet_size)]


@kernel
def position_at(state: Record, machine: int, time: float) -> int:
    """The position of the first build that ends after `time`, or of the last one."""
    sequence, position = state.lns.sequences[machine], 0
    while position < sequence.count - 1 and build_at(state, machine, position).end <= time:
        position += 1
    return position


@kernel
def is_trouble(state: Record, machine: int, position: int) -> bool:
    """A machine's last build, if the makespan is at stake; else a late one."""
    if state.goal.makespan_weight > 0:
        return position == state.lns.sequences[machine].count - 1
    return build_at(state, machine, position).late_weight > 0


@kernel
def pick_build(state: Record) -> tuple[int, int]:
    sequences = state.lns.sequences
    draws = MOST_DRAWS if uniform(state) < state.goal.focus else 0
    while True:
        machine = any_machine(state)
        position, draws = below(state, sequences[machine].count), draws - 1
        state.space.effort += 2
        if sequences[machine].count > 0 and (draws < 0 or is_trouble(state, machine, position)):
            break
    if draws >= 0 and uniform(state) < EARLIER_SHARE:
        time, other = build_at(state, machine, position).end * uniform(state), any_machine(state)
        machine = other if sequences[other].count > 0 and uniform(state) < OTHER_MACHINE_SHARE else machine
        position = position_at(state, machine, time)
    return machine, position


@kernel
def is_spared(state: Record, build: Record) -> bool:
    """Few steps that break up a build of the earlier plan could pay for it, so such builds are mostly passed over."""
    return build.kept and uniform(state) < state.goal.spared_share


@kernel
def pick_build_to_break(state: Record) -> tuple[int, int]:
    for _ in range(MOST_PASSES):
        machine, position = pick_build(state)
        if not is_spared(state, build_at(state, machine, position)):
            break
    return machine, position
