"""From the rows of an order list to its order lines: what counts, what belongs together, and what is left out."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from nestsched.model.errors import quoted, some_of
from nestsched.reading.sheets.cells import text_of
from nestsched.reading.sheets.columns import key_of
from nestsched.reading.sheets.headers import BOX
from nestsched.reading.sheets.tables import BAD, Row, Table, rows_named

COUNTS = ("quantity", "open quantity", "delivered quantity")
# What belongs to a line, not to one of its orientations.
OWN = (
    *COUNTS,
    "material",
    "due",
    "release",
    "weight",
    "priority",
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
    "status",
    "closed",
    "on hold",
)
# A row without an order number takes these from its order. It takes the others too if no such row ever has its own.
FROM_ORDER, MAYBE_FROM_ORDER = (
    ("customer", "due", "release", "weight", "priority"),
    ("status", "closed", "on hold", "material"),
)
HELD, RETURNED = "on hold or not yet ordered", "returned or credited"
_TOTAL = r"(?:(?:grand|sub)[- ]?)?totals?|sum"
_TOTAL += r"|(?:gesamt|zwischen|end)?summe|gesamt|(?:gesamt|teil)?ergebnis|insgesamt|übertrag"
_ONLY_TOTAL, _HAS_TOTAL = (
    re.compile(rf"\W*(?:{_TOTAL})\W*|\*+", re.IGNORECASE),
    re.compile(rf"\b(?:{_TOTAL})\b", re.IGNORECASE),
)
_CLOSED = re.compile(
    "closed|cancelled|canceled|cancel|completed|complete|done|finished|delivered|fullydelivered|shipped"
    "|fullyshipped|invoiced|fullyinvoiced|tobill|fulfilled|rejected|deleted|void|voided|teco|dlv|clsd|geschlossen"
    "|storniert|storno|abgeschlossen|erledigt|fertig|geliefert|ausgeliefert|vollstandiggeliefert|komplettgeliefert"
    "|versendet|versandt|abgesagt|abgebrochen|abgelehnt|geloscht|fakturiert|berechnet"
)
_HELD = re.compile(
    r"(?:\w*(?<!not)on|credit|customer)?hold\w*|held|paused|blocked|suspended|stopped|draft\w*|quote|quoted|quotation"
    "|quotesent|quotationsent|enquiry|inquiry|offer|offered|proposal|estimate|rfq|unconfirmed|notconfirmed|tentative|pendingapproval"
    "|awaitingapproval|waitingforapproval|toapprove|(?:kredit|liefer)?(?:gesperrt|sperre)|angehalten|gestoppt|pausiert"
    r"|ruhend|zuruckgestellt|entwurf|angebot|angeboten|anfrage|angefragt|unbestatigt|nichtbestatigt|nichtfreigegeben"
)
_OPEN = re.compile(
    "open|new|released|confirmed|active|planned|pending|ordered|approved|inprogress|inproduction|todeliver"
    "|todeliverandbill|notdelivered|partial|partiallydelivered|partlydelivered|partiallyshipped|backorder|salesorder"
    "|offen|neu|freigegeben|frei|bestatigt|aktiv|geplant|inarbeit|inbearbeitung|infertigung|teilgeliefert"
    "|teilweisegeliefert|nichtgeliefert"
)


@dataclass(slots=True)
class Line:
    """A part on one order, with a row for each of its orientations."""

    name: str
    order: str | None
    own: dict[str, Any]
    rows: list[Row]
    shapes: list[Row]  # its own rows, or those of an earlier line of the same part
    sources: list[Row] = field(default_factory=list)  # earlier rows whose cells it takes

    @property
    def copies(self) -> Any:
        """Those still to be made."""
        ordered, still_open, delivered = map(self.own.get, COUNTS)
        if BAD in (ordered, still_open, delivered):
            return BAD
        if ordered is not None and ordered < 0:
            return ordered
        if still_open is not None:
            return still_open if ordered is None else max(0, still_open)
        return max(0, (1 if ordered is None else ordered) - (delivered or 0))

    @property
    def is_closed(self) -> bool:
        status = self.own.get("status")
        return self.own.get("closed") is True or (isinstance(status, str) and bool(_CLOSED.fullmatch(key_of(status))))

    @property
    def is_held(self) -> bool:
        """On hold, or no order yet."""
        status = self.own.get("status")
        return self.own.get("on hold") is True or (isinstance(status, str) and bool(_HELD.fullmatch(key_of(status))))


@dataclass
class OrderLines:
    """`left_out` has row numbers by reason."""

    lines: list[Line] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    held: list[Line] = field(default_factory=list)


def order_lines(table: Table) -> OrderLines:
    found, rows = OrderLines(), list(table.rows())
    for row in rows:
        if "part" not in row.values and isinstance(file := row.values.get("file"), str):
            row.values["part"] = re.split(r"[\\/]", file)[-1].rpartition(".")[0] or file
    rows = _without_totals(table, rows, found.left_out["with totals"])
    by_name: dict[str, list[Line]] = defaultdict(list)
    open_lines: dict[tuple[str, str | None], list[Line]] = defaultdict(list)
    lines, head, twice = list[Line](), None, list[int]()
    inherited = _inherited(rows) if "order" in table.positions else ()
    own_cells = [cell for cell in OWN if cell in table.positions]
    for row in rows:
        values = row.values
        head = row if "order" in values else head
        if not isinstance(name := values.get("part"), str):
            # A row with no more than an order's own cells is its heading.
            if (
                values.keys() - {"order", *FROM_ORDER, "status", "closed", "on hold"}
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
        if rivals and not line.is_closed and any(other.own == own and other.order == order for other in rivals):
            twice.append(row.number)
        if earlier := by_name[name]:
            _borrow(line, earlier[-1])
        for group in (lines, by_name[name], open_lines[name, order]):
            group.append(line)
    named: dict[str, list[Line]] = defaultdict(list)
    for line in lines:
        if reason := _reason_to_leave_out(line, table.told.on_hold == "plan"):
            found.left_out[reason].append(line.rows[0].number)
            named[reason].append(line)
        else:
            found.lines.append(line)
    for reason, advice in ((HELD, "; --on-hold plan plans them"), (RETURNED, ", and not taken off other lines")):
        if some := named.get(reason):
            names = some_of(
                [f"{quoted(line.name)}{f' ({line.order})' * isinstance(line.order, str)}" for line in some], 6
            )
            table.warn(f"{rows_named(found.left_out[reason])}: {names}: lines {reason} are left out{advice}")
    found.held = named[HELD]
    _warn(table, found.lines, twice)
    return found


def _reason_to_leave_out(line: Line, plans_held: bool) -> str | None:
    if line.is_closed:
        return "closed or cancelled"
    if (copies := line.copies) is not BAD and copies <= 0:
        return RETURNED if copies else "with nothing to make"
    return HELD if not plans_held and line.is_held else None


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
        line.own = {cell: earlier.own[cell] for cell in ("file", "as saved") if cell in earlier.own} | line.own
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
                    bool(_HAS_TOTAL.search(name))
                    and not is_whole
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


def _warn(table: Table, lines: list[Line], twice: list[int]) -> None:
    if twice:
        table.warn(
            f"{rows_named(twice)}: the same as an earlier line, and planned again; delete what is there by mistake"
        )
    statuses = dict.fromkeys(status for line in lines if isinstance(status := line.own.get("status"), str))
    if unknown := [
        quoted(own) for own in statuses if not (_OPEN.fullmatch(key_of(own)) or _HELD.fullmatch(key_of(own)))
    ]:
        table.warn(f"lines with the status {', '.join(unknown[:5])} were planned; to leave one out, write 'closed'")
