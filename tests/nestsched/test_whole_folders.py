"""A run folder is the old run or the new one, whatever happens, and no file of the user's is lost."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from nestsched.formats import folders
from nestsched.results import documents
from tests.support.shops import EXAMPLES, WORKSHOP

QUICK = ("--iterations", 30, "--workers", 1, "--no-plots")
OLD, NEW = ("solve", WORKSHOP, *QUICK), ("solve", EXAMPLES / "three-parts.json", *QUICK)
WEEK = ("solve", EXAMPLES / "week.csv", "--machines", EXAMPLES / "machines.csv", "--now", "2027-06-07T07:00")
WEEK += (*QUICK, "--packing", "2d")
POSIX = pytest.mark.skipif(os.name != "posix", reason="it needs signals and limits")


def content(folder):
    """`run.json` has the seconds that a run took."""
    files = (own for own in Path(folder).rglob("*") if own.is_file() and own.name not in ("run.json", "plan.xlsx"))
    return {own.relative_to(folder): own.read_bytes() for own in files if not own.name.startswith(".")}


@pytest.fixture
def old(cli):
    assert cli(*OLD, "--out", "run")[0] == 0
    Path("run/notes.txt").write_text("mine")
    return content("run")


@pytest.mark.parametrize("can_swap", [True, False])
def test_a_kill_at_any_step_leaves_the_old_run_or_the_new(cli, old, monkeypatch, can_swap):
    """What is on the disk before each step is what a kill there would leave."""
    left = []

    def noting(real):
        def step(*paths, **more):
            left.append(shutil.copytree("run", f"left/{len(left)}/run"))
            return real(*paths, **more)

        return step

    with monkeypatch.context() as patch:
        for name in ("replace", "rename", "link", "unlink"):
            patch.setattr(os, name, noting(getattr(os, name)))
        if not can_swap:
            patch.setattr(folders, "_swapped", lambda *_: False)
        assert cli(*NEW, "--out", "run")[0] == 0
    new, outcomes = content("run"), []
    for folder in left:
        assert cli("check", f"{folder}/instance.json", f"{folder}/schedule.json")[0] == 0
        found = {name: own for name, own in content(folder).items() if not name.parts[0].startswith(".")}
        outcomes.append([old, new].index(found))
    assert [own for own, _ in itertools.groupby(outcomes)] == [0, 1] and Path("notes.txt") in new
    assert cli(*NEW, "--out", left[5])[0] == 0 and content(left[5]) == new


@POSIX
def test_ctrl_c_while_writing_keeps_the_old_run_and_the_new_plan(cli, old, monkeypatch):
    real = documents.write_build_files
    monkeypatch.setattr(documents, "write_build_files", lambda *own: signal.raise_signal(signal.SIGINT) or real(*own))
    status, _, err = cli(*NEW, "--out", "run")
    assert status and "run is as it was" in err and content("run") == old
    assert cli("check", "run-new/instance.json", "run-new/schedule.json")[0] == 0


@POSIX
def test_a_full_disk_is_an_error(old):
    import resource

    command = [sys.executable, "-m", "nestsched", *map(str, WEEK), "--out", "run"]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)),
    )
    assert done.returncode == 2 and "cannot be written" in done.stderr and "Traceback" not in done.stderr
    assert content("run") == old


def test_a_build_file_that_cannot_be_written_is_an_error(cli, old, monkeypatch):
    pytest.importorskip("lib3mf")
    real = Path.write_bytes

    def written(path, data):
        if path.parent.name == "builds":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, data)

    monkeypatch.setattr(Path, "write_bytes", written)
    status, _, err = cli(*WEEK, "--out", "run")
    assert status == 2 and "build-001.3mf: cannot be written" in err and content("run") == old


def test_a_second_writer_is_refused(cli, old):
    with folders.only_writer(Path("run")):
        status, out, err = cli(*NEW, "--out", "run")
    assert (status, out) == (2, "") and "another run is writing there" in err and content("run") == old


def test_a_users_list_in_a_folder_that_is_no_run_is_kept(cli):
    Path("mine").mkdir()
    Path("mine/parts.csv").write_text("mine")
    for _ in range(2):
        assert cli(*OLD, "--out", "mine")[0] == 0 and Path("mine/parts.csv").read_text() == "mine"
    assert sorted(own.name for own in Path("mine").glob("*parts.csv")) == ["parts.csv", "planned-parts.csv"]


def test_an_edited_list_is_kept(cli, old):
    Path("run/builds.csv").write_bytes(edited := old[Path("builds.csv")] + b"edited\n")
    assert cli("plot", "run/instance.json", "run/schedule.json", "--out", "run")[0] == 0
    status, _, err = cli(*NEW, "--out", "run")
    assert status == 2 and "builds.csv: it has been edited" in err and Path("run/builds.csv").read_bytes() == edited


def test_a_damaged_cache_of_compiled_code_heals(tmp_path):
    (tmp_path / "twice.py").write_text(
        "from numba import njit\nfrom nestsched.compiled.cache import SharedCache\n"
        "import nestsched.compiled.cache as c\n"
        f"import pathlib\nc.cache_folder = lambda _: pathlib.Path({str(tmp_path)!r})\n"
        "@njit\ndef twice(x): return 2 * x\ntwice._cache = SharedCache(twice.py_func)\n"
        "print(twice(2), sum(twice.stats.cache_hits.values()))"
    )

    def run():
        return subprocess.check_output([sys.executable, tmp_path / "twice.py"], text=True).split()

    assert run() == ["4", "0"]
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:20])
    assert [run(), run()] == [["4", "0"], ["4", "1"]]
