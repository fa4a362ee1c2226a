"""Write spreadsheets to fill in: an order list and a list of machines."""

import argparse
from pathlib import Path

from nestsched.formats.tables import write_csv, write_workbook
from nestsched.model.errors import InputError, printable
from nestsched.reading.sheets.template import HOLIDAYS, MACHINES, ORDERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "target",
        metavar="PATH",
        type=Path,
        nargs="?",
        default=Path("shop.xlsx"),
        help="an .xlsx workbook, or a folder for two CSV files (default: shop.xlsx)",
    )


def run(options: argparse.Namespace) -> int:
    target = options.target
    if target.suffix.lower() == ".csv":
        raise InputError(f"{target}: the template is two tables; name an .xlsx workbook, or a folder for CSV files")
    as_workbook = target.suffix.lower() == ".xlsx"
    paths = [target] if as_workbook else [target / "orders.csv", target / "machines.csv"]
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: exists already, and is left as it is")
    if as_workbook:
        write_workbook([ORDERS, MACHINES, HOLIDAYS], target)
    else:
        write_csv(ORDERS, paths[0])
        write_csv(MACHINES, paths[1])
    print(
        printable(
            f"Replace the example rows, then run: nestsched solve {' --machines '.join(map(str, paths))} --now now"
        )
    )
    return 0
