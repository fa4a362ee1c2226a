"""Run folders that are moved or written over, and the traps of other platforms, under mocks."""

import errno
import json
import locale
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from nestsched import InputError, generate, orient, read_instance, solve_exact
from nestsched.compiled import cache
from nestsched.formats import folders
from nestsched.meshes import binding
from tests.support.shops import EXAMPLES, WORKSHOP
from tests.support.solids import CUBE, write_3mf, write_stl

QUICK = ("--iterations", 50, "--workers", 1, "--no-plots")
NOW = ("--now", "2027-06-07T07:00")
WEEK = ("solve", "shop/week.csv", "--machines", "shop/machines.csv", *NOW, *QUICK)
LOCKED = PermissionError(errno.EACCES, "Permission denied")


def content(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.fixture
def shop(cli):
    pytest.importorskip("lib3mf")
    shutil.copytree(EXAMPLES, "shop")
    assert cli(*WEEK, "--out", "shop/plans/mon")[0] == 0


@pytest.mark.parametrize("written_by", ["this release", "an earlier one", "Windows"])
def test_a_shop_that_was_moved_still_finds_its_meshes(cli, shop, written_by):
    document = json.loads(Path("shop/plans/mon/instance.json").read_text())
    if written_by == "an earlier one":
        del document["folder"]
        shutil.rmtree("shop/plans/mon/meshes")
    if written_by == "Windows":
        for entry, name in [(document, "folder"), *((part, "mesh") for part in document["parts"] if "mesh" in part)]:
            entry[name] = "P:" + entry[name].replace("/", "\\")
    Path("shop/plans/mon/instance.json").write_text(json.dumps(document))
    Path("elsewhere").mkdir()
    Path("shop").rename("elsewhere/renamed")
    write_stl(Path("elsewhere/renamed/meshes/gear.stl"), CUBE)
    command = ("replan", "elsewhere/renamed/plans/mon", *NOW, *QUICK, "--out", "tue")
    assert "--answer revised_mesh" in cli(*command)[2].replace("'", "")
    status, out, err = cli(*command, "--answer", "revised_mesh=use")
    assert status == 0 and "cannot be read" not in out + err
    assert "no file was written" not in err and list(Path("tue/builds").iterdir())


def test_a_copy_of_a_shop_takes_its_own_meshes_and_lost_ones_are_named_together(cli, shop):
    shutil.copytree("shop", "copy")
    assert all(
        "copy" in Path(part.mesh).parts for part in read_instance("copy/plans/mon/instance.json").parts if part.mesh
    )
    shutil.rmtree("shop/meshes")
    assert "cannot be read" not in "".join(cli("replan", "shop/plans/mon", *NOW, *QUICK)[1:])
    shutil.rmtree("shop/plans/mon/meshes")
    _, out, err = cli("replan", "shop/plans/mon", *NOW, *QUICK, "--out", "tue")
    assert out.count("cannot be read") == err.count("cannot be read") == 1 and "gear.stl" in err and "lever.stl" in err


@pytest.mark.parametrize("locked", ["plan.xlsx", "build-002.3mf", "schedule.json", "run.json"])
def test_writing_over_a_run_is_all_or_nothing(cli, shop, monkeypatch, locked):
    """Windows neither removes nor replaces a file that is open."""
    folder = Path("shop/plans/mon")
    before, replace, unlink = content(folder), Path.replace, Path.unlink

    def guard(path):
        if path.name == locked and path.parent in (folder, folder / "builds"):
            raise PermissionError(errno.EACCES, "Permission denied", str(path))

    with monkeypatch.context() as patch:
        patch.setattr(folders, "_swapped", lambda *_: False)
        patch.setattr(Path, "replace", lambda own, target: guard(own) or guard(target) or replace(own, target))
        patch.setattr(Path, "unlink", lambda own, **more: guard(own) or unlink(own, **more))
        status, _, err = cli(*WEEK, "--seed", 1, "--out", folder)
    assert status == 2 and f"{locked}: cannot be replaced" in err and "results are in shop/plans/mon-new" in err
    assert content(folder) == before and cli("replan", "shop/plans/mon-new", *NOW, *QUICK)[0] == 0
    assert cli(*WEEK, "--seed", 1, "--out", folder)[0] == 0
    assert content(folder).keys() == content("shop/plans/mon-new").keys()
    assert content(folder)[Path("schedule.json")] == Path("shop/plans/mon-new/schedule.json").read_bytes()


def test_a_file_that_is_open_is_noticed_before_any_time_is_spent(cli, shop, monkeypatch):
    real = Path.open

    def opened(path, mode="r", *rest, **more):
        if path.name == "plan.xlsx" and "+" in mode:
            raise LOCKED
        return real(path, mode, *rest, **more)

    monkeypatch.setattr(Path, "open", opened)
    status, out, err = cli(*WEEK, "--out", "shop/plans/mon")
    assert (status, out) == (2, "") and "open in Excel" in err


def test_a_full_disk_costs_no_earlier_plan(cli, shop, monkeypatch):
    before = content("shop/plans/mon")

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert cli(*WEEK, "--out", "shop/plans/mon")[0] == 2 and content("shop/plans/mon") == before


def test_a_front_leaves_no_schedule_of_another_instance_in_its_folder(cli):
    cli("solve", EXAMPLES / "three-parts.json", *QUICK, "--out", "o")
    cli("pareto", WORKSHOP, *QUICK, "--out", "o")
    assert not Path("o/schedule.json").exists() and not Path("o/plan.xlsx").exists()
    assert cli("pick", "o", "--out", "o", "--no-plots")[0] == 0 and Path("o/front.json").exists()


def test_a_folder_that_may_not_be_written_is_tried_once(cli, monkeypatch, tmp_path):
    """There, Windows' `tempfile` tries other names almost without end."""
    tries, real = [], Path.touch

    def touch(path, *rest, **more):
        if "closed" in path.parts:
            tries.append(path)
            raise LOCKED
        real(path, *rest, **more)

    monkeypatch.setattr(Path, "touch", touch)
    monkeypatch.setattr(tempfile, "TemporaryFile", None)
    monkeypatch.setattr(cache, "_roots", lambda: [tmp_path / "closed", tmp_path / "open"])
    assert "cannot write results there" in cli("solve", WORKSHOP, "--out", "closed")[2]
    assert cache.cache_folder.__wrapped__(cache.__name__).parent.name == "open" and len(tries) == 2


def test_a_locale_whose_name_is_not_taken_back(monkeypatch):
    current = dict.fromkeys(binding._CATEGORIES, "Turkish_Türkiye.1254")

    def set_locale(category, name=None):
        if name and not name.isascii():
            raise locale.Error("unsupported locale setting")
        return current[category] if name is None else current.update({category: name or "the user's default"})

    monkeypatch.setattr(locale, "setlocale", set_locale)
    with binding.locale_kept():
        current.update(dict.fromkeys(current, "C"))
    assert set(current.values()) == {"the user's default"}


@pytest.mark.parametrize(
    ("system", "processor", "is_needed"),
    [("linux", "aarch64", False), ("linux", "x86_64", True), ("win32", "AMD64", True), ("darwin", "arm64", True)],
)
def test_lib3mf_is_required_only_where_it_has_a_wheel(system, processor, is_needed):
    needs = tomllib.loads((EXAMPLES.parent / "pyproject.toml").read_text())["project"]["dependencies"]
    (marker,) = [own.marker for own in map(Requirement, needs) if own.name == "lib3mf"]
    assert marker.evaluate({"sys_platform": system, "platform_machine": processor}) == is_needed


def test_without_lib3mf_meshes_are_planned_and_what_is_missing_is_said(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "lib3mf", None)
    shutil.copytree(EXAMPLES, "shop")
    status, _, err = cli(*WEEK, "--out", "o")
    assert status == 0 and "lib3mf" not in err and Path("o/builds/build-001.3mf").exists()
    with pytest.raises(InputError, match="3MF files cannot be read without the library lib3mf"):
        orient(write_3mf(tmp_path / "a.3mf", {2: [1], 7: [2]}, 7))


@pytest.mark.slow
def test_a_result_says_that_it_used_gurobis_evaluation_licence(cli):
    gurobipy = pytest.importorskip("gurobipy")
    try:
        gurobipy.Env(params={"OutputFlag": 0}).dispose()
    except gurobipy.GurobiError as error:
        pytest.skip(f"no Gurobi licence: {error}")
    # Which licence this is, by its own words.
    banner = subprocess.run([sys.executable, "-c", "import gurobipy; gurobipy.Env()"], capture_output=True, text=True)
    shop, is_evaluation = generate(4, tf=0.8), "non-production" in banner.stdout
    for solver in ("gurobi", "highs"):
        summary = solve_exact(shop, method="milp", solver=solver).summary()
        assert ("evaluation licence" in summary) == (is_evaluation and solver == "gurobi")
    cli("generate", "--parts", 4, "--tf", 0.8, "--out", "set/a.json")
    Path("suite.toml").write_text('[[set]]\nfolder = "set"\njob = "exact"\nmethod = "milp"')
    for command in (("compare", "set/a.json", "--method", "milp", "--iterations", 10), ("bench", "suite.toml")):
        assert ("evaluation licence" in cli(*command, "--no-plots")[1]) == is_evaluation


@pytest.mark.parametrize("module", ["argparse", "nestsched.model.instance", "numpy._core.multiarray", "numba.core"])
def test_ctrl_c_within_an_import_prints_no_traceback(tmp_path, module):
    program = f"""
import os, runpy, signal, sys
# A job in the background starts with this signal ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
class Hook:
    def find_spec(self, name, *_):
        if name == {module!r} and self in sys.meta_path:
            sys.meta_path.remove(self)
            os.kill(os.getpid(), signal.SIGINT)
sys.meta_path.insert(0, Hook())
runpy.run_module("nestsched", run_name="__main__")
"""
    command = [sys.executable, "-c", program, "solve", WORKSHOP, "--iterations", "10"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert "Traceback" not in done.stderr and "nterrupted" in done.stderr + done.stdout
