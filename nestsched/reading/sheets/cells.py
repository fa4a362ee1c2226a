"""Numbers, sizes and yes-or-no cells, in their usual spellings."""

import re
import unicodedata
from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import Any

from nestsched.model.errors import InputError, quoted
from nestsched.model.questions import Question, QuestionError

_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’\xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_FLAGS = dict.fromkeys(
    ("yes", "y", "true", "1", "x", "ja", "j", "wahr", "oui", "si", "sí", "sì", "✓", "✔"), True
) | dict.fromkeys(("no", "n", "false", "0", "nein", "falsch", "non"), False)
_FRACTION = re.compile(r"(?:(\d+)[ -]+)?(\d{1,3})/([1-9]\d{0,2})", re.ASCII)
_WITH_UNIT = re.compile(r"([-+\d\s.,'’/¼-¾⅐-⅞]{0,40}[\d¼-¾⅐-⅞])\s*([^-+\d\s.,'’/¼-¾⅐-⅞].{0,11})", re.DOTALL)
DIAMETER_SIGNS = ("Ø", "ø", "⌀")
_ERRORS = "N/A|NV|REF|BEZUG|VALUE|WERT|DIV/0|NAME|NUM|ZAHL|NULL|SPILL|ÜBERLAUF|CALC|KALK"
_ERROR = re.compile(rf"#(?:(?:{_ERRORS})[!?]?|#+)")


@dataclass(frozen=True)
class Trouble:
    """A cell of a workbook that shows no usable value. It is a fault only where it is needed."""

    text: str
    cause: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Shown:
    """A number whose format says more: how it reads as a name, that it is money, or that it shows as percent."""

    value: float
    text: str
    is_money: bool = False
    currency: str | None = None

    def __str__(self) -> str:
        return self.text


def as_percent(share: float) -> Shown:
    return Shown(share, f"{100 * share:.10g}%")


@dataclass(frozen=True)
class Habits:
    """How a file writes numbers and dates; None where nothing shows it."""

    decimal_mark: str | None
    date_order: str | None
    order_is_told: bool = False


def decimal_mark_in(texts: Iterable[str]) -> set[str]:
    """The marks that some cell can only be using as its decimal mark."""
    marks = set()
    for text in texts:
        if grouped := _GROUPED.fullmatch(text):
            if grouped[2] or (grouped[1] in ".," and not _AMBIGUOUS.fullmatch(text)):
                marks.add(grouped[2] or ".,".replace(grouped[1], ""))
        elif _PLAIN.fullmatch(text):
            marks |= set(text) & set(".,")
    return marks


def text_of(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell).strip()
    # Names that look alike must be alike: text from a web page brings its own spaces and accents.
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\xa0", " ").strip("\u200b\ufeff "))


def is_dash(text: str) -> bool:
    """What people write for 'nothing'. A tick or a cross is no dash."""
    return not text.strip("-–—./ ")


def require_value(cell: Any) -> None:
    if isinstance(cell, Trouble):
        raise InputError(cell.cause)
    if isinstance(cell, str) and "#" in cell and _ERROR.fullmatch(cell.strip()):
        raise InputError(f"it shows the error {cell.strip()}; mend it in the spreadsheet")


def split_unit(text: str) -> tuple[str, str | None]:
    """'150 mm' gives ('150', 'mm')."""
    found = None if _PLAIN.fullmatch(text) else _WITH_UNIT.fullmatch(text)
    return (found[1], found[2]) if found else (text, None)


def split_sizes(text: str) -> list[str]:
    """The three sides in '120 x 40 x 30', or the box of a cylinder in 'Ø40 x 30'."""
    sides = [side.strip() for side in re.split(r"[x×*✕]|\bby\b", text[:200], flags=re.IGNORECASE)]
    if len(sides) == 2 and sides[0].startswith(DIAMETER_SIGNS):
        sides = [sides[0][1:].strip(), sides[0][1:].strip(), sides[1]]
    if len(sides) != 3:
        raise InputError(f"{quoted(text)} is not three sizes, like 120 x 40 x 30")
    return sides


def split_numbers(text: str, habits: Habits, counts: Container[int]) -> list[str]:
    """A list in one cell. A comma with no space after it may part two numbers, or be a decimal mark."""
    spaced = [word for word in re.split(r",?\s+|[;/|x×]", text.strip(" ,()[]")) if word]
    apart = [number for word in spaced for number in word.split(",") if number]
    may_be_decimal = all(re.fullmatch(r"[^,]*|[^,.]*,\d?[1-9]", word) for word in spaced)
    if habits.decimal_mark == "." or not may_be_decimal or len(spaced) not in counts:
        return apart
    if spaced != apart and len(apart) in counts and (habits.decimal_mark is None or len(spaced) == 1):
        raise InputError(
            f"a comma in {quoted(text)} may be a decimal mark; put a space after it, or write decimals with a point"
        )
    return spaced


def parse_fraction(text: str) -> float | None:
    """'1 1/2', '1-1/2', '1½' or '3/4'."""
    plain = unicodedata.normalize("NFKC", re.sub("(?=[¼-¾⅐-⅞])", " ", text)).replace("⁄", "/").strip()
    found = _FRACTION.fullmatch(plain)
    return int(found[1] or 0) + int(found[2]) / int(found[3]) if found else None


def parse_number(cell: Any, habits: Habits) -> float:
    if isinstance(cell, Shown):
        return cell.value
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(str(cell))
    text = unicodedata.normalize("NFKC", str(cell)).strip().replace("−", "-")
    if ambiguous := _AMBIGUOUS.fullmatch(text):
        if habits.decimal_mark is None:
            doubt = f"{text!r} may have a decimal or a thousands mark. Which is the decimal mark?"
            raise QuestionError([Question("decimal", doubt, {"point": "a point: 1.5", "comma": "a comma: 1,5"})])
        return float(text.replace(ambiguous[1], "." if ambiguous[1] == habits.decimal_mark else ""))
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if not _PLAIN.fullmatch(text):
        raise InputError(f"{quoted(str(cell))} is not a number")
    return float(text.replace(",", "."))


def parse_flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise InputError(f"{quoted(text)} is neither yes nor no")
    return _FLAGS[text.lower()]
