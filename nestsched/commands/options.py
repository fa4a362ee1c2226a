"""Flags that several commands share."""

import argparse
from pathlib import Path
from typing import Any

from nestsched.formats.schedules import read_schedule
from nestsched.model.errors import located
from nestsched.model.instance import OBJECTIVES, PACKINGS, Instance, Packing
from nestsched.model.schedule import Schedule
from nestsched.reading.instances import load_instance
from nestsched.results.result import require_valid
from nestsched.runtime.watcher import Watcher
from nestsched.steps.settings import METHODS, SOLVERS


def add_instance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "instance", metavar="INSTANCE", type=Path, help="a JSON or text instance, or an order list (CSV or xlsx)"
    )
    add_sheet_flags(parser)


def add_sheet_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("with an order list")
    group.add_argument(
        "--machines", metavar="FILE", type=Path, help="the list of machines, unless it is a sheet of the same workbook"
    )
    group.add_argument("--now", metavar="DATETIME", help="when the plan begins, like 2027-03-01T08:00, or 'now'")
    group.add_argument(
        "--unit",
        metavar="COLUMN=UNIT",
        type=_unit,
        action="append",
        help="for a header without a unit, like length=mm; may be repeated",
    )
    group.add_argument("--date-order", choices=("dmy", "mdy"), help="how to read 03/04/2027")
    group.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, where 1,250 or 1.250 leaves it open"
    )
    group.add_argument("--encoding", metavar="NAME", help="of CSV files that are neither Unicode nor Windows-1252")


def _unit(text: str) -> tuple[str, str]:
    column, _, unit = text.partition("=")
    if not unit:
        raise argparse.ArgumentTypeError(f"write it like length=mm, not {text!r}")
    return column, unit


def instance_of(options: argparse.Namespace, path: Path | None = None) -> Instance:
    flags = {name: getattr(options, name, None) for name in ("machines", "now", "date_order", "decimal", "encoding")}
    units = dict(getattr(options, "unit", None) or ())
    # What was left out of a file is always said, even under --quiet.
    return load_instance(path or options.instance, Watcher(True).note, units=units, **flags)


def valid_schedule(instance: Instance, path: Path, packing: Packing | None) -> Schedule:
    schedule = read_schedule(path)
    with located(path):
        require_valid(instance, schedule, packing, "the schedule")
    return schedule


def add_objective(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--objective", choices=OBJECTIVES, default="tardiness", help="what to minimise (default: tardiness)"
    )


def add_packing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--packing", choices=PACKINGS, default="2d", help="nest the parts, or only limit their area (default: 2d)"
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


def add_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="folder for the results (default: a new one under runs/)"
    )
    parser.add_argument("--no-plots", action="store_true", help="draw no pictures")
    parser.add_argument("--quiet", action="store_true", help="print no progress and no notes, only the result")


def add_solving(parser: argparse.ArgumentParser, time_default: str, *, iterations: bool = True) -> None:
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
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="seed of the random choices (default: 0)")
    parser.add_argument("--workers", metavar="N", type=int, help="threads to use (default: all cores)")
    add_output(parser)


def solver_settings(options: argparse.Namespace, *more: str) -> dict[str, Any]:
    """The shared flags, and those named, as keyword arguments of a solving function."""
    names = ("packing", "time_limit", "seed", "workers", *more)
    return {name: getattr(options, name) for name in names} | {"progress": not options.quiet}
