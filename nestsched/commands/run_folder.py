"""The folder of a run: making it, and filling it with all that is needed to repeat the run."""

import argparse
import itertools
import re
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path

from nestsched.formats.folders import only_writer
from nestsched.formats.schedules import read_schedule
from nestsched.model.builds import Build
from nestsched.model.errors import InputError, printable
from nestsched.model.fixing import numbered
from nestsched.model.schedule import Schedule
from nestsched.results.documents import drawings, write_documents
from nestsched.results.result import Result
from nestsched.results.run_files import record_result
from nestsched.results.run_folders import require_replaceable, written_whole
from nestsched.runtime.interrupts import stop_on_interrupt
from nestsched.runtime.side_by_side import Task
from nestsched.runtime.watcher import Watcher
from nestsched.runtime.writable import make_writable_folder

# Drawing every plate of a large plan would take longer than finding the plan.
PLATE_PAGES = 4


@contextmanager
def run_folder(chosen: Path | None, name: str, options: argparse.Namespace | None = None) -> Iterator[Path]:
    """The chosen folder or a new one, proven writable before any time is spent. If it stays empty it is removed.

    No other command writes there meanwhile. With the `options` of one that writes a plan, it is also proven that the
    files of an earlier plan can be replaced.
    """
    created = chosen is None or not chosen.exists()
    try:
        make_writable_folder(folder := chosen or _new_folder(name))
    except OSError as error:
        raise InputError(
            f"{chosen or 'runs'}: cannot write results there ({error.strerror}); choose another --out"
        ) from None
    try:
        with only_writer(folder):
            if options:
                require_replaceable(folder, inputs_of(options), by_a_run=options.command != "plot")
            yield folder
    finally:
        if created:
            with suppress(OSError):
                folder.rmdir()


def inputs_of(options: argparse.Namespace) -> list[Path]:
    """The user's own files may lie in the chosen folder, under a name that a result would take."""
    names = ("instance", "machines", "orders", "progress", "stations", "operators", "materials")
    return [own for name in names if isinstance(own := getattr(options, name, None), Path)]


def later_folder(options: argparse.Namespace) -> AbstractContextManager[Path]:
    """That of a run which goes on from `options.folder`. The earlier folder is never written to."""
    earlier = options.folder.resolve()
    if (options.out or Path("runs")).resolve().is_relative_to(earlier) and (
        options.out or earlier != Path("runs").resolve()
    ):
        raise InputError(f"{options.out or 'runs'}: the earlier run's folder is left as it is; choose another --out")
    return run_folder(options.out, options.command, options)


def builds_of_its_run(instance_file: Path) -> list[Build]:
    """If an instance is that of a run, the floor may know the builds of its schedule by their numbers."""
    schedule = instance_file.with_name("schedule.json")
    if instance_file.name == "instance.json" and instance_file.with_name("run.json").is_file() and schedule.exists():
        return numbered(read_schedule(schedule).builds)
    return []


def say(*lines: str) -> None:
    """While files are being written. A reader that has seen enough, like `head`, must not cost the plan."""
    with suppress(BrokenPipeError):
        print(*lines, sep="\n", flush=True)


def warn(text: str) -> None:
    Watcher(True).note(f"Warning: {text}")


def _new_folder(name: str) -> Path:
    slug = re.sub(r"[^\w.-]+", "-", name).strip("-.")[:50] or "run"
    stem = f"{slug}-{time.strftime('%Y%m%d-%H%M%S')}"
    Path("runs").mkdir(exist_ok=True)
    for attempt in itertools.count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def deliver(result: Result, folder: Path, options: argparse.Namespace, initial: Schedule | None = None) -> None:
    """Write a result's files, and print its summary."""
    with written_whole(folder, inputs_of(options)) as target:
        with stop_on_interrupt():
            record_result(result, target, folder, options.command, initial)
        say(result.summary(), *["Interrupted: this is the best schedule so far."] * result.interrupted)
        pictures = [] if options.no_plots else _drawings(result, target)
        write_documents(
            result.instance,
            result.schedule,
            target,
            result.notes,
            result.findings,
            warn,
            pictures=pictures,
            may_fork=True,
        )
    say_where(folder)


def _drawings(result: Result, folder: Path) -> list[Task]:
    from nestsched.results.pictures.convergence import draw_convergence

    tasks: list[Task] = [*drawings(result.instance, result.schedule, folder, PLATE_PAGES).values()]
    if len(tasks) > PLATE_PAGES:
        say(f"Plates are drawn up to {PLATE_PAGES} pages, earliest first. `nestsched plot` draws them all.")
    history = partial(draw_convergence, result.instance, result.history, result.seconds, folder / "convergence.png")
    return tasks + [history] * bool(result.history)


def say_where(folder: Path) -> None:
    names = sorted(path.name for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    if count := len(list(folder.glob("builds/*.3mf"))):
        names.insert(0, f"builds/ ({count:,} 3MF)")
    if renamed := [name for name in names if name.startswith("planned-")]:
        warn(f"your own files of those names are kept, so this plan's are {', '.join(renamed)}")
    print(printable(f"Files in {folder}: {', '.join(names[:16])}{', ...' * (len(names) > 16)}"))
