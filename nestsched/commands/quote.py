"""Find the earliest date that can be promised for new orders, and the plan that keeps it."""

import argparse
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import deliver, later_folder
from nestsched.commands.sheet_flags import add_reading_flags, add_shop_flags, tell, told_of
from nestsched.jobs.quote import DEFAULT_SECONDS, quote
from nestsched.model.chances import CONFIDENCE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_earlier(parser)
    parser.add_argument("orders", metavar="NEW_ORDERS", type=Path, help="an order list with only the new orders")
    shared.add_now(parser)
    parser.add_argument(
        "--confidence",
        metavar="SHARE",
        type=float,
        default=CONFIDENCE,
        help="of the trials that keep the date (default: 0.9)",
    )
    parser.add_argument("--by", metavar="DATE", help="promise this date, if it can be kept, at the least cost")
    parser.add_argument(
        "--quantities", metavar="N", type=int, nargs="+", default=(), help="also try so many copies of each line"
    )
    shared.add_hold(parser)
    add_reading_flags(parser.add_argument_group("with an order list; those of the earlier run still hold"))
    add_shop_flags(parser)
    shared.add_solving(parser, f"{DEFAULT_SECONDS:g}")


def run(options: argparse.Namespace) -> int:
    settings = shared.solver_settings(
        options, "iterations", "freeze", "confidence", "by", "quantities", "hold"
    ) | told_of(options)
    with later_folder(options) as folder:
        result = quote(options.folder, options.orders, **settings)
        tell(result.instance.account, options.quiet)
        deliver(result, folder, options)
    return 0
