"""Judge a schedule, from nestsched or any other program."""

import argparse
from pathlib import Path

from nestsched.commands.sheet_flags import add_instance, instance_of
from nestsched.formats.schedules import read_schedule
from nestsched.model.checker import check
from nestsched.model.errors import counted, printable
from nestsched.model.instance import PACKINGS
from nestsched.results.summary import schedule_summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("schedule", metavar="SCHEDULE", type=Path, help="a schedule.json")
    parser.add_argument(
        "--packing",
        choices=PACKINGS,
        help="the rule to judge by (default: area if no part has a place, outline if one has an angle, else 2d)",
    )


def run(options: argparse.Namespace) -> int:
    instance, schedule = instance_of(options), read_schedule(options.schedule)
    verdict = check(instance, schedule, packing=options.packing)
    if verdict:
        print("The schedule is valid.", schedule_summary(instance, schedule), sep="\n")
        return 0
    print(f"The schedule is invalid: {counted(len(verdict.violations), 'broken rule')}.")
    for violation in verdict.violations:
        print(" ", printable(str(violation)))
    return 1
