"""How kernels are compiled.

Kernels keep their state in one record of fixed-size arrays, which is passed as a single pointer.
They allocate nothing, so Numba's reference counting is switched off.
"""

import mmap
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from nestsched.compiled.arrays import Fields
from nestsched.compiled.cache import SharedCache, cache_folder, is_missing
from nestsched.compiled.linking import SHORTCUTS_TRIED, InnerCompiler, InnerDispatcher
from nestsched.runtime.garbage import uncollected

# Inside kernels, where fields are attributes and Numba infers the types. Outside, see `arrays`.
Record: TypeAlias = Any
Array: TypeAlias = Any
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_compiling = threading.Lock()
_put_off: ContextVar["list[Entry] | None"] = ContextVar("put_off", default=None)


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    if not SHORTCUTS_TRIED:
        return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    options = {"nopython": True, "no_cpython_wrapper": True, **_OPTIONS}
    return InnerDispatcher(function, targetoptions=options, pipeline_class=InnerCompiler)


def record(**fields: Any) -> np.dtype:
    """A record type; a field given as (type, length) is an array."""
    return np.dtype(list(fields.items()), align=True)


def new_record(dtype: np.dtype) -> Fields:
    """A zeroed record. The system hands out its memory page by page, as it is touched."""
    try:
        # NumPy would ask for huge pages, and so clear 2 MB for each array that is begun.
        return np.frombuffer(mmap.mmap(-1, dtype.itemsize, access=mmap.ACCESS_COPY), dtype)[0]
    except OSError as error:
        raise MemoryError(error.strerror) from None


class Entry:
    """A compiled function that Python calls. It has one signature, and releases the GIL.

    Its first argument is a record from `new_record`, which arrives as a vector of one: handing over
    the bare record would make NumPy spell out its whole layout on every call.
    """

    def __init__(self, function: Callable[..., Any], argument_types: tuple[Any, ...]) -> None:
        self._function, self.name = function, (function.__module__, function.__name__)
        self._argument_types = argument_types
        self._native: Callable[..., Any] | None = None

    def __call__(self, owner: Fields, *arguments: Any) -> Any:
        # Calling the machine code directly skips Numba's type dispatch: a millisecond for a large record.
        return (self._native or self._loaded())(owner.base, *arguments)

    def prepare(self) -> None:
        """Load the machine code from the cache, or compile it. That may be `put_off`."""
        if (later := _put_off.get()) is not None and self._native is None and is_missing(*self.name):
            later.append(self)
        else:
            self._loaded()

    def _loaded(self) -> Callable[..., Any]:
        with _compiling:
            if self._native is None:
                try:
                    self._native = self._compile(cached=True)
                except Exception:
                    # A damaged cache or a full disk must not stop a run. Other faults come up again here.
                    self._native = self._compile(cached=False)
            return self._native

    def _compile(self, cached: bool) -> Callable[..., Any]:
        self._dispatcher = numba.njit(nogil=True, **_OPTIONS)(self._function)
        if cached and cache_folder(self._function.__module__):
            self._dispatcher._cache = SharedCache(self._function)
        with uncollected():
            return self._dispatcher.compile(tuple(_numba_type(kind) for kind in self._argument_types))


@contextmanager
def put_off() -> Iterator[list[Entry]]:
    """Inside, `prepare` compiles nothing that the cache can take, but lists it."""
    token = _put_off.set(later := list[Entry]())
    try:
        yield later
    finally:
        _put_off.reset(token)


def entry(owner_type: np.dtype, *argument_types: Any) -> Callable[[Callable[..., Any]], Entry]:
    """Declare an `Entry`. A type is a dtype, `int`, `float` or `bool`; `[type]` is a contiguous vector."""
    return lambda function: Entry(function, ([owner_type], *argument_types))


class Callback(Entry):
    """A compiled function of two arguments that kernels `call_at` its address, so they are compiled without it."""

    def address(self) -> int:
        return self._loaded().address  # type: ignore[attr-defined]

    def _compile(self, cached: bool) -> Callable[..., Any]:
        signature = [_numba_type(kind) for kind in self._argument_types], numba.int64
        native = CFunc(self._function, signature, {}, {"_nrt": False, "error_model": "numpy"})
        if cached and cache_folder(self._function.__module__):
            native._cache = SharedCache(self._function)
        with uncollected():
            native.compile()
        return native


def callback(first: Any, second: Any) -> Callable[[Callable[..., int]], Callback]:
    return lambda function: Callback(function, (first, second))


@intrinsic
def call_at(_: Any, address: Any, first: Any, second: Any) -> Any:
    """Each argument is a record, a record's address or an integer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [own.type for own in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return numba.int64(address, first, second), generate


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, list):
        return _numba_type(kind[0])[::1]
    return numba.from_dtype(np.dtype(np.int64 if kind is int else kind))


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
