"""Find the earliest date that can be promised for new orders, and the plan that keeps it."""

import argparse
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import deliver, later_folder
from nestsched.commands.sheet_flags import add_reading_flags, add_shop_flags, tell, told_of
from nestsched.jobs.quote import DEFAULT_SECONDS, quote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_earlier(parser)
    parser.add_argument("orders", metavar="NEW_ORDERS", type=Path, help="an order list with only the new orders")
    shared.add_now(parser)
    add_reading_flags(parser.add_argument_group("with an order list; those of the earlier run still hold"))
    add_shop_flags(parser)
    shared.add_solving(parser, f"{DEFAULT_SECONDS:g}")


def run(options: argparse.Namespace) -> int:
    settings = shared.solver_settings(options, "iterations", "freeze") | told_of(options)
    with later_folder(options) as folder:
        result = quote(options.folder, options.orders, **settings)
        tell(result.instance.account, options.quiet)
        deliver(result, folder, options)
    return 0
