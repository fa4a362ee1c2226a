"""While the page is served, the process reads users' files only inside its folder, whatever a cell or a plan names."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from nestsched.model.errors import InputError


@dataclass(frozen=True)
class Confinement:
    """`mesh_named` gives the file that a cell's text means."""

    folder: Path
    mesh_named: Callable[[str], Path]


# Not by thread, because meshes are read by pools of them.
_active: list[Confinement] = []


@contextmanager
def confined(confinement: Confinement) -> Iterator[None]:
    _active.append(confinement)
    try:
        yield
    finally:
        _active.remove(confinement)


def confinement() -> Confinement | None:
    return _active[-1] if _active else None


def is_reachable(path: str | os.PathLike[str]) -> bool:
    """A link counts as where it leads."""
    if (own := confinement()) is None:
        return True
    try:
        return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(own.folder))
    except ValueError:
        return False


def require_reachable(path: str | os.PathLike[str]) -> None:
    if not is_reachable(path):
        raise InputError("it lies outside the folder that the page works in")
