"""Make a schedule's report, lists and pictures: the Gantt chart and every plate."""

import argparse
from functools import partial
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.overwriting import is_input, written_whole
from nestsched.commands.run_folder import run_folder, say_where, warn
from nestsched.formats.schedules import read_schedule
from nestsched.model.checker import check
from nestsched.model.errors import NoScheduleError
from nestsched.results.documents import plot, write_documents
from nestsched.results.summary import NOT_NESTED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_instance(parser)
    parser.add_argument("schedule", metavar="SCHEDULE", type=Path, help="a schedule.json")
    parser.add_argument("--out", metavar="DIR", type=Path, help="folder for the files (default: a new one under runs/)")


def run(options: argparse.Namespace) -> int:
    instance, schedule = shared.instance_of(options), read_schedule(options.schedule)
    if not (verdict := check(instance, schedule)):
        raise NoScheduleError(f"{options.schedule}: the schedule is invalid: {verdict.violations[0]}")
    with run_folder(options.out, instance.name, options) as folder:
        with written_whole(folder, options, instance) as target:
            write_documents(instance, schedule, target, is_taken=partial(is_input, folder, options=options), warn=warn)
            plot(instance, schedule, target)
        if schedule.packing == "area":
            print(NOT_NESTED, "There are no plates to draw.")
        say_where(folder)
    return 0
