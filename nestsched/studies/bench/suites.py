"""Suites: a folder of instances, or an experiment file that names some, turned into runs."""

import csv
import dataclasses
import fnmatch
import hashlib
import io
import itertools
import json
import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

from nestsched.drivers.settings import checked
from nestsched.formats.json_syntax import fields_of, list_field, parse_json
from nestsched.formats.storage import decode, read_bytes
from nestsched.model import values
from nestsched.model.errors import InputError, located
from nestsched.model.instance import PACKINGS
from nestsched.model.score import OBJECTIVES
from nestsched.results.result import Setting
from nestsched.studies.bench.own_methods import OwnMethod
from nestsched.version import __version__

JOBS = ("solve", "exact", "pareto")
# What each job takes. A set that names a `function` has that as its job.
_SETTINGS = {
    "solve": ("packing", "objective", "time_limit", "iterations", "workers", "search"),
    "exact": ("packing", "objective", "time_limit", "workers", "method", "solver", "builds", "warm_start"),
    "pareto": ("packing", "time_limit", "iterations", "workers", "exact"),
    "function": ("packing", "objective", "time_limit"),
}
_ALL_SETTINGS = tuple(dict.fromkeys(itertools.chain(*_SETTINGS.values())))
_FIELDS = ("folder", "label", "job", "function", "match", "seeds", "seed", *_ALL_SETTINGS)
_REFERENCES = ("best_known", "published")
MAX_SEEDS = 1000


Note: TypeAlias = Callable[[str], None]
Point: TypeAlias = tuple[float, float]
# An instance with an objective and a packing. Only values of one case can be compared.
Case: TypeAlias = tuple[Path, Setting, Setting]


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
    """One job on one instance. The runs of one `label` are a treatment."""

    label: str
    path: Path
    job: str
    settings: dict[str, Setting]
    reference: Reference
    function: OwnMethod | None = None

    @cached_property
    def case(self) -> Case:
        return self.path.resolve(), self.settings.get("objective"), self.settings.get("packing")

    def key(self) -> str:
        """Changes with anything that could change the result."""
        digest = hashlib.sha256(
            json.dumps(
                [__version__, self.label, self.path.parent.resolve().name, self.path.name, self.job, self.settings],
                sort_keys=True,
            ).encode()
        )
        digest.update(self.function.source().encode() if self.function else b"")
        try:
            digest.update(read_bytes(self.path))
        except InputError:
            digest.update(b"unreadable")
        return digest.hexdigest()[:20]


def load_suite(
    suite: Path | Mapping[str, Any], overrides: Mapping[str, Any], note: Note = lambda text: None
) -> list[Run]:
    """From a folder, an experiment file or its content. `overrides` win over the experiment."""
    overrides = fields_of(dict(overrides), (), _FIELDS)
    with located(suite if isinstance(suite, Path) else "the experiment"):
        top = fields_of(_experiment(suite), ("set",), _FIELDS)
        home, sets = suite.parent if isinstance(suite, Path) else Path(), []
        for number, entry in enumerate(list_field(top, "set"), 1):
            with nullcontext() if isinstance(suite, Path) and suite.is_dir() else located(f"set {number}"):
                fields = top | fields_of(entry, (), _FIELDS) | overrides
                sets.append(_runs(home, fields, note))
                _require_use(entry.keys() - overrides.keys(), sets[-1])
        _require_use({*top, *overrides}, itertools.chain(*sets))
    return _told_apart(sets)


def _experiment(suite: Path | Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(suite, Path):
        return dict(suite)
    if suite.is_dir():
        return {"set": [{"folder": suite.resolve()}]}
    try:
        return tomllib.loads(decode(read_bytes(suite)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not a folder, and not a valid experiment file: {error}") from None


def _require_use(names: Collection[str], runs: Iterable[Run]) -> None:
    """A setting that none of the runs heeds would give tables that seem to differ in it."""
    jobs, used = set(), set()
    for run in runs:
        jobs.add(run.job)
        used |= set(_SETTINGS[run.job]) - ({"solver"} if run.settings.get("method") in ("dp", "lagrangian") else set())
    for name in (name for name in _ALL_SETTINGS if name in names and name not in used):
        hint = '; search = "ils" or "lns" chooses the search' * (name == "method" and "solve" in jobs)
        raise InputError(f"{name} has no effect on the job {' or '.join(sorted(jobs))} with these settings{hint}")


def _told_apart(sets: Sequence[list[Run]]) -> list[Run]:
    """Sets with one label and objective that differ in a setting get it in their labels, so that no row mixes them."""

    def traits(run: Run) -> Mapping[str, object]:
        return {"job": run.job, "function": run.function and run.function.name} | run.settings | {"seed": None}

    def cases(runs: list[Run]) -> dict[object, Run]:
        return {(run.label, run.path.name, run.settings.get("objective")): run for run in runs}

    by_case, named = list(map(cases, sets)), []
    for runs, own in zip(sets, by_case, strict=True):
        pairs = [(traits(run), traits(other[case])) for other in by_case for case, run in own.items() if case in other]
        differing = {name for one, other in pairs for name in {*one, *other} if one.get(name) != other.get(name)}
        given = traits(runs[0])
        words = [f"{name} {value}" for name, value in given.items() if name in differing and value is not None]
        named += [dataclasses.replace(run, label=", ".join([run.label, *words])) for run in runs]
    return named


def _runs(home: Path, fields: Mapping[str, Any], note: Note) -> list[Run]:
    given = fields.get("folder")
    folder = home / (given if isinstance(given, Path) else values.text("folder", given))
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
    function = OwnMethod.of(fields["function"], home) if "function" in fields else None
    if function and "job" in fields:
        raise InputError("a set has a job or a function, not both")
    job = "function" if function else job
    settings = checked({name: fields[name] for name in _SETTINGS[job] if name in fields})
    first_seed, count = (values.whole("seed", fields.get("seed", 0), 0), values.whole("seeds", fields.get("seeds", 1)))
    if count > MAX_SEEDS:
        raise InputError(f"seeds must be at most {MAX_SEEDS}")
    label = values.text("label", fields.get("label", folder.resolve().name or "suite"))
    runs = [
        Run(label, path, job, posed | settings | {"seed": seed}, reference, function)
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
