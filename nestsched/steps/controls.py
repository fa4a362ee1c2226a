"""What surrounds the work of every job: the wait for the compiler, Ctrl-C and the progress line."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from nestsched.runtime.background import Background
from nestsched.runtime.interrupts import stop_on_interrupt
from nestsched.runtime.watcher import Watcher

COMPILING = "nestsched is compiling its solver for this computer. That takes about half a minute, and happens once."


@dataclass(frozen=True)
class Controls:
    """How a step is stopped, and how it shows its progress."""

    stop: threading.Event = field(default_factory=threading.Event)
    watcher: Watcher = field(default_factory=lambda: Watcher(False))


@contextmanager
def under_control(progress: bool, *loaders: Callable[[], object]) -> Iterator[Controls]:
    """Load or compile kernels, and only then turn Ctrl-C into a stop: until then there is nothing to keep."""
    from nestsched.compiled.jit import announce_compilation

    # Said even without `progress`, because half a minute of silence looks like a hang.
    with announce_compilation(lambda: Watcher(True).note(COMPILING)):
        # On another thread, because LLVM would keep this one from hearing Ctrl-C.
        thread = Background(lambda: [load() for load in loaders])
        while thread.is_alive():
            thread.join(0.1)
    thread.raise_failure()
    with stop_on_interrupt() as stop, Watcher(progress) as watcher:
        yield Controls(stop, watcher)
