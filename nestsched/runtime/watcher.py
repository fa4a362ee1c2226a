"""Messages and a live progress line on standard error."""

import shutil
import sys
import time

from nestsched.model.errors import printable

REDRAW_SECONDS = 0.1
BAR_WIDTH = 20


class Watcher:
    """Says nothing unless `active`. The progress line also needs a terminal."""

    def __init__(self, active: bool) -> None:
        self._active = active
        self._live = active and sys.stderr is not None and sys.stderr.isatty()
        self._started = time.perf_counter()
        self._drawn_at = 0.0
        self._width = 0

    def __enter__(self) -> "Watcher":
        self._started = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        self._erase()

    def note(self, text: str) -> None:
        if self._active:
            self._erase()
            print(printable(text), file=sys.stderr, flush=True)

    def progress(self, share: float, text: str) -> None:
        """Show the state of the run; `share` goes from 0 to 1."""
        now = time.perf_counter()
        if self._live and now - self._drawn_at >= REDRAW_SECONDS:
            bar = ("#" * round(BAR_WIDTH * min(share, 1.0))).ljust(BAR_WIDTH, ".")
            line = f"[{bar}] {now - self._started:5.1f} s  {printable(text)}"[: shutil.get_terminal_size().columns - 1]
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._drawn_at, self._width = now, len(line)

    def _erase(self) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
            self._width = 0
