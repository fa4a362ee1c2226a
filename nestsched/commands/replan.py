"""Plan anew from an earlier run's folder: keep what is done or running, and change little else."""

import argparse
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import deliver, later_folder
from nestsched.commands.sheet_flags import add_reading_flags, add_shop_flags, tell, told_of
from nestsched.jobs.replan import replan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_earlier(parser)
    parser.add_argument("--now", metavar="DATETIME", required=True, help="like 2027-03-02T07:00, or 'now'")
    parser.add_argument("--orders", metavar="FILE", type=Path, help="the whole order list as it is now")
    parser.add_argument("--machines", metavar="FILE", type=Path, help="the list of machines as it is now")
    parser.add_argument(
        "--progress",
        metavar="FILE",
        type=Path,
        help="what has happened, like builds.csv or plan.xlsx with Status and Scrap filled in",
    )
    parser.add_argument(
        "--take-back",
        metavar="NAME",
        action="append",
        default=[],
        help="a promise, a sent-out line or a fact about a machine that no longer holds; may be repeated",
    )
    shared.add_hold(parser)
    add_reading_flags(parser.add_argument_group("with an order list; those of the earlier run still hold"))
    add_shop_flags(parser)
    shared.add_solving(parser, "1 to 60, by the number of parts")


def run(options: argparse.Namespace) -> int:
    settings = shared.solver_settings(
        options, "iterations", "orders", "machines", "freeze", "take_back", "hold"
    ) | told_of(options)
    with later_folder(options) as folder:
        result = replan(options.folder, progress_file=options.progress, **settings)
        tell(result.instance.account, options.quiet)
        deliver(result, folder, options)
    return 0
