"""Putting new files in the place of a folder's old ones: all of them, or none."""

import os
import shutil
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from nestsched.model.errors import InputError

_ADVICE = "if it is open in Excel or another program, close it"


def hidden_folder(parent: Path) -> Path:
    return parent / f".{uuid.uuid4().hex[:8]}.part"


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


def exchange(folder: Path, source: Path, new: Sequence[Path], stale: Sequence[Path]) -> None:
    """Remove the `stale` files and take the `new` ones from `source`, in their order. Both are relative paths.

    Each old file is kept under a second name until all is done. After a failure, both folders are as they were.
    """
    kept, done, name = hidden_folder(folder), [], Path()
    try:
        for name in (*stale, *new):
            if (folder / name).is_file():
                _duplicate(folder / name, kept / "old" / name)
        for name in new:
            _duplicate(source / name, kept / "new" / name)
        for name in (*stale, *new):
            if (kept / "new" / name).exists():
                (folder / name).parent.mkdir(exist_ok=True)
                (kept / "new" / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
            done.append(name)
    except OSError as error:
        fault = f"{folder / name}: cannot be replaced ({error.strerror or error}); {_ADVICE}"
        if not all([_restore(kept / "old" / own, folder / own) for own in reversed(done)]):  # noqa: C419 (each is tried)
            raise InputError(f"{fault}. Some earlier files could not be put back, and are in {kept / 'old'}") from None
        shutil.rmtree(kept, ignore_errors=True)
        raise InputError(f"{fault}. The folder is as it was") from None
    shutil.rmtree(kept, ignore_errors=True)


def _duplicate(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        # On Windows, a second name of an open file could not be removed again.
        if os.name == "nt":
            raise OSError
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _restore(kept: Path, target: Path) -> bool:
    with suppress(OSError):
        if kept.exists():
            kept.replace(target)
        else:
            target.unlink(missing_ok=True)
        return True
    return False
