"""Find a good schedule by iterated local search."""

import argparse
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import builds_of_its_run, deliver, run_folder
from nestsched.commands.sheet_flags import add_instance, instance_of
from nestsched.jobs.solve import solve
from nestsched.model.score import CRITERIA
from nestsched.results.run_files import after_its_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    shared.add_objective(parser, tuple(CRITERIA))
    shared.add_hold(parser, False)
    shared.add_packing(parser)
    shared.add_search(parser)
    parser.add_argument("--max-makespan", metavar="TIME", type=float, help="take only schedules that end by then")
    parser.add_argument("--initial", metavar="SCHEDULE", type=Path, help="start from this schedule")
    parser.add_argument(
        "--exact-start", action="store_true", help="start from the MILP's schedule; for small instances"
    )
    shared.add_scheduler(parser)
    shared.add_solving(parser, "1 to 60 by the number of parts, and up to 120 while late orders improve")


def run(options: argparse.Namespace) -> int:
    instance = instance_of(options)
    initial = shared.valid_schedule(instance, options.initial, options.packing) if options.initial else None
    earlier = builds_of_its_run(options.instance)
    with run_folder(options.out, instance.name, options) as folder:
        result = solve(
            instance,
            initial=initial,
            **shared.solver_settings(
                options, "objective", "iterations", "search", "max_makespan", "hold", "exact_start", "scheduler"
            ),
        )
        deliver(after_its_run(result, instance, earlier), folder, options, initial)
    return 0
