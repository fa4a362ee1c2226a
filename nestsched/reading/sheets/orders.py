"""From an order list to parts."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

from nestsched.model import limits
from nestsched.model.errors import InputError, counted, located, quoted
from nestsched.model.footprints import takes
from nestsched.model.instance import misfit
from nestsched.model.ledger import Identity, Listed
from nestsched.model.parts import Orientation, Part
from nestsched.model.questions import Question, QuestionError
from nestsched.model.units import LENGTHS
from nestsched.reading.sheets.headers import BOX
from nestsched.reading.sheets.lines import COUNTS, Line, OrderLines, order_lines
from nestsched.reading.sheets.machines import Fleet, split_names, tidy
from nestsched.reading.sheets.materials import Spellings
from nestsched.reading.sheets.mesh_paths import MeshSource
from nestsched.reading.sheets.meshed import LineMeshes, Meshed, Progress, is_mesh
from nestsched.reading.sheets.money import currency_in
from nestsched.reading.sheets.order_doubts import ask_about_unused
from nestsched.reading.sheets.parsing import Named
from nestsched.reading.sheets.tables import BAD, Row, Table, needs_time_zero, rows_named

YEAR = 365 * 24.0
_TAKEN_AS_THEY_ARE = ("due", "release", "rotatable", "customer")


@dataclass(frozen=True)
class Orders:
    """`listed` has all lines, the open ones first. `files` has their meshes by digest."""

    listed: list[Listed]
    facts: list[str]
    may_mix: list[str]
    stand_alike: list[str]
    files: dict[str, Path]

    @property
    def parts(self) -> list[Part]:
        return [own.part for own in self.listed if own.part]


def read_orders(
    table: Table, unit: str, shop: Fleet, spelt: Spellings, source: MeshSource, progress: Progress, *, is_first: bool
) -> Orders:
    """Its columns must be settled. Lengths become `unit`. Faults go to the table. No part is held against no machines.

    After the first list, one may have nothing left to make, and a line may wait for a machine that is out of service.
    """
    table.leave_out_marked_rows()
    found = order_lines(table)
    with located(table.place):
        limits.require_at_most(
            sum(n for line in found.lines if (n := line.copies) is not BAD), limits.MAX_PARTS, "parts"
        )
    ask_about_unused(table, found.lines, shop)
    _settle_old_dates(table, found.lines)
    meshes = LineMeshes(table, source, progress).of(found.lines)
    lines, weights, listed = [line for line, _ in meshes], _weights(table, found.lines), list[Listed]()
    counts_deliveries = bool(table.positions.keys() & set(COUNTS[2:])) or set(COUNTS[:2]) <= table.positions.keys()
    may_wait, names = not is_first and bool(shop.absences), _ids(table, lines)
    likely = next(iter(shop.machines), None)
    for (line, meshed), name in zip(meshes, names, strict=True):
        if not _is_sound(table, line, meshed):
            continue
        number = line.rows[0].number
        try:
            given = _fields(table, line, name, weights, shop, spelt, may_wait)
            part = (
                meshed.part(name, line.own, unit, shop.machines, given)
                if meshed
                else _typed(table, name, line, unit, given)
            )
        except QuestionError:
            raise
        except InputError as error:
            table.fault(number, None, str(error))
            continue
        # A mesh whose unit is in question may fit once that is answered.
        if likely and not (may_wait or table.interview.open or takes(likely, part)):
            if taker := next((machine for machine in shop.machines if takes(machine, part)), None):
                likely = taker
            else:
                cause = misfit(part, shop.machines, unit)
                table.fault(number, "part", f"part {quoted(part.id)} {cause}{shop.absences}")
        delivered = line.delivered if counts_deliveries else None
        listed.append(Listed(Identity.of(part), part.due, "open", part.quantity, delivered, part, number))
    if is_first and not found.lines and not table.faults:
        reasons = " or ".join(reason for reason, rows in found.left_out.items() if rows)
        table.faults.append(f"{table.place}: there are no parts" + f", only lines {reasons}" * bool(reasons))
    facts = _facts(table, found, listed) + spelt.facts()
    listed += [
        _unplanned(line, spelt, counts_deliveries)
        for line in (*found.others, *(line for line in found.lines if line.state != "open"))
    ]
    may_mix, stand_alike = (
        [name for line, name in zip(lines, names, strict=True) if line.own.get("one orientation") is said]
        for said in (False, True)
    )
    return Orders(
        listed, facts, may_mix, stand_alike, {own.analysis.digest: own.path for _, own in meshes if own and own.path}
    )


def _fields(
    table: Table, line: Line, name: str, weights: Mapping[Any, float], shop: Fleet, spelt: Spellings, may_wait: bool
) -> dict[str, Any]:
    """Those of its part, but for the shape."""
    own = line.own
    given = {cell: own[cell] for cell in _TAKEN_AS_THEY_ARE if cell in own}
    given |= {"order": line.order, "quantity": line.copies, "name": None if name == line.name else line.name}
    given["weight"] = weights.get(own.get("priority"), own.get("weight", 1.0))
    if "position" in own or "call off" in own:
        given["position"] = line.position
    if "price" in own:
        named = currency_in(own.get("currency", "")) or own.get("currency")
        worth = table.currencies.worth(named, table.where(line.rows[0].number, "currency"))
        given["price"] = tidy(own["price"] * worth / line.pieces)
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
    if "machines" in own:
        given["machines"] = _allowed(own["machines"], shop, may_wait)
    return given


def _unplanned(line: Line, spelt: Spellings, counts_deliveries: bool) -> Listed:
    identity, due, is_sound = line.identity, line.own.get("due"), line.copies is not BAD
    return Listed(
        identity._replace(material=spelt(identity.material)) if identity.material else identity,
        due if isinstance(due, float) else None,
        line.state,
        max(0, line.copies) if is_sound else 0,
        line.delivered if is_sound and counts_deliveries else None,
        None,
        line.rows[0].number,
    )


def _settle_old_dates(table: Table, lines: Sequence[Line]) -> None:
    if old := [line for line in lines if isinstance(due := line.own.get("due"), float) and due < -YEAR]:
        rows = [line.rows[0].number for line in old]
        doubt = f"a due date is over a year past ({rows_named(rows)}). If its year is wrong, mend it. Otherwise:"
        choices = {"late": "such a line is that late, and goes before all else", "none": "it has no due date"}
        if table.ask("old_dates", doubt, choices, row=rows[0], column="due") == "none":
            for line in old:
                del line.own["due"]


def _is_sound(table: Table, line: Line, meshed: Meshed | None) -> bool:
    if is_mesh(line):
        return table.take(line.rows[0]) and _takes_sound_cells(table, line) and meshed is not None
    needed = BOX if line.shapes[0] is line.rows[0] else ()
    sound = all([table.take(row, needed) for row in line.rows])  # noqa: C419 (each row is reported)
    if "volume" not in line.own and (sound or "file" not in table.positions):
        table.take(Row(line.rows[0].number, (), {}, []), ("volume",))
    return sound and _takes_sound_cells(table, line) and "volume" in line.own


def _takes_sound_cells(table: Table, line: Line) -> bool:
    """The row that it takes them from may be left out itself, and so not be reported otherwise."""
    has_shape = line.shapes[0] is line.rows[0] or is_mesh(line) or all(map(_has_box, line.shapes))
    if has_shape and BAD not in line.own.values() and line.order is not BAD:
        return True
    causes = [table.take(row) for row in line.sources] + [
        table.take(row, BOX) for row in line.shapes if not is_mesh(line)
    ]
    if all(causes):
        table.fault(line.rows[0].number, None, "it takes cells from an earlier row that cannot be read")
    return False


def _has_box(row: Row) -> bool:
    return all(row.values.get(side, BAD) is not BAD for side in BOX) and row.values.get("support") is not BAD


def _typed(table: Table, name: str, line: Line, unit: str, given: dict[str, Any]) -> Part:
    size, orientations = LENGTHS[unit], []
    for number, row in enumerate(line.shapes, 1):
        length, width, height = [tidy(row.values[side] / size) for side in BOX]
        support = tidy(row.values.get("support", 0.0) / size**3)
        orientations.append(Orientation(row.values.get("orientation", str(number)), length, width, height, support))
    return Part(name, tidy((line.own["volume"] or _missing_volume(table, line)) / size**3), orientations, **given)


def _missing_volume(table: Table, line: Line) -> float:
    """An order system writes 0 for what it does not know."""
    doubt = f"the volume of {quoted(line.name)} is 0, so its builds would be planned too short. What is it, in cm3?"
    place = table.where(line.rows[0].number, "volume")
    answer = table.interview.ask_number(
        Question(f"volume.{line.name}", doubt, {"0": "it takes no time"}, "12.5", place)
    )
    return 1000 * answer if isinstance(answer, float) else 0.0


def _allowed(text: str, fleet: Fleet, may_wait: bool) -> list[str] | None:
    names = [text] if text.casefold() in fleet.by_name else split_names(text)
    if not names or not fleet.machines:
        return names
    if unknown := [name for name in names if name.casefold() not in fleet.by_name]:
        raise InputError(f"there is no machine {quoted(unknown[0])}")
    if not (ids := [own for name in names for own in fleet.by_name[name.casefold()]]):
        if may_wait:
            return names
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
    if len(numbers) > 1 and table.told.priority is None and any("due" in line.own for line in lines):
        choices = {"weight": f"the highest, {max(numbers):g}", "rank": f"the lowest, {min(numbers):g}"}
        table.ask("priority", "which priority is the most urgent?", choices, column="priority")
    return {priority: float(priority) or min(given - {0.0}, default=2.0) / 2 for priority in given}


def _facts(table: Table, found: OrderLines, listed: Sequence[Listed]) -> list[str]:
    parts = [own.part for own in listed if own.part]
    delivered, meshes = sum(own.delivered or 0 for own in listed), sum(part.mesh is not None for part in parts)
    orders = len({part.order for part in parts} - {None})
    sizes = f"{counted(len(parts), 'line')}, {counted(sum(part.quantity for part in parts), 'copy', 'copies')}"
    sizes += f", {counted(orders, 'order')}" * bool(orders) + f", {meshes:,} from meshes" * bool(meshes)
    gone = [
        f"{counted(len(rows), 'line')} {reason} ({rows_named(rows)})" for reason, rows in found.left_out.items() if rows
    ]
    gone += [f"{delivered:,} {'copy that is' if delivered == 1 else 'copies that are'} made or delivered"] * bool(
        delivered
    )
    lacking = [sum(part.due is None for part in parts), sum(part.material is None for part in parts)]
    return [
        f"{table.place}: {sizes}",
        f"  columns: {table.meanings()}",
        *[f"  left out: {'; '.join(gone)}"] * bool(gone),
        "  lines without a due date: {:,}, a material: {:,}, a volume: {:,}".format(
            *lacking, sum(p.volume == 0 for p in parts)
        ),
    ]
