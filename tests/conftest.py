import csv
import gc
import os
import shutil
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from nestsched.commands.main import main
from nestsched.meshes import library
from nestsched.model import clock

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# The libraries' objects make each full collection slow, and the tests make many short-lived ones.
gc.set_threshold(50_000)

SHARED = Path(__file__).parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--proof-cases", type=int, default=100, help="random proofs to hold against brute force")
    parser.addoption("--floors", type=int, default=5, help="random shops to play twenty days of")


@pytest.fixture(scope="session")
def shared():
    """Other people's data, which is not part of this repository."""
    if not (SHARED / "benchmarks").is_dir():
        pytest.skip("the benchmark sets are not here")
    return SHARED


@pytest.fixture(scope="session")
def yu2022(shared):
    """The rows of the set's reference table, each with the path of its instance."""
    folder = shared / "benchmarks/yu2022"
    with (folder / "reference.csv").open() as file:
        return [row | {"path": folder / f"{row['instance']}.txt"} for row in csv.DictReader(file)]


@pytest.fixture(scope="session", autouse=True)
def own_mesh_cache(tmp_path_factory):
    """So that each run of the tests analyses its meshes anew."""
    folder, real = tmp_path_factory.mktemp("meshes"), library._cache_file
    library._cache_file = lambda *given: folder / real(*given).name


@pytest.fixture(autouse=True)
def clock_before_every_plan(monkeypatch):
    """A quote without a time looks at the clock."""
    monkeypatch.setattr(clock, "wall_time", lambda zone: datetime(2027, 1, 1))


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in a scratch folder, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def browser(request):
    """Chromium, unless a test asks for Firefox."""
    from playwright.sync_api import sync_playwright

    if getattr(request, "param", None) == "firefox":
        with sync_playwright() as playwright:
            path = shutil.which("firefox") or shutil.which("firefox-esr")
            yield playwright.firefox.launch(channel="moz-firefox", executable_path=path)
        return
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def pytest_collection_modifyitems(items):
    """Each worker begins with slow tests, so that none is left with one at the end."""
    slow = [item for item in items if item.get_closest_marker("slow")]
    quick = [item for item in items if not item.get_closest_marker("slow")]
    items[:] = [*slow[: len(slow) // 2], *quick[: len(quick) // 2], *slow[len(slow) // 2 :], *quick[len(quick) // 2 :]]
