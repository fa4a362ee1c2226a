"""What all solving functions share: their settings, Ctrl-C, and the wait for the compiler."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from nestcore import values
from nestcore.background import Background
from nestcore.errors import InputError
from nestcore.instance import OBJECTIVES, PACKINGS, Instance
from nestsched.watcher import Watcher

MAX_WORKERS = 256
COMPILING = "Compiling the solver for this computer. That takes up to a minute, and happens once."


def all_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_WORKERS)


def checked_settings(instance: Instance, **settings: Any) -> dict[str, Any]:
    """Validate the settings that the solving functions share, and fill in `workers`."""
    values.items("the instance", [instance], Instance)
    return checked_values(settings)


def checked_values(settings: dict[str, Any]) -> dict[str, Any]:
    rules = {
        "objective": lambda name, value: values.one_of(name, value, OBJECTIVES),
        "packing": lambda name, value: values.one_of(name, value, PACKINGS),
        "time_limit": values.optional(values.non_negative),
        "iterations": values.optional(lambda name, value: int(values.number(name, values.whole(name, value, 0)))),
        "seed": lambda name, value: values.whole(name, value, 0),
        "workers": lambda name, value: all_cores() if value is None else values.whole(name, value),
    }
    result = {
        name: rules[name](name.replace("_", " "), value) if name in rules else value for name, value in settings.items()
    }
    if result.get("workers", 1) > MAX_WORKERS:
        raise InputError(f"workers must be at most {MAX_WORKERS}")
    return result


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """Turn Ctrl-C into an event, so that the work can end in good order."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return
    previous = signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler if previous is None else previous)


def load_compiled(load: Callable[[], object], watcher: Watcher) -> None:
    """Load or compile kernels on another thread: LLVM would keep this one from hearing Ctrl-C."""
    from packing.jit import announce_compilation

    with announce_compilation(lambda: watcher.note(COMPILING)):
        thread = Background(load)
        while thread.is_alive():
            thread.join(0.1)
    thread.raise_failure()
