"""The lists of a plan: order lines for sales, builds for the operators, and each copy's place."""

import dataclasses
from collections import defaultdict
from functools import partial

from nestsched.formats.tables import Sheet
from nestsched.model.costs import build_costs, line_costs
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.plan_ids import plan_id
from nestsched.model.plate_room import room_of
from nestsched.model.schedule import Schedule
from nestsched.model.timing import ready_to_ship
from nestsched.replanning.decisions import decisions_of
from nestsched.replanning.pins import PIN_WORDS, pin_word
from nestsched.replanning.record import content_of
from nestsched.replanning.reports import ONLY_PRINTED
from nestsched.results import margins
from nestsched.results.built_lines import line_counts, lines_in_finishing, unplanned_lines
from nestsched.results.facts import (
    BuildFigures,
    PlacedPart,
    dated,
    due_cell,
    promise_cell,
    rounded,
    shown_latest_start,
    stands,
    time_cell,
)
from nestsched.results.risks import percent, shipment_of_lines, shipments_sheet

READING_SHEET = "reading"
DECISIONS_SHEET = "What holds until taken back"
STATUSES = ("done", "running", "failed", "not started")


def plan_sheets(instance: Instance, schedule: Schedule, builds: list[BuildFigures]) -> list[Sheet]:
    """The first is that of the builds."""
    plan = plan_id(instance, [dataclasses.replace(item.build, number=item.number) for item in builds])
    costs = line_costs(instance, schedule.builds) if instance.has_costs else {}
    sheets = [_builds(instance, builds), _parts(instance, builds), _order_lines(instance, schedule, builds, costs)]
    sheets += [shipments_sheet(instance, schedule)] if schedule.shipments else []
    sheets += [margins.margins_sheet(instance, costs)] if costs else []
    return [
        dataclasses.replace(sheet, header=[*sheet.header, "Plan"], rows=[(*row, plan) for row in sheet.rows])
        for sheet in sheets
    ]


def for_people(instance: Instance, builds: list[BuildFigures], sheet: Sheet) -> Sheet:
    """The sheet of the builds, with counts of lines in place of the copies' ids, which programs read."""
    at, contents = sheet.header.index("Content"), {item.number: content_of(instance, item.build) for item in builds}
    return dataclasses.replace(sheet, rows=[(*row[:at], contents[row[0]], *row[at + 1 :]) for row in sheet.rows])


def decisions_sheet(instance: Instance) -> Sheet:
    return Sheet(
        DECISIONS_SHEET, ("What", "Its name, to take it back"), [(own.text, own.name) for own in decisions_of(instance)]
    )


def _builds(instance: Instance, builds: list[BuildFigures]) -> Sheet:
    """With Status, Scrap and Pin filled in, it is a progress file."""
    when, time, length = partial(time_cell, instance), instance.units.time, instance.units.length
    extra, of_route = 3 * any(item.changeover for item in builds), 2 * bool(instance.stations)
    plan = [dataclasses.replace(item.build, number=item.number) for item in builds]
    costs = (
        dict(zip((item.number for item in builds), build_costs(instance, plan), strict=True))
        if instance.has_costs
        else {}
    )

    rows = [
        (
            item.number,
            item.machine.id,
            when(item.build.start),
            when(item.build.end),
            rounded(item.build.end - item.build.start),
            item.material,
            len(item.parts),
            item.late_count,
            item.height,
            round(100 * item.plate_use, 1),
            ", ".join(part.part.id for part in item.parts),
            ", ".join(dict.fromkeys(part.part.order for part in item.parts if part.part.order)),
            None,
            None,
            pin_word(instance, item.build),
            *((str(own), when(own.start), when(own.end)) if (own := item.changeover) else [None] * 3)[:extra],
            *(when(item.build.finished), None)[:of_route],
            next((rounded(pin.print_time) for pin in instance.pins_in(item.build.parts) if pin.print_time), None),
            when(shown_latest_start(instance, item.build)),
            round(100 * room_of(instance, item.build)),
            *([round(costs[item.number], 2)] if costs else []),
        )
        for item in sorted(builds, key=lambda item: item.build.start)
    ]
    header = ["Build", "Machine", *dated(instance, "Start", "End"), f"Duration ({time})", "Material", "Parts"]
    header += ["Late parts", f"Height ({length})", "Plate use (%)", "Content", "Orders", "Status", "Scrap", "Pin"]
    header += ["Changeover", *dated(instance, "Changeover from", "Changeover until")][:extra]
    header += [*dated(instance, "Last step ends"), "Step"][:of_route]
    header += [f"Slicer time ({time})", *dated(instance, "Latest start"), "Room (%)", *["Cost"] * bool(costs)]
    steps = {"Step": (ONLY_PRINTED, *instance.steps)} if of_route else {}
    return Sheet("builds", header, rows, {"Status": STATUSES, "Pin": PIN_WORDS, **steps})


def _parts(instance: Instance, builds: list[BuildFigures]) -> Sheet:
    placed = {part.part.id: (part, item) for item in builds for part in item.parts}
    has_angles = any(part.place.angle is not None for part, _ in placed.values())
    rows = [
        (
            part.part.id,
            part.part.material,
            due_cell(instance, part.part),
            promise_cell(instance, ready_to_ship(instance, part.part, item.build.finished)),
            rounded(part.late_by),
            item.number,
            item.machine.id,
            part.orientation.id,
            "yes" if part.place.rotated or part.place.angle else "no",
            *(None if at is None else rounded(at) for at in (part.place.x, part.place.y)),
            part.part.order,
            part.part.customer,
            stands(part.orientation, instance.units.length),
            *[rounded(part.frame[0])] * has_angles,
        )
        for part, item in (placed[copy.id] for copy in instance.copies)
    ]
    time, length = instance.units.time, instance.units.length
    header = ["Part", "Material", *dated(instance, "Due", "Promised"), f"Late by ({time})", "Build", "Machine"]
    return Sheet(
        "parts",
        [*header, "Orientation", "Turned", f"X ({length})", f"Y ({length})", "Order", "Customer", "Stands"]
        + ["Angle (°)"] * has_angles,
        rows,
    )


def _order_lines(instance: Instance, schedule: Schedule, builds: list[BuildFigures], costs: dict[str, float]) -> Sheet:
    copies: dict[str, list[tuple[PlacedPart, BuildFigures]]] = defaultdict(list)
    for item in builds:
        for part in item.parts:
            copies[instance.line_of[part.part.id].id].append((part, item))
    lines = [
        (
            line,
            line.quantity,
            ready_to_ship(instance, line, max(item.build.finished for _, item in copies[line.id])),
            [
                rounded(max(part.late_by for part, _ in copies[line.id])),
                sum(part.late_by > 0 for part, _ in copies[line.id]),
            ],
            sorted({item.number for _, item in copies[line.id]}),
        )
        for line in instance.parts
    ]
    lines += [
        (own.part, 0, own.ready, [rounded(own.late_by), own.late_copies], own.builds)
        for own in lines_in_finishing(instance)
    ]
    counts, shipments = line_counts(instance), shipment_of_lines(instance, schedule)
    more = ["Chance (%)", *dated(instance, "Safe date")] * bool(shipments) + [*margins.HEADER] * bool(costs)

    def outlook(line: Part, is_planned: bool) -> list[object]:
        if not is_planned:
            return [None] * len(more)
        cells = list[object]()
        if own := shipments.get(line.id):
            cells += [None if own.due is None else percent(own.chance), promise_cell(instance, own.safe)]
        return cells + list(margins.money_cells([line], costs) if costs else ())

    rows = [
        (
            *(line.order, line.customer, line.name or line.id, planned, line.material),
            *(due_cell(instance, line), promise_cell(instance, ready), *late),
            ", ".join(map(str, numbers)),
            *counts[line.id],
            *outlook(line, planned > 0),
        )
        for line, planned, ready, late, numbers in lines
    ]
    rows += [
        (
            own.order,
            own.customer,
            own.name or own.id,
            0,
            own.material,
            due_cell(instance, own),
            None,
            None,
            None,
            why,
            *counts[own.id],
            *outlook(own, False),
        )
        for own, why in unplanned_lines(instance)
    ]
    header = ["Order", "Customer", "Part", "Quantity", "Material", *dated(instance, "Due", "Promised")]
    header += [f"Late by ({instance.units.time})", "Late copies", "Builds", "Ordered", "Built", "Still to build"]
    return Sheet("order-lines", header + more, rows)
