"""From the rows of an order list to its order lines: what counts, what belongs together, and what is left out."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from nestsched.model.advice import advice
from nestsched.model.errors import quoted, some_of
from nestsched.model.ledger import Identity, State
from nestsched.model.questions import Question
from nestsched.reading.sheets.cells import text_of
from nestsched.reading.sheets.columns import key_of
from nestsched.reading.sheets.headers import BOX
from nestsched.reading.sheets.parsing import PIECES
from nestsched.reading.sheets.statuses import line_state
from nestsched.reading.sheets.tables import BAD, Row, Table, rows_named

COUNTS = ("quantity", "open quantity", "delivered quantity", "made quantity", "from stock")
_LESSENING = COUNTS[1:]
STATUSES = ("status", "second status")
# What belongs to a line, not to one of its orientations.
OWN = (
    *COUNTS,
    "material",
    "due",
    "release",
    "weight",
    "priority",
    "price",
    "currency",
    "rotatable",
    "angles",
    "volume",
    "machines",
    "finishing time",
    "finishing days",
    "one orientation",
    "customer",
    "file",
    "as saved",
    "mirrored",
    "scale",
    "position",
    "call off",
    "sales unit",
    "pieces per unit",
    "level",
    *STATUSES,
    "closed",
    "on hold",
)
# A row without an order number takes these from its order. It takes the others too if no such row ever has its own.
FROM_ORDER, MAYBE_FROM_ORDER = (
    ("customer", "due", "release", "weight", "priority"),
    (*STATUSES, "closed", "on hold", "material"),
)
CLOSED, HELD, RETURNED = "closed or cancelled", "on hold or not yet ordered", "returned or credited"
_LEFT_OUT: dict[State, str] = {"cancelled": CLOSED, "closed": CLOSED, "held": HELD}
_TOTAL = r"(?:(?:grand|sub)[- ]?)?totals?|sum"
_TOTAL += r"|(?:gesamt|zwischen|end)?summe|gesamt|(?:gesamt|teil)?ergebnis|insgesamt|übertrag"
_ONLY_TOTAL, _HAS_TOTAL = (
    re.compile(rf"\W*(?:{_TOTAL})\W*|\*+", re.IGNORECASE),
    re.compile(rf"\b(?:{_TOTAL})\b", re.IGNORECASE),
)
_PIECES_IN = {"dozen": 12, "doz": 12, "dz": 12, "dutzend": 12, "pair": 2, "pairs": 2, "pr": 2, "paar": 2, "paa": 2}


@dataclass(slots=True)
class Line:
    """A part on one order, with a row for each of its orientations."""

    name: str
    order: str | None
    own: dict[str, Any]
    rows: list[Row]
    shapes: list[Row]  # its own rows, or those of an earlier line of the same part
    sources: list[Row] = field(default_factory=list)  # earlier rows whose cells it takes
    state: State = "open"
    pieces: float = 1  # for each unit of its counts
    item: int | None = None  # of a mesh file that holds several parts

    @property
    def copies(self) -> Any:
        """Those still to be made."""
        if self.pieces == 1 and self.own.keys().isdisjoint(_LESSENING):
            return self.own.get("quantity", 1)
        ordered, still_open, delivered, made, stock = counts = [self.own.get(name) for name in COUNTS]
        if BAD in counts:
            return BAD
        if ordered is not None and ordered < 0:
            return ordered
        unmade = max(0, (1 if ordered is None else ordered) - max(delivered or 0, made or 0) - (stock or 0))
        if still_open is not None and ordered is None:
            unmade = still_open
        elif still_open is not None:
            unmade = max(0, min(still_open, unmade) if made or stock else still_open)
        return round(unmade * self.pieces)

    @property
    def delivered(self) -> int:
        """Those that the list no longer asks for. The cells must be sound."""
        if (ordered := self.own.get("quantity")) is not None:
            return max(0, round(ordered * self.pieces) - self.copies)
        return round(max(self.own.get("delivered quantity", 0), self.own.get("made quantity", 0)) * self.pieces)

    @property
    def position(self) -> str | None:
        position, call_off = self._text("position"), self._text("call off")
        return f"{position}/{call_off}" if position and call_off else position or call_off

    @property
    def identity(self) -> Identity:
        """With the material as it is spelt in the list."""
        order = self.order if isinstance(self.order, str) else None
        return Identity(order, self.position, self._text("customer"), self.name, self._text("material"))

    def _text(self, name: str) -> str | None:
        return text if isinstance(text := self.own.get(name), str) else None


@dataclass
class OrderLines:
    """`lines` are to be planned, and `others` are not. `left_out` has row numbers by reason."""

    lines: list[Line] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    others: list[Line] = field(default_factory=list)


def order_lines(table: Table) -> OrderLines:
    found, rows = OrderLines(), list(table.rows())
    for row in rows:
        if "part" not in row.values and isinstance(file := row.values.get("file"), str):
            row.values["part"] = re.split(r"[\\/]", file)[-1].rpartition(".")[0] or file
    rows = _without_totals(table, rows, found.left_out["with totals"])
    _drop_running_numbers(rows)
    by_name: dict[str, list[Line]] = defaultdict(list)
    open_lines: dict[tuple[str, str | None], list[Line]] = defaultdict(list)
    lines, head = list[Line](), None
    inherited = _inherited(rows) if "order" in table.positions else ()
    own_cells = [cell for cell in OWN if cell in table.positions]
    for row in rows:
        values = row.values
        head = row if "order" in values else head
        if not isinstance(name := values.get("part"), str):
            # A row with no more than an order's own cells is its heading.
            if (
                values.keys() - {"order", *FROM_ORDER, *STATUSES, "closed", "on hold"}
                or "order" not in values
                or row.faults
            ):
                table.take(row, ("part",))
            continue
        own = {cell: values[cell] for cell in own_cells if cell in values}
        order = head.values["order"] if head else None
        rivals = open_lines[name, order][-8:] or (by_name[name][-1:] if not own else [])
        if rivals and (
            joined := next(
                (own_line for own_line in reversed(rivals) if _is_another_orientation(own_line, row, own, order)), None
            )
        ):
            _join(joined, row, own)
            continue
        if head and head is not row:
            own = {cell: head.values[cell] for cell in inherited if cell in head.values} | own
        line = Line(name, order, own, [row], [row])
        line.sources += [head] if head and head is not row else []
        if earlier := by_name[name]:
            _borrow(line, earlier[-1])
        for group in (lines, by_name[name], open_lines[name, order]):
            group.append(line)
    _count_pieces(table, lines)
    named: dict[str, list[Line]] = defaultdict(list)
    for line in lines:
        if reason := _reason_to_leave_out(table, line):
            found.left_out[reason].append(line.rows[0].number)
            named[reason].append(line)
            found.others += [line] * (reason != RETURNED)
        else:
            found.lines.append(line)
    for reason, more in ((HELD, advice(" (see --on-hold)", "")), (RETURNED, ", and not taken off other lines")):
        if some := named.get(reason):
            names = some_of(
                [f"{quoted(line.name)}{f' ({line.order})' * isinstance(line.order, str)}" for line in some], 6
            )
            table.warn(f"{rows_named(found.left_out[reason])}: {names}: lines {reason} are left out{more}")
    table.leave_out_marked_rows([row.number for line in found.lines for row in line.rows])
    _settle_doubled_rows(table, found)
    return found


def _drop_running_numbers(rows: Sequence[Row]) -> None:
    """A column that only counts the rows is no position: it shifts when a row goes."""
    numbers = [row.values.get("position") for row in rows]
    if numbers[:1] != ["1"] or numbers != [str(at) for at in range(1, len(rows) + 1)]:
        return
    if len({row.values.get("order") for row in rows}) > 1 or "order" not in rows[0].values:
        for row in rows:
            del row.values["position"]


def _count_pieces(table: Table, lines: Sequence[Line]) -> None:
    """A quantity may count dozens, or pieces for each assembly of the level above."""
    if not table.positions.keys() & {"sales unit", "pieces per unit", "level"}:
        return
    above: dict[int, Line] = {}
    for line in lines:
        unit, factor = line.own.get("sales unit"), line.own.get("pieces per unit")
        if isinstance(unit, str) and key_of(unit) in (*PIECES, ""):
            factor = 1
        elif isinstance(unit, str) and not isinstance(factor, float) and _state_of(table, line) == "open":
            factor = _PIECES_IN.get(key_of(unit)) or _pieces_in(table, line, unit)
        line.pieces = factor if isinstance(factor, int | float) and factor > 0 else 1
        if isinstance(level := line.own.get("level"), int):
            parent = above.get(level - 1)
            if parent and isinstance(count := parent.own.get("quantity", 1), int):
                line.pieces *= parent.pieces * count
            above = {own: other for own, other in above.items() if own < level} | {level: line}


def _pieces_in(table: Table, line: Line, unit: str) -> float | None:
    doubt = f"{quoted(line.name)} is counted in {quoted(unit)}. How many copies is one of those?"
    place = table.where(line.rows[0].number, "sales unit")
    name = f"sales_unit.{key_of(unit)}"
    answer = table.interview.ask_number(Question(name, doubt, {"1": "one"}, "10", place), is_whole=True)
    return answer if isinstance(answer, float) else None


def _state_of(table: Table, line: Line) -> State:
    words = [word for name in STATUSES if isinstance(word := line.own.get(name), str)]
    states = [line_state(word) for word in words]
    states += [state for state, name in (("closed", "closed"), ("held", "on hold")) if line.own.get(name) is True]  # type: ignore[misc]
    if None in states and not {"closed", "cancelled"} & {*states}:
        choices = {"open": "plan it", "closed": "it is done with", "cancelled": "it is not wanted", "held": "not yet"}
        for word in (word for word in words if line_state(word) is None):
            doubt, row = f"the status {quoted(word)} is not known. Is such a line to be planned?", line.rows[0].number
            states.append(table.ask(f"status.{key_of(word) or word}", doubt, choices, row=row, column="status"))  # type: ignore[arg-type]
    return next((state for state in _LEFT_OUT if state in states), "open")


def _reason_to_leave_out(table: Table, line: Line) -> str | None:
    """It also sets the line's state."""
    if (copies := line.copies) is not BAD and copies <= 0:
        known = {line_state(word) for name in STATUSES if isinstance(word := line.own.get(name), str)}
        line.state = "cancelled" if "cancelled" in known else "closed"
        return CLOSED if known & {"closed", "cancelled"} else RETURNED if copies else "with nothing to make"
    state = _state_of(table, line)
    line.state = "open" if state == "held" and table.told.on_hold == "plan" else state
    return _LEFT_OUT.get(line.state)


def _settle_doubled_rows(table: Table, found: OrderLines) -> None:
    """Rows that differ in any cell, even an unused one, are two lines."""
    seen, doubled = dict[tuple[Any, ...], int](), dict[int, int]()
    for line in found.lines:
        row = line.rows[0]
        if (first := seen.setdefault((line.order, *row.cells), row.number)) != row.number and "level" not in line.own:
            doubled[row.number] = first
    if doubled:
        number, choices = min(doubled), {"plan": "yes: each is a line of its own", "skip": "no: plan such a line once"}
        doubt = f"it repeats row {doubled[number]} exactly" + f", and {len(doubled) - 1:,} more do" * (len(doubled) > 1)
        if table.ask("doubled_rows", f"{doubt}. Is it wanted twice?", choices, row=number) == "skip":
            found.lines = [line for line in found.lines if line.rows[0].number not in doubled]
            found.left_out["that repeat a row"] = list(doubled)


def _inherited(rows: list[Row]) -> tuple[str, ...]:
    continuing = {cell for row in rows if "order" not in row.values for cell in row.values}
    return (*FROM_ORDER, *(cell for cell in MAYBE_FROM_ORDER if cell not in continuing))


def _shape(row: Row) -> tuple[Any, ...]:
    return tuple(row.values.get(cell) for cell in (*BOX, "support", "orientation"))


def _is_another_orientation(line: Line, row: Row, own: dict[str, Any], order: Any) -> bool:
    """A row is an orientation of a line if it contradicts nothing, and is not the line over again."""
    is_new = all(_shape(row) != _shape(other) for other in line.rows)
    if not any(side in row.values for side in BOX):
        return False
    if not own:
        return is_new or order == line.order
    differs = (
        line.own.get(cell, value) not in (value, BAD)
        for cell, value in own.items()
        if value is not BAD and cell != "volume"
    )
    return is_new and not any(differs)


def _join(line: Line, row: Row, own: dict[str, Any]) -> None:
    volumes = (own.get("volume"), line.own.get("volume"))
    if None not in volumes and BAD not in volumes and volumes[0] != volumes[1]:
        advice = "rows that differ in no more than their box are orientations of one part"
        row.faults.append(("volume", f"it differs from an earlier row of part {quoted(line.name)}; {advice}"))
    line.own = own | line.own
    line.shapes = [*line.rows, row]
    line.rows.append(row)


def _borrow(line: Line, earlier: Line) -> None:
    """A part's data need not be repeated on its later lines."""
    line.sources += [row for row in (*earlier.rows, *earlier.sources) if row.faults][:3]
    if not any(side in line.rows[0].values for side in BOX):
        line.shapes = earlier.shapes
        line.own = {cell: earlier.own[cell] for cell in ("file", "as saved", "scale") if cell in earlier.own} | line.own
    line.own = {
        cell: earlier.own[cell] for cell in ("volume", "material", "rotatable", "angles") if cell in earlier.own
    } | line.own


def _without_totals(table: Table, rows: list[Row], totals: list[int]) -> list[Row]:
    """A part may be called 'Total knee', so a label alone is not enough where the row has a whole box."""
    kept: list[Row] = []
    since = 0
    for row in rows:
        name = row.values.get("part")
        if isinstance(name, str):
            is_whole = "file" in row.values or all(side in row.values for side in BOX)
            if _ONLY_TOTAL.fullmatch(name):
                is_total = not is_whole or row is rows[-1] or _adds_up(row, kept[since:], kept)
            else:
                is_total = (
                    not is_whole
                    and bool(_HAS_TOTAL.search(name))
                    and row.values.keys() <= {"part", "order", "volume", *COUNTS}
                )
        else:
            texts = [text_of(cell) for cell in row.cells[: len(table.headers)] if isinstance(cell, str)]
            is_total = any(_HAS_TOTAL.search(text) or text.startswith("*") for text in texts) or _adds_up(
                row, kept[since:], kept
            )
        if is_total and name is not BAD:
            totals.append(row.number)
            since = len(kept)
        else:
            kept.append(row)
    return kept


def _adds_up(row: Row, *groups: list[Row]) -> bool:
    """Whether its quantity is the sum of a group's. A row that gives a date or a whole box needs two rows for that."""
    cell = next((cell for cell in COUNTS if isinstance(row.values.get(cell), int)), None)
    least = 2 if "due" in row.values or all(side in row.values for side in BOX) else 1
    return cell is not None and any(
        len(counts := [own.values[cell] for own in group[-100_000:] if isinstance(own.values.get(cell), int)]) >= least
        and sum(counts) == row.values[cell]
        for group in groups
    )
