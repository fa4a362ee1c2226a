"""What the page's actions share: the week, the dropped files, the drafts and the running job."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from nestsched.drivers.pins.steering import Steering
from nestsched.formats.folders import only_writer
from nestsched.formats.json_syntax import fields_of
from nestsched.model import values
from nestsched.model.errors import InputError, quoted
from nestsched.model.fixing import numbered
from nestsched.model.instance import Instance
from nestsched.model.notes import is_about
from nestsched.results.documents import write_documents
from nestsched.results.explanation import Explanation
from nestsched.results.moved_dates import MovedDates
from nestsched.results.result import Result
from nestsched.results.run_folders import written_whole
from nestsched.serving.drafts import Drafts
from nestsched.serving.uploads import Uploads
from nestsched.serving.week import ConflictError, Entry, Week
from nestsched.serving.work import Job, Work

Request = Mapping[str, Any]


@dataclass(frozen=True)
class InForce:
    entry: Entry
    result: Result
    revision: int

    @property
    def instance(self) -> Instance:
        return self.result.instance

    @property
    def steering(self) -> Steering:
        schedule = self.result.schedule
        return Steering(self.instance, numbered(schedule.builds), schedule.packing)

    def time_of(self, name: str, value: object) -> float:
        """A number is a time of the plan, and a text a date on the shop's clock."""
        if value == "":
            raise InputError(f"{name} is not filled in.")
        if not isinstance(value, str):
            return values.number(name, value)
        with suppress(ValueError, OverflowError, TypeError):
            clock = self.instance.clock
            return values.number(name, clock.time_of(datetime.fromisoformat(value)) if clock else float(value))
        raise InputError(
            f"{name} must be a {'date and time' if self.instance.clock else 'number'}, not {quoted(value)}"
        )


class Desk:
    """`limits` are keywords for every job, such as its workers. A limit among them replaces the page's own."""

    def __init__(self, folder: Path, limits: Mapping[str, Any]) -> None:
        self.week, self.uploads, self.work = Week(folder), Uploads(folder / "files"), Work()
        self.drafts, self.documents, self._limits = Drafts(folder / "drafts"), ThreadPoolExecutor(1), limits
        # Each with what it was made from: the files as read, the latest quote, and the latest remedies.
        self.last_read: tuple[object, Instance] | None = None
        self.last_quote: tuple[object, str] | None = None
        self.last_remedies: tuple[str, Explanation] | None = None

    def in_force(self, request: Request) -> InForce:
        if (standing := self.week.current(request.get("revision"))).in_force is None:
            raise ConflictError("There is no plan yet.")
        return InForce(entry := self.week.entry(standing.in_force), self.week.result(entry), standing.revision)

    def settings(self, job: Job, seconds: float | None = None) -> dict[str, Any]:
        own = {} if self._limits.keys() & {"time_limit", "iterations"} else {"time_limit": seconds}
        return {**own, **self._limits, **job.controls}

    def change(self, command: str, title: str, plan: InForce, make: Callable[[Job], Result]) -> None:
        """Start a job that changes the plan in force, at its own time zero."""

        def task(job: Job) -> None:
            result = make(job)
            if reasons := [note for note in result.notes if is_about(note, "unchanged")]:
                job.outcome = {"said": reasons}
            else:
                job.outcome = {"plan": self.keep_change(result, command, title, plan)}

        self.work.start(command, title, plan.entry.name, task)

    def keep_change(self, result: Result, command: str, title: str, plan: InForce) -> str:
        """It says what it did to the orders. If it makes one late, it is only offered."""
        moved = MovedDates(plan.instance, plan.result.schedule.builds, 0.0, result.instance, result.schedule.builds)
        if not set(told := moved.sentences()) <= set(result.notes):
            result = replace(result, notes=(*told, *result.notes), findings=(*moved.sheets(), *result.findings))
        return self.keep(result, command, title, plan.entry.name, plan.revision, made_late=moved.made_late)

    def keep(self, result: Result, command: str, title: str, parent: str | None, revision: int, **facts: object) -> str:
        """The plan is saved, and comes into force unless it is an offer."""
        entry = self.week.save(result, command, {"title": title, "parent": parent, **facts})
        if not entry.is_offer:
            self.week.put_in_force(entry.name, revision, parent)
        self.documents.submit(self.write_documents, entry, self.week.result(entry))
        return entry.name

    def write_documents(self, entry: Entry, result: Result) -> None:
        """Build files are written when they are asked for."""
        if not (folder := self.week.path(entry)).joinpath("plan.xlsx").exists():
            with only_writer(folder), written_whole(folder) as stage:
                write_documents(result.instance, result.schedule, stage, result.notes, result.findings, meshes=False)


def answers_of(request: Request) -> dict[str, Any]:
    """The keywords for them."""
    answers = fields_of(request.get("answers", {}), (), None)
    return {"answers": answers} if answers else {}
