"""Suites: a folder of instances, or an experiment file that names some, turned into runs."""

import csv
import fnmatch
import hashlib
import io
import itertools
import json
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nestcore import values
from nestcore.errors import InputError, located
from nestcore.instance import OBJECTIVES, PACKINGS
from nestsched.files.json_syntax import fields_of, list_field
from nestsched.files.storage import decode, read_bytes
from nestsched.running import checked_values
from nestsched.version import __version__

JOBS = ("solve", "exact", "pareto")
_SETTINGS = {
    "solve": ("packing", "objective", "time_limit", "iterations", "workers"),
    "exact": ("packing", "objective", "time_limit", "workers", "method", "solver", "builds", "warm_start"),
    "pareto": ("packing", "time_limit", "iterations", "workers", "exact"),
}
_FIELDS = ("label", "job", "match", "seeds", "seed", *dict.fromkeys(itertools.chain(*_SETTINGS.values())))
_REFERENCES = ("best_known", "published")
MAX_SEEDS = 1000


@dataclass(frozen=True)
class Run:
    """One job on one instance. `reference` is what the suite knows of it."""

    label: str
    path: Path
    job: str
    settings: dict[str, Any]
    reference: dict[str, Any] = field(default_factory=dict)

    def key(self) -> str:
        """Changes with anything that could change the result."""
        digest = hashlib.sha256(
            json.dumps([__version__, self.label, self.path.name, self.job, self.settings], sort_keys=True).encode()
        )
        try:
            digest.update(read_bytes(self.path))
        except InputError:
            digest.update(b"unreadable")
        return digest.hexdigest()[:20]


def load_suite(path: Path, overrides: dict[str, Any]) -> list[Run]:
    """`overrides` come from the command line, and win over the experiment file."""
    with located(path):
        if path.is_dir():
            return _runs(path, overrides)
        try:
            document = tomllib.loads(decode(read_bytes(path)))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not a folder, and not a valid experiment file: {error}") from None
        top = fields_of(document, ("set",), ("folder", *_FIELDS))
        runs = []
        for number, entry in enumerate(list_field(top, "set"), 1):
            with located(f"set {number}"):
                fields = top | fields_of(entry, (), ("folder", *_FIELDS)) | overrides
                runs += _runs(path.parent / values.text("folder", fields.get("folder")), fields)
        return runs


def _runs(folder: Path, fields: dict[str, Any]) -> list[Run]:
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}")
    pattern = values.text("match", fields.get("match", "*"))
    paths = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in (".json", ".txt") and fnmatch.fnmatch(path.stem, pattern)
    ]
    paths.sort(
        key=lambda path: [(len(word), word) if word.isdigit() else (0, word) for word in re.split(r"(\d+)", path.name)]
    )
    rows, fronts = _table(folder / "reference.csv"), _reference_fronts(folder)
    job = values.one_of("job", fields.get("job", "pareto" if fronts and "objective" not in fields else "solve"), JOBS)
    settings = checked_values({name: fields[name] for name in _SETTINGS[job] if name in fields})
    first_seed, count = (values.whole("seed", fields.get("seed", 0), 0), values.whole("seeds", fields.get("seeds", 1)))
    if count > MAX_SEEDS:
        raise InputError(f"seeds must be at most {MAX_SEEDS}")
    label = values.text("label", fields.get("label", folder.resolve().name or "suite"))
    runs = [
        Run(label, path, job, posed | settings | {"seed": seed}, reference)
        for path in paths
        for posed, reference in (
            [({}, fronts.get(path.stem, {}))] if job == "pareto" else _questions(path.stem, rows, settings)
        )
        for seed in range(first_seed, first_seed + count)
    ]
    if not runs:
        raise InputError(f"{folder} has no instance (.json or .txt) to run")
    return runs


def _questions(
    name: str, table: list[dict[str, str]], settings: dict[str, Any]
) -> list[tuple[dict[str, str], dict[str, Any]]]:
    """The objectives and packings to run an instance with, and the reference values of each."""
    listed = [row for row in table if row.get("instance") == name]
    rows = [row for row in listed if settings.get("objective", row.get("objective")) == row.get("objective")]
    if not rows:
        others_have_it = any(row.get("objective") == settings.get("objective") for row in table)
        return [] if listed and others_have_it else [({"objective": "tardiness", "packing": "2d"}, {})]
    questions = []
    for row in rows:
        with located(f"reference.csv, instance {name!r}"):
            posed = {
                "objective": values.one_of("objective", row.get("objective"), OBJECTIVES),
                "packing": values.one_of("packing", row.get("packing") or "2d", PACKINGS),
            }
            for column in _REFERENCES:
                _number(row, column, required=False)
        known = {column: row.get(column) or "" for column in (*_REFERENCES, "proven")}
        questions.append((posed, known if settings.get("packing", posed["packing"]) == posed["packing"] else {}))
    return questions


def _table(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with located(path.name):
        try:
            return list(csv.DictReader(io.StringIO(decode(read_bytes(path)).lstrip())))
        except csv.Error as error:
            raise InputError(str(error)) from None


def _number(row: dict[str, str], column: str, required: bool = True) -> float:
    try:
        return values.finite(column, float(row.get(column) or ("" if required else "0")))
    except ValueError:
        raise InputError(f"{column} of {row.get('instance')!r} must be a number, not {row.get(column)!r}") from None


def _reference_fronts(folder: Path) -> dict[str, dict[str, Any]]:
    known: dict[str, dict[str, Any]] = {}
    for kind in ("reference", "published"):
        for row in _table(folder / f"{kind}_fronts.csv"):
            point = (_number(row, "makespan"), _number(row, "total_tardiness"))
            known.setdefault(row.get("instance", ""), {}).setdefault(kind, []).append(point)
    for row in _table(folder / "published.csv") if known else ():
        corner = (_number(row, "reference_makespan"), _number(row, "reference_tardiness"))
        known.setdefault(row.get("instance", ""), {})["corner"] = corner
    return known
