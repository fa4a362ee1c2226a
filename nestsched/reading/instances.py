"""Reading instances in any of their formats."""

import warnings
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from nestsched.formats.instance_json import instance_from_json
from nestsched.formats.instance_text import instance_from_text
from nestsched.formats.json_syntax import parse_json
from nestsched.formats.storage import PathLike, decode, read_bytes
from nestsched.model.errors import InputError, located
from nestsched.model.instance import Instance
from nestsched.reading.sheets.reader import SHEET_SUFFIXES, Note, checked_reading, read_sheets


def read_instance(
    path: PathLike,
    *,
    machines: PathLike | None = None,
    now: datetime | str | None = None,
    units: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read a JSON instance, the literature's text format, or an order list in CSV or xlsx.

    The keywords go with an order list: the file of `machines`, time zero, and what a file may leave open
    (`units` like {"length": "mm"}, `date_order` dmy or mdy, `decimal` point or comma, `encoding`).
    Columns that are not used are named in a warning.
    """
    notes: list[str] = []
    instance = load_instance(
        path,
        notes.append,
        machines=machines,
        now=now,
        units=units,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
    )
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return instance


def load_instance(path: PathLike, note: Note, *, machines: PathLike | None = None, **told: Any) -> Instance:
    name = Path(path).stem.encode(errors="replace").decode().strip() or "instance"
    suffix = Path(path).suffix.lower()
    if suffix in SHEET_SUFFIXES or (machines is not None and suffix != ".json"):
        return read_sheets(
            Path(path), None if machines is None else Path(machines), name, checked_reading(**told), note
        )
    with located(path):
        if machines is not None or any(told.values()):
            raise InputError("--machines, --now and the like go with an order list in CSV or xlsx, and this is none")
        text = decode(read_bytes(path))
        if text.lstrip().startswith(("{", "[")) or suffix == ".json":
            return instance_from_json(parse_json(text), name)
        return instance_from_text(text, name)
