"""Finding the cheapest place for some copies of a part, and putting them there."""

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.compiled.timing import changeover, fixed_time, loaded_after, next_start, recoat_time, scan_time
from nestsched.heuristics.kernels.orienting import cheapest_option
from nestsched.heuristics.kernels.rules import admits, footprint_area, plate_area
from nestsched.heuristics.kernels.state import NONE
from nestsched.heuristics.lots.fitting import admitted
from nestsched.heuristics.lots.lanes import add_copies, batch_at, open_batch, own_lane
from nestsched.heuristics.lots.timing import delay_cost, loaded_before, longer_cost, retime, tardiness_at
from nestsched.packing.workspace import TOLERANCE


@kernel
def note_offer(plan: Record, machine: int, position: int, fresh: bool, choice: int, count: int, cost: float) -> None:
    offer = plan.offer
    offer.machine, offer.position, offer.fresh = machine, position, fresh
    offer.option, offer.count, offer.cost = choice, count, cost


@kernel
def weigh_place(state: Record, machine_index: int, position: int, fresh: bool, choice: int, wanted: int) -> None:
    """Price a place for as many copies as its area allows, and for as many as make nothing newly late."""
    plan, machine, option = state.lots, state.machines[machine_index], state.options[choice]
    part, batch = state.parts[option.line], batch_at(state, machine_index, position)
    lane, taste, weight = plan.lanes[machine_index], plan.taste, state.now.tardiness_weight
    state.space.effort += 6
    room, rates = plate_area(machine) * (1 + TOLERANCE), machine.rates[part.material]
    # `more` is how much longer the next batch gets by its changeover, and `toll` what else the place costs.
    more, toll = 0.0, 0.0
    # An end after `since` delays others, at `price` a time unit as far as `until`.
    if fresh:
        fixed = fixed_time(rates, option.height)
        if position < lane.count:
            start, since, price = batch.free, batch.start, batch.price
            until = min(batch.closes, batch.start + batch.slack)
        else:
            start, since, price, until = lane.free, lane.end, lane.price, lane.end + lane.slack
        if machine.changeover_time > 0:
            loaded = loaded_before(state, machine_index, position)
            fixed += changeover(machine, loaded, part.material)
            if position < lane.count:
                more = changeover(machine, loaded_after(loaded, part.material), batch.material) - batch.changeover
        bare = fixed
    else:
        room -= batch.area
        fixed = recoat_time(rates, max(0.0, option.height - batch.height))
        start, since, price, until = batch.start, batch.end, batch.price, batch.end + batch.slack
        bare, toll = batch.duration + batch.changeover + fixed, state.now.toll * batch.kept
    start = start if part.release <= start else next_start(machine, part.release, 0.0)
    bare_end = start + bare
    each, area = scan_time(rates, option.volume) + 1e-300, footprint_area(machine, option)
    count = wanted if wanted * area <= room else max(int(room / area), int(fresh))
    # Early hours are dearer: they are the only ones that urgent orders can use.
    rate = taste.rate * (1 + taste.earliness * max(0.0, 1 - bare_end * plan.per_horizon))
    while count > 0:
        end = bare_end + count * each
        if machine.down_count:
            end += next_start(machine, start, end - start) - start
        cost = toll + rate * (taste.fixed_share * (fixed + more) + count * each)
        cost += weight * count * plan.lines[option.line].weight * max(0.0, end - part.due)
        limit = plan.offer.cost * count - cost
        delay = price * max(0.0, end - since)
        if more != 0 and limit > 0:
            delay = longer_cost(state, machine_index, position, end, more, limit)
        elif delay < limit and end > until:
            delay = 0.0 if fresh else weight * (tardiness_at(state, batch, end) - batch.tardiness)
            delay += delay_cost(state, machine_index, position + (not fresh), end, limit - delay)
        if delay < limit and uniform(state) >= taste.blink:
            note_offer(plan, machine_index, position, fresh, choice, count, (cost + delay) / count)
        if count == 1:
            return
        kink = max(until if until < end else 0.0, part.due if part.due < end else 0.0)
        count = int(min(count - 1.0, max(0.0, kink - bare_end) / each))


@kernel
def weigh_lane(state: Record, machine_index: int, line: int, wanted: int, fresh: bool) -> None:
    """Weigh a lane's batches, or fresh ones between them, until they end too late to be of use."""
    plan, part, machine = state.lots, state.parts[line], state.machines[machine_index]
    lane, taste, rates = plan.lanes[machine_index], plan.taste, machine.rates[part.material]
    has_choice = part.stop_option - part.first_option > 1
    if has_choice:
        state.draft.area_price = taste.area_share * fixed_time(rates, part.least_height) / plate_area(machine)
    choice = cheapest_option(state, part, machine, 0.0, taste.fixed_share / wanted)[0]
    if choice == NONE:
        return
    taste.rate = lane.hour_cost * taste.hour_factor * (1 + taste.machine_noise * uniform(state))
    scan, setup = scan_time(rates, part.least_volume), fixed_time(rates, 0.0)
    late_price = state.now.tardiness_weight * plan.lines[line].weight
    least, ready = taste.rate * (scan + fresh * taste.fixed_share * setup / wanted), machine.start
    for position in range(lane.count + fresh):
        batch = plan.batches[lane.first + position]
        soonest = (ready + setup if fresh else batch.end) + scan
        if least + late_price * max(0.0, soonest - part.due) >= plan.offer.cost:
            return
        ready = batch.end
        state.space.effort += 1
        if fresh or (batch.material == part.material and batch.refused != plan.insertion):
            if has_choice and not fresh:
                choice = cheapest_option(state, part, machine, batch.height, 1 / wanted)[0]
            weigh_place(state, machine_index, position, fresh, choice, wanted)


@kernel
def find_offer(state: Record, line: int, wanted: int, limit: float) -> bool:
    """The place with the least cost for each copy, if that is under `limit`."""
    offer, slot = state.lots.offer, below(state, state.fleet_size)
    offer.cost, offer.count = limit, 0
    # Present batches come first: they are cheaper, and so rule most fresh ones out at a glance.
    for step in range(2 * state.fleet_size):
        slot = slot + 1 if slot + 1 < state.fleet_size else 0
        if admits(state.machines[state.fleet[slot]], state.parts[line]):
            weigh_lane(state, state.fleet[slot], line, wanted, step >= state.fleet_size)
    return offer.count > 0


@kernel
def take_offer(state: Record) -> int:
    """Add as many of the offer's copies as are likely to nest, and return their number."""
    plan, offer = state.lots, state.lots.offer
    if offer.fresh:
        open_batch(state, offer.machine, offer.position)
    else:
        own_lane(state, offer.machine)
    batch = batch_at(state, offer.machine, offer.position)
    count = admitted(state, offer.machine, batch, offer.option, offer.count)
    if count < offer.count:
        batch.refused = plan.insertion
    if count > 0:
        add_copies(state, offer.machine, batch, offer.option, count)
        batch.nested = False
        retime(state, offer.machine, offer.position)
    return count
