"""What an order list's unused columns may be."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

from nestsched.reading.sheets import headers
from nestsched.reading.sheets.cells import text_of
from nestsched.reading.sheets.columns import key_of, split_header
from nestsched.reading.sheets.lines import STATUSES, Line
from nestsched.reading.sheets.machines import Fleet, split_names
from nestsched.reading.sheets.mesh_paths import MESH_SUFFIXES
from nestsched.reading.sheets.parsing import PIECES, PRIORITIES
from nestsched.reading.sheets.statuses import line_state, may_be_status
from nestsched.reading.sheets.tables import Table
from nestsched.reading.sheets.unused_columns import Roles, Unused, join_time_of_day, unused_columns, use_as_answered

ROLES: Roles = {
    "quantity": ("quantity", "the copies that are ordered"),
    "open": ("open quantity", "the copies that are still to be made"),
    "made": ("made quantity", "copies that are made or delivered already"),
    "stock": ("from stock", "copies that come from stock"),
    "factor": ("pieces per unit", "the copies in each unit of the quantity"),
    "level": ("level", "a level in a bill of materials: the quantity is for each one of the level above"),
    "unit": ("sales unit", "the unit in which the quantity is counted"),
    "due": ("due", "the due date, where it is filled in"),
    "time": ("due", "the time of day at which the line is due"),
    "release": ("release", "the date before which the line must not be started"),
    "status": ("second status", "a status: closed and held lines are left out"),
    "priority": ("priority", "the priority"),
    "machines": ("machines", "the machines that may build it"),
    "mirror": ("mirrored", "yes if the part is the mirror image of its file"),
    "scale": ("scale", "the factor by which the file is scaled"),
}
_PACKS = ("dozen", "doz", "pair", "paar", "set", "satz", "kit", "pack", "box")


def settle_columns(table: Table) -> None:
    """Before the rows are read: by the answers, and by what the cells make clear."""
    use_as_answered(table, ROLES)
    if "due" in table.positions:
        join_time_of_day(table, "due")
    if not table.positions.keys() & {"file", "size", "length"} and "file" not in table.told.columns:
        for unused in table.unused_positions:
            names = [text_of(cell).strip('"').lower() for cell in table.filled(unused)]
            if names and all(name.endswith(MESH_SUFFIXES) for name in names) and "file" not in table.positions:
                table.use("file", unused)
    if "file" not in table.positions:
        for name in table.positions.keys() & {"mirrored", "scale"}:
            table.drop(name)
    at = table.positions.get("quantity")
    if at is not None and "quantity" not in table.told.columns and split_header(table.headers[at])[0] == "amount":
        others = [header for other, header in enumerate(table.headers) if other != at]
        if headers.is_money(others, list(itertools.islice(table.filled(at), 200))):
            table.drop("quantity")
    table.ask_for_missing()


def ask_about_unused(table: Table, lines: Sequence[Line], fleet: Fleet) -> None:
    columns, told = list(unused_columns(table, [line.rows[0] for line in lines])), table.told.columns
    materials = [name for machine in fleet.machines for name in machine.materials or ()]
    lacking = {
        "quantity": ("the lines have no quantity", _may_count),
        "due": ("the lines have no due date", _may_be_due),
        "material": ("the lines have no material", lambda own: _may_be_material(own, materials)),
    }
    for name, (doubt, may_be) in lacking.items():
        is_there = name in table.positions or (name == "quantity" and "open quantity" in table.positions)
        if not is_there and name not in told and (candidates := list(filter(may_be, columns))):
            table.ask_for_column(name, doubt, [own.position for own in candidates])
    # Who has named a column has seen its rivals.
    if table.positions.keys() & {"quantity", "open quantity"} and not told.keys() & {"quantity", "open quantity"}:
        _ask_about_counts(columns, lines)
    if "due" in table.positions and "due" not in told:
        _ask_about_dates(columns, lines)
    for column in columns:
        _ask_about_words(column, lines, fleet)
        _ask_about_shapes(column, lines)


def _may_count(column: Unused) -> bool:
    if column.name == "amount" or headers.looks_like("quantity", column.header):
        return True
    counts = None if headers.is_beside_the_point(column.header) else column.read_as("quantity")
    if not counts or None in counts or not 1 < max(counts) <= 10_000:
        return False
    # Numbers that rise by even steps are those of the rows.
    return (
        len(counts) < 3
        or len({b - a for a, b in itertools.pairwise(counts)} - {0}) != 1
        or len({*counts}) < len(counts)
    )


def _may_be_due(column: Unused) -> bool:
    return headers.looks_like("due", column.header) or (headers.may_be_due(column.header) and column.holds_dates())


def _may_be_material(column: Unused, known: Sequence[str]) -> bool:
    return column.names_materials(known) and (len(column.distinct) > 1 or bool(known))


def _ask_about_counts(columns: Sequence[Unused], lines: Sequence[Line]) -> None:
    for column in (column for column in columns if not headers.is_beside_the_point(column.header)):
        counts = column.read_as("delivered quantity") or ()
        rows = [
            (count, line.copies, line.copies + line.delivered)
            for count, line in zip(counts, lines, strict=False)
            if count is not None and isinstance(line.copies, int)
        ]
        # It only repeats what the list says.
        if any(all(row[0] == own(*row[1:]) for row in rows) for own in (min, max, lambda left, all_: all_ - left)):
            continue
        numbers = [count for count, _, _ in rows]
        if len(numbers) > 2 and len({*numbers}) == 1 and not headers.looks_like("quantity", column.header):
            continue
        is_part = any(numbers) and all(count <= ordered for count, _, ordered in rows)
        is_multiple = {count == ordered for count, _, ordered in rows if ordered > 1} == {True, False}
        is_multiple &= all(count % ordered == 0 for count, _, ordered in rows)
        is_level = numbers[0] <= 1 < len({*numbers}) and all(b <= a + 1 for a, b in itertools.pairwise(numbers))
        is_level &= len(numbers) == len(lines) and (is_part or any(own in column.name for own in ("level", "stufe")))
        if is_part or is_multiple or is_level or (any(numbers) and headers.looks_like("quantity", column.header)):
            answers = ["level"] * is_level + ["made", "stock"] * is_part + ["open", "quantity", "factor"]
            column.ask("it holds counts that differ from the quantity", ROLES, *answers)


def _ask_about_dates(columns: Sequence[Unused], lines: Sequence[Line]) -> None:
    others = {column.position for column in columns if column.holds_dates()}
    for column in columns:
        table, is_named = column.table, headers.looks_like("due", column.header)
        if column.position in others and headers.may_be_due(column.header):
            pairs = zip(column.read_as("due") or (), lines, strict=False)
            differing = [time for time, line in pairs if isinstance(time, float) and time != line.own.get("due")]
            # What lies in the past has happened, and is no promise.
            if differing and (is_named or max(differing) > 24):
                column.ask("it holds dates that differ from the due dates", ROLES, "due", "release")
        elif column.holds_times_of_day() and column.position - 1 not in others and not column.unit:
            is_beside = abs(column.position - table.positions["due"]) == 1
            if (is_beside or is_named or not others) and headers.may_be_due(column.header):
                column.ask("it holds times of day", ROLES, "time")


def _ask_about_words(column: Unused, lines: Sequence[Line], fleet: Fleet) -> None:
    words, used = column.words(), column.table.positions
    keys = {key_of(word) for word in words}
    if not words or any(key.isdigit() for key in keys):
        return
    states = [line_state(word) for word in words]
    if {*states} - {None, "open"} and 2 * states.count(None) <= len(states):
        if not headers.is_beside_the_point(column.header) and "second status" not in used:
            column.ask("it says of some lines that they are closed or on hold", ROLES, "status")
    elif None in states and used.keys().isdisjoint(STATUSES) and may_be_status(column.name, words):
        if not headers.is_beside_the_point(column.header):
            column.ask("it may hold statuses", ROLES, "status")
    elif "machines" not in used and len(fleet.machines) > 1 and all(_names_machines(word, fleet) for word in words):
        column.ask("it names machines", ROLES, "machines")
    elif keys & {*_PACKS} and keys & {*PIECES} and "sales unit" not in used:
        column.ask("it holds units like dozens or sets", ROLES, "unit")
    elif len(keys) > 1 and keys <= {*" ".join(PRIORITIES).split()} and not used.keys() & {"priority", "weight"}:
        column.ask("it holds words like 'high' and 'low'", ROLES, "priority")


def _names_machines(text: str, fleet: Fleet) -> bool:
    return all(name.casefold() in fleet.by_name for name in split_names(text) or ["?"])


def _ask_about_shapes(column: Unused, lines: Sequence[Line]) -> None:
    """Parts with different names have one file, and this column tells them apart."""
    if "file" not in column.table.positions or len(column.distinct) > 20 or headers.is_beside_the_point(column.header):
        return
    by_file = defaultdict(dict)  # type: ignore[var-annotated]
    for line, cell in zip(lines, column.cells, strict=True):
        by_file[line.own.get("file")][line.name] = text_of(cell)
    if any(file and len({*cells.values()}) > 1 for file, cells in by_file.items()):
        doubt, scales = "it differs between parts that have the same file", column.read_as("scale")
        if column.read_as("mirrored") and "mirrored" not in column.table.positions:
            column.ask(doubt, ROLES, "mirror")
        elif scales and {1.0, None} & {*scales} and any(own and own % 1 for own in scales):
            column.ask(doubt, ROLES, "scale")
