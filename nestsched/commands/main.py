"""The `nestsched` command: parsing, and turning errors into messages and exit statuses."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from nestsched.commands import (
    bench,
    check,
    compare,
    convert,
    exact,
    generate,
    orient,
    pareto,
    pick,
    plot,
    quote,
    replan,
    solve,
    template,
)
from nestsched.model.errors import InputError, NestschedError, printable
from nestsched.runtime.background import any_left_behind
from nestsched.version import __version__

COMMANDS = {
    module.__name__.rpartition(".")[2]: module
    for module in (
        solve,
        replan,
        quote,
        exact,
        pareto,
        pick,
        orient,
        check,
        plot,
        compare,
        bench,
        template,
        convert,
        generate,
    )
}


def build_parser() -> argparse.ArgumentParser:
    # No abbreviations: a later flag could make one that a script uses ambiguous.
    parser = argparse.ArgumentParser(
        prog="nestsched",
        allow_abbrev=False,
        description="Plan a shop of powder-bed 3D printers: orient, nest and sequence parts to be on time.",
        epilog="Exit status: 0 done, 1 the schedule is invalid or none was found, 2 bad input or usage.",
    )
    parser.add_argument("--version", action="version", version=f"nestsched {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    try:
        return COMMANDS[options.command].run(options)
    except NestschedError as error:
        lines = error.lines if isinstance(error, InputError) else [str(error)]
        print("nestsched: error:", "\n".join(map(printable, lines)), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("nestsched: interrupted before there was a result", file=sys.stderr)
        return 1


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = main()
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, `head` say, has seen enough.
        os._exit(1)
    if any_left_behind():
        # A compiler, which cannot be interrupted, would crash an orderly shutdown.
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
