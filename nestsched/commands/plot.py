"""Make a schedule's report, lists and pictures: the Gantt chart and every plate."""

import argparse
from pathlib import Path

from nestsched.commands.run_folder import inputs_of, run_folder, say_where, warn
from nestsched.commands.sheet_flags import add_instance, instance_of
from nestsched.formats.schedules import read_schedule
from nestsched.model.checker import check
from nestsched.model.errors import InputError, NoScheduleError
from nestsched.results.documents import drawings, write_documents
from nestsched.results.result import as_stored
from nestsched.results.run_folders import written_whole
from nestsched.results.summary import NOT_NESTED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("schedule", metavar="SCHEDULE", type=Path, help="a schedule.json")
    parser.add_argument("--out", metavar="DIR", type=Path, help="folder for the files (default: a new one under runs/)")


def run(options: argparse.Namespace) -> int:
    instance, schedule = instance_of(options), read_schedule(options.schedule)
    if not (verdict := check(as_stored(instance), schedule)):
        raise NoScheduleError(f"{options.schedule}: the schedule is invalid: {verdict.violations[0]}")
    with run_folder(options.out, instance.name, options) as folder:
        own = folder / "schedule.json"
        if (folder / "run.json").exists() and own.exists() and read_schedule(own).builds != schedule.builds:
            raise InputError(f"{folder}: it holds the run of another plan; choose another --out")
        with written_whole(folder, inputs_of(options)) as target:
            pictures = list(drawings(instance, schedule, target).values())
            write_documents(instance, schedule, target, warn=warn, pictures=pictures, may_fork=True)
        if schedule.packing == "area":
            print(NOT_NESTED, "There are no plates to draw.")
        say_where(folder)
    return 0
