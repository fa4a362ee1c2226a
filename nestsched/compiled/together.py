"""Compiling on all cores. Numba compiles one function at a time, so other processes take some and fill the cache."""

import os
import pkgutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from nestsched.compiled.cache import source_size
from nestsched.compiled.jit import put_off
from nestsched.runtime.cores import core_count

# Each takes some 400 MB, and a job has only a few large kernels.
MOST_HELPERS = 3
Kernel = TypeVar("Kernel")


@contextmanager
def compiled_together() -> Iterator[None]:
    """The kernels that are prepared inside are ready when it ends."""
    with put_off() as missing:
        yield
    entries = sorted(dict.fromkeys(missing), key=lambda own: -source_size(own.name[0]))
    if helpers := max(0, min(MOST_HELPERS, core_count() - 1, len(entries) - 1)):
        with suppress(OSError), tempfile.TemporaryDirectory() as claims, ExitStack() as running:
            command = [sys.executable, "-P", "-m", __name__, claims, *(":".join(own.name) for own in entries)]
            quiet, paths = subprocess.DEVNULL, {"PYTHONPATH": os.pathsep.join(sys.path)}
            for _ in range(helpers):
                helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | paths)
                running.enter_context(helper)
            for entry in _claimed(Path(claims), entries):
                entry.prepare()
    for entry in entries:
        entry.prepare()


def _claimed(claims: Path, kernels: Sequence[Kernel]) -> Iterator[Kernel]:
    """Whoever makes a kernel's folder compiles it."""
    for number, own in enumerate(kernels):
        try:
            (claims / str(number)).mkdir()
        except FileExistsError:
            continue
        yield own


if __name__ == "__main__":
    for name in _claimed(Path(sys.argv[1]), sys.argv[2:]):
        pkgutil.resolve_name(name).prepare()
    # Taking the compiler's objects apart would take seconds.
    os._exit(0)
