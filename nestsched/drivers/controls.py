"""What surrounds the work of every job: the wait for the compiler, the ways to stop it, and news of its progress."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

from nestsched.model.builds import Build
from nestsched.model.errors import InputError, quoted
from nestsched.model.fixing import scheduled
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.runtime.background import Background
from nestsched.runtime.interrupts import stop_on_interrupt
from nestsched.runtime.watcher import Watcher

COMPILING = "nestsched is compiling a solver for this computer. That can take up to a minute; the result is kept."
# A shorter wait needs no word.
SILENT_SECONDS = 2.5
REPORT_SECONDS = 0.1


@dataclass(frozen=True)
class Progress:
    """The best plan so far, so many `seconds` into the search. `_plan` is for the page, and makes it, unchecked."""

    seconds: float
    total_tardiness: float
    makespan: float
    _plan: Callable[[], tuple[Instance, Schedule]] | None = field(default=None, repr=False, compare=False)


Builds = Callable[[], Sequence[Build]]
OnProgress = Callable[[Progress], object]


@dataclass
class Caller:
    """How the caller of a job follows it: by the line on the terminal, a signal to stop, and a function to call."""

    shows_line: bool = False
    stop: threading.Event | None = None
    on_progress: OnProgress | None = None
    _started: float | None = None
    _reported_at: float = -math.inf
    _best: tuple[float, float] | None = None
    _fixed: tuple[float, float] = (0.0, 0.0)
    _whole: tuple[Instance, Sequence[Build]] | None = None
    _builds: Builds | None = None

    def __post_init__(self) -> None:
        if self.stop is not None and not callable(getattr(self.stop, "is_set", None)):
            raise InputError(f"stop must be a threading.Event, not {quoted(self.stop)}")
        if self.on_progress is not None and not callable(self.on_progress):
            raise InputError(f"on_progress must be a function of one argument, not {quoted(self.on_progress)}")

    def count_in(self, instance: Instance, fixed: Sequence[Build]) -> None:
        """Builds that the engines do not see are part of every plan."""
        self._fixed = scheduled(instance, fixed).figures if fixed else (0.0, 0.0)
        self._whole = (instance, fixed)

    def hear(self, found: tuple[float, float] | None, builds: Builds | None = None) -> None:
        """`found` is the tardiness and the makespan of an engine's best plan, or None for no change."""
        if found is not None:
            self._best = (found[0] + self._fixed[0], max(found[1], self._fixed[1]))
            self._builds = builds
        if time.perf_counter() - self._reported_at >= REPORT_SECONDS:
            self._report()

    def hear_last(self, schedule: Schedule) -> None:
        self._best, self._builds = schedule.figures, None
        self._report()

    def begin(self) -> None:
        self._started = self._started or time.perf_counter()

    def _report(self) -> None:
        if self.on_progress and self._best:
            now = time.perf_counter()
            plan = partial(_plan_of, *self._whole, self._builds) if self._whole and self._builds else None
            self.on_progress(Progress(now - (self._started or now), *self._best, plan))
            self._reported_at = time.perf_counter()


def _plan_of(instance: Instance, fixed: Sequence[Build], builds: Builds) -> tuple[Instance, Schedule]:
    return instance, scheduled(instance, [*fixed, *builds()])


class _Either(threading.Event):
    """Ctrl-C must not set the caller's event, which may serve other calls too."""

    def __init__(self, *events: threading.Event) -> None:
        super().__init__()
        self._events = events

    def is_set(self) -> bool:
        # Once it has been seen, it stays set, so that the result says so.
        if any(event.is_set() for event in self._events):
            self.set()
        return super().is_set()


@dataclass(frozen=True)
class Controls:
    """How a step is stopped, and how it shows its progress."""

    stop: threading.Event = field(default_factory=threading.Event)
    watcher: Watcher = field(default_factory=lambda: Watcher(False))
    caller: Caller = field(default_factory=Caller)

    def show(
        self, share: float, text: str, found: tuple[float, float] | None = None, builds: Builds | None = None
    ) -> None:
        """`share` goes from 0 to 1, and `found` is the tardiness and the makespan of the best plan."""
        self.watcher.progress(share, text)
        self.caller.hear(found, builds)


@contextmanager
def under_control(caller: Caller, *loaders: Callable[[], object]) -> Iterator[Controls]:
    """Load or compile kernels, and only then listen for a stop: until then there is nothing to keep."""
    from nestsched.compiled.jit import announce_compilation
    from nestsched.compiled.together import compiled_together

    def load_all() -> None:
        with compiled_together():
            for load in loaders:
                load()

    compiles = threading.Event()
    with announce_compilation(compiles.set):
        # On another thread, because LLVM would keep this one from hearing Ctrl-C.
        thread, begun, is_said = Background(load_all), time.perf_counter(), False
        while True:
            thread.join(0.1)
            # Said even without the progress line, because half a minute of silence looks like a hang.
            if compiles.is_set() and not is_said and time.perf_counter() - begun >= SILENT_SECONDS:
                Watcher(True).note(COMPILING)
                is_said = True
            if not thread.is_alive():
                break
    thread.raise_failure()
    caller.begin()
    with stop_on_interrupt() as stop, Watcher(caller.shows_line) as watcher:
        yield Controls(stop if caller.stop is None else _Either(stop, caller.stop), watcher, caller)
