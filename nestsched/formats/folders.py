"""Putting new files in the place of a folder's old ones: all of them or none, also if the process is killed.

Where the system can, the whole folder is swapped in one step. Otherwise files move one by one under a journal, and
whoever next opens the folder finishes what a killed process began.
"""

import ctypes
import json
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from nestsched.formats.storage import write_text
from nestsched.model.errors import InputError

STAGE, LOCK = ".nestsched-new", ".nestsched-lock"
_JOURNAL, _OLD = ".journal", ".old"
_ADVICE = "if it is open in Excel or another program, close it"
_AT_CWD, _RENAME_EXCHANGE = -100, 2


def hidden_folder(parent: Path) -> Path:
    return parent / f".{uuid.uuid4().hex[:8]}.part"


@contextmanager
def only_writer(folder: Path, patience: float = 0.0) -> Iterator[None]:
    """The system frees the lock of a process that is killed. What that left behind is cleared away."""
    from filelock import FileLock, Timeout

    try:
        (lock := FileLock(folder / LOCK)).acquire(timeout=patience)
    except Timeout:
        raise InputError(f"{folder}: another run is writing there; wait for it, or choose another folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None
    try:
        _finish(folder)
        yield
    finally:
        with suppress(OSError):
            (folder / LOCK).unlink()
        lock.release()


def finish_replacing(folder: Path) -> None:
    """For readers."""
    if os.path.isfile(folder / STAGE / _JOURNAL):  # noqa: PTH113 (it raises no error for an impossible name)
        with only_writer(folder, patience=5.0):
            return


def _finish(folder: Path) -> None:
    if (journal := folder / STAGE / _JOURNAL).is_file():
        try:
            new, stale = ([Path(name) for name in names] for names in json.loads(journal.read_bytes()))
            if any(name.is_absolute() or ".." in name.parts for name in (*new, *stale)):
                raise ValueError("its journal is damaged")
            _move(folder, new, stale, [])
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"{folder}: a run that was being written there cannot be completed ({error})") from None
    for leftover in (folder / STAGE, _beside(folder)):
        shutil.rmtree(leftover, ignore_errors=True)


def _beside(folder: Path) -> Path:
    return (real := folder.resolve()).parent / f".{real.name}{STAGE}"


def require_unlocked(path: Path) -> None:
    """Windows lets nobody write a file that Excel has open, whatever its permissions say."""
    try:
        path.open("rb+").close()
    except PermissionError as error:
        if os.access(path, os.W_OK):
            raise InputError(
                f"{path}: cannot be replaced ({error.strerror}); {_ADVICE}, or choose another --out"
            ) from None
    except OSError:
        return


def exchange(folder: Path, new: Sequence[Path], stale: Sequence[Path]) -> None:
    """Remove the `stale` files and take the `new` ones from the stage, the last one last. Both are relative paths.

    After a failure, the folder and the stage are as they were.
    """
    if _swapped(folder, new, stale):
        return
    moves: list[tuple[Path, Path]] = []
    write_text(journal := folder / STAGE / _JOURNAL, json.dumps([list(map(str, own)) for own in (new, stale)]))
    try:
        _move(folder, new, stale, moves)
    except OSError as error:
        fault = f"{error.filename or folder}: cannot be replaced ({error.strerror or error}); {_ADVICE}"
        try:
            for source, target in reversed(moves):
                target.replace(source)
        except OSError:
            raise InputError(f"{fault}. The next command that opens the folder completes the new run") from None
        journal.unlink()
        shutil.rmtree(folder / STAGE / _OLD, ignore_errors=True)
        raise InputError(f"{fault}. The folder is as it was") from None
    journal.unlink()


def is_half_replaced(folder: Path) -> bool:
    return (folder / STAGE / _JOURNAL).exists()


def _move(folder: Path, new: Sequence[Path], stale: Sequence[Path], moves: list[tuple[Path, Path]]) -> None:
    """It can be repeated. All old files go before any new one comes, so that the two are never mixed."""
    stage = folder / STAGE
    waiting = [name for name in new if (stage / name).exists()]
    leaving = [
        (folder / name, stage / _OLD / name) for name in (*reversed(waiting), *stale) if (folder / name).exists()
    ]
    for source, target in (*leaving, *((stage / name, folder / name) for name in waiting)):
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)
        moves.append((source, target))
    for emptied in sorted({own for name in stale for own in name.parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / emptied).rmdir()


def _swapped(folder: Path, new: Sequence[Path], stale: Sequence[Path]) -> bool:
    """Not a folder that someone works in, nor one that holds other folders of the user's."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if os.name == "posix" else None
    real, gone, beside = folder.resolve(), {*new, *stale}, _beside(folder)
    ours = {Path(STAGE), Path("builds"), Path("meshes"), *(own for name in gone for own in name.parents)}
    if swap is None or Path.cwd().is_relative_to(real):
        return False
    staying, waiting, linked = [], [Path()], []
    while waiting:
        for entry in (real / waiting.pop()).iterdir():
            inner = entry.relative_to(real)
            if entry.is_symlink() or (entry.is_dir() and inner not in ours):
                return False
            waiting += [inner] * (entry.is_dir() and inner != Path(STAGE))
            staying += [inner] * (entry.is_file() and inner not in gone)
    try:
        (real / STAGE).rename(beside)
        for name in staying:
            (beside / name).parent.mkdir(parents=True, exist_ok=True)
            os.link(real / name, beside / name)
            linked.append(name)
        shutil.copymode(real, beside)
        if swap(_AT_CWD, bytes(beside), _AT_CWD, bytes(real), _RENAME_EXCHANGE) == 0:
            shutil.rmtree(beside, ignore_errors=True)
            return True
    except OSError:
        pass
    if beside.exists():
        for name in linked:
            (beside / name).unlink()
        beside.rename(real / STAGE)
    return False
