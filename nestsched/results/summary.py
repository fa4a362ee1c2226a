"""The text that sums up a schedule."""

import re
from collections import Counter
from collections.abc import Sequence

from nestsched.formats.tables import Sheet
from nestsched.model.advice import advice
from nestsched.model.builds import ends_of, loads_of
from nestsched.model.costs import Prices, build_costs
from nestsched.model.crew_work import work_of
from nestsched.model.errors import counted, printable, quoted, some_of
from nestsched.model.instance import Instance
from nestsched.model.notes import Note
from nestsched.model.plate_room import is_held
from nestsched.model.schedule import Schedule
from nestsched.model.score import Objective
from nestsched.model.shipments import total_tardiness
from nestsched.results.built_lines import BuiltLine, lines_in_finishing
from nestsched.results.facts import BuildFigures, PlacedPart, amount, build_figures, date_of, moment, money
from nestsched.results.risks import orders_at_risk, percent

NOT_NESTED = "Parts are not nested: only the area of each plate is respected."
SEARCH_LONGER = Note.of("outlook", "The plan was still improving: a longer search would probably find a better one.")
OUTLINES_EXIST = "Parts are nested as boxes, though their outlines are known: {} fits more on a plate."
ROUGH_OUTLINES = (
    "The outlines of {} are too rough, so they are nested as boxes; replan with the order list to draw them anew."
)
LATE_PARTS_NAMED = 5
TELLING_GAP = 0.2


def schedule_summary(
    instance: Instance, schedule: Schedule, objective: Objective | None = None, any_gap: bool = True
) -> str:
    """Unless `any_gap`, a bound far below the value is left out: the quick bound says nothing then."""
    unit = instance.units.time
    builds = build_figures(instance, schedule)
    late = sorted((part for build in builds for part in build.parts if part.late_by), key=lambda p: -p.late_by)
    finishing = lines_in_finishing(instance)
    if not builds:
        rows = [*_late_orders(instance, late, finishing), *_finishing(finishing, unit)]
        waits = any(line.left for line in instance.ledger.lines)
        ending = "Nothing can be built now." if waits else "Every copy is built, so nothing is left to plan."
        return "\n".join(
            map(printable, [heading(instance), *(f"  {name:<16} {value}" for name, value in rows), ending])
        )
    uses = [build.plate_use for build in builds]
    makespan = max(build.finished for build in schedule.builds)
    tardiness = total_tardiness(instance, ends_of(schedule.builds))
    weighted = " (weighted)" if any(part.weight != 1 for part in instance.parts) else ""
    finish = f", until {moment(instance, makespan)}" if date_of(instance, makespan) else ""
    named = [f"{part.part.id} by {amount(part.late_by)} {unit}" for part in late[:LATE_PARTS_NAMED]]
    named += ["..."] * (len(late) > LATE_PARTS_NAMED)
    by_order = instance.lateness == "order" and all(part.part.order for part in late)
    used = len({build.machine for build in schedule.builds})
    rows = [
        ("total tardiness", f"{amount(tardiness)} {unit}{weighted}{' by order' * (instance.lateness == 'order')}"),
        *_in_trials(schedule, unit),
        ("makespan", f"{amount(makespan)} {unit}{finish}"),
        (
            "late parts",
            f"{len(late):,} of {len(instance.copies):,}" + (": " + ", ".join(named) if late and not by_order else ""),
        ),
        *_late_orders(instance, late, finishing),
        *_at_risk(instance, schedule),
        *_finishing(finishing, unit),
        ("builds", f"{len(builds):,} on {counted(used, 'machine')}"),
        *_floor_work(instance, builds),
        ("plate use", f"{sum(uses) / len(uses):.0%} on average, {max(uses):.0%} at most"),
        *_money(instance, schedule, tardiness),
    ]
    if objective:
        rows.append(("status", _status(schedule, objective, unit, any_gap)))
    lines = [heading(instance), *(f"  {name:<16} {value}" for name, value in rows)]
    return "\n".join(map(printable, lines + packing_notes(instance, schedule)))


def packing_notes(instance: Instance, schedule: Schedule) -> list[str]:
    if (packing := schedule.packing) == "area":
        return [NOT_NESTED]
    drawn = [(part, o) for part in instance.parts for o in part.orientations if o.drawing]
    if packing == "2d":
        return [OUTLINES_EXIST.format(advice("--packing outline", "nesting those"))] * bool(drawn)
    rough = dict.fromkeys(quoted(part.id) for part, o in drawn if not o.outline)
    return [ROUGH_OUTLINES.format(some_of(rough))] * bool(rough)


def _floor_work(instance: Instance, builds: Sequence[BuildFigures]) -> list[tuple[str, str]]:
    changes = sum(item.changeover is not None for item in builds)
    rows = [("changeovers", f"{changes:,}")] * bool(changes)
    if instance.hold:
        waiting = [item.number for item in builds if is_held(instance, item.build)]
        rows.append(("held builds", some_of(waiting, 12) or "none"))
    if pinned := [item.number for item in builds if instance.pins_in(item.build.parts)]:
        rows.append(("pinned builds", some_of(pinned, 12)))
    plan = [item.build for item in builds]
    if instance.stations:
        loads = Counter(
            own.step for load in loads_of(plan) if load.start >= 0 and (own := instance.station_by_id[load.station])
        )
        rows.append(("loads", ", ".join(f"{loads[step]:,} {step}" for step in instance.steps)))
    if instance.operators:
        hours, heads = (
            sum(own.end - own.start for own in work_of(instance, plan)),
            len(instance.people) or instance.operators,
        )
        rows.append(("operators", f"{heads:,}, with {amount(hours)} {instance.units.time} of work"))
    return rows


def _in_trials(schedule: Schedule, unit: str) -> list[tuple[str, str]]:
    mean = schedule.expected_tardiness
    return [] if mean is None else [("mean tardiness", f"{amount(round(mean, 2))} {unit}, with overruns and failures")]


def _at_risk(instance: Instance, schedule: Schedule) -> list[tuple[str, str]]:
    named = [
        f"{own.id} ({percent(own.chance)}% on time, safe by {moment(instance, own.safe, True)})"
        for own in orders_at_risk(instance, schedule)
    ]
    text = f"{len(named):,}: {some_of(named, 3)}" if named else "none"
    return [("orders at risk", text)] * bool(schedule.shipments)


def _money(instance: Instance, schedule: Schedule, tardiness: float) -> list[tuple[str, str]]:
    if not instance.has_costs and instance.late_fee is None:
        return []
    cost, fees = sum(build_costs(instance, schedule.builds)), Prices(instance).fee * tardiness
    rows = [("cost", money(cost) + f", and {money(fees)} in late fees" * (instance.late_fee is not None))]
    if all(part.price is not None for part in instance.parts):
        price = sum((part.price or 0.0) * part.quantity for part in instance.parts)
        rows.append(("margin", f"{money(price - cost)} of {money(price)}" + ", before the fees" * bool(fees)))
    return rows


def _finishing(lines: Sequence[BuiltLine], unit: str) -> list[tuple[str, str]]:
    late = [f"{line.part.id} by {amount(line.late_by)} {unit}" for line in lines if line.late_by]
    return [("in finishing", counted(len(lines), "line") + f", late: {some_of(late)}" * bool(late))] * bool(lines)


def _late_orders(instance: Instance, late: Sequence[PlacedPart], built: Sequence[BuiltLine]) -> list[tuple[str, str]]:
    orders = len({part.order for part in (*instance.parts, *(line.part for line in built))} - {None})
    parts = [*(own.part for own in late), *(line.part for line in built if line.late_by)]
    worst = {part.order: part.customer for part in parts if part.order}
    latest = {
        own.part.order: f" by {amount(own.late_by)} {instance.units.time}"
        for own in reversed(late)
        if instance.lateness == "order"
    }
    named = [
        (f"{order} ({customer})" if customer else order) + latest.get(order, "")
        for order, customer in list(worst.items())[:LATE_PARTS_NAMED]
    ]
    named += ["..."] * (len(worst) > LATE_PARTS_NAMED)
    return [("late orders", f"{len(worst):,} of {orders:,}" + (": " + ", ".join(named) if worst else ""))] * bool(
        orders
    )


def heading(instance: Instance) -> str:
    sizes = f"{counted(len(instance.copies), 'part')}, {counted(len(instance.machines), 'machine')}"
    return printable(f"{instance.name}: {sizes}")


def _status(schedule: Schedule, objective: Objective, unit: str, any_gap: bool) -> str:
    value, bound = schedule.value(objective), schedule.lower_bound
    if schedule.status == "optimal":
        what = "cost and late fees" if objective == "cost" else objective
        return f"optimal: no schedule has less {what}" + " on paper" * (schedule.expected_tardiness is not None)
    if objective == "cost" and bound:
        return f"feasible; no schedule has cost and late fees under {money(bound)} (gap {1 - bound / value:.1%})"
    if bound is None or value == 0:
        return "feasible"
    if not any_gap and bound < (1 - TELLING_GAP) * value:
        command = "nestsched exact" + f" --packing {schedule.packing}" * (schedule.packing != "2d")
        return f"feasible; to learn how far from the best, run `{command}` with --initial and this schedule"
    return f"feasible; no schedule has a {objective} under {amount(bound)} {unit} (gap {1 - bound / value:.1%})"


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> str:
    """Aligned columns; those listed in `left` hold words, the others numbers."""
    table = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column in left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in table
    )


def _cell(value: object) -> str:
    return "" if value is None else f"{value:z.4f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(value)


def sheet_text(sheet: Sheet) -> str:
    left = [column for column in range(len(sheet.header)) if any(isinstance(row[column], str) for row in sheet.rows)]
    return text_table(sheet.header, [list(map(_cell, row)) for row in sheet.rows], left)


def sheet_markdown(sheet: Sheet) -> str:
    def escaped(value: object) -> str:
        return re.sub(r"[\\|<>`*\[\]&]|\b_|_\b", r"\\\g<0>", printable(_cell(value)))

    lines = [map(escaped, sheet.header), ["---"] * len(sheet.header), *(map(escaped, row) for row in sheet.rows)]
    return f"## {escaped(sheet.name)}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)
