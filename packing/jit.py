"""How kernels are compiled and cached.

Kernels keep their state in one record of fixed-size arrays, which is passed as a single pointer.
They allocate nothing, so Numba's reference counting is switched off.
"""

import gc
import hashlib
import inspect
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np
import platformdirs
from numba.core import config, event

from packing.linking import SHORTCUTS_TRIED, InnerCompiler, InnerDispatcher

Record: TypeAlias = Any
Array: TypeAlias = Any
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_OWN_IMPORT = re.compile(rb"^from ((?:heuristics|exact|packing|nestcore)[\w.]*) import", re.MULTILINE)
_compiling = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    if not SHORTCUTS_TRIED:
        return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    options = {"nopython": True, "no_cpython_wrapper": True, **_OPTIONS}
    return InnerDispatcher(function, targetoptions=options, pipeline_class=InnerCompiler)


def record(**fields: Any) -> np.dtype:
    """A record type; a field given as (type, length) is an array."""
    return np.dtype(list(fields.items()), align=True)


def new_record(dtype: np.dtype) -> Record:
    """A zeroed record. The system hands out its memory page by page, as it is touched."""
    return np.zeros(1, dtype)[0]


class Entry:
    """A compiled function that Python calls. It has one signature, and releases the GIL.

    Its first argument is a record from `new_record`, which arrives as a vector of one: handing over
    the bare record would make NumPy spell out its whole layout on every call.
    """

    def __init__(self, function: Callable[..., Any], argument_types: tuple[Any, ...]) -> None:
        self._function = function
        self._argument_types = argument_types
        self._native: Callable[..., Any] | None = None

    def __call__(self, owner: Record, *arguments: Any) -> Any:
        # Calling the machine code directly skips Numba's type dispatch: a millisecond for a large record.
        return (self._native or self.prepare())(owner.base, *arguments)

    def prepare(self) -> Callable[..., Any]:
        """Load the machine code from the cache, or compile it."""
        with _compiling:
            if self._native is None:
                try:
                    self._native = self._compile(_cache_folder(self._function.__module__))
                except Exception:
                    # A damaged cache or a full disk must not stop a run. Other faults come up again here.
                    self._native = self._compile(None)
            return self._native

    def _compile(self, folder: Path | None) -> Callable[..., Any]:
        previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
        try:
            self._dispatcher = numba.njit(nogil=True, cache=bool(folder), **_OPTIONS)(self._function)
        finally:
            config.CACHE_DIR = previous
        # The compiler makes millions of objects that live until it is done; looking for garbage only slows it.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return self._dispatcher.compile(tuple(_numba_type(kind) for kind in self._argument_types))
        finally:
            if collecting:
                gc.enable()


def entry(owner_type: np.dtype, *argument_types: Any) -> Callable[[Callable[..., Any]], Entry]:
    """Declare an `Entry`. A type is a dtype, `int`, `float` or `bool`; `[type]` is a contiguous vector."""
    return lambda function: Entry(function, ([owner_type], *argument_types))


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, list):
        return _numba_type(kind[0])[::1]
    return numba.from_dtype(np.dtype(np.int64 if kind is int else kind))


@cache
def _cache_folder(module: str) -> Path | None:
    """A writable folder named after the kernels' source, because Numba misses changes to callees."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in _sources(module).values():
        digest.update(source)
    for root in _cache_roots():
        folder = root / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _sources(module: str) -> dict[str, bytes]:
    """The text of a module, and of all of ours that it imports: kernels freeze their constants too."""
    sources, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = Path(inspect.getfile(sys.modules[name])).read_bytes()
            waiting += [match.decode() for match in _OWN_IMPORT.findall(sources[name])]
    return sources


def _cache_roots() -> Iterator[Path]:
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


class _FirstCompilation(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify: Callable[[], None] | None = notify

    def on_start(self, _: event.Event) -> None:
        if self._notify:
            self._notify()
        self._notify = None

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announce_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if anything inside has to be compiled rather than loaded."""
    with event.install_listener("numba:compile", _FirstCompilation(notify)):
        yield
