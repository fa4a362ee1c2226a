"""Running a compiler or a solver on another thread, so that the main one still hears Ctrl-C."""

import threading
from collections.abc import Callable


class Background(threading.Thread):
    """Work that starts at once, and that does not keep Python from ending."""

    def __init__(self, work: Callable[[], object]) -> None:
        super().__init__(daemon=True)
        self._work = work
        self._failure: BaseException | None = None
        self.start()

    def run(self) -> None:
        try:
            self._work()
        except BaseException as error:
            self._failure = error

    def raise_failure(self) -> None:
        """Raise here what the work raised there, if anything."""
        if self._failure is not None:
            raise self._failure


def any_left_behind() -> bool:
    return any(isinstance(thread, Background) for thread in threading.enumerate())
