"""What the drawing code of the report and of the page is given."""

import math
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from nestsched.formats.tables import Sheet
from nestsched.model.clock import SECONDS_PER_UNIT
from nestsched.model.fixing import scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.parts import Orientation, Part
from nestsched.model.plan_ids import plan_id
from nestsched.model.schedule import Schedule
from nestsched.model.shipments import lateness
from nestsched.model.timing import earliest_end, ready_to_ship
from nestsched.replanning.decisions import decisions_of
from nestsched.replanning.pins import pin_word
from nestsched.results.alone import Alone
from nestsched.results.built_lines import line_counts, lines_in_finishing
from nestsched.results.causes import late_orders_explained
from nestsched.results.facts import PlacedPart, build_figures, closed_hours, materials_of, stands
from nestsched.results.geometry import LATE_STRIP, Bar, bed_of, time_ticks
from nestsched.results.label_boxes import label_box
from nestsched.results.lists import overload_sheet
from nestsched.results.quotes import SHEETS as QUOTE_SHEETS
from nestsched.results.summary import packing_notes

MOST_CAUSES = 300
# The chart takes the ticks that suit its zoom, from sets of about these sizes.
TICK_COUNTS = (4, 8, 16, 32, 64, 128)


def report_data(
    instance: Instance,
    schedules: Sequence[Schedule],
    *,
    knee: int | None = None,
    notes: Sequence[str] = (),
    findings: Sequence[Sheet] = (),
    warnings: Sequence[str] = (),
) -> dict[str, Any]:
    """Of one schedule, or with `knee` of a front, which opens at that point."""
    return _data(instance, schedules, knee) | {
        "notes": list(notes),
        "warnings": [*warnings, *instance.account.warnings],
        "reading": instance.account.lines(),
        "findings": list(map(as_table, findings)),
        "isQuote": any(sheet.name in QUOTE_SHEETS for sheet in findings),
    }


def as_table(sheet: Sheet) -> list[object]:
    return [sheet.name, sheet.header, [list(map(_text, row)) for row in sheet.rows]]


def _text(cell: object) -> object:
    if isinstance(cell, date):
        return f"{cell:%a %Y-%m-%d %H:%M}" if isinstance(cell, datetime) else f"{cell:%a %Y-%m-%d}"
    return cell


def _clock_changes(instance: Instance, until: float) -> list[tuple[float, float]]:
    """The times from which the wall clock is so many seconds ahead of the elapsed time."""
    if not (clock := instance.clock) or not clock.zone or not 1970 < clock.zero.year < 9000:
        return []
    hour, changes = 3600 / clock.unit, list[tuple[float, float]]()

    def ahead(time: float) -> float:
        return round(((clock.date_of(time) - clock.zero).total_seconds() - time * clock.unit) / 60) * 60

    for day in range(-366, int(min(until / hour / 24, 1100)) + 366):
        early, late = 24 * hour * day, 24 * hour * (day + 1)
        if not changes or ahead(early) != ahead(late):
            for _ in range(18):
                middle = (early + late) / 2
                early, late = (early, middle) if ahead(middle) == ahead(late) else (middle, late)
            changes.append((late, ahead(late)))
    return changes


def _short(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.9g}")


def _frame(part: PlacedPart) -> tuple[float | None, ...]:
    angle, origin = part.frame
    return (None,) * 3 if part.place.x is None else (angle, *origin)


def _data(instance: Instance, schedules: Sequence[Schedule], knee: int | None) -> dict[str, Any]:
    numbers = {part.id: number for number, part in enumerate(instance.copies)}
    order_of = [number for number, part in enumerate(instance.parts) for _ in range(part.quantity)]
    machine_numbers = {machine.id: number for number, machine in enumerate(instance.machines)}
    plans, late_orders = [], set()
    for schedule in schedules:
        builds = []
        for item in build_figures(instance, schedule):
            late_orders |= {order_of[numbers[part.part.id]] for part in item.parts if part.late_by}
            parts = [
                [
                    numbers[p.part.id],
                    p.part.orientations.index(p.orientation),
                    int(p.place.angle is not None and p.orientation.outline is not None),
                    *map(_short, _frame(p)),
                    *map(_short, (p.late_by, ready_to_ship(instance, p.part, item.build.end))),
                ]
                for p in item.parts
            ]
            change = item.changeover and [
                item.changeover.old,
                item.changeover.new,
                item.changeover.attended,
                item.changeover.spans,
            ]
            times = _short(item.build.start), _short(item.build.end)
            facts = (
                item.number,
                change,
                _short(item.plate_use),
                pin_word(instance, item.build),
                _short(Bar.of(item).late_until),
            )
            builds.append([machine_numbers[item.machine.id], *times, parts, *facts])
        figures = scheduled(instance, schedule.builds)
        claims: dict[str, object] = {
            "tardiness": figures.total_tardiness,
            "makespan": figures.makespan,
            "status": schedule.status,
            "id": plan_id(instance, schedule.builds),
        }
        overloads = as_table(overload_sheet(instance, schedule.builds))
        late = late_orders_explained(instance, schedule, MOST_CAUSES // len(schedules))
        claims["causes"] = [[own.id, _short(own.late_by), own.cause] for own in late]
        plans.append(
            claims | {"packingNotes": packing_notes(instance, schedule), "builds": builds, "overloads": overloads}
        )
    counts = line_counts(instance)
    packing: Packing = "outline" if any(schedule.packing == "outline" for schedule in schedules) else "2d"

    alone = Alone(instance, packing)

    def room(orientation: Orientation) -> list[float | None] | None:
        outline = orientation.outline if packing == "outline" else None
        return list(map(_short, label_box(outline))) if outline else None

    def line_facts(part: Part) -> dict[str, Any]:
        labels = {"id": part.id, "name": part.name or part.id, "order": part.order, "customer": part.customer}
        return labels | {"due": part.due, "counts": counts[part.id]}

    orders = [
        line_facts(part)
        | {
            "numbers": part.numbers,
            "hasMesh": part.mesh is not None,
            "quantity": part.quantity,
            "material": part.material,
            "orientations": [
                [o.id, o.length, o.width, o.height, o.drawing, stands(o, instance.units.length), room(o)]
                for o in part.orientations
            ],
            "unavoidable": _short(_unavoidable(instance, alone, part, packing)) if number in late_orders else 0,
        }
        for number, part in enumerate(instance.parts)
    ]
    finishing = [
        line_facts(line.part)
        | {"ready": line.ready, "late": line.late_by, "lateCopies": line.late_copies, "builds": line.builds}
        for line in lines_in_finishing(instance)
    ]
    until = max((build.end for schedule in schedules for build in schedule.builds), default=0.0)
    closed, down = closed_hours(instance, until)
    return {
        "name": instance.name,
        "clock": _clock_changes(instance, until),
        "materials": materials_of(instance),
        "ticks": [time_ticks(instance, until or 1.0, count) for count in TICK_COUNTS],
        "lateStrip": LATE_STRIP,
        "closed": closed,
        "down": down,
        "length": instance.units.length,
        "time": instance.units.time,
        "zero": instance.time_zero.isoformat(timespec="seconds") if instance.time_zero else None,
        "seconds": SECONDS_PER_UNIT.get(instance.units.time),
        "byOrder": instance.lateness == "order",
        "operators": instance.operators,
        "weighted": any(part.weight != 1 for part in instance.parts),
        "machines": [
            {"id": machine.id, **machine.plate._asdict(), "bed": bed_of(machine.plate)._asdict()}
            for machine in instance.machines
        ],
        "orders": orders,
        "finishing": finishing,
        "plans": plans,
        "knee": knee,
        "decisions": [{"name": own.name, "text": own.text} for own in decisions_of(instance)],
    }


def _unavoidable(instance: Instance, alone: Alone, part: Part, packing: Packing) -> float:
    """How late a line would be with the shop to itself. One machine mostly settles it, which spares a large fleet."""
    ends = (earliest_end(instance, part, [machine], packing) for machine in instance.machines)
    if part.quantity == 1 and not instance.running and any(end < math.inf and not lateness(part, end) for end in ends):
        return 0.0
    return (alone.of(part) or (0.0, 0.0))[1]
