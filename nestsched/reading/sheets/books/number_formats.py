"""A number as Excel's format code shows it: as a date, a sum of money, or a name."""

import re
from datetime import datetime
from functools import lru_cache
from typing import Any

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from nestsched.reading.sheets.cells import Shown, Trouble, as_percent
from nestsched.reading.sheets.money import currency_in

_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^]]*\]|[_*].|.', re.DOTALL)
_MONEY = re.compile(r"[€$£¥](?!-)|EUR|USD|CHF|^[#,]*0\.00(?![0#])")


def formatted(number: float, code: str, epoch: datetime, cell_name: str) -> Any:
    if (kind := _kind_of(code)) in ("date", "span"):
        try:
            return from_excel(number, epoch, timedelta=kind == "span")
        except (OverflowError, ValueError):
            return Trouble(str(number), f"cell {cell_name} is formatted as a date, but {number} is none")
    if kind == "percent":
        return as_percent(number)
    return Shown(number, _shown(number, code), kind == "money", currency_in(code)) if kind else number


@lru_cache(maxsize=1024)
def _kind_of(code: str) -> str:
    if is_date_format(code):
        return "span" if is_timedelta_format(code) else "date"
    if "%" in re.sub(r'"[^"]*"|\\.', "", code):
        return "percent"
    if _MONEY.search(code):
        return "money"
    return (
        "name"
        if re.search(r'00|"|\\', code.split(";")[0]) and not re.search("[E?]", re.sub(r'"[^"]*"|\\.', "", code))
        else ""
    )


def _shown(number: float, code: str) -> str:
    """Formats of zeros and fixed text, as part numbers have them. Any other shows the plain number."""
    tokens = [token for token in _TOKEN.findall(code.split(";")[0]) if token[0] not in "[_*"]
    if decimals := re.fullmatch(r"(0+)\.(0+)", "".join(tokens)):
        return f"{number:0{len(decimals[0])}.{len(decimals[2])}f}"
    if number < 0 or number % 1 or "." in tokens or "," in tokens or "0" not in tokens:
        return str(number)
    digits, text = list(str(int(number))), []
    first = min(at for at, token in enumerate(tokens) if token in "0#")
    for at, token in reversed(list(enumerate(tokens))):
        if token in "0#":
            text.append(("".join(digits) if at == first else digits.pop()) if digits else token.strip("#"))
        else:
            text.append(token[1:-1] if token[0] == '"' else token[-1])
    return "".join(reversed(text))
