"""The one place that reads and writes files."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nestsched.formats.confinement import is_reachable, require_reachable
from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike, limit: int | None = None) -> bytes:
    require_reachable(path)
    limit = limit or MAX_FILE_BYTES
    too_large = InputError(f"the file is larger than the limit of {limit // 1_000_000} MB")
    try:
        if (size := Path(path).stat().st_size) > limit:
            raise too_large
        with Path(path).open("rb") as file:
            # A pipe states no size.
            data = file.read(size + 1 if size else limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    if len(data) > limit:
        raise too_large
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. A byte order mark wins over `encoding`; without either, it must be Unicode."""
    # It knows the marks, and UTF-16 without one.
    found = json.detect_encoding(data)
    encoding = encoding if encoding and found == "utf-8" else found
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line}: the file is cut off or is not {encoding.upper().removesuffix('-SIG')} text; save it as UTF-8"
        ) from None
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}") from None
    if "\0" in text:
        raise InputError("this is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError("the file is empty")
    return text


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path to write, which takes the place of `path` only once it is complete."""
    target = Path(path)
    scratch = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{target}: cannot be written: it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror or error}") from None


def write_bytes(path: PathLike, data: bytes) -> None:
    with whole_file(path) as scratch:
        scratch.write_bytes(data)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode())


def digest_of(path: Path) -> str | None:
    """The SHA-256 of a file. None if it cannot be read."""
    try:
        if is_reachable(path) and path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        pass
    return None
