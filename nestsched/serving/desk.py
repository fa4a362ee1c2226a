"""What the page's actions share: the week, the dropped files and the running job."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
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
from nestsched.results.documents import write_documents
from nestsched.results.result import Result
from nestsched.results.run_folders import written_whole
from nestsched.serving.uploads import Uploads
from nestsched.serving.week import ConflictError, Entry, Week
from nestsched.serving.work import Job, Work

Request = Mapping[str, Any]


@dataclass(frozen=True)
class InForce:
    entry: Entry
    result: Result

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
        self.documents, self._limits = ThreadPoolExecutor(1), limits
        self.last_read: tuple[object, Instance] | None = None

    def in_force(self, request: Request) -> InForce:
        if (name := self.week.current(request.get("revision")).in_force) is None:
            raise ConflictError("There is no plan yet.")
        return InForce(entry := self.week.entry(name), self.week.result(entry))

    def settings(self, job: Job, seconds: float | None = None) -> dict[str, Any]:
        own = {} if self._limits.keys() & {"time_limit", "iterations"} else {"time_limit": seconds}
        return {**own, **self._limits, **job.controls}

    def plan_by(
        self,
        command: str,
        title: str,
        request: Request,
        make: Callable[[Job], Result],
        then: Callable[[], None] = lambda: None,
    ) -> None:
        """Start a job whose plan is saved. It comes into force, unless it is an offer."""
        standing = self.week.current(request.get("revision"))

        def task(job: Job) -> None:
            job.outcome = {"plan": self.keep(make(job), command, title, standing.in_force, standing.revision)}
            then()

        self.work.start(command, title, standing.in_force, task)

    def keep(self, result: Result, command: str, title: str, parent: str | None, revision: object) -> str:
        entry = self.week.save(result, command, title, parent)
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
