"""The one job that runs at a time, on a thread of its own, and what the page is told of it."""

import itertools
import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from nestsched.drivers.controls import Progress
from nestsched.model.errors import InputError, NestschedError
from nestsched.model.questions import MOST_LISTED, Question, QuestionError
from nestsched.runtime.background import Background
from nestsched.serving.week import ConflictError


@dataclass
class Job:
    """`outcome` is for the page: the name of a saved `plan`, or what is to be `said` instead."""

    number: int
    kind: str
    title: str
    parent: str | None
    tab: str | None
    stop: threading.Event = field(default_factory=threading.Event)
    running: bool = True
    text: str = ""
    progress: Progress | None = None
    previews: int = 0
    faults: list[str] = field(default_factory=list)
    questions: Sequence[Question] = ()
    outcome: dict[str, Any] = field(default_factory=dict)

    def hear(self, progress: Progress) -> None:
        if progress._plan and (self.progress is None or progress.total_tardiness != self.progress.total_tardiness):
            self.previews += 1
        self.progress = progress

    def say(self, share: float, text: str) -> None:
        self.text = text

    @property
    def controls(self) -> dict[str, Any]:
        return {"stop": self.stop, "on_progress": self.hear}


class Work:
    def __init__(self) -> None:
        self.job: Job | None = None
        self.asking_tab: str | None = None
        self._thread: Background | None = None
        self.lock, self._numbers = threading.RLock(), itertools.count(1)

    def require_idle(self) -> None:
        """The planner did not ask for a reading and cannot stop it, so it is waited for."""
        if self.job and self._thread and self.job.kind == "read":
            self._thread.join()
        if self.job and self.job.running:
            raise ConflictError(f"Another job is running: {self.job.title}. Stop it, or wait for it.")

    def start(self, kind: str, title: str, parent: str | None, task: Callable[[Job], None]) -> None:
        with self.lock:
            self.require_idle()
            self.job = job = Job(next(self._numbers), kind, title, parent, self.asking_tab)
            self._thread = Background(lambda: _run(job, task))

    def finish(self, seconds: float) -> None:
        """Stop the job, and give it time to save its best plan."""
        if self.job and self._thread:
            self.job.stop.set()
            self._thread.join(seconds)


def _run(job: Job, task: Callable[[Job], None]) -> None:
    try:
        task(job)
    except QuestionError as error:
        job.faults, job.questions = list(error.faults[:MOST_LISTED]), error.questions[:MOST_LISTED]
    except NestschedError as error:
        job.faults = error.lines if isinstance(error, InputError) else [str(error)]
    except Exception as error:
        logging.getLogger("nestsched").exception("a fault in nestsched")
        job.faults = [f"A fault in nestsched ended this job ({type(error).__name__}). No saved plan is lost."]
    finally:
        job.running = False
