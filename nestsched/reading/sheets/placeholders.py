"""What exports write where a date is urgent, open or missing."""

import re
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Any

from nestsched.reading.sheets.cells import text_of
from nestsched.reading.sheets.columns import key_of

# No open order is so old. Such a date is where a database's calendar begins: 1753, 1900, 1970.
TOO_OLD_YEARS = 20
_AT_ONCE = "asap assoonaspossible now immediately immediate urgent rush sofort schnellstmoglich baldmoglichst umgehend"
_NONE = "na none null nodate kein keine keiner keintermin ohne nat"
_NOT_YET_KNOWN = "tbd tba tbc open unknown offen unbekannt ka"
_ZEROS = re.compile(r"0[-./0 T:]*|00?[./-]0?1[./-]1900[ 0:]*|0?1/00?/1900[ 0:]*|1900-01-00[ 0:]*|[-–—./: ]+")


@dataclass(frozen=True)
class Meant:
    """A cell that is not taken at its word: its `value`, if it has any, and how the account puts that."""

    value: float | None
    meaning: str


NO_DATE, AT_ONCE = Meant(None, "no date"), Meant(0.0, "now")


def placeholder(cell: Any, may_be_open: bool = True) -> Meant | None:
    """For a cell that holds no date. A due date may be left open, but a release that is not known is not past."""
    text = text_of(cell)
    if cell in (time(), timedelta()) or _ZEROS.fullmatch(text[:80]) or key_of(text) in _NONE.split():
        return NO_DATE
    if may_be_open and (not text.strip("?") or key_of(text) in _NOT_YET_KNOWN.split()):
        return NO_DATE
    return AT_ONCE if key_of(text) in _AT_ONCE.split() else None


def is_too_old(day: date, now: date | None) -> bool:
    return day.year < (now.year if now else 2010) - TOO_OLD_YEARS
