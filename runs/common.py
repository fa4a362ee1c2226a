"""What the experiment scripts share. Each takes the folder for its results as its one argument."""

import sys
from pathlib import Path

from nestsched.formats.storage import write_text
from nestsched.formats.tables import Sheet
from nestsched.results.summary import sheet_markdown

SHARED = Path(__file__).parents[2] / "shared"
BENCHMARKS = SHARED / "benchmarks"


def result_folder(name: str) -> Path:
    return Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parent / "results") / name


def publish(name: str, *sheets: Sheet) -> None:
    text = "\n".join(map(sheet_markdown, sheets))
    write_text(result_folder(name) / "table.md", text)
    print(text)
