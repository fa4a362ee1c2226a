"""What every exact method is given, and what it gives back. The bound only rises, and the schedule only improves."""

import dataclasses
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from nestsched.exact.lagrangian.parameters import Parameters
from nestsched.model.errors import InputError
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.notes import Note
from nestsched.model.schedule import Schedule, closes_gap
from nestsched.model.score import TIE, Objective, Ranking

EVALUATION_LICENCE = Note.of(
    "licence",
    "This used Gurobi's evaluation licence, which forbids use in production; --solver highs needs no licence.",
)


UNDECIDED = "A build could be neither nested nor proven impossible, so the bound could not be raised further."


@dataclass
class Clock:
    """A time limit and a stop signal. It runs from when it is made."""

    seconds: float = math.inf
    stop: threading.Event = field(default_factory=threading.Event)
    started: float = field(default_factory=time.perf_counter)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def left(self) -> float:
        return max(0.0, self.seconds - self.elapsed)

    def expired(self) -> bool:
        return self.stop.is_set() or self.left == 0

    def part(self, seconds: float) -> "Clock":
        """A clock for the next so many seconds of this one."""
        return dataclasses.replace(self, seconds=min(self.seconds, self.elapsed + seconds))


@dataclass
class Task:
    """A method improves `best` and `bound` in place, so both are there whenever it stops."""

    instance: Instance
    objective: Objective
    packing: Packing
    clock: Clock
    best: Schedule | None = None
    bound: float = 0.0
    notes: list[str] = field(default_factory=list)
    report: Callable[[], None] = lambda: None
    gap: float = 0.0  # a bound within this share of the value is enough
    parameters: Parameters = field(default_factory=Parameters)
    found_by: str | None = None  # what first reached the best value, unless the method did

    @property
    def value(self) -> float:
        return self.best.value(self.objective) if self.best else math.inf

    @property
    def proven(self) -> bool:
        return self.best is not None and closes_gap(self.value, self.bound)

    @property
    def finished(self) -> bool:
        return self.proven or (self.best is not None and self.value - self.bound <= self.gap * self.value)

    def offer(self, schedule: Schedule, by: str | None = None) -> None:
        """Keep a schedule if it is better, or as good and better in the other objective."""
        ranking = Ranking.of(self.objective, self.instance.lateness == "order")
        # Ties in the machine hours are left as the search has settled them, since it also counts the lots.
        if self.best is None or ranking.up_to(ranking.criteria.index("hours")).beats(schedule.score, self.best.score):
            self.found_by = by if schedule.value(self.objective) < self.value * (1 - TIE) else self.found_by
            self.best = schedule

    @contextmanager
    def for_seconds(self, seconds: float) -> Iterator[Clock]:
        """Within the block, the task's clock runs out after so long."""
        whole, self.clock = self.clock, self.clock.part(seconds)
        try:
            yield self.clock
        finally:
            self.clock = whole

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class Unfinished(Exception):
    """The clock ran out during a pass, or the memory, if the message says so."""


class TooLargeError(InputError):
    """An instance is beyond a method."""
