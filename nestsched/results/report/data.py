"""What the drawing code of the report and of the page is given."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any

from nestsched.formats.tables import Sheet
from nestsched.model.builds import Build, loads_of
from nestsched.model.clock import SECONDS_PER_UNIT, Span
from nestsched.model.costs import line_costs
from nestsched.model.crew_work import crew_use
from nestsched.model.fixing import scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.parts import Orientation, Part
from nestsched.model.plan_ids import content_id, plan_id
from nestsched.model.plate_room import is_held, room_of
from nestsched.model.schedule import Schedule
from nestsched.model.shipments import lateness
from nestsched.model.timing import earliest_end, ready_to_ship
from nestsched.replanning.pins import pin_word
from nestsched.results.alone import Alone
from nestsched.results.built_lines import line_counts, lines_in_finishing
from nestsched.results.causes import late_orders_explained
from nestsched.results.facts import (
    BuildFigures,
    PlacedPart,
    build_figures,
    closed_hours,
    materials_of,
    shown_latest_start,
    stands,
)
from nestsched.results.floor_lists import day_of, described_work
from nestsched.results.geometry import LATE_STRIP, Bar, bed_of, load_spans, time_ticks
from nestsched.results.label_boxes import label_box
from nestsched.results.margins import margins_sheet
from nestsched.results.quotes import SHEETS as QUOTE_SHEETS
from nestsched.results.risks import orders_at_risk, percent, shipments_sheet
from nestsched.results.summary import packing_notes

MOST_CAUSES = 300
# The chart takes the ticks that suit its zoom, from sets of about these sizes.
TICK_COUNTS = (4, 8, 16, 32, 64, 128)


def report_data(
    instance: Instance,
    schedules: Sequence[Schedule],
    *,
    knee: int | None = None,
    against: str = "makespan",
    notes: Sequence[str] = (),
    findings: Sequence[Sheet] = (),
    warnings: Sequence[str] = (),
) -> dict[str, Any]:
    """Of one schedule, or with `knee` of a front `against` another objective, which opens at that point."""
    return _data(instance, schedules, knee) | {
        "against": against,
        "notes": list(notes),
        "warnings": [*warnings, *instance.account.warnings],
        "reading": instance.account.lines(),
        "findings": [named_table(*as_table(sheet)) for sheet in findings],
        "isQuote": any(sheet.name in QUOTE_SHEETS for sheet in findings),
    }


def named_table(title: object, header: object, rows: object) -> dict[str, object]:
    return {"title": title, "header": header, "rows": rows}


def as_table(sheet: Sheet) -> list[object]:
    """As the page stores it."""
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


def _spans(spans: Sequence[Span]) -> list[dict[str, float]]:
    return [{"from": since, "until": until} for since, until in spans]


def _part(instance: Instance, placed: PlacedPart, copy: int, end: float) -> Mapping[str, object]:
    """What is null, false or 0 is left out, since a plan may have very many."""
    angle, (x, y) = placed.frame if placed.place.x is not None else (None, (None, None))
    ready = ready_to_ship(instance, placed.part, end)
    numbers = {"angle": angle, "x": x, "y": y, "late": placed.late_by, "ready": ready if ready != end else None}
    facts = {"copy": copy, "orientation": placed.part.orientations.index(placed.orientation)}
    is_outlined = placed.place.angle is not None and placed.orientation.outline is not None
    return (
        facts
        | {name: _short(own) for name, own in numbers.items() if own}
        | ({"outlined": True} if is_outlined else {})
    )


def _build(instance: Instance, item: BuildFigures, row: int, copies: Mapping[str, int]) -> dict[str, object]:
    build, change = item.build, item.changeover
    return {
        "number": item.number,
        "row": row,
        "start": _short(build.start),
        "end": _short(build.end),
        "finished": _short(build.finished),
        "content": content_id(build),
        "isNested": build.parts[0].x is not None,
        "parts": [_part(instance, own, copies[own.part.id], build.finished) for own in item.parts],
        "changeover": change and vars(change) | {"spans": _spans(change.spans)},
        "use": _short(item.plate_use),
        "room": _short(room_of(instance, build)),
        "latestStart": _short(shown_latest_start(instance, build)),
        "isHeld": is_held(instance, build),
        "cost": _short(build.cost) if instance.has_costs else None,
        "slicerTime": next((own.print_time for own in instance.pins_in(build.parts) if own.print_time), None),
        "pin": pin_word(instance, build),
        "lateUntil": _short(Bar.of(item).late_until),
    }


def _floor(instance: Instance, builds: Sequence[Build]) -> dict[str, list[dict[str, object]]]:
    if not instance.has_floor:
        return {"loads": [], "work": [], "crew": []}
    rows, work = {name: row for row, name in enumerate(instance.station_by_id)}, described_work(instance, builds)
    use = crew_use(instance, [own for own, _ in work], max((build.finished for build in builds), default=0.0))
    return {
        "loads": [
            own._asdict() | {"row": rows[own.station], "spans": _spans(load_spans(instance, own))}
            for own in loads_of(builds)
            if own.station in rows
        ],
        "work": [own._asdict() | {"text": text, "day": day_of(instance, own.start)} for own, text in work],
        "crew": [own._asdict() for own in use if instance.operators and (own.busy or own.heads)],
    }


def _outlook(instance: Instance, schedule: Schedule) -> dict[str, object]:
    costs = line_costs(instance, schedule.builds) if instance.has_costs else {}
    return {
        "meanTardiness": schedule.expected_tardiness,
        "confidence": schedule.confidence,
        "risks": [
            {"order": own.id, "chance": percent(own.chance), "safe": _short(own.safe), "cause": own.cause}
            for own in orders_at_risk(instance, schedule)
        ],
        "shipments": named_table(*as_table(shipments_sheet(instance, schedule))) if schedule.shipments else None,
        "cost": schedule.cost if costs else None,
        "lateFees": schedule.late_fees,
        "margins": named_table(*as_table(margins_sheet(instance, costs))) if costs else None,
    }


def _data(instance: Instance, schedules: Sequence[Schedule], knee: int | None) -> dict[str, Any]:
    copies = {part.id: number for number, part in enumerate(instance.copies)}
    rows = {machine.id: number for number, machine in enumerate((*instance.machines, *instance.former_machines))}
    plans, late_lines = [], set()
    for schedule in schedules:
        builds, figures = build_figures(instance, schedule), scheduled(instance, schedule.builds)
        late_lines |= {instance.line_of[own.part.id].id for item in builds for own in item.parts if own.late_by}
        late = late_orders_explained(instance, schedule, MOST_CAUSES // len(schedules))
        plans.append(
            {
                "tardiness": figures.total_tardiness,
                "makespan": figures.makespan,
                "status": schedule.status,
                "id": plan_id(instance, schedule.builds),
                "causes": [{"order": own.id, "late": _short(own.late_by), "cause": own.cause} for own in late],
                "packingNotes": packing_notes(instance, schedule),
                "builds": [_build(instance, item, rows[item.machine.id], copies) for item in builds],
                **_floor(instance, schedule.builds),
                **_outlook(instance, schedule),
            }
        )
    counts = line_counts(instance)
    packing: Packing = "outline" if any(schedule.packing == "outline" for schedule in schedules) else "2d"

    alone = Alone(instance, packing)

    def way_to_stand(own: Orientation) -> dict[str, object]:
        outline = own.outline if packing == "outline" else None
        room = outline and dict(zip(("x", "y", "along", "across"), map(_short, label_box(outline)), strict=True))
        box = {"length": own.length, "width": own.width, "height": own.height}
        return {
            "orientation": own.id,
            **box,
            "outline": own.drawing,
            "room": room,
            "stands": stands(own, instance.units.length),
        }

    def line_facts(part: Part) -> dict[str, Any]:
        labels = {"id": part.id, "name": part.name or part.id, "order": part.order, "customer": part.customer}
        return labels | {"due": part.due, **dict(zip(("ordered", "built", "left"), counts[part.id], strict=True))}

    lines = [
        line_facts(part)
        | {
            "numbers": part.numbers,
            "hasMesh": part.mesh is not None,
            "quantity": part.quantity,
            "material": part.material,
            "orientations": list(map(way_to_stand, part.orientations)),
            "unavoidable": _short(_unavoidable(instance, alone, part, packing)) if part.id in late_lines else 0,
        }
        for part in instance.parts
    ]
    finishing = [
        line_facts(line.part)
        | {"ready": line.ready, "late": line.late_by, "lateCopies": line.late_copies, "builds": line.builds}
        for line in lines_in_finishing(instance)
    ]
    until = max((build.finished for schedule in schedules for build in schedule.builds), default=0.0)
    closed, down = closed_hours(instance, until)
    return {
        "name": instance.name,
        "clock": [{"from": since, "ahead": ahead} for since, ahead in _clock_changes(instance, until)],
        "materials": materials_of(instance),
        "ticks": [
            [{"time": time, "text": text} for time, text in time_ticks(instance, until or 1.0, count)]
            for count in TICK_COUNTS
        ],
        "lateStrip": LATE_STRIP,
        "length": instance.units.length,
        "time": instance.units.time,
        "zero": instance.time_zero.isoformat(timespec="seconds") if instance.time_zero else None,
        "seconds": SECONDS_PER_UNIT.get(instance.units.time),
        "byOrder": instance.lateness == "order",
        "hasCrew": instance.operators is not None,
        "people": [person.id for person in instance.people],
        "stations": [
            {"id": station.id, "step": station.step, "closed": _spans(closed[row]), "down": _spans(down[row])}
            for row, station in enumerate(instance.stations, len(instance.machines))
        ],
        "formerMachines": [
            {"id": own.id, **own.plate._asdict(), "bed": bed_of(own.plate)._asdict()}
            for own in instance.former_machines
        ],
        "weighted": any(part.weight != 1 for part in instance.parts),
        "machines": [
            {"id": machine.id, **machine.plate._asdict(), "bed": bed_of(machine.plate)._asdict()}
            | {"closed": _spans(closed[row]), "down": _spans(down[row])}
            for row, machine in enumerate(instance.machines)
        ],
        "lines": lines,
        "finishing": finishing,
        "plans": plans,
        "knee": knee,
        "holds": instance.hold,
    }


def _unavoidable(instance: Instance, alone: Alone, part: Part, packing: Packing) -> float:
    """How late a line would be with the shop to itself. One machine mostly settles it, which spares a large fleet."""
    ends = (earliest_end(instance, part, [machine], packing) for machine in instance.machines)
    if (
        part.quantity == 1
        and not (instance.running or instance.stations)
        and any(end < math.inf and not lateness(part, end) for end in ends)
    ):
        return 0.0
    return (alone.of(part) or (0.0, 0.0))[1]
