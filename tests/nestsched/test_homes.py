"""A shop rule stands in one place, so that changing it is a local change."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ENGINES = {
    str(path.relative_to(ROOT).as_posix()): path
    for name in ("heuristics", "exact")
    for path in (ROOT / name).rglob("*.py")
}


@pytest.mark.parametrize(
    ("pattern", "homes"),
    [
        (r"time_per_height|time_per_volume|setup_time", set()),
        (r"(machine|chamber|own)\.spacing", {"exact/plates.py", "exact/relaxing.py", "heuristics/tables/shaping.py"}),
        # The paper's models are its equations, which are about boxes.
        (
            r"add_rect\(|Footprint\(|\.length \* ",
            {"heuristics/plans/rules.py", "exact/plates.py", "exact/milp/paper.py"},
        ),
    ],
)
def test_engines_ask_for_times_and_footprints(pattern, homes):
    assert len(ENGINES) > 50
    assert {name for name, path in ENGINES.items() if re.search(pattern, path.read_text())} == homes
