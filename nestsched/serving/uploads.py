"""The files that the planner has dropped. Each lies under a name of ours; theirs is only shown, and looked up."""

import hashlib
import json
import re
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO
from urllib.parse import unquote

from nestsched.formats.storage import read_bytes, whole_file, write_text
from nestsched.model import limits, values
from nestsched.model.errors import InputError, printable, quoted
from nestsched.reading.sheets.mesh_paths import MESH_SUFFIXES, name_key
from nestsched.reading.sheets.reader import SHEET_SUFFIXES

MESH = "mesh"
ROLES = ("orders", "machines", "todays-orders", "todays-machines", "enquiry", MESH)
MAX_MESHES, MAX_TOTAL_BYTES = 5000, 20_000_000_000
CHUNK = 1 << 20
_STORED = re.compile(rf"(?:{'|'.join(ROLES)})(?:-[0-9a-f]{{20}})?\.[a-z0-9]{{3,5}}")


class TooLargeError(InputError):
    pass


def last_name(text: str) -> str:
    """A file's name without its folders, on any system."""
    return re.split(r"[\\/]", text.strip("\"'“”„ \u202a"))[-1]


class Uploads:
    def __init__(self, folder: Path) -> None:
        self.folder, self._lock = folder, threading.Lock()
        self._names: dict[str, str] = {}
        with suppress(InputError, ValueError, AttributeError):
            known = json.loads(read_bytes(folder / "names.json"))
            self._names = {stored: str(name) for stored, name in known.items() if _STORED.fullmatch(stored)}

    def store(self, role: str, name: str, content: IO[bytes]) -> None:
        """A table takes the place of its role's last one, and a mesh that of its namesake."""
        role, name = values.one_of("the role", role, ROLES), printable(last_name(values.text("the file's name", name)))
        known = MESH_SUFFIXES if role == MESH else (*SHEET_SUFFIXES, ".txt", *[".json"] * (role == "orders"))
        if (suffix := next((own for own in known if name.lower().endswith(own)), None)) is None:
            raise InputError(f"{name}: its name must end in one of {', '.join(known)}")
        stored = _mesh_file(name, suffix) if role == MESH else role + suffix
        if role == MESH and stored not in self._names:
            limits.require_at_most(len(self.listed()[MESH]) + 1, MAX_MESHES, "meshes")
        used = sum(own.stat().st_size for own in self.folder.glob("mesh-*"))
        most = min(limits.MAX_MESH_BYTES if role == MESH else limits.MAX_FILE_BYTES, MAX_TOTAL_BYTES - used)
        with whole_file(self.folder / stored) as scratch, scratch.open("wb") as file:
            while chunk := content.read(CHUNK):
                if file.write(chunk) and file.tell() > most:
                    raise TooLargeError(f"{name}: it is larger than the limit of {most // 1_000_000:,} MB")
        self._rename(role if role != MESH else None, {stored: name})

    def forget(self, role: str) -> None:
        self._rename(role, {})

    def _rename(self, without: str | None, more: dict[str, str]) -> None:
        with self._lock:
            self._names = {stored: name for stored, name in self._names.items() if Path(stored).stem != without} | more
            write_text(self.folder / "names.json", json.dumps(self._names))

    def listed(self) -> dict[str, list[str]]:
        return {role: [name for own, name in self._names.items() if _role(own) == role] for role in ROLES}

    def table(self, role: str) -> Path | None:
        return next((self.folder / stored for stored in self._names if _role(stored) == role), None)

    def mesh_named(self, text: str) -> Path:
        """Only the last part of a cell counts, in any spelling, and with or without its ending."""
        for name in (last_name(text), last_name(unquote(text))):
            for whole in (name, *(name + suffix for suffix in MESH_SUFFIXES)):
                if (stored := _mesh_file(whole, whole[-4:].lower())) in self._names:
                    return self.folder / stored
        raise InputError(f"no mesh called {quoted(last_name(text))} has been dropped")

    def in_their_words(self, text: str) -> str:
        """A message with the planner's names for the files."""
        pattern = rf"(?:{re.escape(str(self.folder))}[\\/])?({_STORED.pattern})"
        return re.sub(pattern, lambda found: self._names.get(found[1], found[1]), text)


def _mesh_file(name: str, suffix: str) -> str:
    return f"{MESH}-{hashlib.sha256(name_key(name).encode(errors='replace')).hexdigest()[:20]}{suffix}"


def _role(stored: str) -> str:
    return MESH if stored.startswith(f"{MESH}-") else Path(stored).stem
