"""Add due dates to an instance by the paper's equation (40), or make up a whole instance."""

import argparse
from pathlib import Path

from nestcore.errors import InputError
from nestsched.commands.convert import TARGET_HELP, emit
from nestsched.files.instances import read_instance
from nestsched.generating import add_due_dates, generate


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
    parser.add_argument("--machines", metavar="N", type=int, help="machines to go with --parts (default: 2)")
    parser.add_argument("--tf", type=float, default=0.3, help="tardiness factor: higher is more urgent (default: 0.3)")
    parser.add_argument("--rdd", type=float, default=0.6, help="range of the due dates (default: 0.6)")
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="seed of the random choices (default: 0)")
    parser.add_argument("--out", metavar="FILE", type=Path, help=TARGET_HELP)


def run(options: argparse.Namespace) -> int:
    dates = {"tf": options.tf, "rdd": options.rdd, "seed": options.seed}
    if options.instance is None:
        instance = generate(options.parts, 2 if options.machines is None else options.machines, **dates)
    elif options.machines is not None:
        raise InputError("--machines goes with --parts; an INSTANCE brings its own machines")
    else:
        instance = add_due_dates(read_instance(options.instance), **dates)
    emit(instance, options.out)
    return 0
