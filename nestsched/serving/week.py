"""The plans in the page's folder, and which one is in force.

A plan is an ordinary run folder, which appears whole or not at all. `week.json` names the one in force, and counts
changes, so that a tab which has missed one is refused.
"""

import dataclasses
import json
import shutil
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from nestsched.formats.confinement import is_reachable
from nestsched.formats.folders import finish_replacing, hidden_folder, only_writer
from nestsched.formats.json_syntax import dump_json, fields_of, read_json, without_format
from nestsched.formats.kept_meshes import meshes_in
from nestsched.formats.storage import read_bytes, write_text
from nestsched.formats.typed_json import from_json
from nestsched.model import values
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.fixing import with_packing_of
from nestsched.reading.updates import read_run
from nestsched.results.report.data import as_table
from nestsched.results.result import Result, require_stored
from nestsched.results.run_files import record_result
from nestsched.results.run_folders import MANIFEST, write_manifest

FORMAT = "nestsched.week/1"
MOST_UNDONE, PLANS_KEPT = 200, 6
_FILES = ("run.json", "instance.json", "schedule.json")
# In seconds. Another server on the same folder holds the lock only for a moment.
PATIENCE = 10.0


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
    """A line of the history. `parent` is the plan that it was made from, and `damage` why it cannot be opened.

    An offer waits for a yes: a quote, or a change that has `made_late` some orders.
    """

    name: str
    title: str
    saved: float
    begins: str | None
    tardiness: float | None
    parent: str | None
    is_offer: bool
    made_late: Sequence[str] = ()
    damage: str | None = None


class Week:
    def __init__(self, folder: Path) -> None:
        self.folder, self._lock, self._results = folder, threading.RLock(), dict[tuple[str, float], Result]()

    def entries(self) -> list[Entry]:
        """The oldest first. Those that commands have written count too, and the folder itself if it is one."""
        found = []
        for folder in (self.folder, *(own for own in self.folder.iterdir() if not own.name.startswith("."))):
            with suppress(OSError):
                if is_reachable(folder) and folder.is_dir() and _is_plan(folder):
                    name = "(this folder)" if folder == self.folder else folder.name
                    stamps = [own.stat().st_mtime if (own := folder / file).exists() else 0.0 for file in _FILES]
                    found.append(_entry(folder, name, stamps[0] or max(stamps), tuple(stamps)))
        return sorted(found, key=lambda entry: (entry.saved, entry.name))

    def entry(self, name: object) -> Entry:
        if (entry := next((own for own in self.entries() if own.name == name), None)) is None:
            raise MissingError(f"There is no plan {quoted(name)} in this folder. Choose one in History.")
        return entry

    def path(self, entry: Entry) -> Path:
        return self.folder if entry.name == "(this folder)" else self.folder / entry.name

    def result(self, entry: Entry) -> Result:
        if entry.damage:
            advice = "Restore that file, or choose another plan in History."
            raise InputError(f"The plan {entry.name} is damaged: {entry.damage}. {advice}")
        with self._lock:
            if (key := (entry.name, entry.saved)) not in self._results:
                instance, schedule = read_run(self.path(entry))
                with located(entry.name):
                    require_stored(instance, schedule, "its schedule")
                self._remember(key, Result(instance, schedule, "tardiness", 0.0))
            return self._results[key]

    def _remember(self, key: tuple[str, float], result: Result) -> None:
        self._results = dict([*self._results.items(), (key, result)][-PLANS_KEPT:])

    def offer(self, standing: Standing) -> Entry | None:
        """The newest plan, if it still waits for a yes."""
        last = next(reversed(self.entries()), None)
        is_open = last and last.is_offer and last.parent == standing.in_force
        return last if last and is_open and last.name not in (*standing.undo, *standing.redo) else None

    def record(self, entry: Entry) -> dict[str, Any]:
        return dict(json.loads(read_bytes(self.path(entry) / "run.json")))

    def standing(self) -> Standing:
        """Without a word on it, the newest plan is in force."""
        standing, entries, file = Standing(), self.entries(), self.folder / "week.json"
        if file.exists():
            with located(file):
                standing = from_json(without_format(read_json(file), FORMAT), Standing)
        names = [entry.name for entry in entries if not entry.is_offer]
        known = {entry.name for entry in entries}
        # A plan in force that has gone is named when it is opened, and no other takes its place unasked.
        if not isinstance(standing.in_force, str) or not entries:
            standing.in_force = names[-1] if names else None
        standing.undo, standing.redo = (
            [name for name in own if name in known] for own in (standing.undo, standing.redo)
        )
        return standing

    def current(self, revision: object) -> Standing:
        if (standing := self.standing()).revision != revision:
            raise ConflictError("Another plan has come into force since this was begun, so it was not done. Try again.")
        return standing

    @contextmanager
    def _changing(self, revision: object) -> Iterator[Standing]:
        with self._lock, only_writer(self.folder, PATIENCE):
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

    def save(self, result: Result, command: str, facts: Mapping[str, object]) -> Entry:
        """Only what is needed to go on from it. Its report and lists follow."""
        with self._lock, only_writer(self.folder, PATIENCE):
            prefixes = (path.name.partition("-")[0] for path in self.folder.iterdir())
            last = max((int(prefix) for prefix in prefixes if prefix.isdecimal() and len(prefix) < 6), default=0)
            name = f"{last + 1:03}-{command}"
            scratch, folder = hidden_folder(self.folder), self.folder / name
            page = {**facts, "findings": list(map(as_table, result.findings))}
            try:
                record_result(result, scratch, folder, command, page=page)
                write_manifest(scratch)
                scratch.rename(folder)
            except OSError as error:
                raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
            entry = self.entry(name)
            # From now on its meshes are those of its own folder.
            instance = dataclasses.replace(
                with_packing_of(result.instance, result.schedule), kept_meshes=meshes_in(folder)
            )
            self._remember((name, entry.saved), dataclasses.replace(result, instance=instance))
            return entry


def _is_plan(folder: Path) -> bool:
    """A run of `pareto` has no schedule. Any other that lacks one is damaged."""
    finish_replacing(folder)
    has_run, has_schedule = ((folder / name).is_file() for name in ("run.json", "schedule.json"))
    return (has_run and (has_schedule or not (folder / "front.json").exists())) or (
        has_schedule and (folder / MANIFEST).exists()
    )


@lru_cache(maxsize=4096)
def _entry(folder: Path, name: str, saved: float, stamps: tuple[float, ...]) -> Entry:
    documents = []
    try:
        for file in _FILES:
            with located(file):
                documents.append(fields_of(read_json(folder / file), (), None))
        record, instance, schedule = documents
        page, command = fields_of(record.get("page", {}), (), None), str(record.get("command"))
        made_late = values.items("made_late", page.get("made_late", ()), str)
        tardiness = values.optional(values.finite)("total_tardiness", schedule.get("total_tardiness"))
    except InputError as error:
        return Entry(name, f"Damaged: {error}", saved, None, None, None, name.endswith("-quote"), (), str(error))
    title, begins = str(page.get("title") or f"nestsched {command}"), instance.get("time_zero")
    is_offer = command == "quote" or bool(made_late)
    return Entry(name, title, saved, begins and str(begins), tardiness, page.get("parent"), is_offer, made_late)
