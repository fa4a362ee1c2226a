"""The columns of the tables, the names that they go by, and their units."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

from nestsched.model.units import LENGTHS

# Each unit in cubic millimetres, hours or kilograms.
VOLUMES = {f"{name}3": size**3 for name, size in LENGTHS.items()} | {"cc": 1e3, "ccm": 1e3, "ml": 1e3, "l": 1e6}
TIMES = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0}
MASSES = {"g": 1e-3, "kg": 1.0, "lb": 0.45359237}
_SPELLINGS = {
    "um": "μm micron microns",
    "mm": "millimeter millimeters millimetre millimetres",
    "cm": "centimeter centimeters centimetre centimetres",
    "in": 'inch inches zoll " ″ ′′ ”',
    "s": "sec secs second seconds sek",
    "min": "mins minute minutes minuten",
    "h": "hr hrs hour hours std stunden",
    "d": "day days tag tage",
}
_UNIT_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# The tables of a quantity's unit: above the stroke, and below it.
_MEASURES = {
    "length": (LENGTHS,),
    "volume": (VOLUMES,),
    "time": (TIMES,),
    "size": (LENGTHS,),
    "zones": (LENGTHS,),
    "moment": (TIMES,),
    "spans": (TIMES,),
    "rate": (VOLUMES, TIMES),
    "time per volume": (TIMES, VOLUMES),
    "time per height": (TIMES, LENGTHS),
    "density": (MASSES, VOLUMES | {"dm3": 1e6, "m3": 1e9}),
}
EXAMPLE_UNITS = {
    "length": "mm",
    "volume": "cm3",
    "time": "h",
    "size": "mm",
    "zones": "mm",
    "moment": "h",
    "spans": "h",
    "rate": "cm3/h",
    "time per volume": "h/cm3",
    "time per height": "h/mm",
    "density": "g/cm3",
}


@dataclass(frozen=True)
class Column:
    name: str
    # text, cell, number, count, signed count, priority, share, percent, money, flag, days, angles, or in _MEASURES
    kind: str
    other_names: str  # apart by commas, the most telling first
    required: bool = False
    # Names that may mean something else. They count only above cells of the column's kind, as all do `if_it_reads`.
    loose_names: str = ""
    if_it_reads: bool = False
    is_told: bool = False  # no header has this meaning unless the user says so

    @cached_property
    def names(self) -> list[str]:
        return [] if self.is_told else [key_of(name) for name in (self.name, *self.other_names.split(","))] + self.loose

    @cached_property
    def loose(self) -> list[str]:
        return [key_of(name) for name in self.loose_names.split(",") if name]


_BOX = (
    Column("length", "length", "l, x, size x, len, länge, laenge, plate length, build length, platform length", True),
    Column("width", "length", "w, y, size y, breite, plate width, build width, platform width", True),
    Column("height", "length", "h, z, size z, höhe, hoehe, build height, max height, chamber height", True),
)
_SIZE = (
    "dimensions, dimension, bounding box, box, l x w x h, l x b x h, x y z, abmessungen, abmessung, maße, abmaße, größe"
)
_PART = (
    "part name, part id, part number, part no, teil, bauteil, teilename, item, article, artikel, name, id, component, "
    "product, bezeichnung, item code, item number, item no, item name, article number, article no, product code, "
    "product name, sku, material number, material no, artikelnummer, artikelnr, teilenummer, teilenr, sachnummer, "
    "materialnummer, materialnr, produkt, benennung"
)
_ORDER = (
    "order no, order number, order nr, order id, order reference, order ref, sales order, sales order no, "
    "sales order number, sales document, so, so number, so no, customer order, production order, work order, auftrag, "
    "auftragsnummer, auftragsnr, kundenauftrag, fertigungsauftrag, verkaufsbeleg, bestellung, bestellnummer, "
    "bestellnr, purchase order, po, po number, po no, job, job no, job number"
)
_POSITION = (
    "pos, pos no, pos nr, position no, positionsnummer, positionsnr, order position, order line, order item, line, "
    "line no, line nr, line number, line id, line item, so line, so item, po line, po item, auftragsposition"
)
_MADE = (
    "made qty, produced qty, produced quantity, qty produced, quantity produced, manufactured qty, completed qty, "
    "qty completed, quantity completed, finished qty, gutmenge, gefertigte menge, produzierte menge"
)
_QUANTITY = (
    "qty, count, copies, pieces, pcs, menge, anzahl, stückzahl, stück, order quantity, order qty, ordered quantity, "
    "ordered qty, quantity ordered, qty ordered, target quantity, lot size, bestellmenge, auftragsmenge, sollmenge, "
    "gesamtmenge, losgröße, stk, quantité, cantidad, quantità, aantal, amount"
)
_OPEN = (
    "open qty, qty open, quantity open, qty to deliver, quantity to deliver, remaining quantity, remaining qty, "
    "qty remaining, quantity remaining, outstanding quantity, outstanding qty, pending qty, balance qty, "
    "qty to manufacture, quantity to manufacture, qty to produce, quantity to produce, qty to make, qty to build, "
    "offene menge, menge offen, restmenge, offenmenge, rückstand"
)
_DELIVERED = (
    "delivered qty, qty delivered, quantity delivered, shipped quantity, shipped qty, qty shipped, quantity shipped, "
    "gelieferte menge, menge geliefert"
)
_DUE = (
    "due date, due by, due at, due time, deadline, delivery date, delivery, needed by, fällig, fällig am, faellig, "
    "fälligkeit, termin, liefertermin, lieferdatum, basic finish date, finish date, required date, date required, "
    "requested date, requested delivery date, promised date, commitment date, ship date, shipping date, need by, "
    "need date, due week, delivery week, wunschtermin, endtermin, eckendtermin, eckende, fälligkeitsdatum, "
    "versanddatum, bedarfstermin, lieferwoche, liefer kw"
)
_HOURLY = "cost per, hourly rate, hourly cost, rate per hour, stundensatz, kosten pro stunde, kosten je stunde"
ORDER_COLUMNS = (
    Column("part", "text", _PART, True),
    Column("order", "text", _ORDER),
    Column("position", "text", _POSITION),
    Column("call off", "text", "call off no, call off number, schedule line, release no, abruf, abrufnr, einteilung"),
    Column("customer", "text", "customer name, client, sold to party, kunde, kundenname, auftraggeber"),
    Column(
        "status", "text", "state, line status, order status, delivery status, zustand, auftragsstatus, lieferstatus"
    ),
    Column(
        "closed", "flag", "cancelled, canceled, completed, done, erledigt, storniert, abgeschlossen", if_it_reads=True
    ),
    Column("on hold", "flag", "hold, blocked, gesperrt, sperre", if_it_reads=True),
    Column("second status", "text", "", is_told=True),
    Column("quantity", "signed count", _QUANTITY, loose_names="ordered, bestellt"),
    Column("open quantity", "signed count", _OPEN, loose_names="open, remaining, outstanding, to deliver, offen, rest"),
    Column("delivered quantity", "count", _DELIVERED, loose_names="delivered, shipped, geliefert, ausgeliefert"),
    Column("made quantity", "count", _MADE, loose_names="produced, made, manufactured, gefertigt, produziert"),
    Column("from stock", "count", "reserved from stock, taken from stock, qty from stock, ab lager, aus lager"),
    Column("sales unit", "text", "uom, unit of measure, sales uom, mengeneinheit, verkaufsmengeneinheit"),
    Column("pieces per unit", "number", "conversion factor, uom conversion factor, umrechnungsfaktor"),
    Column("level", "count", "", is_told=True),
    Column("material", "text", "alloy, powder, werkstoff"),
    Column("due", "moment", _DUE),
    Column("release", "moment", "release date, released, release time, earliest start, not before, freigabe"),
    Column("weight", "number", "tardiness weight, penalty, gewichtung, gewicht"),
    Column("priority", "priority", "priorität, prioritaet, prio"),
    Column(
        "price",
        "money",
        "unit price, price each, price per piece, price per unit, net price, preis, einzelpreis, stückpreis",
    ),
    Column("currency", "text", "währung"),
    Column("rotatable", "flag", "rotate, rotation, can rotate, may rotate, drehbar"),
    Column("angles", "angles", "allowed angles, rotation angles, allowed rotations, drehwinkel, erlaubte winkel"),
    Column("machines", "text", "allowed machines, printers, allowed printers, maschinen, erlaubte maschinen"),
    Column(
        "finishing time",
        "time",
        "post processing time, nachbearbeitungszeit",
        loose_names="finishing, post processing, nachbearbeitung, nacharbeit",
    ),
    Column("finishing days", "number", "finishing working days, post processing days, nachbearbeitungstage"),
    Column("one orientation", "flag", "same orientation, single orientation, eine orientierung, gleiche ausrichtung"),
    Column("file", "text", "file name, mesh, mesh file, stl, stl file, cad file, datei, dateiname"),
    Column("as saved", "flag", "keep as saved, keep orientation, fixed orientation, wie gespeichert, lage fest"),
    Column("mirrored", "flag", "mirror, gespiegelt, spiegeln", if_it_reads=True),
    Column("scale", "share", "scale factor, scaling, skalierung", if_it_reads=True),
    Column("volume", "volume", "part volume, vol, volumen", True),
    Column("orientation", "text", "orientation id, orientation name, orientierung, ausrichtung"),
    *_BOX,
    Column("size", "size", _SIZE),
    Column("support", "volume", "support volume, supports, support vol, stütze, stützen, stützvolumen, stützstruktur"),
)
MACHINE_COLUMNS = (
    Column(
        "machine", "text", "machine name, machine id, printer, printer name, maschine, drucker, anlage, name, id", True
    ),
    *_BOX,
    Column("diameter", "length", "plate diameter, platform diameter, build diameter, dia, ø, durchmesser"),
    Column(
        "keep out",
        "zones",
        "keep out zones, keep outs, no build zones, no build zone, no build, sperrzonen, sperrzone, sperrflächen",
    ),
    Column("size", "size", f"build volume, chamber, bauraum, {_SIZE}"),
    Column("setup", "time", "setup time, rüstzeit, ruestzeit, rüsten", True),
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
    Column("breaks", "text", "break, break time, break times, lunch break, pause, pausen, pausenzeiten"),
    Column("more setup", "time", "", is_told=True),
    Column(
        "changeover time",
        "time",
        "changeover, material changeover, material change, powder change, materialwechsel, pulverwechsel, umrüstzeit",
    ),
    Column("loaded material", "text", "loaded, current material, geladenes material, aktuelles material"),
    Column("attended time", "time", "attended, anwesenheit, anwesenheitszeit, bedienzeit"),
    Column("attended changeover", "flag", "changeover attended, manual changeover, umrüsten in der schicht"),
    Column("extra shifts", "spans", "extra shift, additional shifts, sonderschichten, sonderschicht, zusatzschichten"),
    Column("holidays", "days", "holiday, feiertage, betriebsferien"),
    Column("downtime", "spans", "down, stillstand, ausfall, ausfallzeit"),
    Column("time spread", "percent", "spread, build time spread, streuung, zeitstreuung"),
    Column("failure rate", "percent", "build failure rate, fail rate, ausfallrate, abbruchrate, abbruchquote"),
    Column("time bias", "percent", "bias, zeitabweichung"),
    Column("cost per hour", "money", _HOURLY + ", machine rate, machine hour rate, maschinenstundensatz"),
    Column("cost per build", "money", "cost per job, build cost, kosten pro baujob, kosten je baujob"),
    Column("status", "text", "machine status, state, zustand, maschinenstatus"),
    Column("in service", "flag", "active, enabled, operational, aktiv, in betrieb", if_it_reads=True),
    Column("out of service", "flag", "inactive, disabled, inaktiv, außer betrieb, defekt", if_it_reads=True),
    Column(
        "quantity", "count", "number of machines, machine count, qty, count, anzahl, menge, stück", if_it_reads=True
    ),
)
_OF_MACHINES = {column.name: column for column in MACHINE_COLUMNS}
_HOURS = tuple(_OF_MACHINES[name] for name in ("shifts", "breaks", "extra shifts"))
STATION_COLUMNS = (
    Column(
        "station", "text", "station name, workstation, work centre, work center, arbeitsplatz, anlage, name, id", True
    ),
    Column("step", "text", "process, operation, process step, schritt, arbeitsgang, arbeitsschritt, prozess"),
    Column("time", "time", "load time, time per load, cycle time, duration, process time, zeit, dauer, laufzeit"),
    Column("time per part", "time", "time per piece, time per copy, zeit pro teil, zeit je teil, stückzeit"),
    Column("plates", "count", "plates per load, capacity, max plates, platten, kapazität"),
    Column("by hand", "flag", "manual, manuell, von hand, handarbeit"),
    Column("cost per load", "money", "load cost, kosten pro charge, kosten je charge"),
    Column("quantity", "count", "number of stations, qty, count, anzahl, menge, stück"),
    *_HOURS,
    *(_OF_MACHINES[name] for name in ("materials", "attended time", "holidays", "downtime")),
    *(_OF_MACHINES[name] for name in ("status", "in service", "out of service")),
)
OPERATOR_COLUMNS = (
    Column("operator", "text", "operator name, employee, person, worker, bediener, mitarbeiter, name, id", True),
    Column(
        "absent",
        "spans",
        "absence, absences, away, leave, vacation, holidays, holiday, sick, abwesend, abwesenheit, urlaub",
    ),
    Column("cost per hour", "money", _HOURLY + ", wage, stundenlohn"),
    Column("quantity", "count", "number of operators, people, headcount, qty, count, anzahl"),
    *_HOURS,
)
MATERIAL_COLUMNS = (
    Column("material", "text", "powder, alloy, werkstoff, pulver, name, id", True),
    Column("density", "density", "dichte", True),
    Column(
        "price per kg",
        "money",
        "price, price kg, cost per kg, cost, powder price, preis, preis pro kg, kilopreis",
        True,
    ),
    Column("powder loss", "percent", "loss, waste, verlust, pulververlust"),
)
PROGRESS_COLUMNS = (
    Column(
        "build",
        "count",
        "build no, build nr, build number, build id, baujob, baujob nr, job, job no, job nr, job number, job id",
        True,
    ),
    Column("status", "text", "build status, job status, state, outcome, result, zustand, ergebnis"),
    Column("machine", "text", "printer, machine name, maschine, drucker, anlage"),
    Column("start", "cell", "starts, start time, start date, begin, beginn, startzeit, startdatum, anfang"),
    Column("end", "cell", "ends, end time, end date, finish, finish time, ende, endzeit, enddatum, ended, finished"),
    Column("scrap", "cell", "scrapped, scrap parts, scrapped parts, ausschuss"),
    Column("pin", "cell", "pinned"),
    Column("slicer time", "time", "sliced time, slicer estimate, slicer, slicerzeit"),
    Column("step", "text", "last step, step done, finished step, last finished step, schritt, arbeitsgang"),
    Column("plan", "text", "plan id"),
    Column("day", "cell", "date, datum, tag"),
    # An inspector's list has a row for each copy or line.
    Column("copy", "cell", "copy id, part, part id, part no, part number, part name, teil, bauteil"),
    # Operators add these beside the columns of the plan.
    Column("actual machine", "text", "real machine, actual printer, ran on, built on, printed on, ist maschine"),
    Column(
        "actual start",
        "cell",
        "real start, start actual, actual start time, actual start date, started, started at, started on, "
        "ist start, ist beginn, gestartet",
    ),
    Column(
        "actual end",
        "cell",
        "real end, end actual, actual end time, actual end date, actual finish, ended at, finished at, completed at, "
        "expected end, ist ende, fertig am, beendet am",
    ),
    Column(
        "rejects",
        "cell",
        "rejected, reject, rejected parts, bad parts, failed parts, defective, nok, scrap count, scrap qty, "
        "scrap quantity, ausschussmenge, fehlteile, nio",
    ),
)


@lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    return "".join(char for char in unicodedata.normalize("NFKD", name.replace("×", "x")).casefold() if char.isalnum())


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str | None]:
    """'Length (mm)', 'Length [mm]', 'length_mm' and 'Length in mm' all give ('length', 'mm')."""
    header = unicodedata.normalize("NFKC", header).strip()[:200]
    if bracketed := re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]\W*", header, re.DOTALL):
        return key_of(bracketed[1]), bracketed[2].strip() or None
    for gap in re.finditer(r"\s+in\s+|[\s_,/]+", header):
        unit = header[gap.end() :]
        if gap.start() and (unit.upper() in ("UTC", "GMT") or is_unit(unit)):
            return key_of(header[: gap.start()]), unit
    return key_of(header), None


def is_unit(text: str) -> bool:
    return any(unit_size(kind, text) for kind in _MEASURES)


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
