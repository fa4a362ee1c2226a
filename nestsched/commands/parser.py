"""The commands, and the parser of their flags."""

import argparse

from nestsched.commands import (
    bench,
    check,
    compare,
    convert,
    exact,
    explain,
    generate,
    orient,
    pareto,
    pick,
    plot,
    quote,
    replan,
    rush,
    serve,
    solve,
    template,
)
from nestsched.version import __version__

COMMANDS = {
    module.__name__.rpartition(".")[2]: module
    for module in (
        serve,
        solve,
        replan,
        quote,
        rush,
        explain,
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
        epilog="Exit status: 0 done, 1 the schedule is invalid or none was found, 2 bad input or a question.",
    )
    parser.add_argument("--version", action="version", version=f"nestsched {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        )
    return parser
