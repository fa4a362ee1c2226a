"""The build files in a slicer, and the workbook in LibreOffice."""

import csv
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from nestsched import read_instance, read_schedule
from tests.support.shops import EXAMPLES

pytestmark = pytest.mark.integration
NOW = "2027-06-07T07:00"


def run(program, *arguments):
    assert shutil.which(program), f"{program} is not installed"
    return subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=True).stdout


@pytest.fixture
def plan(cli):
    files = (EXAMPLES / "week.csv", "--machines", EXAMPLES / "machines.csv")
    assert cli("solve", *files, "--now", NOW, "--iterations", 500, "--no-plots", "--out", "plan")[0] == 0
    return read_instance("plan/instance.json"), read_schedule("plan/schedule.json")


def test_a_slicer_finds_each_copy_on_the_plate(plan):
    shop, schedule = plan
    files = sorted(Path("plan/builds").glob("*.3mf"))
    for file in files:
        build = schedule.builds[int(file.stem[-3:]) - 1]
        parts, printer = [shop.copy_by_id[own.id] for own in build.parts], shop.machine_by_id[build.machine]
        run("prusa-slicer", "--export-stl", "--merge", "--dont-arrange", "--no-ensure-on-bed", "-o", "all.stl", file)
        told = dict(re.findall(r"(\w+) = +(\S+)", run("prusa-slicer", "--info", "all.stl")))
        assert float(told["volume"]) == pytest.approx(sum(own.volume for own in parts if own.mesh), rel=1e-3)
        assert float(told["size_x"]) <= printer.length and float(told["size_y"]) <= printer.width
        assert told["manifold"] == "yes"
    assert files


def test_libreoffice_shows_the_workbook_and_saves_it_without_news(plan, cli, tmp_path):
    office = ("soffice", f"-env:UserInstallation={tmp_path.as_uri()}/profile", "--headless", "--outdir", "saved")
    for ending in ("csv", "xlsx", "ods"):
        run(*office[:3], "--convert-to", ending, *office[3:], "plan/plan.xlsx")
    with Path("saved/plan.csv").open(errors="replace") as file:
        assert len(list(csv.DictReader(file))) == len(plan[1].builds)
    for ending in ("xlsx", "ods"):
        limits = ("--iterations", 0, "--no-plots", "--out", ending)
        status, said, errors = cli("replan", "plan", "--now", NOW, "--progress", f"saved/plan.{ending}", *limits)
        assert status == 0 and "No order is sooner or later" in said, errors
