"""The columns of the two tables, the names that they go by, and their units."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

# Each unit in millimetres, cubic millimetres or hours.
LENGTHS = {"um": 0.001, "mm": 1.0, "cm": 10.0, "dm": 100.0, "m": 1000.0, "in": 25.4}
VOLUMES = {f"{name}3": size**3 for name, size in LENGTHS.items()} | {"cc": 1e3, "ccm": 1e3, "ml": 1e3, "l": 1e6}
TIMES = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0}
_SPELLINGS = {
    "um": "μm micron microns",
    "mm": "millimeter millimeters millimetre millimetres",
    "cm": "centimeter centimeters centimetre centimetres",
    "in": 'inch inches "',
    "s": "sec secs second seconds sek",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours std",
    "d": "day days",
}
_UNIT_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# The tables of a quantity's unit: above the stroke, and below it.
_MEASURES = {
    "length": (LENGTHS,),
    "volume": (VOLUMES,),
    "time": (TIMES,),
    "moment": (TIMES,),
    "rate": (VOLUMES, TIMES),
    "time per volume": (TIMES, VOLUMES),
    "time per height": (TIMES, LENGTHS),
}
EXAMPLE_UNITS = {
    "length": "mm",
    "volume": "cm3",
    "time": "h",
    "moment": "h",
    "rate": "cm3/h",
    "time per volume": "h/cm3",
    "time per height": "h/mm",
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: str  # text, number, flag, or a key of _MEASURES
    other_names: str  # apart by commas, the most telling first
    required: bool = False

    @cached_property
    def names(self) -> list[str]:
        return [key_of(name) for name in (self.name, *self.other_names.split(","))]


_BOX = (
    Column("length", "length", "l, x, size x, len, länge, laenge, plate length, build length, platform length", True),
    Column("width", "length", "w, y, size y, breite, plate width, build width, platform width", True),
    Column("height", "length", "h, z, size z, höhe, hoehe, build height, max height, chamber height", True),
)
ORDER_COLUMNS = (
    Column(
        "part",
        "text",
        "part name, part id, part number, part no, teil, bauteil, teilename, item, article, artikel, "
        "name, id, component, product, bezeichnung, job, order",
        True,
    ),
    Column("quantity", "number", "qty, count, copies, amount, pieces, pcs, menge, anzahl, stückzahl, stück"),
    Column("material", "text", "alloy, powder, werkstoff"),
    Column(
        "due",
        "moment",
        "due date, due by, due at, due time, deadline, delivery date, delivery, needed by, fällig, "
        "fällig am, faellig, fälligkeit, termin, liefertermin, lieferdatum",
    ),
    Column("release", "moment", "release date, released, release time, earliest start, not before, freigabe"),
    Column("weight", "number", "tardiness weight, penalty, priority, gewichtung, priorität, gewicht"),
    Column("rotatable", "flag", "rotate, rotation, can rotate, may rotate, drehbar"),
    Column("volume", "volume", "part volume, vol, volumen", True),
    Column("orientation", "text", "orientation id, orientation name, orientierung, ausrichtung"),
    *_BOX,
    Column("support", "volume", "support volume, supports, support vol, stütze, stützen, stützvolumen, stützstruktur"),
)
MACHINE_COLUMNS = (
    Column(
        "machine", "text", "machine name, machine id, printer, printer name, maschine, drucker, anlage, name, id", True
    ),
    *_BOX,
    Column("setup", "time", "setup time, changeover, changeover time, rüstzeit, ruestzeit, rüsten", True),
    Column("build rate", "rate", "build speed, volume rate, rate, aufbaurate, baurate"),
    Column("time per volume", "time per volume", "scan time"),
    Column("layer thickness", "length", "layer height, layer, schichtdicke, schichtstärke"),
    Column("recoat time", "time", "recoating time, recoat, recoating, time per layer, layer time, beschichtungszeit"),
    Column("time per height", "time per height", "height time"),
    Column("materials", "text", "material, alloys, powders, werkstoffe, werkstoff, materialien"),
    Column("spacing", "length", "part spacing, gap, abstand, teileabstand"),
    Column("margin", "length", "edge margin, border, rand, randabstand"),
    Column("available from", "moment", "available, available at, free from, busy until, verfügbar ab"),
    Column("shifts", "text", "shift, working hours, schichten, schicht, arbeitszeiten"),
)


def key_of(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    return "".join(char for char in unicodedata.normalize("NFKD", name).casefold() if char.isalnum())


def split_header(header: str) -> tuple[str, str | None]:
    """'Length (mm)', 'Length [mm]', 'length_mm' and 'Length in mm' all give ('length', 'mm')."""
    header = unicodedata.normalize("NFKC", header).strip()[:200]
    if bracketed := re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]\W*", header, re.DOTALL):
        return key_of(bracketed[1]), bracketed[2].strip() or None
    for gap in re.finditer(r"\s+in\s+|[\s_,/]+", header):
        unit = header[gap.end() :]
        if gap.start() and any(unit_size(kind, unit) for kind in _MEASURES):
            return key_of(header[: gap.start()]), unit
    return key_of(header), None


def unit_names(unit: str) -> list[str]:
    """The standard spelling of a unit's parts, above and below the stroke."""
    plain = unicodedata.normalize("NFKC", unit).lower().replace("^", "").replace(".", "")
    words = [word.strip(" _") for word in re.split(r"/|[ _]per[ _]", plain.removeprefix("in ").strip())]
    return [_UNIT_NAMES.get(word, word) for word in words if word != "layer"]


def unit_size(kind: str, unit: str) -> float | None:
    """A unit in millimetres and hours, or None if it does not measure this kind of quantity."""
    names, tables = unit_names(unit), _MEASURES[kind]
    if len(names) != len(tables) or any(name not in table for name, table in zip(names, tables, strict=True)):
        return None
    return tables[0][names[0]] / (tables[1][names[1]] if names[1:] else 1.0)


def match_header(cells: list[str], columns: tuple[Column, ...]) -> dict[Column, list[int]]:
    """For each column found, the positions that bear its most telling name."""
    found: dict[str, list[int]] = {}
    for position, cell in enumerate(cells):
        name, unit = split_header(cell)
        # A weight in kilograms is a mass, not a cost of lateness.
        if not (unit and unit.lower() in ("g", "kg", "lb", "lbs", "oz")):
            found.setdefault(name, []).append(position)
    best = {column: next((found[name] for name in column.names if name in found), []) for column in columns}
    return {column: positions for column, positions in best.items() if positions}
