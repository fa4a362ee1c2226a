"""Finding the mesh that a cell means, though it was written on another computer."""

import filecmp
import os
import re
import unicodedata
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path, PureWindowsPath
from typing import NamedTuple, Protocol
from urllib.parse import unquote

from nestsched.model.instance import Instance
from nestsched.model.ledger import Identity
from nestsched.model.parts import Part

MESH_SUFFIXES = (".stl", ".3mf", ".obj")
# So many files are looked through for one that a path of another computer names.
MOST_SEARCHED = 200_000


class FileName(str):
    """The text of a cell that is also a link."""

    link: str


def file_name(text: str, link: str) -> str:
    """A link that shows 'open' means its target."""
    target = link if link.lower().startswith("file:") else unquote(link)
    if not text.lower().strip('"').endswith(MESH_SUFFIXES):
        return target
    name = FileName(text)
    name.link = target
    return name


def name_key(name: str) -> str:
    """Windows ignores case, and a Mac takes an umlaut apart."""
    return unicodedata.normalize("NFC", name).casefold()


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (it raises no error for a name that this system cannot have)


class MeshFile(NamedTuple):
    """`name` is what a plan calls it. It may lie `elsewhere` than its cell says, or agree `only_by_name`."""

    path: Path
    name: str
    elsewhere: bool = False
    only_by_name: bool = False
    remark: str = ""


class MeshSource(Protocol):
    def expect(self, texts: Sequence[str]) -> None:
        """It is told all cells of a list first."""

    def find(self, text: str, identity: Identity) -> dict[str, MeshFile]:
        """The different files that a line's cell could mean, by what tells them apart."""

    def revision_of(self, part: Part) -> MeshFile | None:
        """The file that stands for a planned part's mesh now, if any does."""


class MeshFinder:
    """Meshes on this computer, by their paths from a list's folder. For one that has gone, a plan has its copy."""

    def __init__(self, folder: Path, earlier: Instance | None = None) -> None:
        parts = earlier.known_parts if earlier else ()
        self._kept = {p.mesh: own for p in parts if earlier and (own := earlier.kept_meshes.get(p.mesh_digest or ""))}
        self._folder = folder.absolute()
        self._entries = cache(_entries)

    def expect(self, texts: Sequence[str]) -> None:
        return

    def revision_of(self, part: Part) -> MeshFile | None:
        return MeshFile(Path(part.mesh), part.mesh) if part.mesh and _is_file(Path(part.mesh)) else None

    def find(self, text: str, identity: Identity) -> dict[str, MeshFile]:
        paths, shared = self._paths(text)
        if not _is_file(paths[0]) and (kept := self._kept.get(_as_text(paths[0]))):
            return {text: MeshFile(kept, _as_text(paths[0]))}
        distinct: list[Path] = []
        for path in sorted(paths):
            distinct += [path] * (not any(filecmp.cmp(path, other, shallow=False) for other in distinct))
        return {self._shown(path): MeshFile(path, _as_text(path), shared > 0, shared == 1) for path in distinct}

    def _paths(self, text: str) -> tuple[list[Path], int]:
        """For files that lie elsewhere, also how many parts of the path's end agree. A missing one is as written."""
        if _is_file(self._folder / text):
            return [self._folder / text], 0
        plain = text.strip("\"'“”„ \u202a")
        if plain.lower().startswith("file:"):
            plain = re.sub(r"^file:(?:/*(?=[a-z]:|\\\\)|//(?=/))?", "", unquote(plain), flags=re.IGNORECASE)
        written, path = PureWindowsPath(plain), self._folder / plain.replace("\\", "/")
        if _is_file(path):
            return [path], 0
        is_foreign = bool(written.anchor) and not Path(plain).anchor
        if not is_foreign and (found := self._alike(path)):
            return found, 0
        if isinstance(text, FileName) and _is_file((linked := self._paths(text.link))[0][0]):
            return linked
        shared = self._by_ending([name_key(part) for part in written.parts[1:]]) if written.anchor else {}
        most = max(shared.values(), default=0)
        return [own for own, count in shared.items() if count == most] or [path], most

    def _alike(self, path: Path) -> list[Path]:
        """The files of that name in any spelling. Windows also hides the ending."""
        found = [Path(path.anchor)]
        for at, part in enumerate(path.parts[1:], 2):
            is_last = at == len(path.parts)
            keys = [name_key(part), *(name_key(part) + suffix for suffix in MESH_SUFFIXES if is_last)]
            same = [own / part for own in found if not is_last and os.path.isdir(own / part)]  # noqa: PTH112
            found = same or [own / name for own in found for key in keys for name in self._entries(own).get(key, ())]
        return list(filter(_is_file, found))

    def _by_ending(self, parts: list[str]) -> dict[Path, int]:
        """The files of that name below the list's folder or beside it, and how much of their path's end agrees."""
        if not parts:
            return {}
        beside = [
            own
            for parent in self._folder.parents[:2]
            for first in range(max(0, len(parts) - 6), len(parts) - 1)
            for own in self._alike(parent.joinpath(*parts[first:]))
        ]
        return {
            path: len(os.path.commonprefix([[name_key(part) for part in reversed(path.parts)], parts[::-1]]))  # noqa: RUF071
            for path in (*self._below.get(parts[-1], ()), *beside)
        }

    @cached_property
    def _below(self) -> dict[str, list[Path]]:
        files, count = dict[str, list[Path]](), 0
        for folder, folders, names in os.walk(self._folder):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for name in names:
                files.setdefault(name_key(name), []).append(Path(folder, name))
            if (count := count + 1 + len(names)) > MOST_SEARCHED:
                break
        return files

    def _shown(self, path: Path) -> str:
        return Path(os.path.relpath(path, self._folder) if path.drive == self._folder.drive else path).as_posix()


def _as_text(path: Path) -> str:
    """A name may hold bytes that are no UTF-8."""
    return str(path).encode(errors="replace").decode()


def _entries(folder: Path) -> dict[str, list[str]]:
    entries: dict[str, list[str]] = {}
    try:
        for path in folder.iterdir():
            entries.setdefault(name_key(path.name), []).append(path.name)
    except (OSError, ValueError):
        return {}
    return entries
