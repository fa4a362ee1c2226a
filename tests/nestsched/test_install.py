"""The package as users get it: built, installed elsewhere, and run beside their own files."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from nestsched import generate, solve, solve_exact

ROOT = Path(__file__).parents[2]
LINKED = ("heuristics", "exact", "packing", "examples")
PROGRAM = """
import exact, heuristics, packing, nestsched
assert exact.OWNER == heuristics.OWNER == packing.OWNER == "user"
shop = nestsched.generate(6, tf=0.7)
print(nestsched.__file__, nestsched.solve(shop, iterations=50, workers=1).makespan, nestsched.solve_exact(shop).status)
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def pip(*arguments):
    run(sys.executable, "-m", "pip", *arguments, "--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir")


def clone(folder, with_links):
    """Without links, as on Windows, each is a text file that names its target."""
    for name in ("nestsched", *LINKED):
        shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    for name in () if with_links else LINKED:
        (folder / "nestsched" / name).unlink()
        (folder / "nestsched" / name).write_text(f"../{name}")
    return folder


def built_wheel(source, folder):
    pip("wheel", source, "--wheel-dir", folder)
    (wheel,) = folder.glob("*.whl")
    return wheel


@pytest.mark.parametrize("source", ["links", "no links", "source archive"])
def test_the_wheel_holds_one_package_with_every_file(tmp_path, source):
    origin = clone(tmp_path / "clone", source != "no links")
    if source == "source archive":
        run(sys.executable, "-m", "hatchling", "build", "--target", "sdist", cwd=origin)
        (origin,) = (origin / "dist").iterdir()
    names = [name for name in zipfile.ZipFile(built_wheel(origin, tmp_path)).namelist() if ".dist-info/" not in name]
    wanted = [
        Path(folder, name).relative_to(ROOT).as_posix()
        for folder, _, files in os.walk(ROOT / "nestsched", followlinks=True)
        for name in files
        if "__pycache__" not in folder
    ]
    assert sorted(names) == sorted(wanted)


@pytest.mark.parametrize("source", ["wheel", "git URL"])
@pytest.mark.slow
def test_an_install_works_beside_the_users_own_files_and_shares_the_compiled_code(tmp_path, source):
    origin, site, project = clone(tmp_path / "clone", source == "git URL"), tmp_path / "site", tmp_path / "project"
    if source == "git URL":
        git = ("git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for command in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "All")):
            run(*git, *command)
    pip("install", f"git+{origin.as_uri()}" if source == "git URL" else built_wheel(origin, tmp_path), "--target", site)
    (project / "heuristics").mkdir(parents=True)
    for name in ("packing.py", "exact.py", "heuristics/__init__.py"):
        (project / name).write_text('OWNER = "user"')
    shop = generate(6, tf=0.7)
    makespan, status = solve(shop, iterations=50, workers=1).makespan, solve_exact(shop).status
    done = run(sys.executable, "-c", PROGRAM, cwd=project, env=os.environ | {"PYTHONPATH": str(site)})
    assert done.stdout.split() == [str(site / "nestsched/__init__.py"), str(makespan), status]
    assert "compiling" not in done.stderr
