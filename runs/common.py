"""What the experiment scripts share. Each takes the folder for its results as its one argument."""

import sys
from pathlib import Path

from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.local import search
from nestsched.drivers.settings import SearchSettings
from nestsched.formats.storage import write_text
from nestsched.formats.tables import Sheet
from nestsched.heuristics.parameters import Parameters
from nestsched.model.instance import Instance
from nestsched.model.score import Objective
from nestsched.results.summary import sheet_markdown

SHARED = Path(__file__).parents[2] / "shared"
BENCHMARKS = SHARED / "benchmarks"


def result_folder(name: str) -> Path:
    return Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parent / "results") / name


def publish(name: str, *sheets: Sheet) -> None:
    text = "\n".join(map(sheet_markdown, sheets))
    write_text(result_folder(name) / "table.md", text)
    print(text)


def searched(instance: Instance, objective: Objective, iterations: int, seed: int, parameters: Parameters) -> float:
    """The objective that one worker reaches with these parameters."""
    settings = SearchSettings(
        objective=objective, packing="2d", time_limit=None, iterations=iterations, seed=seed, workers=1
    )
    return search(instance, settings, None, Controls(), parameters=parameters).schedule.value(objective)
