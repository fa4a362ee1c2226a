"""Where machine code is kept. It goes by the text of its source alone, so installs of the same code share it."""

import hashlib
import inspect
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import CompileResultCacheImpl, FunctionCache

from nestsched.compiled.linking import SHORTCUTS_TRIED
from nestsched.runtime.writable import make_writable_folder

_OWN_IMPORT = re.compile(rb"^from (nestsched[\w.]*) import (.*)", re.MULTILINE)


class _Locator:
    """Stands in for Numba's own locators, which go by the source's path and date."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @classmethod
    def from_function(cls, function: Callable[..., Any], _: str) -> "_Locator | None":
        folder = cache_folder(function.__module__)
        return cls(folder) if folder else None

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return "0"


class _Storage(CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class SharedCache(FunctionCache):
    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba would first import its whole compiler, which machine code without reference counts does not need.
            return (self._load_overload if SHORTCUTS_TRIED else super().load_overload)(signature, context)
        except Exception:
            # A damaged file can fail in any way. With an empty index, the code is compiled and saved anew.
            self.flush()
            return None


@cache
def cache_folder(module: str) -> Path | None:
    """A writable folder named after all source that goes into a module, because Numba misses changes to callees."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for _, source in sorted(_sources(module).items()):
        digest.update(source)
    for root in _roots():
        folder = root / digest.hexdigest()[:16]
        try:
            make_writable_folder(folder)
        except OSError:
            continue
        return folder
    return None


def is_missing(module: str, function: str) -> bool:
    """Whether there is a cache, and it lacks that function."""
    return (folder := cache_folder(module)) is not None and not any(folder.glob(f"*.{function}-*.nbc"))


def source_size(module: str) -> int:
    return sum(map(len, _sources(module).values()))


def _sources(module: str) -> dict[str, bytes]:
    """The text of a module, and of all of ours that it imports: kernels freeze their constants too."""
    sources, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in sources and name in sys.modules:
            sources[name] = Path(inspect.getfile(sys.modules[name])).read_bytes().replace(b"\r\n", b"\n")
            for origin, names in _OWN_IMPORT.findall(sources[name]):
                waiting += [
                    origin.decode(),
                    *(f"{origin.decode()}.{own}" for own in re.findall(r"\w+", names.decode())),
                ]
    return sources


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "nestsched"
    yield platformdirs.user_cache_path("nestsched")
    if hasattr(os, "getuid"):
        # Cached code gets executed, so a folder in a shared place must be ours alone.
        private = Path(tempfile.gettempdir()) / f"nestsched-{os.getuid()}"
        try:
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private
