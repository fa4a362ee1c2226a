"""Ruins that handle a build as a whole. They matter where changing one has a penalty, but delaying it none."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.lns.one_orientation import may_stand
from nestsched.heuristics.lns.picking import position_at
from nestsched.heuristics.lns.removal import own_build
from nestsched.heuristics.lns.sequences import add_copies, build_at, open_build, own_sequence, sum_up, weight_of


@kernel
def shift_build(state: Record, machine: int, position: int) -> None:
    """Move a build to another place in its sequence, mostly a near one."""
    sequence, builds = own_sequence(state, machine), state.lns.builds
    reach = 1 + int(sequence.count * uniform(state) ** 2)
    target = min(sequence.count - 1, max(0, position + (reach if uniform(state) < 0.5 else -reach)))
    # An owned sequence has room for one more, which holds the build meanwhile.
    spare, direction = sequence.first + sequence.count, 1 if target > position else -1
    builds[spare] = builds[sequence.first + position]
    for index in range(sequence.first + position, sequence.first + target, direction):
        builds[index] = builds[index + direction]
    builds[sequence.first + target] = builds[spare]


@kernel
def is_gone(state: Record, old: Record) -> bool:
    """Whether a build of the earlier plan is missing from a sequence at hand."""
    at_hand = False
    for slot in range(state.fleet_size):
        at_hand |= state.fleet[slot] == old.machine
    for position in range(state.lns.sequences[old.machine].count if at_hand else 0):
        if build_at(state, old.machine, position).content + old.machine == old.key:
            return False
    return at_hand


@kernel
def collect(state: Record, machine: int, position: int) -> int:
    """Take the copies that are wanted out of a build, and return their number."""
    plan, build, taken = state.lns, build_at(state, machine, position), 0
    for slot in range(build.lot_count):
        line = plan.lines[plan.lots[build.first_lot + slot].line]
        if line.wanted > 0:
            build = own_build(state, machine, position)
            lot = plan.lots[build.first_lot + slot]
            count = min(line.wanted, lot.count)
            line.wanted, lot.count, taken = line.wanted - count, lot.count - count, taken + count
            lot.weight = weight_of(state, lot)
    state.space.effort += build.lot_count
    if taken:
        sum_up(state, machine, build)
    return taken


@kernel
def restore_build(state: Record, span: float) -> bool:
    """Put a build of the earlier plan together again, near its old time. False if the step is to be undone."""
    plan = state.lns
    old = plan.old_builds[below(state, plan.old_count)]
    if not is_gone(state, old):
        return False
    missing = old.placement_count
    placements = plan.old_placements[old.first_placement : old.first_placement + missing]
    for placement in placements:
        plan.lines[state.orientations[placement.orientation].line].wanted += 1
    for machine in state.fleet[: state.fleet_size]:
        for position in range(plan.sequences[machine].count):
            if missing > 0 and not build_at(state, machine, position).kept:
                missing -= collect(state, machine, position)
    for placement in placements:
        plan.lines[state.orientations[placement.orientation].line].wanted = 0
    if missing > 0:
        return False
    for placement in placements:
        if not may_stand(state, placement.orientation):
            return False
    machine = int(old.machine)
    place = position_at(state, machine, old.end + span * (2 * uniform(state) - 1))
    build = open_build(state, machine, min(plan.sequences[machine].count, place + below(state, 2)))
    build.first_placement, build.placement_count, build.nested = plan.tops.placements, old.placement_count, True
    for placement in placements:
        add_copies(state, machine, build, placement.orientation, 1)
        plan.placements[plan.tops.placements] = placement
        plan.tops.placements += 1
    return True
