"""The flags that go with an order list, and reading an instance with them."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from nestsched.formats.json_syntax import fields_of, read_json
from nestsched.model.account import Account
from nestsched.model.errors import located
from nestsched.model.instance import Instance
from nestsched.reading.instances import is_sheet, load_instance
from nestsched.reading.sheets.told import CHOICES, Told
from nestsched.runtime.watcher import Watcher


def add_instance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "instance", metavar="INSTANCE", type=Path, help="a JSON or text instance, or an order list (CSV or workbook)"
    )
    add_sheet_flags(parser)


def add_sheet_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("with an order list")
    group.add_argument(
        "--machines", metavar="FILE", type=Path, help="the list of machines, unless it is a sheet of the same workbook"
    )
    group.add_argument("--now", metavar="DATETIME", help="when the plan begins, like 2027-03-01T08:00, or 'now'")
    add_reading_flags(group)
    add_shop_flags(parser)


def add_shop_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the shop's rules; a plan keeps them")
    group.add_argument(
        "--lateness",
        choices=CHOICES["lateness"],
        help="count each late copy, or each order by its last copy (default: order, if a list has order numbers)",
    )
    group.add_argument(
        "--one-orientation",
        action=argparse.BooleanOptionalAction,
        help="all copies of a line stand alike, unless the line says otherwise (default: yes for a list)",
    )
    group.add_argument(
        "--operators", metavar="N|FILE", type=_crew, help="how many people there are for all the work, or their list"
    )
    group.add_argument("--stations", metavar="FILE", type=Path, help="the list of the stations that plates go through")
    group.add_argument(
        "--time-spread", metavar="SHARE", type=float, help="of true build times (default: 0.05 for a list)"
    )
    group.add_argument(
        "--failure-rate", metavar="SHARE", type=float, help="of the builds, those that fail (default: 0)"
    )
    group.add_argument("--materials", metavar="FILE", type=Path, help="the list of powders, with densities and prices")
    group.add_argument("--late-fee", metavar="AMOUNT", type=float, help="for each hour of tardiness")
    group.add_argument(
        "--operator-cost", metavar="AMOUNT", type=float, help="of an hour's work, where no list of operators gives it"
    )


def add_reading_flags(group: Any) -> None:
    group.add_argument(
        "--answer",
        metavar="NAME=ANSWER",
        type=_answer,
        action="append",
        help="to a question about the files; may be repeated",
    )
    group.add_argument("--answers", dest="answer_file", metavar="FILE", type=Path, help="the same, as a JSON object")
    group.add_argument(
        "--spacing", metavar="MM", type=float, help="between parts, where a machine gives none (default: 2 with meshes)"
    )
    group.add_argument(
        "--attended-changeover",
        action=argparse.BooleanOptionalAction,
        help="a changeover takes shift hours, where a machine does not say (default: yes)",
    )
    group.add_argument("--time-zone", metavar="ZONE", help="the shop's, like Europe/Berlin: for summer time and UTC")
    group.add_argument(
        "--holidays",
        metavar="DAYS",
        action="append",
        help="of all machines, like '2027-03-26; 2027-12-24 to 2027-12-31'",
    )
    group.add_argument(
        "--column",
        dest="columns",
        metavar="NAME=HEADER",
        type=_column,
        action="append",
        help="which header is which, like quantity=Losgr., or quantity= for none; may be repeated",
    )
    group.add_argument(
        "--unit",
        dest="units",
        metavar="COLUMN=UNIT",
        type=_unit,
        action="append",
        help="for a header without a unit, like length=mm, or file=in for STL files; may be repeated",
    )
    for name, text in (
        ("date_order", "how to read 03/04/2027"),
        ("decimal", "the decimal mark, where 1,250 or 1.250 leaves it open"),
        ("priority", "weight: a higher priority matters more; rank: 1 is the most urgent"),
        ("hidden_rows", "what to do with a workbook's hidden and filtered rows"),
        ("on_hold", "what to do with lines on hold, drafts and quotations (default: skip)"),
    ):
        group.add_argument(f"--{name.replace('_', '-')}", choices=CHOICES[name], help=text)
    group.add_argument("--sheet", metavar="NAME", help="the sheet with the orders, if several look like one")
    group.add_argument("--encoding", metavar="NAME", help="of CSV files that are neither Unicode nor Windows-1252")
    add_mesh_flags(group)


def add_mesh_flags(group: Any) -> None:
    group.add_argument(
        "--overhang", metavar="DEGREES", type=float, help="a mesh's faces flatter than this need support (default: 45)"
    )
    group.add_argument(
        "--support-density", metavar="SHARE", type=float, help="how much of a support is solid (default: 0.5)"
    )


def _crew(text: str) -> int | Path:
    return int(text) if text.removeprefix("-").isdecimal() else Path(text)


def _column(text: str) -> tuple[str, str]:
    name, equals, header = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write it like quantity=Losgr., not {text!r}")
    return name, header


def _answer(text: str) -> tuple[str, str]:
    name, equals, answer = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write it like status.withdrawn=cancelled, not {text!r}")
    return name, answer


def _answers_in(file: Path) -> dict[str, Any]:
    with located(file):
        return fields_of(read_json(file), (), None)


def _unit(text: str) -> tuple[str, str]:
    column, _, unit = text.partition("=")
    if not unit:
        raise argparse.ArgumentTypeError(f"write it like length=mm, not {text!r}")
    return column, unit


def told_of(options: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords."""
    told = {field.name: getattr(options, field.name, None) for field in dataclasses.fields(Told)}
    told |= {name: dict(told[name] or ()) or None for name in ("units", "columns")}
    file = getattr(options, "answer_file", None)
    told["answers"] = (_answers_in(file) if file else {}) | dict(getattr(options, "answer", None) or ()) or None
    return {name: value for name, value in told.items() if value is not None}


def instance_of(options: argparse.Namespace, path: Path | None = None) -> Instance:
    path, machines, quiet = (
        path or options.instance,
        getattr(options, "machines", None),
        getattr(options, "quiet", False),
    )
    with Watcher(not quiet) as watcher:
        instance = load_instance(path, watcher.progress, machines=machines, **told_of(options))
    if is_sheet(path, machines):
        tell(instance.account, quiet)
    return instance


def tell(account: Account, quiet: bool) -> None:
    """Warnings are said even under --quiet."""
    for line in account.lines()[len(account.facts) * quiet :]:
        Watcher(True).note(line)
