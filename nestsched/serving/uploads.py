"""The files that the planner has dropped. Each is stored by its content, and belongs to one form of the page.

A file that a plan was made from is `used`. It stays for another try, until a new list takes its form over.
"""

import hashlib
import re
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import IO

from nestsched.formats.json_syntax import dump_json, read_json, without_format
from nestsched.formats.storage import whole_file, write_text
from nestsched.formats.typed_json import from_json
from nestsched.formats.upgrades.folders import uploads_by_names
from nestsched.model import limits, values
from nestsched.model.errors import InputError, located, printable
from nestsched.reading.sheets.mesh_paths import MESH_SUFFIXES, name_key
from nestsched.reading.sheets.reader import SHEET_SUFFIXES, Renamed

FORMAT = "nestsched.files/1"
# By each form's order list: its other lists, and its meshes.
FORMS = {
    "orders": ("machines", "stations", "operators", "materials", "mesh"),
    "todays-orders": ("todays-machines", "todays-stations", "todays-operators", "todays-materials", "todays-mesh"),
    "enquiry": ("enquiry-mesh",),
}
FORM_OF = {
    role: form
    for form, (first, others) in zip(("start", "morning", "quote"), FORMS.items(), strict=True)
    for role in (first, *others)
}
ROLES = tuple(FORM_OF)
MAX_MESHES, MAX_TOTAL_BYTES = 5000, 20_000_000_000
CHUNK = 1 << 20
_STORED = re.compile(r"[\w-]+\.[a-z0-9]{3,5}")


class TooLargeError(InputError):
    pass


@dataclass(frozen=True)
class Upload:
    """`name` is the planner's, with any folders that the browser gave. It is only shown, and looked up."""

    role: str
    name: str
    stored: str
    used: bool = False
    is_example: bool = False


def last_name(text: str) -> str:
    """A file's name without its folders, on any system."""
    return re.split(r"[\\/]", text.strip("\"'“”„ \u202a"))[-1]


def is_mesh(role: str) -> bool:
    return role.endswith("mesh")


def size_limit(role: str) -> int:
    return limits.MAX_MESH_BYTES if is_mesh(role) else limits.MAX_FILE_BYTES


class Uploads:
    def __init__(self, folder: Path) -> None:
        self.folder, self._lock = folder, threading.RLock()
        self._files = _read_index(folder)

    def store(self, role: str, name: str, content: IO[bytes], is_example: bool = False) -> None:
        """A list takes the place of its role's last one. Two meshes of one name are both kept."""
        role, name = values.one_of("the role", role, ROLES), printable(values.text("the file's name", name))
        name = name.replace("\\", "/") if is_mesh(role) else last_name(name)
        known = MESH_SUFFIXES if is_mesh(role) else (*SHEET_SUFFIXES, ".txt", *[".json"] * (role == "orders"))
        if (suffix := next((own for own in known if name.lower().endswith(own)), None)) is None:
            raise InputError(f"{name}: its name must end in one of {', '.join(known)}")
        limits.require_at_most(sum(is_mesh(own.role) for own in self._files) + is_mesh(role), MAX_MESHES, "meshes")
        used = sum(own.stat().st_size for own in self.folder.glob("*.*"))
        most, digest = min(size_limit(role), MAX_TOTAL_BYTES - used), hashlib.sha256()
        with self._lock:
            with whole_file(arrived := self.folder / "arrived") as scratch, scratch.open("wb") as file:
                while chunk := content.read(CHUNK):
                    digest.update(chunk)
                    if file.write(chunk) and file.tell() > most:
                        raise TooLargeError(f"{name}: it is larger than the limit of {most // 1_000_000:,} MB")
            new = Upload(role, name, digest.hexdigest() + suffix, is_example=is_example)
            # Plans may be linked to the one that is there.
            arrived.unlink() if (self.folder / new.stored).exists() else arrived.replace(self.folder / new.stored)
            self._change([*(own for own in self._files if not _gives_way(own, new)), new])

    def forget(self, role: str, stored: str | None = None) -> None:
        shown = [own for own in self.shown() if own.role == role and stored in (None, own.stored)]
        self.remove(lambda own: own in shown)

    def remove(self, is_unwanted: Callable[[Upload], bool]) -> None:
        self._change([own for own in self._files if not is_unwanted(own)])

    def mark_used(self, roles: Collection[str]) -> None:
        shown = self.shown()
        self._change([replace(own, used=True) if own.role in roles and own in shown else own for own in self._files])

    def _change(self, files: list[Upload]) -> None:
        with self._lock:
            write_text(self.folder / "index.json", dump_json({"format": FORMAT, "files": list(map(asdict, files))}))
            for name in {own.stored for own in self._files} - {own.stored for own in files}:
                with suppress(OSError):
                    (self.folder / name).unlink()
            self._files = files

    def shown(self) -> list[Upload]:
        """The example's files hide the planner's own in their form, and do not replace them."""
        covered = {FORM_OF[own.role] for own in self._files if own.is_example}
        return [own for own in self._files if own.is_example or FORM_OF[own.role] not in covered]

    def lists(self) -> dict[str, str]:
        """By role, what each is stored as."""
        return {own.role: own.stored for own in self.shown() if not is_mesh(own.role)}

    def table(self, role: str) -> Renamed | None:
        return next((Renamed(self.folder / own.stored, own.name) for own in self.shown() if own.role == role), None)

    def meshes(self, role: str) -> list[tuple[str, Path]]:
        return [(own.name, self.folder / own.stored) for own in self.shown() if own.role == role]


def _gives_way(old: Upload, new: Upload) -> bool:
    if FORM_OF[new.role] != FORM_OF[old.role]:
        return False
    if old.is_example != new.is_example:
        return old.is_example
    if not is_mesh(old.role):
        return old.role == new.role
    is_namesake = old.role == new.role and name_key(old.name) == name_key(new.name)
    return (is_namesake and old.stored == new.stored) or (old.used and (is_namesake or new.role in FORMS))


def _read_index(folder: Path) -> list[Upload]:
    with located(f"the list of files in {folder} is damaged; delete it, and drop the files again"):
        if (file := folder / "index.json").exists():
            with located(file.name):
                entries = without_format(read_json(file), FORMAT).get("files")
        else:
            entries = uploads_by_names(folder)
        files = from_json(entries, list[Upload])
        if not all(upload.role in ROLES and _STORED.fullmatch(upload.stored) for upload in files):
            raise InputError("it names a file that cannot be ours")
    return [upload for upload in files if (folder / upload.stored).exists()]
