"""While the page is served, the process reads users' files only inside its folder, whatever a cell or a plan names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nestsched.model.errors import InputError

# Not by thread, because meshes are read by pools of them.
_active: list[Path] = []


@contextmanager
def confined(folder: Path) -> Iterator[None]:
    _active.append(folder)
    try:
        yield
    finally:
        _active.remove(folder)


def is_reachable(path: str | os.PathLike[str]) -> bool:
    """A link counts as where it leads."""
    if not _active:
        return True
    try:
        return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(_active[-1]))
    except ValueError:
        return False


def require_reachable(path: str | os.PathLike[str]) -> None:
    if not is_reachable(path):
        raise InputError("it lies outside the folder that the page works in")
