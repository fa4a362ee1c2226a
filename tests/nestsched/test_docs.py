"""The manual's commands and examples, run as they are written."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from nestsched import check, read_front, read_instance, read_schedule, solve_exact
from nestsched.commands.parser import build_parser
from nestsched.heuristics import budget
from nestsched.results.pictures import plates

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "runs/README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Commands that need a cluster or other people's data, or that never end, are only parsed.
ELSEWHERE = ("ADDRESS", "runs/", "serve")
# A guide picks from its front by a date, so that search must be a fair one, and the same on any number of cores.
BUDGETS = {"explain": ["--iterations", 300], "pareto": ["--iterations", 3000, "--workers", 1]}
BUDGETS["exact"] = ["--time-limit", 1]


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [text for kind, text in found if kind == language]


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("nestsched ")]
    return [shlex.split(line, comments=True)[1:] for line in lines]


@pytest.fixture
def clone(cli, monkeypatch):
    """A folder with the examples, in which searches without a limit are short, and few plates are drawn."""
    shutil.copytree(ROOT / "examples", "examples")
    monkeypatch.setattr(budget, "default_seconds", lambda parts: 0.05)
    monkeypatch.setattr(budget, "MOST_DEFAULT_SECONDS", 0.2)
    monkeypatch.setattr(budget.Budget, "elapsed", property(lambda own: 8 * own.effort / budget.EFFORT_PER_SECOND))
    monkeypatch.setattr(plates, "pages", lambda builds: [builds[:2]])
    return cli


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
@pytest.mark.slow
def test_a_pages_commands_run_in_order(clone, page):
    for toml in blocks(page, "toml"):
        Path(re.match(r"# (\S+)", toml)[1]).write_text(toml)
    for command in commands(page):
        if any(mark in word for word in command for mark in ELSEWHERE):
            build_parser().parse_args(command)
        else:
            status, _, errors = clone(*command, *BUDGETS.get(command[0], []))
            assert status == 0, (command, errors)


def test_no_command_stands_in_a_block_that_is_not_run():
    assert sum(len(commands(page)) for page in PAGES) > 15
    assert not [
        block for page in PAGES for block in blocks(page, "") if re.search(r"^nestsched \w", block, re.MULTILINE)
    ]


def test_the_python_examples_run(clone):
    example, study = [block for page in PAGES for block in blocks(page, "python")]
    exec(example, {})
    assert Path("out/report.html").exists() and Path("out/plan.xlsx").exists()
    exec(study, names := {})
    mine = [row for row in names["study"].runs if row["label"] == "mine"]
    assert len(mine) == 6 and all(Path("study", row["folder"], "history.csv").exists() for row in mine)
    assert "% from best here" in names["study"].summary() and Path("study/convergence.png").exists()


def test_the_examples_of_the_formats_belong_together(clone):
    shop, schedule = blocks(ROOT / "docs/formats.md", "json")
    Path("shop.json").write_text(shop)
    Path("schedule.json").write_text(schedule)
    assert check(read_instance("shop.json"), read_schedule("schedule.json")).violations == ()


def test_the_worked_example_has_the_figures_that_the_page_gives(clone):
    assert clone("pareto", "examples/three-parts.json", "--exact", "--out", "front", "--no-plots")[0] == 0
    text = (ROOT / "docs/concepts.md").read_text()
    rows = [tuple(map(float, row)) for row in re.findall(r"\| (\d+) h \| (\d+) h \|$", text, re.MULTILINE)]
    assert rows == read_front("front/front.json").points
    assert solve_exact(read_instance("examples/three-parts.json")).lower_bound == pytest.approx(rows[-1][1])
    for part in json.loads(Path("examples/three-parts.json").read_text())["parts"]:
        box = part["orientations"][0]
        assert (
            f"| {part['id']} | {box['length']} x {box['width']} x {box['height']} | {part['volume']} | {part['due']} |"
            in text
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
