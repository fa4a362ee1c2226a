"""What every exact method is given, and what it gives back."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from nestsched.model.errors import InputError, quoted
from nestsched.model.instance import Instance, Objective, Packing
from nestsched.model.schedule import Schedule, closes_gap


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

    @property
    def value(self) -> float:
        return self.best.value(self.objective) if self.best else math.inf

    @property
    def proven(self) -> bool:
        return self.best is not None and closes_gap(self.value, self.bound)

    def offer(self, schedule: Schedule) -> None:
        """Keep a schedule if it is better, or as good and better in the other objective."""
        value, other = schedule.rank(self.objective)
        tie = 1e-9 * value
        if (
            self.best is None
            or value < self.value - tie
            or (value <= self.value + tie and other < self.best.rank(self.objective)[1])
        ):
            self.best = schedule

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)


class Unfinished(Exception):
    """The clock ran out during a pass, or the memory, if the message says so."""


class TooLargeError(InputError):
    """An instance is beyond a method."""


_DEFAULTS = {
    "release": 0,
    "rotatable": True,
    "weight": 1,
    "material": None,
    "spacing": 0,
    "margin": 0,
    "available_from": 0,
    "shifts": None,
}


def refuse_rules(instance: Instance, method: str, rules: tuple[str, ...], instead: str) -> None:
    """Refuse, by name, rules that a method cannot honour."""
    for item in (*instance.machines, *instance.parts):
        for rule in rules:
            if getattr(item, rule, _DEFAULTS[rule]) != _DEFAULTS[rule]:
                owner = f"{type(item).__name__.lower()} {quoted(getattr(item, 'id', ''))}"
                raise InputError(f"{owner}: the method {method} cannot honour {rule}; use {instead}")
