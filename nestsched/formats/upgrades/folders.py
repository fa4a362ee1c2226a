"""Folders without a list of their files, and the lists in them."""

import re
from collections.abc import Callable, Collection
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from nestsched.formats.json_syntax import fields_of, read_json
from nestsched.formats.storage import digest_of
from nestsched.model.errors import located

_LISTS = re.compile(r"(remedy-\d+/)?(planned-)?((builds|parts|order-lines)\.csv|plan\.xlsx)")
_OTHERS = re.compile(
    r"(remedy-\d+/)?((gantt|convergence|front|plates-\d+)\.png|report\.html|front\.csv|builds/build-\d{3,}\.3mf"
    r"|(initial-\d+|instance|front|schedule|run|explanation)\.json)"
)


def manifest_by_names(folder: Path, is_input: Callable[[Path], bool]) -> dict[str, str | None]:
    """For a run that has no manifest. Its lists may have been edited, so they get no digest."""
    if not any((folder / name).is_file() for name in ("run.json", "explanation.json")):
        return {}
    paths = sorted(path for pattern in ("*", "builds/*", "remedy-*/*") for path in folder.glob(pattern))
    names = [path.relative_to(folder).as_posix() for path in paths if path.is_file() and not is_input(path)]
    digests = {name: digest_of(folder / name) for name in filter(_OTHERS.fullmatch, names)}
    return digests | dict.fromkeys(filter(_LISTS.fullmatch, names))


def uploads_by_names(folder: Path) -> list[dict[str, Any]]:
    """For dropped files that have no index. `names.json` had their names, and all forms shared the meshes."""
    if not (file := folder / "names.json").exists():
        return []
    with located(file.name):
        return [
            {"role": role, "name": name, "stored": stored}
            for stored, name in fields_of(read_json(file), (), None).items()
            for role in (("mesh", "todays-mesh") if stored.startswith("mesh-") else (Path(stored).stem,))
        ]


def row_as_written(cells: dict[str, Any], headers: Collection[str]) -> dict[str, Any]:
    """A row of a plan's list, as the release wrote it that gave the list these headers."""
    # The first one wrote the due day of a copy as the midnight that ends it.
    if "Turned" in cells and {"Order", "Plan"}.isdisjoint(headers) and type(cells["Due"]) is date:
        return cells | {"Due": cells["Due"] + timedelta(days=1)}
    return cells


# Sheets that the workbook of an earlier release may have.
FORMER_SHEETS = ("More work than operators",)
