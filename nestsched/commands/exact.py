"""Prove a schedule optimal, or prove how far from the best it can be."""

import argparse
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import builds_of_its_run, deliver, run_folder
from nestsched.commands.sheet_flags import add_instance, instance_of
from nestsched.jobs.prove import DEFAULT_SECONDS, solve_exact
from nestsched.results.run_files import after_its_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    shared.add_objective(parser)
    shared.add_packing(parser)
    shared.add_method(parser)
    parser.add_argument("--initial", metavar="SCHEDULE", type=Path, help="start from this schedule, and grade it")
    parser.add_argument(
        "--gap", metavar="SHARE", type=float, default=0.0, help="stop once the gap is proven this small, like 0.05"
    )
    parser.add_argument("--no-warm-start", dest="warm_start", action="store_false", help="do not run the search first")
    parser.add_argument(
        "--builds", metavar="N", type=int, help="builds a machine in the paper's models (default: a valid cap)"
    )
    parser.add_argument("--export", metavar="FILE", type=Path, help="also write the model, as .lp or .mps")
    shared.add_solving(parser, f"{DEFAULT_SECONDS:g}", iterations=False)


def run(options: argparse.Namespace) -> int:
    instance = instance_of(options)
    initial = shared.valid_schedule(instance, options.initial, options.packing) if options.initial else None
    settings = shared.solver_settings(options, "objective", "method", "solver", "warm_start", "builds", "export", "gap")
    earlier = builds_of_its_run(options.instance)
    with run_folder(options.out, instance.name, options) as folder:
        result = solve_exact(instance, initial=initial, **settings)
        deliver(after_its_run(result, instance, earlier), folder, options, initial)
    return 0
