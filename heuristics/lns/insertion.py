"""Greedy insertion: finding the cheapest place for some copies of a part, and putting them there.

A place is overlooked now and then. That is the "blink" of Christiaens and Vanden Berghe, as vrp-core documents it.
"""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.compiled.timing import (
    after_work,
    changeover,
    fixed_time,
    loaded_after,
    next_start,
    recoat_time,
    scan_time,
)
from nestsched.heuristics.lns.fitting import admitted
from nestsched.heuristics.lns.sequences import add_copies, build_at, due_of, open_build, own_sequence, shipment_of
from nestsched.heuristics.lns.timing import (
    delay_cost,
    is_attended,
    loaded_before,
    longer_cost,
    outlay,
    retime,
    tardiness_at,
)
from nestsched.heuristics.plans.orienting import cheapest_orientation
from nestsched.heuristics.plans.rules import admits, footprint_area, plate_area
from nestsched.heuristics.plans.state import NONE
from nestsched.packing.workspace import TOLERANCE


@kernel
def note_insertion(
    plan: Record, machine: int, position: int, fresh: bool, orientation_index: int, count: int, cost: float
) -> None:
    insertion = plan.insertion
    insertion.machine, insertion.position, insertion.fresh = machine, position, fresh
    insertion.orientation, insertion.count, insertion.cost = orientation_index, count, cost


@kernel
def has_lot(state: Record, build: Record, orientation_index: int) -> bool:
    state.space.effort += build.lot_count // 2
    for lot in state.lns.lots[build.first_lot : build.first_lot + build.lot_count]:
        if lot.orientation == orientation_index:
            return True
    return False


@kernel
def price_supports(state: Record, machine: Record, part: Record) -> None:
    """For choosing an orientation: the powder of a unit of volume, in hours of this machine."""
    powder = state.goal.hours_per_money * state.lns.volume_prices[part.material]
    state.move.volume_cost = powder / outlay(state.goal, 1.0, machine.time_price)


@kernel
def weigh_place(
    state: Record, machine_index: int, position: int, fresh: bool, orientation_index: int, wanted: int
) -> None:
    """Weigh a place for as many copies as its area allows, and for as many as make nothing newly late."""
    plan, machine, orientation = state.lns, state.machines[machine_index], state.orientations[orientation_index]
    part, build = state.parts[orientation.line], build_at(state, machine_index, position)
    sequence, noise, weight = plan.sequences[machine_index], plan.noise, state.now.tardiness_weight
    state.space.effort += 6
    room, rates = plate_area(machine) * (1 + TOLERANCE), machine.rates[part.material]
    # `more` is how much longer the next build gets by its changeover, and `next_penalty` what else the place costs.
    # The next build `follows` by a rule of its own if its changeover is altered or attended.
    more, next_penalty, follows, due = 0.0, state.now.build_penalty, False, due_of(state, orientation.line)
    # An end after `since` delays others, at `marginal_cost` a time unit as far as `until`.
    if fresh:
        fixed = bare = fixed_time(rates, orientation.height)
        if position < sequence.count:
            start, since, marginal_cost = build.free, build.start, build.marginal_cost
            until = min(build.closes, build.start + build.slack)
        else:
            start, since, marginal_cost = sequence.free, sequence.end, sequence.marginal_cost
            until = since + sequence.slack
        if machine.changeover_time > 0:
            loaded = loaded_before(state, machine_index, position)
            change = changeover(machine, loaded, part.material)
            fixed += change
            if machine.attended_changeover:
                free = build_at(state, machine_index, position - 1).end if position else machine.start
                start = next_start(machine, after_work(machine.shift_hours, free, change) if change else free, 0.0)
            else:
                bare = fixed
            if position < sequence.count:
                more = changeover(machine, loaded_after(loaded, part.material), build.material) - build.changeover
                follows = more != 0 or is_attended(machine, build)
    else:
        room -= build.area
        fixed = recoat_time(rates, max(0.0, orientation.height - build.height))
        start, since, marginal_cost, until = build.start, build.end, build.marginal_cost, build.end + build.slack
        bare = build.duration + (0.0 if machine.attended_changeover else build.changeover) + fixed
        next_penalty = state.now.next_penalty * build.kept
    start = start if part.release <= start else next_start(machine, part.release, 0.0)
    bare_end = start + bare
    each, area = scan_time(rates, orientation.volume) + 1e-300, footprint_area(machine, orientation)
    count = wanted if wanted * area <= room else max(int(room / area), int(fresh))
    if plan.lot_hours and (fresh or not has_lot(state, build, orientation_index)):
        next_penalty += noise.rate * plan.lot_hours
    # Money that does not go by the machine's time, in its hours.
    for_build = for_copy = 0.0
    if state.goal.is_priced:
        for_build = fresh * state.goal.hours_per_money * machine.build_prices[part.material]
        for_build /= outlay(state.goal, 1.0, machine.time_price)
        for_copy = state.move.volume_cost * (orientation.volume - part.least_volume)
    # By order, each copy is charged its share of making the shipment later.
    late_weight = shipment_of(state, orientation.line).weight / (wanted if plan.by_order else 1)
    while count > 0:
        end = bare_end + count * each
        if machine.down_count:
            end += next_start(machine, start, end - start) - start
        cost = next_penalty + noise.rate * (noise.fixed_share * (fixed + more + for_build) + count * (each + for_copy))
        cost += weight * count * late_weight * max(0.0, end - due)
        limit = plan.insertion.cost * count - cost
        delay = marginal_cost * max(0.0, end - since)
        if follows and limit > 0:
            delay = longer_cost(state, machine_index, position, end, more, limit)
        elif delay < limit and end > until:
            delay = 0.0 if fresh else weight * (tardiness_at(state, build, end) - build.tardiness)
            delay += delay_cost(state, machine_index, position + (not fresh), end, limit - delay)
        if delay < limit and uniform(state) >= noise.blink:
            note_insertion(plan, machine_index, position, fresh, orientation_index, count, (cost + delay) / count)
        if count == 1:
            return
        kink = max(until if until < end else 0.0, due if due < end else 0.0)
        count = int(min(count - 1.0, max(0.0, kink - bare_end) / each))


@kernel
def weigh_sequence(state: Record, machine_index: int, line: int, wanted: int, fresh: bool) -> None:
    """Weigh a sequence's builds, or fresh ones between them, until they end too late to be of use."""
    plan, part, machine = state.lns, state.parts[line], state.machines[machine_index]
    sequence, noise, rates = plan.sequences[machine_index], plan.noise, machine.rates[part.material]
    can_reorient = part.stop_orientation - part.first_orientation > 1
    if state.goal.is_priced:
        price_supports(state, machine, part)
    if can_reorient:
        state.move.area_cost = noise.area_share * fixed_time(rates, part.least_height) / plate_area(machine)
    orientation_index = cheapest_orientation(state, part, machine, 0.0, noise.fixed_share / wanted)[0]
    if orientation_index == NONE:
        return
    noise.rate = state.goal.hour_cost * noise.hour_factor * (1 + noise.machine_noise * uniform(state))
    noise.rate *= outlay(state.goal, 1.0, machine.time_price)
    scan, setup = scan_time(rates, part.least_volume), fixed_time(rates, 0.0)
    due = due_of(state, line)
    late_weight = state.now.tardiness_weight * shipment_of(state, line).weight / (wanted if plan.by_order else 1)
    least, ready = noise.rate * (scan + fresh * noise.fixed_share * setup / wanted), machine.start
    for position in range(sequence.count + fresh):
        build = plan.builds[sequence.first + position]
        soonest = (ready + setup if fresh else build.end) + scan
        if least + late_weight * max(0.0, soonest - due) >= plan.insertion.cost:
            return
        ready = build.end
        state.space.effort += 1
        if fresh or (
            build.material == part.material
            and build.refused != plan.insertion_number
            and not (build.is_closed or part.release > build.latest_start)
        ):
            if can_reorient and not fresh:
                orientation_index = cheapest_orientation(state, part, machine, build.height, 1 / wanted)[0]
            weigh_place(state, machine_index, position, fresh, orientation_index, wanted)


@kernel
def find_insertion(state: Record, line: int, wanted: int, limit: float) -> bool:
    """The place with the least cost for each copy, if that is under `limit`."""
    insertion, slot = state.lns.insertion, below(state, state.fleet_size)
    insertion.cost, insertion.count = limit, 0
    # Present builds come first: they are cheaper, and so rule most fresh ones out at a glance.
    for step in range(2 * state.fleet_size):
        slot = slot + 1 if slot + 1 < state.fleet_size else 0
        if admits(state.machines[state.fleet[slot]], state.parts[line]):
            weigh_sequence(state, state.fleet[slot], line, wanted, step >= state.fleet_size)
    return insertion.count > 0


@kernel
def make_insertion(state: Record) -> int:
    """Add as many of the insertion's copies as are likely to nest, and return their number."""
    plan, insertion = state.lns, state.lns.insertion
    if insertion.fresh:
        open_build(state, insertion.machine, insertion.position)
    else:
        own_sequence(state, insertion.machine)
    build = build_at(state, insertion.machine, insertion.position)
    count = admitted(state, insertion.machine, build, insertion.orientation, insertion.count)
    if count < insertion.count:
        build.refused = plan.insertion_number
    if count > 0:
        add_copies(state, insertion.machine, build, insertion.orientation, count)
        build.nested = False
        retime(state, insertion.machine, insertion.position)
    return count
