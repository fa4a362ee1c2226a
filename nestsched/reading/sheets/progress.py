"""The operators' progress file."""

import re
from collections.abc import Container

from nestsched.carrying.fates import Report, Status
from nestsched.model.errors import quoted
from nestsched.reading.sheets.columns import key_of
from nestsched.reading.sheets.tables import Table

_WORDS: dict[Status, str] = {
    "done": "done finished complete completed ok fertig erledigt abgeschlossen",
    "running": "running started inprogress printing lauft gestartet inarbeit",
    "failed": "failed aborted crashed fehlgeschlagen abgebrochen fehler",
    "not started": "notstarted waiting planned nichtgestartet nichtbegonnen geplant offen",
}


def read_progress(table: Table, copies: Container[str]) -> list[Report]:
    """Faults go to the table. A row without a status may still name scrap."""
    reports = []
    for row in table.rows():
        cells = row.values
        if not (cells.keys() & {"status", "scrap"}) or not table.take(row, ("build",)):
            continue
        status = next((own for own, words in _WORDS.items() if key_of(cells.get("status", "")) in words.split()), None)
        if "status" in cells and status is None:
            table.fault(row.number, "status", f"{quoted(cells['status'])} is not one of {', '.join(_WORDS)}")
            continue
        end = cells.get("end") if status else None
        scrap = _ids(cells.get("scrap", ""), copies)
        reports.append(Report(cells["build"], status, end, scrap, f"{table.place}: row {row.number}"))
    return reports


def _ids(text: str, copies: Container[str]) -> list[str]:
    """Apart by commas or semicolons, which an id may hold too: pieces are joined until they name a copy."""
    pieces, ids = re.split(r"([,;\n]\s*)", text), []
    while pieces:
        joined = ("".join(pieces[:stop]).strip() for stop in range(1, min(len(pieces), 12) + 1, 2))
        count, name = next(((n, own) for n, own in enumerate(joined) if own in copies), (0, pieces[0].strip()))
        ids += [name] * bool(name)
        del pieces[: 2 * count + 2]
    return list(dict.fromkeys(ids))
