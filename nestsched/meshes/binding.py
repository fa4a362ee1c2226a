"""Access to lib3mf."""

import locale
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import lib3mf

wrapper = cache(lib3mf.get_wrapper)
_LOCK = threading.Lock()


@contextmanager
def locale_kept() -> Iterator[None]:
    """Reading or writing sets the whole process's locale to C, which would make the caller's text files ASCII."""
    with _LOCK:
        before = locale.setlocale(locale.LC_ALL)
        try:
            yield
        finally:
            locale.setlocale(locale.LC_ALL, before)
