"""Open a page on this computer, on which the whole week is planned."""

import argparse
import errno
import logging
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.drivers.settings import checked
from nestsched.formats.confinement import confined
from nestsched.model.advice import for_the_page
from nestsched.model.errors import InputError, printable
from nestsched.runtime.background import Background
from nestsched.runtime.writable import make_writable_folder

USUAL_PORT = 8642
# After Ctrl-C, a search gets so long to save its best plan.
LAST_SECONDS = 20.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        metavar="FOLDER",
        type=Path,
        nargs="?",
        default=Path("runs"),
        help="where the plans lie (default: runs)",
    )
    parser.add_argument(
        "--port", metavar="N", type=int, help=f"0 takes a free one (default: {USUAL_PORT}, if that is free)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    shared.add_limits(parser, "each job's own")


def run(options: argparse.Namespace) -> int:
    import webbrowser

    # Before there are threads: two that import NumPy at once can both fail.
    import numpy  # noqa: F401

    from nestsched.serving.desk import Desk
    from nestsched.serving.guard import Guard
    from nestsched.serving.server import listening, server_on

    given = {name: getattr(options, name) for name in ("time_limit", "iterations", "workers")}
    limits, folder = checked({name: own for name, own in given.items() if own is not None}), options.folder.resolve()
    if not 0 <= (options.port or 0) <= 65_535:
        raise InputError("--port must be from 0 to 65535")
    try:
        make_writable_folder(folder)
    except OSError as error:
        raise InputError(f"{options.folder}: cannot keep plans there ({error.strerror}); name another folder") from None
    desk, guard = Desk(folder, limits), Guard()
    desk.week.standing()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    for port in [USUAL_PORT, 0] if options.port is None else [options.port]:
        try:
            server = server_on(listening(port), desk, guard)
            break
        except OSError as error:
            if options.port is not None or error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise InputError(f"--port {port}: {error.strerror}; --port 0 takes a free one") from None
    print(
        f"Open {guard.address}",
        printable(f"The plans are in {options.folder}. Ctrl-C ends the page."),
        sep="\n",
        flush=True,
    )
    with confined(folder), for_the_page():
        Background(_load_kernels)
        if not options.no_browser:
            Background(lambda: webbrowser.open(guard.address))
        server.run()
        desk.work.finish(LAST_SECONDS)
        desk.documents.shutdown()
    return 0


def _load_kernels() -> None:
    """While the planner drops the files."""
    from nestsched.compiled.together import compiled_together
    from nestsched.drivers.assessing import load_trials
    from nestsched.heuristics.stages.loading import load_kernels

    with compiled_together():
        load_kernels(ils=False, lns=True, outlines=True)
        load_trials()
