"""Which header means which column, and which unused header may be one that is missing."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from nestsched.reading.sheets.cells import text_of
from nestsched.reading.sheets.columns import Column, key_of, split_header

# The header is looked for this far down, and this far across.
HEADER_ROWS, HEADER_COLUMNS = 50, 500
BOX = ("length", "width", "height")
_MASSES = ("g", "kg", "lb", "lbs", "oz")
_CURRENCY = re.compile(r"[€$£¥]|\b(?:eur|usd|gbp|chf|jpy|cny)\b", re.IGNORECASE)
_PRICE = re.compile(r"price|preis|currency|wahrung|tax|vat|mwst|discount|rabatt|^rate$")
# Beside one of these, as in SAP, the column 'Material' holds the part's number.
_MATERIAL_TEXTS = ("materialdescription", "materialkurztext", "materialtext", "materialbezeichnung", "kurztext")
_WORKING_DAYS = re.compile(
    r"(?:finishing|postprocessing|nachbearbeitungs?|nacharbeit)(?:time|zeit|days)?(?:in)?"
    r"(?:(?:work|working|business)days?|(?:arbeits|werk)tagen?|wd)"
)
_LOOKS_LIKE = {
    "quantity": re.compile(r"qty|quant|menge|^mge|anzahl|^anz$|stuck|^stk|pcs|pieces|copies|losgr|lotsize|^units$"),
    "due": re.compile(
        r"due|deadline|termin|fallig|faellig|(?:deliver|ship|finish|need|requ|promis|liefer|ende?)\w*(?:dat|dt|week|kw|woche)|^(?:kw|cw|week|eta)$"
    ),
}
# Such a date lies in the past, or is no promise.
_OTHER_DATE = re.compile(
    r"order|creat|modif|chang|updat|enter|receiv|print|export|start|invoice|delivered|shipped"
    r"|auftrag|bestell|beleg|erstell|erfass|ander|angelegt|eingang|rechnung|stand|geliefert|versendet"
)

Matches = dict[Column, list[int]]


def match_header(cells: Sequence[str], columns: Sequence[Column], told: Mapping[str, str]) -> Matches:
    """For each column found, the positions that bear its most telling name. What the user has `told` comes first."""
    by_name = {column.name: column for column in columns}
    named = {name: positions_of(header, cells) for name, header in told.items() if name in by_name}
    taken = {position for positions in named.values() for position in positions}
    found: dict[str, list[int]] = {}
    for position, cell in enumerate(cells):
        name, unit = split_header(cell)
        if unit and key_of(unit) in ("actual", "real", "ist"):
            name = "actual" + name
        if _WORKING_DAYS.fullmatch(name + key_of(unit or "")):
            name = "finishingdays"
        # A weight in kilograms is a mass, not a cost of lateness.
        if position not in taken and not (
            unit and (unit.lower() in _MASSES or (name == "amount" and _CURRENCY.search(unit)))
        ):
            found.setdefault(name, []).append(position)
    best = {column.name: next((found[name] for name in column.names if name in found), []) for column in columns}
    best |= {name: positions for name, positions in named.items() if positions or not told[name]}
    _settle_rivals(best, found, told)
    return {by_name[name]: positions for name, positions in best.items() if positions}


def positions_of(header: str, cells: Sequence[str]) -> list[int]:
    """By its text, or else by its name without the unit."""
    for same in (str.strip, key_of, lambda text: split_header(text)[0]):
        if same(header) and (positions := [at for at, cell in enumerate(cells) if same(cell) == same(header)]):
            return positions
    return []


def _settle_rivals(best: dict[str, list[int]], found: dict[str, list[int]], told: Mapping[str, str]) -> None:
    def stand_in(missing: str, other: str) -> None:
        if other in best and not best.get(missing) and other not in told and missing not in told:
            best[missing], best[other] = best[other], []

    if any(name in found for name in _MATERIAL_TEXTS) and best.get("material") == found.get("material"):
        if "material" in found and best.get("part") in ([], found.get("item"), found.get("id")) and "part" not in told:
            best["part"] = []
            stand_in("part", "material")
        if not best.get("material") and "material" not in told:
            best["material"] = next((found[name] for name in ("werkstoff", "alloy", "powder") if name in found), [])
    if not best.get("file"):
        stand_in("part", "order")
    if best.get("changeover time") in (found.get("changeover"), found.get("changeovertime")):
        stand_in("setup", "changeover time")
    for column, rivals in (("size", BOX), ("priority", ("weight",))):
        if column in best and all(best.get(rival) for rival in rivals):
            for loser in (
                rivals
                if column in told or (column == "priority" and best["weight"] == found.get("gewicht") and best[column])
                else (column,)
            ):
                best[loser] = []


def find_header(rows: Iterable[Sequence[Any]], match: Callable[[list[str]], Matches]) -> tuple[int, int]:
    """How well the likeliest header row matches, and that row's index."""
    scores = [_score(match([text_of(cell) for cell in row[:HEADER_COLUMNS]])) for row in islice(rows, HEADER_ROWS)]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def _score(matches: Matches) -> int:
    """A size stands for three columns, and a mesh for those and the volume. A build stands for a whole table."""
    names = {column.name for column in matches}
    if "build" in names:
        return min(len(names - {"copy"}) + 3, 9) + 10 * bool(names & {"status", "scrap", "rejects"})
    if "setup" not in names and "machine" in names:
        # Order lists have these too.
        names -= {"status", "quantity"}
    return len(names) + 2 * ("size" in names) + 2 * (len(names) > 1 and "file" in names)


def looks_like(name: str, header: str) -> bool:
    return bool(_LOOKS_LIKE[name].search(split_header(header)[0]))


def may_be_due(header: str) -> bool:
    """For a column that holds dates."""
    return not _OTHER_DATE.search(key_of(header))


def is_money(headers: Iterable[str], cells: Sequence[Any]) -> bool:
    """For a column called 'Amount'."""
    cents = [bool(re.search(r"[.,]\d\d$", str(cell))) or getattr(cell, "is_money", False) for cell in cells]
    priced = any(_PRICE.search(key_of(header)) or looks_like("quantity", header) for header in headers)
    return priced or any(cents) or any(_CURRENCY.search(str(cell)) for cell in cells)
