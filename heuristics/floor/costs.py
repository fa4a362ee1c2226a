"""What a floor's plan is worth: its true figures, and the cost that guides the search."""

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.floor.records import FIRST_STEP
from nestsched.heuristics.lns.rows import penalty
from nestsched.heuristics.lns.timing import outlay
from nestsched.heuristics.plans.state import NONE


@kernel
def ramped(late: float, ramp: float) -> float:
    """The mean lateness, if the due date lies anywhere within a `ramp` after the given one."""
    return late - ramp / 2 if late >= ramp else late * late / (2 * ramp)


@kernel
def note_need(floor: Record, need: Record, count: int, plate: int, finish: float) -> float:
    """The tardiness of some late copies, each with its share of its shipment."""
    shipment, late = floor.shipments[need.shipment], finish - need.due
    if late > shipment.lateness:
        shipment.lateness, shipment.last_plate = late, plate
    return shipment.weight * need.share * count * ramped(late, floor.goal.ramp)


@kernel
def measure(state: Record, floor: Record) -> float:
    """Note how late each shipment is, and the tardiness. Returns that as the search sees it."""
    plan, by_copy, lots = state.lns, 0.0, 0
    for shipment in floor.shipments[: floor.shipment_count]:
        shipment.lateness, shipment.last_plate = 0.0, NONE
    for need in floor.running_needs[: floor.running_need_count]:
        if floor.plates[need.plate].finish > need.due:
            by_copy += note_need(floor, need, 1, need.plate, floor.plates[need.plate].finish)
    for machine in state.fleet[: state.fleet_size]:
        sequence = plan.sequences[machine]
        for build in plan.builds[sequence.first : sequence.first + sequence.count]:
            finish, lots = floor.plates[build.plate].finish, lots + build.lot_count + 2
            for lot in plan.lots[build.first_lot : build.first_lot + build.lot_count]:
                if finish > floor.needs[lot.line].due:
                    by_copy += note_need(floor, floor.needs[lot.line], lot.count, build.plate, finish)
    tardiness = 0.0 if floor.by_order else by_copy
    for shipment in floor.shipments[: floor.shipment_count * floor.by_order]:
        tardiness += shipment.weight * ramped(shipment.lateness, floor.goal.ramp)
    floor.figures.tardiness = tardiness
    state.space.effort += (lots + floor.shipment_count) // 2
    return tardiness + floor.by_order * floor.goal.copy_share * by_copy


@kernel
def money_of(state: Record, floor: Record) -> float:
    """What the builds and the loads cost. Running builds cost the same in every plan, and are left out."""
    money = 0.0
    for machine in state.fleet[: state.fleet_size]:
        money += state.lns.sequences[machine].money
    for task in floor.tasks[: floor.plate_top * floor.slots]:
        if task.alive and task.slot >= FIRST_STEP and task.station != NONE and task.start >= 0:
            station, plate = floor.stations[task.station], floor.plates[task.plate]
            money += station.load_prices[plate.material] * (not task.joins) + station.copy_price * plate.copies
    state.space.effort += floor.plate_top * floor.slots // 2
    return money


@kernel
def cost_of(state: Record, floor: Record) -> float:
    """It also sets the figures."""
    goal, now, figures = floor.goal, floor.now, floor.figures
    tardiness, makespan, hours, drift, cost = measure(state, floor), 0.0, 0.0, 0.0, 0.0
    for plate in floor.plates[: floor.plate_top]:
        if plate.alive:
            makespan, drift = max(makespan, plate.finish), drift + max(0.0, plate.finish - plate.promised)
            cost += now.plate + now.flow * plate.finish + goal.overtime_weight * max(0.0, plate.finish - now.level)
    for machine in state.fleet[: state.fleet_size]:
        hours += state.lns.sequences[machine].hours
    figures.makespan, figures.hours, figures.missed = makespan, hours, floor.missed
    figures.cost = money_of(state, floor) if state.goal.is_priced else 0.0
    figures.penalty = penalty(state) + goal.drift_price * drift
    cost += goal.tardiness_weight * (tardiness + figures.penalty) + goal.makespan_weight * makespan
    cost += now.hour * outlay(state.goal, hours, figures.cost)
    return cost + goal.miss_price * (floor.missed + goal.time_unit * (floor.missed > 0))


@kernel
def list_late_plates(floor: Record) -> None:
    """After a move is kept: each plate as often as it makes a shipment late, and once if it is finished too late."""
    floor.late_count = 0
    for shipment in floor.shipments[: floor.shipment_count]:
        shipment.kept_lateness, floor.late_plates[floor.late_count] = shipment.lateness, shipment.last_plate
        floor.late_count += shipment.last_plate != NONE and floor.goal.makespan_weight < 1
    for number in range(floor.plate_top):
        floor.late_plates[floor.late_count] = number
        floor.late_count += floor.plates[number].alive and floor.plates[number].finish > floor.now.level
