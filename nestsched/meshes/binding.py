"""Access to lib3mf, which some platforms lack."""

import ctypes
import io
import locale
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from nestsched.model.errors import InputError

_LOCK = threading.Lock()
_CATEGORIES = [
    getattr(locale, name)
    for name in ("LC_CTYPE", "LC_COLLATE", "LC_TIME", "LC_MONETARY", "LC_NUMERIC", "LC_MESSAGES")
    if hasattr(locale, name)
]


def library() -> Any:
    try:
        import lib3mf

        wrapper()
    except Exception:
        # Where its compiled part does not suit the platform, it raises errors of its own.
        raise InputError(
            "3MF files cannot be read without the library lib3mf, which does not run here "
            f"({platform.system()} on {platform.machine()}) or is not installed; STL and OBJ files are read without it"
        ) from None
    return lib3mf


@cache
def wrapper() -> Any:
    import lib3mf

    return lib3mf.get_wrapper()


@contextmanager
def locale_kept() -> Iterator[None]:
    """Reading or writing sets the whole process's locale to C, which would make the caller's text files ASCII."""
    with _LOCK:
        before = {category: _locale_name(category) for category in _CATEGORIES}
        try:
            yield
        finally:
            for category, name in before.items():
                try:
                    locale.setlocale(category, name)
                except (locale.Error, ValueError):
                    # Windows does not take back a name that is not ASCII. Such a locale is the user's default.
                    with suppress(locale.Error):
                        locale.setlocale(category, "")


def _locale_name(category: int) -> str:
    try:
        return locale.setlocale(category)
    except (locale.Error, ValueError):
        return ""


def read_into(model: Any, data: bytes) -> Any:
    """Returns the reader. From memory, since lib3mf takes only paths in UTF-8; its own buffers are slow lists."""
    import lib3mf

    reader, stream = model.QueryReader("3mf"), io.BytesIO(data)

    def read(address: int, count: int, _: int) -> None:
        ctypes.memmove(address, chunk := stream.read(count), len(chunk))

    with locale_kept():
        reader.ReadFromCallback(lib3mf.ReadCallback(read), len(data), _seeking(stream), None)
    return reader


def _seeking(stream: io.BytesIO) -> Any:
    import lib3mf

    def seek(position: int, _: int) -> None:
        stream.seek(position)

    return lib3mf.SeekCallback(seek)
