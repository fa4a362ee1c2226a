"""The `nestsched` command: turning errors and Ctrl-C into messages and exit statuses.

It imports next to nothing at first, so that it hears a Ctrl-C from its first moments on.
"""

from __future__ import annotations

import _thread
import gc
import io
import os
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from types import FrameType

INTERRUPTED = "nestsched: interrupted before there was a result"


def main(arguments: Sequence[str] | None = None) -> int:
    import warnings

    from nestsched.commands.parser import COMMANDS, build_parser
    from nestsched.model.errors import InputError, NestschedError, ReadingWarning, printable
    from nestsched.model.questions import QuestionError

    options = build_parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            # The commands print these themselves.
            warnings.simplefilter("ignore", ReadingWarning)
            return COMMANDS[options.command].run(options)
    except NestschedError as error:
        lines = error.lines if isinstance(error, InputError) else [str(error)]
        print(
            "nestsched:" if isinstance(error, QuestionError) else "nestsched: error:",
            "\n".join(map(printable, lines)),
            file=sys.stderr,
        )
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print(INTERRUPTED, file=sys.stderr)
        return 1


def run() -> None:
    try:
        import signal

        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, _interrupt)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        status = main()
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, `head` say, has seen enough.
        os._exit(1)
    except KeyboardInterrupt:
        print(INTERRUPTED, file=sys.stderr, flush=True)
        os._exit(1)
    from nestsched.runtime.background import any_left_behind

    if any_left_behind():
        # A compiler, which cannot be interrupted, would crash an orderly shutdown.
        sys.stderr.flush()
        os._exit(status)
    # Or the last collection would go through all of Numba's objects, and delay the exit.
    gc.freeze()
    sys.exit(status)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Raised within an import, a KeyboardInterrupt comes out as another error, or is printed and lost. So it waits."""
    while frame is not None and "importlib._bootstrap" not in frame.f_code.co_filename:
        frame = frame.f_back
    if frame is None:
        raise KeyboardInterrupt
    _thread.start_new_thread(_interrupt_again, ())


def _interrupt_again() -> None:
    time.sleep(0.02)
    _thread.interrupt_main()
