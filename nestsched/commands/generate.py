"""Add due dates to an instance by the paper's equation (40), or make up a whole instance or order book."""

import argparse
from pathlib import Path

from nestsched.commands.convert import TARGET_HELP, emit
from nestsched.jobs.generate import add_due_dates, generate
from nestsched.jobs.order_books import generate_order_book
from nestsched.model.errors import InputError
from nestsched.reading.instances import read_instance


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The makespan is estimated as the paper describes, with parts by non-decreasing area. "
        "Its authors' files were made with non-increasing area, so their due dates differ."
    )
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "instance", metavar="INSTANCE", nargs="?", type=Path, help="an instance that gets new due dates"
    )
    source.add_argument("--parts", metavar="N", type=int, help="make up this many parts instead")
    source.add_argument("--orders", metavar="N", type=int, help="or an order book: shifts, materials, weights, series")
    parser.add_argument("--machines", metavar="N", type=int, help="machines (default: 2 for --parts, 3 for --orders)")
    parser.add_argument(
        "--load", type=float, help="with --orders, work over machine hours until the last due date (default: 0.8)"
    )
    parser.add_argument(
        "--lines", metavar="N", type=int, help="with --orders, join up to N of them, and count lateness by order"
    )
    parser.add_argument(
        "--shop-rules",
        action="store_true",
        default=None,
        help="with --orders, add rates by material, attended changeovers, finishing days and more",
    )
    parser.add_argument("--floor", action="store_true", default=None, help="with --orders, add a crew and stations")
    parser.add_argument("--tf", type=float, help="tardiness factor: higher is more urgent (default: 0.3)")
    parser.add_argument("--rdd", type=float, help="range of the due dates (default: 0.6)")
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="seed of the random choices (default: 0)")
    parser.add_argument("--out", metavar="FILE", type=Path, help=TARGET_HELP)


def run(options: argparse.Namespace) -> int:
    given = {
        name: getattr(options, name)
        for name in ("machines", "load", "tf", "rdd", "seed", "lines", "shop_rules", "floor")
    }
    given = {name: value for name, value in given.items() if value is not None}
    if options.orders is not None:
        if given.keys() & {"tf", "rdd"}:
            raise InputError("--tf and --rdd do not go with --orders; --load sets how urgent an order book is")
        instance = generate_order_book(options.orders, **given)
    elif strays := sorted(given.keys() & {"load", "lines", "shop_rules", "floor"}):
        raise InputError(f"--{strays[0].replace('_', '-')} goes with --orders")
    elif options.instance is None:
        instance = generate(options.parts, **given)
    elif "machines" in given:
        raise InputError("--machines goes with --parts or --orders; an INSTANCE brings its own machines")
    else:
        instance = add_due_dates(read_instance(options.instance), **given)
    emit(instance, options.out)
    return 0
