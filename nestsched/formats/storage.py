"""The one place that reads and writes files."""

import codecs
import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nestsched.formats.confinement import is_reachable, require_reachable
from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or encoding or _unmarked(data[:200])
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line}: the file is cut off or is not {encoding.upper()} text; save it as UTF-8"
        ) from None
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}") from None
    if "\0" in text:
        raise InputError("this is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def _unmarked(head: bytes) -> str:
    """UTF-16 without a mark shows in the zero bytes of its ASCII characters."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 8:
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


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
