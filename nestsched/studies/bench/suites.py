"""Suites: a folder of instances, or an experiment file that names some, turned into runs."""

import csv
import fnmatch
import hashlib
import io
import itertools
import json
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from nestsched.drivers.settings import checked
from nestsched.formats.json_syntax import fields_of, list_field, parse_json
from nestsched.formats.storage import decode, read_bytes
from nestsched.model import values
from nestsched.model.errors import InputError, located
from nestsched.model.instance import PACKINGS
from nestsched.model.score import OBJECTIVES
from nestsched.results.result import Setting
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


Note: TypeAlias = Callable[[str], None]
Point: TypeAlias = tuple[float, float]


@dataclass
class Reference:
    """What a suite knows of an instance. Values are kept as printed, because their digits say how exact they are."""

    best_known: str = ""
    published: str = ""
    proven: bool = False
    fronts: dict[str, list[Point]] = field(default_factory=dict)  # the reference front and the published one
    corner: Point | None = None  # the source's reference point for the hypervolume


@dataclass(frozen=True)
class Run:
    """One job on one instance."""

    label: str
    path: Path
    job: str
    settings: dict[str, Setting]
    reference: Reference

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


def load_suite(path: Path, overrides: dict[str, Setting], note: Note = lambda text: None) -> list[Run]:
    """`overrides` come from the command line, and win over the experiment file."""
    with located(path):
        if path.is_dir():
            return _runs(path, overrides, note)
        try:
            document = tomllib.loads(decode(read_bytes(path)))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not a folder, and not a valid experiment file: {error}") from None
        top = fields_of(document, ("set",), ("folder", *_FIELDS))
        runs = []
        for number, entry in enumerate(list_field(top, "set"), 1):
            with located(f"set {number}"):
                fields = top | fields_of(entry, (), ("folder", *_FIELDS)) | overrides
                runs += _runs(path.parent / values.text("folder", fields.get("folder")), fields, note)
        return runs


def _runs(folder: Path, fields: Mapping[str, Setting], note: Note) -> list[Run]:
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
    named = {row.get("instance") for row in rows} | set(fronts)
    if others := [path for path in paths if path.stem not in named and _is_something_else(path)]:
        note(f"Left out of {folder}, as they are no instances: {', '.join(path.name for path in others)}")
        paths = [path for path in paths if path not in others]
    job = values.one_of("job", fields.get("job", "pareto" if fronts and "objective" not in fields else "solve"), JOBS)
    settings = checked({name: fields[name] for name in _SETTINGS[job] if name in fields})
    first_seed, count = (values.whole("seed", fields.get("seed", 0), 0), values.whole("seeds", fields.get("seeds", 1)))
    if count > MAX_SEEDS:
        raise InputError(f"seeds must be at most {MAX_SEEDS}")
    label = values.text("label", fields.get("label", folder.resolve().name or "suite"))
    runs = [
        Run(label, path, job, posed | settings | {"seed": seed}, reference)
        for path in paths
        for posed, reference in (
            [({}, fronts.get(path.stem, Reference()))] if job == "pareto" else _questions(path.stem, rows, settings)
        )
        for seed in range(first_seed, first_seed + count)
    ]
    if not runs:
        raise InputError(f"{folder} has no instance (.json or .txt) to run")
    return runs


def _is_something_else(path: Path) -> bool:
    """Notes, results and the like. A damaged instance is none of these, so that its fault is reported."""
    if not path.is_file():
        return True
    try:
        text = decode(read_bytes(path)).lstrip()
        if not text.startswith(("{", "[")):
            return path.suffix.lower() == ".txt" and not re.match(r"[-+\d.]+\s+[-+\d.]", text)
        document = parse_json(text)
    except InputError:
        return path.stem.lower().startswith(("readme", "licen", "notes"))
    return not isinstance(document, dict) or not document.keys() & {"machines", "parts"}


def _questions(
    name: str, table: list[dict[str, str]], settings: Mapping[str, Setting]
) -> list[tuple[dict[str, Setting], Reference]]:
    """The objectives and packings to run an instance with, and the reference values of each."""
    listed = [row for row in table if row.get("instance") == name]
    rows = [row for row in listed if settings.get("objective", row.get("objective")) == row.get("objective")]
    if not rows:
        others_have_it = any(row.get("objective") == settings.get("objective") for row in table)
        return [] if listed and others_have_it else [({"objective": "tardiness", "packing": "2d"}, Reference())]
    questions = []
    for row in rows:
        with located(f"reference.csv, instance {name!r}"):
            posed: dict[str, Setting] = {
                "objective": values.one_of("objective", row.get("objective"), OBJECTIVES),
                "packing": values.one_of("packing", row.get("packing") or "2d", PACKINGS),
            }
            for column in _REFERENCES:
                _number(row, column, required=False)
        known = Reference(row.get("best_known") or "", row.get("published") or "", row.get("proven") == "yes")
        questions.append(
            (posed, known if settings.get("packing", posed["packing"]) == posed["packing"] else Reference())
        )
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


def _reference_fronts(folder: Path) -> dict[str, Reference]:
    known: dict[str, Reference] = {}
    for kind in ("reference", "published"):
        for row in _table(folder / f"{kind}_fronts.csv"):
            point = (_number(row, "makespan"), _number(row, "total_tardiness"))
            known.setdefault(row.get("instance", ""), Reference()).fronts.setdefault(kind, []).append(point)
    for row in _table(folder / "published.csv") if known else ():
        corner = (_number(row, "reference_makespan"), _number(row, "reference_tardiness"))
        known.setdefault(row.get("instance", ""), Reference()).corner = corner
    return known
