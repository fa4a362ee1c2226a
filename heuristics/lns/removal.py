"""Taking copies out of builds. Each is in a lot or in the list of removed ones, until the step is undone."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.heuristics.lns.pinned_starts import give_way
from nestsched.heuristics.lns.records import MAX_REMOVED
from nestsched.heuristics.lns.sequences import (
    build_at,
    drop_empty_builds,
    own_lots,
    own_sequence,
    pin_of,
    sum_up,
    weight_of,
)
from nestsched.heuristics.lns.timing import retime
from nestsched.heuristics.plans.rules import bare_area

ALL = 1e9
# A build loses its tall lots, those that are due late or those due early, each in this share of the cases.
RULE_SHARE = 0.14
# A build that does not nest mostly loses its newest lot, and of that up to this share of its area.
NEWEST_SHARE, EJECTED_AREA = 0.65, 0.05


@kernel
def remove_copies(state: Record, lot: Record, count: int) -> None:
    """Take copies out of an owned lot. Copies of one line wait together. A step with too many lines is void."""
    plan, slot = state.lns, 0
    while slot < plan.removed_count and plan.removed[slot].line != lot.line:
        slot += 1
    if slot == MAX_REMOVED:
        return
    if slot == plan.removed_count:
        plan.removed_count += 1
        plan.removed[slot].line, plan.removed[slot].count = lot.line, 0
    plan.removed[slot].count += count
    lot.count -= count
    lot.weight = weight_of(state, lot)
    state.space.effort += slot // 2


@kernel
def own_build(state: Record, machine: int, position: int) -> Record:
    own_sequence(state, machine)
    build = build_at(state, machine, position)
    own_lots(state, build)
    return build


@kernel
def thin_out(state: Record, machine: int, position: int, lots: float) -> None:
    """Take about so many lots out of a build, or ALL."""
    plan, build = state.lns, own_build(state, machine, position)
    if build.lot_count == 0:
        return
    pivot = plan.lots[build.first_lot + below(state, build.lot_count)]
    rule, chance = int(uniform(state) / RULE_SHARE), lots / build.lot_count
    height = state.orientations[pivot.orientation].height
    for index in range(build.first_lot, build.first_lot + build.lot_count):
        lot = plan.lots[index]
        if chance >= 1:
            goes = True
        elif rule == 0:
            goes = state.orientations[lot.orientation].height >= height
        elif rule <= 2:
            goes = (lot.due >= pivot.due if rule == 1 else lot.due <= pivot.due) and uniform(state) < 2 * chance
        else:
            goes = lot.orientation == pivot.orientation or uniform(state) < chance
        if goes and not pin_of(state, lot):
            remove_copies(state, lot, lot.count)
    sum_up(state, machine, build)


@kernel
def eject(state: Record, machine: int, position: int) -> bool:
    """Take a little out of a build that does not nest, and keep it from coming straight back. False if it is pinned."""
    plan, build = state.lns, own_build(state, machine, position)
    slot = build.lot_count - 1 if uniform(state) < NEWEST_SHARE else below(state, build.lot_count)
    lot = plan.lots[build.first_lot + slot]
    if pin_of(state, lot):
        return False
    orientation = state.orientations[lot.orientation]
    more = EJECTED_AREA * uniform(state) * build.area / bare_area(orientation)
    plan.removed_count = 0
    remove_copies(state, lot, int(min(lot.count, 1 + more)))
    build.refused = plan.insertion_number + 1
    sum_up(state, machine, build)
    drop_empty_builds(state, machine)
    retime(state, machine, position)
    return True


@kernel
def close_ranks(state: Record) -> None:
    """Drop the step's empty builds, and retime its sequences."""
    plan = state.lns
    for slot in range(plan.touched_count):
        drop_empty_builds(state, plan.touched[slot])
        retime(state, plan.touched[slot], 0)
        if plan.sequences[plan.touched[slot]].missed and (
            not state.now.miss_cost or uniform(state) < state.goal.give_way_share
        ):
            give_way(state, plan.touched[slot])


@kernel
def remove_everywhere(state: Record, line: int, with_shipment: bool) -> None:
    """Take out the free copies of a line, or of its shipment. Only so can it turn over, or come forward."""
    plan = state.lns
    for machine in state.fleet[: state.fleet_size]:
        for position in range(plan.sequences[machine].count):
            build, is_thinned = build_at(state, machine, position), False
            for slot in range(build.lot_count):
                own, other = plan.lines[line], plan.lines[plan.lots[build.first_lot + slot].line]
                if not other.pin and (other.family == own.family or (with_shipment and other.shipment == own.shipment)):
                    build, is_thinned = own_build(state, machine, position), True
                    lot = plan.lots[build.first_lot + slot]
                    remove_copies(state, lot, lot.count)
            state.space.effort += build.lot_count
            if is_thinned:
                sum_up(state, machine, build)
