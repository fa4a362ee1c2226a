"""Flags that several commands share."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nestsched.drivers.settings import METHODS, SEARCHES, SOLVERS
from nestsched.formats.schedules import read_schedule
from nestsched.model.errors import located
from nestsched.model.footprints import Packing
from nestsched.model.instance import PACKINGS, Instance
from nestsched.model.schedule import Schedule
from nestsched.model.score import OBJECTIVES
from nestsched.results.result import require_valid


def valid_schedule(instance: Instance, path: Path, packing: Packing | None) -> Schedule:
    schedule = read_schedule(path).bare
    with located(path):
        require_valid(instance, schedule, packing, "the schedule")
    return schedule


def add_hold(parser: argparse.ArgumentParser, default: bool | None = None) -> None:
    text = "a build whose plate has room waits for more orders, as long as that harms no date"
    text += " (default: as in the earlier run)" * (default is None)
    parser.add_argument("--hold", action=argparse.BooleanOptionalAction, default=default, help=text)


def add_objective(parser: argparse.ArgumentParser, choices: Sequence[str] = OBJECTIVES) -> None:
    parser.add_argument(
        "--objective", choices=choices, default="tardiness", help="what to minimise (default: tardiness)"
    )


def add_packing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--packing",
        choices=PACKINGS,
        help="nest the parts' boxes (2d) or their outlines, or only limit their area "
        "(default: outline for a list with meshes, a run's own for its instance, and else 2d)",
    )


def add_search(parser: argparse.ArgumentParser, default: str | None = "auto") -> None:
    parser.add_argument(
        "--search", choices=SEARCHES, default=default, help="which search runs (default: by the instance)"
    )


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method", choices=METHODS, default="auto", help="the exact method (default: the best for the instance)"
    )
    parser.add_argument(
        "--solver",
        choices=SOLVERS,
        default="auto",
        help="the MILP solver (default: Gurobi where its licence allows, else HiGHS)",
    )


def add_earlier(parser: argparse.ArgumentParser, freezes: bool = True) -> None:
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="the folder of an earlier run; it is not changed")
    if freezes:
        parser.add_argument(
            "--freeze", metavar="HOURS", type=float, default=0.0, help="builds that start so soon stay as they are"
        )
    parser.add_argument(
        "--packing", choices=PACKINGS, help="a plan of boxes may go on with outlines (default: as in the earlier run)"
    )


def add_now(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--now", metavar="DATETIME", help="default: the clock, or when the earlier plan begins if that is later"
    )


def add_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="folder for the results (default: a new one under runs/)"
    )
    parser.add_argument("--no-plots", action="store_true", help="draw no pictures")
    parser.add_argument("--quiet", action="store_true", help="print no progress and no notes, only the result")


def add_limits(parser: argparse.ArgumentParser, time_default: str, iterations: bool = True) -> None:
    parser.add_argument(
        "--time-limit", metavar="SECONDS", type=float, help=f"stop after this long (default: {time_default})"
    )
    if iterations:
        parser.add_argument(
            "--iterations",
            metavar="N",
            type=int,
            help="stop after this much work; the run can then be repeated exactly",
        )
    parser.add_argument("--workers", metavar="N", type=int, help="threads to use (default: all cores)")


def add_solving(parser: argparse.ArgumentParser, time_default: str, *, iterations: bool = True) -> None:
    add_limits(parser, time_default, iterations)
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="seed of the random choices (default: 0)")
    add_output(parser)


def solver_settings(options: argparse.Namespace, *more: str) -> dict[str, Any]:
    """The shared flags, and those named, as keyword arguments of a solving function."""
    names = ("packing", "time_limit", "seed", "workers", *more)
    return {name: getattr(options, name) for name in names} | {"progress": not options.quiet}
