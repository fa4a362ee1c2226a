"""Writing a run into a folder that holds files already. That is all or nothing."""

import argparse
import filecmp
import itertools
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nestsched.formats.folders import exchange, hidden_folder, require_unlocked
from nestsched.model.errors import InputError
from nestsched.model.instance import Instance
from nestsched.runtime.interrupts import stop_on_interrupt

_DERIVED = re.compile(
    r"(gantt|convergence|plates-\d+)\.png|report\.html|initial-\d+\.json|builds/build-\d{3,}\.3mf"
    r"|(planned-)?((builds|parts|order-lines)\.csv|plan\.xlsx)"
)
# What is true only of the folder's instance.
_RESULTS = ("front.csv", "front.png", "front.json", "schedule.json")
# These come last, so that even a power cut is unlikely to fall between them.
_CORE = ("instance.json", "front.json", "schedule.json", "run.json")


def is_input(folder: Path, name: str | Path, options: argparse.Namespace) -> bool:
    """The user's own files may lie in the chosen folder, under a name that a result would take."""
    sources = (getattr(options, own, None) for own in ("instance", "machines", "orders", "progress"))
    return (folder / name).exists() and any(own and own.exists() and own.samefile(folder / name) for own in sources)


def _files(folder: Path) -> list[Path]:
    return sorted(path.relative_to(folder) for path in (*folder.iterdir(), *folder.glob("builds/*")) if path.is_file())


def require_replaceable(folder: Path, options: argparse.Namespace) -> None:
    for name in _files(folder):
        if (_DERIVED.fullmatch(name.as_posix()) or name.name in _RESULTS + _CORE) and not is_input(
            folder, name, options
        ):
            require_unlocked(folder / name)


@contextmanager
def written_whole(folder: Path, options: argparse.Namespace, instance: Instance) -> Iterator[Path]:
    """Yield where to write the files. If they cannot all take their places, they end up in a folder beside."""
    if not any(folder.iterdir()):
        yield folder
        return
    target = hidden_folder(folder)
    try:
        # A reader of the summary that has seen enough must not cost the plan.
        with suppress(BrokenPipeError):
            yield target
        with stop_on_interrupt():
            new = [name for name in _files(target) if not is_input(folder, name, options)]
            new.sort(key=lambda name: _CORE.index(name.name) if name.name in _CORE else -1)
            exchange(folder, target, new, _stale(folder, target, options, instance))
    except InputError as error:
        if (target / "run.json").exists() and (beside := _moved_beside(target, folder)):
            raise InputError(f"{error}. The new results are in {beside}") from None
        raise
    finally:
        shutil.rmtree(target, ignore_errors=True)


def _stale(folder: Path, target: Path, options: argparse.Namespace, instance: Instance) -> list[Path]:
    """What an earlier run has left here, and the new one does not replace."""
    if not (folder / "run.json").exists() or not (target / "run.json").exists():
        return []
    is_same = is_input(folder, "instance.json", options) or (
        (folder / "instance.json").is_file() and filecmp.cmp(folder / "instance.json", target / "instance.json", False)
    )
    meshes = {Path(mesh).resolve() for mesh in {part.mesh for part in instance.parts} if mesh}
    return [
        name
        for name in _files(folder)
        if _DERIVED.fullmatch(name.as_posix()) or (name.as_posix() in _RESULTS and not is_same)
        if not ((target / name).exists() or is_input(folder, name, options) or (folder / name).resolve() in meshes)
    ]


def _moved_beside(target: Path, folder: Path) -> Path | None:
    folder = folder if folder.name not in ("", "..") else folder.resolve() / "results"
    names = (folder.with_name(f"{folder.name}-new{f'-{n}' * (n > 1)}") for n in itertools.count(1))
    with suppress(OSError):
        return Path(
            shutil.copytree(target, next(name for name in names if not name.exists()), copy_function=shutil.copyfile)
        )
    return None
