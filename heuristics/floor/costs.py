"""What a floor's plan is worth: its true figures, and the cost that guides the search."""

from nestsched.compiled.jit import Record, kernel
from nestsched.heuristics.lns.rows import penalty
from nestsched.heuristics.plans.state import NONE


@kernel
def note_need(floor: Record, need: Record, count: int, plate: int, finish: float) -> tuple[float, float]:
    """The tardiness of some copies, each with its share of its shipment: as the search sees it, and in truth."""
    shipment, late = floor.shipments[need.shipment], finish - need.due
    if late > shipment.lateness:
        shipment.lateness, shipment.last_plate = late, plate
    return shipment.weight * need.share * count * late, shipment.true_weight * need.share * count * late


@kernel
def measure(state: Record, floor: Record) -> float:
    """Note how late each shipment is. Returns the tardiness as the search sees it."""
    plan, seen, true, lots = state.lns, 0.0, 0.0, 0
    for shipment in floor.shipments[: floor.shipment_count]:
        shipment.lateness, shipment.last_plate = 0.0, NONE
    for need in floor.running_needs[: floor.running_need_count]:
        if floor.plates[need.plate].finish > need.due:
            more, truly = note_need(floor, need, 1, need.plate, floor.plates[need.plate].finish)
            seen, true = seen + more, true + truly
    for machine in state.fleet[: state.fleet_size]:
        sequence = plan.sequences[machine]
        for build in plan.builds[sequence.first : sequence.first + sequence.count]:
            finish, lots = floor.plates[build.plate].finish, lots + build.lot_count + 2
            for lot in plan.lots[build.first_lot : build.first_lot + build.lot_count]:
                if finish > floor.needs[lot.line].due:
                    more, truly = note_need(floor, floor.needs[lot.line], lot.count, build.plate, finish)
                    seen, true = seen + more, true + truly
    if floor.by_order:
        seen, true = floor.goal.copy_share * seen, 0.0
        for shipment in floor.shipments[: floor.shipment_count]:
            seen, true = seen + shipment.weight * shipment.lateness, true + shipment.true_weight * shipment.lateness
    floor.figures.tardiness = true
    state.space.effort += (lots + floor.shipment_count) // 2
    return seen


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
    figures.penalty = penalty(state) + goal.drift_price * drift
    cost += goal.tardiness_weight * (tardiness + figures.penalty) + goal.makespan_weight * makespan
    return cost + now.hour * hours + goal.miss_price * (floor.missed + goal.time_unit * (floor.missed > 0))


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
