"""From an order list to parts."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

from nestsched.model import limits
from nestsched.model.errors import InputError, counted, located, quoted
from nestsched.model.instance import Orientation, Part, misfit
from nestsched.reading.sheets import dates, headers
from nestsched.reading.sheets.columns import LENGTHS, key_of, split_header
from nestsched.reading.sheets.headers import BOX
from nestsched.reading.sheets.lines import Line, OrderLines, order_lines
from nestsched.reading.sheets.machines import Fleet, split_names, tidy
from nestsched.reading.sheets.materials import Spellings
from nestsched.reading.sheets.meshed import Meshed, Progress, meshes_of
from nestsched.reading.sheets.parsing import Named
from nestsched.reading.sheets.placeholders import placeholder
from nestsched.reading.sheets.tables import BAD, Row, Table, letters, needs_time_zero, rows_named

YEAR = 365 * 24.0
_TAKEN_AS_THEY_ARE = ("due", "release", "rotatable", "customer")


@dataclass(frozen=True)
class Orders:
    parts: list[Part]
    facts: list[str]
    delivered: dict[str, int]
    held: set[tuple[str, str | None]]  # by part name and order
    may_mix: list[str]


def read_orders(table: Table, unit: str, shop: Fleet, spelt: Spellings, folder: Path, progress: Progress) -> Orders:
    """Lengths become `unit`. Faults go to the table. With no machines, nothing is held against them."""
    fleet = shop.machines
    _settle_amount(table)
    _ask_about_unused(table)
    found = order_lines(table)
    with located(table.place):
        limits.require_at_most(len(found.lines), limits.MAX_PARTS, "parts")
    weights, parts, delivered, may_mix = _weights(table, found.lines), [], {}, list[str]()
    meshes = meshes_of(table, [line for line in found.lines if _is_mesh(line)], folder, progress)
    for line, name in zip(found.lines, _ids(table, found.lines), strict=True):
        if not _is_sound(table, line, meshes):
            continue
        own, number = line.own, line.rows[0].number
        given = {cell: own[cell] for cell in _TAKEN_AS_THEY_ARE if cell in own}
        given |= {"order": line.order, "quantity": line.copies, "name": None if name == line.name else line.name}
        given |= {"weight": weights.get(own.get("priority"), own.get("weight", 1.0))}
        if own.get("angles"):
            given["angles"] = own["angles"]
        if "material" in own:
            given["material"] = spelt(own["material"])
        if "finishing time" in own:
            given["finishing_time"] = tidy(own["finishing time"])
        if own.get("finishing days"):
            if table.told.now is None:
                raise needs_time_zero(table.place)
            given["finishing_days"] = own["finishing days"]
        if own.get("one orientation", table.told.one_orientation):
            given["one_orientation"] = True
        may_mix += [name] * (own.get("one orientation") is False)
        try:
            if "machines" in own:
                given["machines"] = _allowed(own["machines"], shop)
            part = (
                meshes[number].part(name, own, unit, fleet, given)
                if _is_mesh(line)
                else _typed(name, line, unit, given)
            )
        except InputError as error:
            table.fault(number, None, str(error))
            continue
        if fleet and not any(machine.takes(part) for machine in fleet):
            table.fault(number, "part", f"part {quoted(part.id)} {misfit(part, fleet, unit)}{shop.absences}")
        parts.append(part)
        if "delivered quantity" in table.positions:
            delivered[name] = own.get("delivered quantity", 0)
    if not found.lines and not table.faults:
        reasons = " or ".join(reason for reason, rows in found.left_out.items() if rows)
        table.faults.append(f"{table.place}: there are no parts" + f", only lines {reasons}" * bool(reasons))
    if void := [part.id for part in parts if part.volume == 0]:
        table.warn(
            f"the volume is 0 for {len(void):,} of the parts, like {quoted(void[0])}, so builds are planned too short"
        )
    if old := [
        line.rows[0].number for line in found.lines if isinstance(due := line.own.get("due"), float) and due < -YEAR
    ]:
        table.warn(f"{rows_named(old)}: due over a year ago, so it goes before all else; is the year right?")
    return Orders(
        parts,
        _facts(table, found, parts, sum(delivered.values()), len(meshes)) + spelt.facts(),
        delivered,
        {(line.name, line.order) for line in found.held},
        may_mix,
    )


def _is_mesh(line: Line) -> bool:
    """A line with a box of its own is typed, whatever file it names."""
    return "file" in line.own and not any(side in row.values for row in line.shapes for side in BOX)


def _is_sound(table: Table, line: Line, meshes: Mapping[int, Meshed]) -> bool:
    if _is_mesh(line):
        return table.take(line.rows[0]) and _takes_sound_cells(table, line) and line.rows[0].number in meshes
    needed = BOX if line.shapes[0] is line.rows[0] else ()
    sound = all([table.take(row, needed) for row in line.rows])  # noqa: C419 (each row is reported)
    if "volume" not in line.own and (sound or "file" not in table.positions):
        table.take(Row(line.rows[0].number, (), {}, []), ("volume",))
    return sound and _takes_sound_cells(table, line) and "volume" in line.own


def _takes_sound_cells(table: Table, line: Line) -> bool:
    """The row that it takes them from may be left out itself, and so not be reported otherwise."""
    has_shape = line.shapes[0] is line.rows[0] or _is_mesh(line) or all(map(_has_box, line.shapes))
    if has_shape and BAD not in line.own.values() and line.order is not BAD:
        return True
    causes = [table.take(row) for row in line.sources] + [
        table.take(row, BOX) for row in line.shapes if not _is_mesh(line)
    ]
    if all(causes):
        table.fault(line.rows[0].number, None, "it takes cells from an earlier row that cannot be read")
    return False


def _has_box(row: Row) -> bool:
    return all(row.values.get(side, BAD) is not BAD for side in BOX) and row.values.get("support") is not BAD


def _typed(name: str, line: Line, unit: str, given: dict[str, Any]) -> Part:
    size, orientations = LENGTHS[unit], []
    for number, row in enumerate(line.shapes, 1):
        length, width, height = (tidy(row.values[side] / size) for side in BOX)
        support = tidy(row.values.get("support", 0.0) / size**3)
        orientations.append(Orientation(row.values.get("orientation", str(number)), length, width, height, support))
    return Part(name, tidy(line.own["volume"] / size**3), orientations, **given)


def _allowed(text: str, fleet: Fleet) -> list[str] | None:
    names = [text] if text.casefold() in fleet.by_name else split_names(text)
    if not names or not fleet.machines:
        return names
    if unknown := [name for name in names if name.casefold() not in fleet.by_name]:
        raise InputError(f"there is no machine {quoted(unknown[0])}")
    if not (ids := [own for name in names for own in fleet.by_name[name.casefold()]]):
        raise InputError(f"it may be built only on {quoted(text)}, which is out of service")
    return ids


def _ids(table: Table, lines: Sequence[Line]) -> list[str]:
    """A line goes by its part's name. Lines that share one add their order, then their date, then a count."""

    def dated(line: Line) -> str | None:
        due, clock = line.own.get("due"), table.told.clock
        if not isinstance(due, float) or not abs(due) < 1e6:
            return None
        return f"{clock.date_of(due) - timedelta(seconds=1):%Y-%m-%d}" if clock else f"due {due:g}"

    ids, marks = [line.name for line in lines], [[] for _ in lines]  # type: ignore[var-annotated]
    for mark in (lambda line: line.order, dated):
        counts = Counter(ids)
        for at, line in enumerate(lines):
            if counts[ids[at]] > 1 and isinstance(own := mark(line), str):
                marks[at].append(own)
                ids[at] = f"{line.name[:300]} ({', '.join(marks[at])[:150]})"
    seen: Counter[str] = Counter()
    for at, name in enumerate(ids):
        seen[name] += 1
        ids[at] = name if seen[name] == 1 else f"{name[:480]} [{seen[name]}]"
    return ids


def _weights(table: Table, lines: Sequence[Line]) -> dict[Any, float]:
    """By priority. None is 0, because the least urgent order should still be on time."""
    given = {priority for line in lines if isinstance(priority := line.own.get("priority"), float)}
    numbers = {priority for priority in given if not isinstance(priority, Named)}
    if table.told.priority == "rank":
        return {priority: max(numbers) + 1 - priority if priority in numbers else float(priority) for priority in given}
    if len(numbers) > 1 and table.told.priority is None:
        table.warn("a higher priority was taken to matter more; if 1 is the most urgent, say --priority rank")
    return {priority: float(priority) or min(given - {0.0}, default=2.0) / 2 for priority in given}


def _settle_amount(table: Table) -> None:
    position = table.positions.get("quantity")
    if position is None or "quantity" in table.told.columns or split_header(table.headers[position])[0] != "amount":
        return
    others = [header for at, header in enumerate(table.headers) if at != position]
    if headers.is_money(others, list(itertools.islice(table.filled(position), 200))):
        table.drop("quantity")
        if "open quantity" not in table.positions and not any(headers.looks_like("quantity", own) for own in others):
            _ask(table, position, "quantity", "may be money or")


def _ask_about_unused(table: Table) -> None:
    if not table.positions.keys() & {"quantity", "open quantity"}:
        _ask_about(table, "quantity", [at for at in table.unused_positions if _may_count(table, at)])
    if "due" not in table.positions:
        _ask_about(table, "due", [at for at in table.unused_positions if _may_be_due(table, at)])


def _ask_about(table: Table, name: str, positions: list[int]) -> None:
    if positions and name not in table.told.columns:
        _ask(table, positions[0], name, "looks like")


def _ask(table: Table, position: int, name: str, doubt: str) -> None:
    header, what = table.headers[position], "a quantity" if name == "quantity" else "a due date"
    advice = f'say --column "{name}={header}", or --column {name}= to plan without one'
    table.fault(table.header_row, None, f"column {letters(position)} ({quoted(header)}) {doubt} {what}; {advice}")


def _may_count(table: Table, position: int) -> bool:
    return headers.looks_like("quantity", table.headers[position]) and any(table.filled(position))


def _may_be_due(table: Table, position: int) -> bool:
    header, sample = table.headers[position], list(itertools.islice(table.filled(position), 5))
    if not sample or not key_of(header) or headers.looks_like("due", header):
        return bool(sample and key_of(header))
    try:
        for cell in [cell for cell in sample if not placeholder(cell)] or ["none"]:
            dates.parse_date("none" if str(cell).isdigit() else cell, table.habits)
    except InputError as error:
        if "--date-order" not in str(error):
            return False
    return headers.may_be_due(header)


def _facts(table: Table, found: OrderLines, parts: Sequence[Part], delivered: int, meshes: int) -> list[str]:
    orders = len({part.order for part in parts} - {None})
    sizes = f"{counted(len(parts), 'line')}, {counted(sum(part.quantity for part in parts), 'copy', 'copies')}"
    sizes += f", {counted(orders, 'order')}" * bool(orders) + f", {meshes:,} from meshes" * bool(meshes)
    gone = [
        f"{counted(len(rows), 'line')} {reason} ({rows_named(rows)})" for reason, rows in found.left_out.items() if rows
    ]
    gone += [f"{delivered:,} {'copy that is' if delivered == 1 else 'copies that are'} delivered"] * bool(delivered)
    lacking = [sum(part.due is None for part in parts), sum(part.material is None for part in parts)]
    return [
        f"{table.place}: {sizes}",
        f"  columns: {table.meanings()}",
        *[f"  left out: {'; '.join(gone)}"] * bool(gone),
        "  lines without a due date: {:,}, a material: {:,}, a volume: {:,}".format(
            *lacking, sum(p.volume == 0 for p in parts)
        ),
    ]
