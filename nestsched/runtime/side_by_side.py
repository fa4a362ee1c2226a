"""Python work on other cores. A forked process knows all that this one does, so nothing has to be sent to it."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

from nestsched.runtime.background import Background
from nestsched.runtime.cores import core_count

Task = Callable[[], object]
MOST_PROCESSES = 8
_tasks: list[Task] = []


@contextmanager
def afterwards(tasks: Sequence[Task]) -> Iterator[None]:
    yield
    for task in tasks:
        task()


@contextmanager
def meanwhile(tasks: Sequence[Task]) -> Iterator[None]:
    """The tasks are done when the block ends. Only for a command, which knows that no other thread is at work.

    Forking is safe only on Linux, so elsewhere they come after the block.
    """
    if sys.platform != "linux" or core_count() == 1 or not tasks:
        with afterwards(tasks):
            yield
        return
    count = min(MOST_PROCESSES, core_count(), len(tasks))
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _adopt, (tasks,))
    try:
        futures = [pool.submit(_run, number) for number in range(len(tasks))]
        yield
        for future in futures:
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _adopt(tasks: Sequence[Task]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _tasks[:] = tasks
    Background(_end_with_parent)


def _end_with_parent() -> None:
    """If that is killed, this process would wait for ever, and keep the locks that it has inherited."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(number: int) -> None:
    _tasks[number]()
