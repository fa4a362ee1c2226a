"""The folder of a run: making it, and filling it with all that is needed to repeat the run."""

import argparse
import itertools
import re
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path

from nestsched.formats.instance_json import instance_to_json
from nestsched.formats.json_syntax import dump_json
from nestsched.formats.schedules import write_schedule
from nestsched.formats.storage import write_text
from nestsched.model.errors import InputError, printable
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.results.documents import plot, write_documents
from nestsched.results.result import Result
from nestsched.runtime.interrupts import stop_on_interrupt
from nestsched.runtime.watcher import Watcher
from nestsched.version import __version__

RUN_FORMAT = "nestsched.run/1"
# Drawing every plate of a large plan would take longer than finding the plan.
PLATE_PAGES = 4
_DERIVED = re.compile(r"(gantt|convergence|plates-\d+)\.png|report\.html|(builds|parts|order-lines)\.csv|plan\.xlsx")


@contextmanager
def run_folder(chosen: Path | None, name: str) -> Iterator[Path]:
    """The chosen folder or a new one, proven writable before any time is spent. If it stays empty it is removed."""
    created = chosen is None or not chosen.exists()
    try:
        folder = chosen or _new_folder(name)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{chosen or 'runs'}: cannot write results there ({error.strerror}); choose another --out"
        ) from None
    try:
        yield folder
    finally:
        if created:
            with suppress(OSError):
                folder.rmdir()


def later_folder(options: argparse.Namespace) -> AbstractContextManager[Path]:
    """That of a run which goes on from `options.folder`. The earlier folder is never written to."""
    earlier = options.folder.resolve()
    if (options.out or Path("runs")).resolve().is_relative_to(earlier) and (
        options.out or earlier != Path("runs").resolve()
    ):
        raise InputError(f"{options.out or 'runs'}: the earlier run's folder is left as it is; choose another --out")
    return run_folder(options.out, options.command)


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


def is_input(path: Path, options: argparse.Namespace) -> bool:
    """The user's own files may lie in the chosen folder, under a name that a result would take."""
    sources = (getattr(options, name, None) for name in ("instance", "machines", "orders", "progress"))
    return path.exists() and any(source and source.exists() and path.samefile(source) for source in sources)


def record_run(
    folder: Path,
    options: argparse.Namespace,
    instance: Instance,
    facts: Mapping[str, object],
    initial: Sequence[Schedule],
) -> None:
    """Write the instance, any initial schedules, and run.json. What an earlier run derived here is removed."""
    if (folder / "run.json").exists():
        for path in folder.iterdir():
            if _DERIVED.fullmatch(path.name) and path.is_file() and not is_input(path, options):
                path.unlink()
        for path in folder.glob("builds/build-[0-9][0-9][0-9]*.3mf"):
            if all(Path(part.mesh) != path.absolute() for part in instance.parts if part.mesh):
                path.unlink()
    copy = folder / "instance.json"
    if not is_input(copy, options):
        write_text(copy, dump_json(instance_to_json(instance)))
    record = {"format": RUN_FORMAT, "version": __version__, "command": options.command, "instance": copy.name, **facts}
    if instance.account.lines():
        record["reading"] = instance.account.lines()
    initial_files = [f"initial-{number}.json" for number in range(1, len(initial) + 1)]
    for name, schedule in zip(initial_files, initial, strict=True):
        write_schedule(schedule, folder / name)
    write_text(folder / "run.json", dump_json(record | {"initial": initial_files}))


def deliver(result: Result, folder: Path, options: argparse.Namespace, initial: Schedule | None = None) -> None:
    """Write a result's files, and print its summary. Ctrl-C can cut only the lists and pictures short."""
    with stop_on_interrupt() as stop:
        write_schedule(result.schedule, folder / "schedule.json")
        facts = {"settings": result.settings, "seconds": result.seconds, "interrupted": result.interrupted}
        record_run(
            folder, options, result.instance, facts | {"history": list(result.history)}, [initial] if initial else []
        )
    print(result.summary(), flush=True)
    if result.interrupted or stop.is_set():
        print("Interrupted: this is the best schedule so far. `nestsched plot` makes its report and pictures.")
    else:
        with suppress(KeyboardInterrupt):
            is_taken = partial(is_input, options=options)
            write_documents(result.instance, result.schedule, folder, result.notes, is_taken, result.findings, warn)
            if not options.no_plots:
                _draw(result, folder)
    say_where(folder)


def _draw(result: Result, folder: Path) -> None:
    from nestsched.results.pictures.convergence import draw_convergence

    if result.history:
        draw_convergence(result.instance, result.history, result.seconds, folder / "convergence.png")
    if len(plot(result.instance, result.schedule, folder, max_pages=PLATE_PAGES)) > PLATE_PAGES:
        print(f"Plates are drawn up to {PLATE_PAGES} pages, earliest first. `nestsched plot` draws them all.")


def say_where(folder: Path) -> None:
    names = sorted(path.name for path in folder.iterdir() if path.is_file())
    if count := len(list(folder.glob("builds/*.3mf"))):
        names.insert(0, f"builds/ ({count:,} 3MF)")
    print(printable(f"Files in {folder}: {', '.join(names[:16])}{', ...' * (len(names) > 16)}"))
