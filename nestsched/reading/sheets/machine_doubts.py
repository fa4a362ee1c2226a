"""What a machine list's unused columns may be."""

import re
from collections.abc import Sequence

from nestsched.reading.sheets.columns import unit_size
from nestsched.reading.sheets.shift_cells import recurs
from nestsched.reading.sheets.statuses import machine_state, may_be_status
from nestsched.reading.sheets.tables import Row, Table
from nestsched.reading.sheets.unused_columns import Roles, Unused, unused_columns

ROLES: Roles = {
    "zones": ("keep out", "zones of the plate in which nothing may be built"),
    "shifts": ("shifts", "the shifts"),
    "breaks": ("breaks", "breaks within the shifts"),
    "downtime": ("downtime", "downtime, in which no build runs"),
    "holidays": ("holidays", "days on which no build starts"),
    "extra-shifts": ("extra shifts", "extra shifts"),
    "available": ("available from", "when the machine is free again"),
    "materials": ("materials", "the materials that the machine prints"),
    "loaded": ("loaded material", "the material that is in it now"),
    "status": ("status", "whether it is in service"),
    "setup": ("more setup", "a time that each build takes on top of its setup"),
    "changeover": ("changeover time", "the time to change the powder"),
    "attended": ("attended time", "how long an operator must stay after a start"),
}
# In hours. A longer time is a meter's reading, or an interval between services.
LONGEST_STEP = 72
_NO_STOP = re.compile(r"warrant|garantie|lease|contract|vertrag|valid|gultig|expir|licen")


def ask_about_unused(table: Table, rows: Sequence[Row]) -> None:
    for column in unused_columns(table, rows):
        doubt, answers = _doubt(column)
        # A column that the list has under its own name is not wanted twice.
        if answers := [answer for answer in answers if ROLES[answer][0] not in table.positions or answer == "downtime"]:
            column.ask(doubt, ROLES, *answers)


def _doubt(column: Unused) -> tuple[str, Sequence[str]]:
    words = column.words()
    if column.unit and (size := unit_size("time", column.unit)):
        times = [own for own in column.read_as("setup") or () if own]
        return "it holds times", ("setup", "changeover", "attended") * (
            0 < max(times, default=0) * size <= LONGEST_STEP
        )
    if spans := column.read_as("holidays" if column.holds_dates() else "extra shifts"):
        is_ahead = any(until > 0 for own in column.read_as("extra shifts") or () for _, until in own or ())
        answers = ("downtime", "available", "holidays", "extra-shifts")
        return "it holds dates to come", answers * bool(spans and is_ahead and not _NO_STOP.search(column.name))
    if words and all(map(are_hours, words)):
        return "it holds hours of the day", ("shifts", "breaks", "downtime")
    if all("," in word or ";" in word for word in words) and any(column.read_as("keep out") or ()):
        return "it holds places on the plate", ("zones",)
    if column.names_materials(()):
        return "it names materials", ("materials", "loaded")
    is_status = any(machine_state(word) == "out" and word.lower() not in ("no", "nein", "off") for word in words)
    is_status |= None in map(machine_state, words) and may_be_status(column.name, words)
    return "it may say of a machine that it is out of service", ("status",) * is_status


def are_hours(text: str) -> bool:
    """A range of plain numbers is none."""
    return bool(re.search(r"\d", text)) and (recurs(text) or (":" in text and recurs(f"daily {text}")))
