"""Which header means which column, and which unused header may be one that is missing."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice, pairwise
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
    r"order|creat|pay|zahl|expir|valid|gultig|quot|angebot|approv|post|buch|modif|chang|updat|enter|receiv|print|export|start|invoice|delivered|shipped"
    r"|auftrag|bestell|beleg|erstell|erfass|ander|angelegt|eingang|rechnung|stand|geliefert|versendet"
)

_LABELS = ("id", "no", "nr", "number", "nummer", "code", "ref", "key", "#", "type", "class", "group", "item", "row")
_OTHER_THINGS = re.compile(
    r"pri[cz]e|preis|prix|precio|cost|kosten|value|wert|amount|betrag|umsatz|^net|gross|^total$|margin|tax|vat|mwst"
    r"|discount|rabatt|pay|zahlung|invoic|bill|rechnung|faktur|credit|^rev|version|index|weight|mass|gewicht|zip|post"
    r"|plz|phone|plant|werk$|site|warehouse|lagerort|compan|account|konto|year|jahr|month|monat|days|tage|lead|nummer"
    r"|nr$|pack|carton|pallet|^min|^max|moq|project|projekt|categor|kategor|onhand|bestand|available|approv|toleran"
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
        if (
            name in ("cost", "rate", "kosten")
            and _CURRENCY.search(unit or "")
            and "/" in (unit or "")
            and "cost per hour" in by_name
        ):
            name = "costperhour"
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


def foreign_header(rows: Iterable[Sequence[Any]]) -> tuple[int, int]:
    """Where no names are known: the width and the index of the first row of words that has numbers under it."""
    texts = [[text for cell in row[:HEADER_COLUMNS] if (text := text_of(cell))] for row in islice(rows, HEADER_ROWS)]
    for at, (row, below) in enumerate(pairwise(texts)):
        if len(row) >= 3 and all(text[0].isalpha() for text in row) and any(text[0].isdigit() for text in below):
            return len(row), at
    return 0, 0


def _score(matches: Matches) -> int:
    """A size stands for three columns, and a mesh for those and the volume. Some names stand for a whole table."""
    names = {column.name for column in matches} - {"plan", "day", "price", "currency"}
    if "build" in names:
        return min(len(names - {"copy"}) + 3, 9) + 10 * bool(names & {"status", "scrap", "rejects"})
    if names & {"station", "operator"}:
        return len(names) + 2
    if "setup" not in names and "machine" in names:
        # Order lists have these too.
        names -= {"status", "quantity"}
    return len(names) + 2 * ("size" in names) + 2 * (len(names) > 1 and "file" in names)


def looks_like(name: str, header: str) -> bool:
    return bool(_LOOKS_LIKE[name].search(split_header(header)[0]))


def without_date_or_time(header: str) -> str:
    return re.sub(r"(?:date|time|datum|(?:uhr)?zeit|termin|heure|hora)$", "", split_header(header)[0])


def is_beside_the_point(header: str) -> bool:
    """Whether it names something that is no count of copies, and no state of a line."""
    name, unit = split_header(header)
    words = re.findall(r"[^\W\d_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    is_label = words[-1:] and words[-1] in _LABELS and not looks_like("quantity", header)
    is_measure = unit and key_of(unit) not in ("pcs", "pc", "stk", "st", "ea")
    return bool(is_label or is_measure or _CURRENCY.search(header) or _OTHER_THINGS.search(name))


def may_be_due(header: str) -> bool:
    """For a column that holds dates."""
    return not _OTHER_DATE.search(key_of(header))


def is_money(headers: Iterable[str], cells: Sequence[Any]) -> bool:
    """For a column called 'Amount'."""
    cents = [bool(re.search(r"[.,]\d\d$", str(cell))) or getattr(cell, "is_money", False) for cell in cells]
    priced = any(_PRICE.search(key_of(header)) or looks_like("quantity", header) for header in headers)
    return priced or any(cents) or any(_CURRENCY.search(str(cell)) for cell in cells)
