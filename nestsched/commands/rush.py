"""Make one order ready as early as it can be, or by a date, and say who pays for it."""

import argparse

from nestsched.commands import options as shared
from nestsched.commands.run_folder import deliver, later_folder
from nestsched.jobs.rush import DEFAULT_SECONDS, rush


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_earlier(parser)
    parser.add_argument("order", metavar="ORDER", help="its number; for a line without one, the part")
    parser.add_argument("--by", metavar="DATE", help="it need not be ready sooner (default: as early as it can be)")
    shared.add_now(parser)
    shared.add_solving(parser, f"{DEFAULT_SECONDS:g}")


def run(options: argparse.Namespace) -> int:
    settings = shared.solver_settings(options, "iterations", "freeze", "by", "now")
    with later_folder(options) as folder:
        deliver(rush(options.folder, options.order, **settings), folder, options)
    return 0
