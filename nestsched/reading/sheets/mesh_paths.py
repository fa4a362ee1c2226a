"""Finding the mesh that a cell means, though it was written on another computer."""

import filecmp
import os
import re
import unicodedata
from functools import cache, cached_property
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from nestsched.formats.confinement import confinement
from nestsched.model.errors import InputError, quoted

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


class MeshFinder:
    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self._entries = cache(_entries)

    def find(self, text: str) -> tuple[Path, bool]:
        """The file, and whether it lies elsewhere than the text says. One that is nowhere is returned as written."""
        if own := confinement():
            return own.mesh_named(text), False
        if _is_file(self._folder / text):
            return self._folder / text, False
        plain = text.strip("\"'“”„ \u202a")
        if plain.lower().startswith("file:"):
            plain = re.sub(r"^file:(?:/*(?=[a-z]:|\\\\)|//(?=/))?", "", unquote(plain), flags=re.IGNORECASE)
        written, path = PureWindowsPath(plain), self._folder / plain.replace("\\", "/")
        if _is_file(path):
            return path, False
        is_foreign = bool(written.anchor) and not Path(plain).anchor
        if not is_foreign and (found := self._alike(path)):
            return self._only(found), False
        if isinstance(text, FileName) and _is_file((linked := self.find(text.link))[0]):
            return linked
        if written.anchor and (found := self._by_ending([name_key(part) for part in written.parts[1:]])):
            return self._only(found), True
        return path, False

    def _alike(self, path: Path) -> list[Path]:
        """The files of that name in any spelling. Windows also hides the ending."""
        found = [Path(path.anchor)]
        for at, part in enumerate(path.parts[1:], 2):
            is_last = at == len(path.parts)
            keys = [name_key(part), *(name_key(part) + suffix for suffix in MESH_SUFFIXES if is_last)]
            same = [own / part for own in found if not is_last and os.path.isdir(own / part)]  # noqa: PTH112
            found = same or [own / name for own in found for key in keys for name in self._entries(own).get(key, ())]
        return list(filter(_is_file, found))

    def _by_ending(self, parts: list[str]) -> list[Path]:
        """Those below the list's folder, or beside it, whose path ends most like the given one."""
        if not parts:
            return []
        beside = [
            own
            for parent in self._folder.parents[:2]
            for first in range(max(0, len(parts) - 6), len(parts) - 1)
            for own in self._alike(parent.joinpath(*parts[first:]))
        ]
        shared = {
            path: len(os.path.commonprefix([[name_key(own) for own in reversed(path.parts)], parts[::-1]]))  # noqa: RUF071
            for path in (*self._below.get(parts[-1], ()), *beside)
        }
        return [path for path, count in shared.items() if count == max(shared.values())]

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

    def _only(self, paths: list[Path]) -> Path:
        first, *others = sorted(paths)
        if rival := next((path for path in others if not filecmp.cmp(first, path, shallow=False)), None):
            raise InputError(f"it could mean {quoted(self.shown(first))} or {quoted(self.shown(rival))}; write which")
        return first

    def shown(self, path: Path) -> str:
        return Path(os.path.relpath(path, self._folder) if path.drive == self._folder.drive else path).as_posix()


def _entries(folder: Path) -> dict[str, list[str]]:
    entries: dict[str, list[str]] = {}
    try:
        for path in folder.iterdir():
            entries.setdefault(name_key(path.name), []).append(path.name)
    except (OSError, ValueError):
        return {}
    return entries
