"""The plans in the page's folder, and which one is in force.

A plan is an ordinary run folder, which appears whole or not at all. `week.json` names the one in force, and counts
changes, so that a tab which has missed one is refused.
"""

import dataclasses
import json
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from nestsched.formats.confinement import is_reachable
from nestsched.formats.folders import hidden_folder
from nestsched.formats.json_syntax import check_format, dump_json, fields_of, parse_json
from nestsched.formats.storage import decode, read_bytes, write_text
from nestsched.model import values
from nestsched.model.errors import InputError, located
from nestsched.reading.updates import read_run
from nestsched.results.report.data import as_table
from nestsched.results.result import Result, require_valid
from nestsched.results.run_files import record_result

FORMAT = "nestsched.week/1"
MOST_UNDONE, PLANS_KEPT = 200, 6


class ConflictError(InputError):
    """The page has asked from a state that no longer holds."""


class MissingError(InputError):
    pass


@dataclass
class Standing:
    """`undo` and `redo` are names of plans, the next one last."""

    revision: int = 0
    in_force: str | None = None
    undo: list[str] = field(default_factory=list)
    redo: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Entry:
    """A line of the history. `parent` is the plan that it was made from."""

    name: str
    title: str
    saved: float
    begins: str | None
    tardiness: float | None
    parent: str | None
    is_offer: bool


class Week:
    def __init__(self, folder: Path) -> None:
        self.folder, self._lock, self._results = folder, threading.RLock(), dict[tuple[str, float], Result]()

    def entries(self) -> list[Entry]:
        """The oldest first. Those that commands have written count too, and the folder itself if it is one."""
        found = []
        for folder in (self.folder, *(own for own in self.folder.iterdir() if not own.name.startswith("."))):
            with suppress(OSError, InputError, ValueError, AttributeError):
                if is_reachable(folder) and (folder / "schedule.json").is_file():
                    name = "(this folder)" if folder == self.folder else folder.name
                    found.append(_entry(folder, name, (folder / "run.json").stat().st_mtime))
        return sorted(found, key=lambda entry: (entry.saved, entry.name))

    def entry(self, name: object) -> Entry:
        if (entry := next((own for own in self.entries() if own.name == name), None)) is None:
            raise MissingError("There is no such plan in this folder.")
        return entry

    def path(self, entry: Entry) -> Path:
        return self.folder if entry.name == "(this folder)" else self.folder / entry.name

    def result(self, entry: Entry) -> Result:
        with self._lock:
            if (key := (entry.name, entry.saved)) not in self._results:
                instance, schedule = read_run(self.path(entry))
                with located(entry.name):
                    require_valid(instance, schedule, None, "its schedule")
                self._remember(key, Result(instance, schedule, "tardiness", 0.0))
            return self._results[key]

    def _remember(self, key: tuple[str, float], result: Result) -> None:
        self._results = dict([*self._results.items(), (key, result)][-PLANS_KEPT:])

    def record(self, entry: Entry) -> dict[str, Any]:
        return dict(json.loads(read_bytes(self.path(entry) / "run.json")))

    def standing(self) -> Standing:
        """Without a word on it, the newest plan is in force."""
        standing, entries, file = Standing(), self.entries(), self.folder / "week.json"
        if file.exists():
            with located(file):
                check_format(document := parse_json(decode(read_bytes(file))), FORMAT)
                top = fields_of(document, ("revision", "in_force", "undo", "redo"), ("format",))
                stacks = (list(values.items(name, top[name], str)) for name in ("undo", "redo"))
                standing = Standing(values.whole("revision", top["revision"], 0), top["in_force"], *stacks)
        names = [entry.name for entry in entries if not entry.is_offer]
        known = {entry.name for entry in entries}
        if not isinstance(standing.in_force, str) or standing.in_force not in known:
            standing.in_force = names[-1] if names else None
        standing.undo, standing.redo = (
            [name for name in own if name in known] for own in (standing.undo, standing.redo)
        )
        return standing

    def current(self, revision: object) -> Standing:
        if (standing := self.standing()).revision != revision:
            raise ConflictError("The plan has changed in another tab, so this was not done. Look at it, and try again.")
        return standing

    @contextmanager
    def _changing(self, revision: object) -> Iterator[Standing]:
        with self._lock:
            yield (standing := self.current(revision))
            standing.revision, standing.undo = standing.revision + 1, standing.undo[-MOST_UNDONE:]
            write_text(self.folder / "week.json", dump_json({"format": FORMAT, **dataclasses.asdict(standing)}))

    def put_in_force(self, name: str, revision: object, instead_of: str | None = None) -> None:
        """`instead_of` is the plan that was in force before this one was saved."""
        with self._changing(revision) as standing:
            was = instead_of or standing.in_force
            standing.undo += [was] if was and was != name else []
            standing.in_force, standing.redo = name, []

    def step(self, back: bool, revision: object) -> None:
        with self._changing(revision) as standing:
            source, target = (standing.undo, standing.redo) if back else (standing.redo, standing.undo)
            if not source or not standing.in_force:
                raise ConflictError(f"There is nothing to {'undo' if back else 'redo'}.")
            target.append(standing.in_force)
            standing.in_force = source.pop()

    def save(self, result: Result, command: str, title: str, parent: str | None) -> Entry:
        """Only what is needed to go on from it. Its report and lists follow."""
        with self._lock:
            numbers = (own.name.partition("-")[0] for own in self.folder.iterdir())
            name = (
                f"{1 + max((int(own) for own in numbers if own.isdecimal() and len(own) < 6), default=0):03}-{command}"
            )
            scratch, folder = hidden_folder(self.folder), self.folder / name
            page = {"title": title, "parent": parent, "findings": list(map(as_table, result.findings))}
            try:
                record_result(result, scratch, folder, command, page=page)
                scratch.rename(folder)
            except OSError as error:
                raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
            entry = self.entry(name)
            self._remember((name, entry.saved), result)
            return entry


@lru_cache(maxsize=4096)
def _entry(folder: Path, name: str, saved: float) -> Entry:
    record, instance, schedule = (
        json.loads(read_bytes(folder / f"{own}.json")) for own in ("run", "instance", "schedule")
    )
    page, command = record.get("page", {}), str(record.get("command"))
    title, late = str(page.get("title") or f"nestsched {command}"), schedule.get("total_tardiness")
    begins, tardiness = instance.get("time_zero"), values.optional(values.finite)("total_tardiness", late)
    return Entry(name, title, saved, begins and str(begins), tardiness, page.get("parent"), command == "quote")
