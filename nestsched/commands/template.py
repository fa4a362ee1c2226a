"""Write spreadsheets to fill in: the lists of orders, machines, stations, operators and materials."""

import argparse
from pathlib import Path

from nestsched.formats.tables import write_csv, write_workbook
from nestsched.model.errors import InputError, printable
from nestsched.reading.sheets.template import HOLIDAYS, MACHINES, MATERIALS, OPERATORS, ORDERS, STATIONS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "target",
        metavar="PATH",
        type=Path,
        nargs="?",
        default=Path("shop.xlsx"),
        help="an .xlsx workbook, or a folder for CSV files (default: shop.xlsx)",
    )


def run(options: argparse.Namespace) -> int:
    target = options.target
    if target.suffix.lower() == ".csv":
        raise InputError(f"{target}: the template is several tables; name an .xlsx workbook, or a folder for CSV files")
    as_workbook = target.suffix.lower() == ".xlsx"
    sheets = (ORDERS, MACHINES, STATIONS, OPERATORS, MATERIALS)
    paths = [target] if as_workbook else [target / f"{sheet.name}.csv" for sheet in sheets]
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: exists already, and is left as it is")
    if as_workbook:
        write_workbook([ORDERS, MACHINES, HOLIDAYS, STATIONS, OPERATORS, MATERIALS], target)
    else:
        for sheet, path in zip(sheets, paths, strict=True):
            write_csv(sheet, path)
    files = " ".join(f"{flag}{path}" for flag, path in zip(("", "--machines "), paths, strict=False))
    print(printable(f"Replace the example rows, then run: nestsched solve {files} --now now"))
    if paths[2:]:
        print(printable(f"To plan the whole floor, add --stations {paths[2]} --operators {paths[3]}"))
        print(printable(f"To count the powder's cost, add --materials {paths[4]}"))
    return 0
