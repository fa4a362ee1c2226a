import importlib
import sys
from types import ModuleType

import numba
import pytest

from nestsched.compiled import cache, jit, together
from nestsched.drivers.controls import COMPILING, Caller, under_control


def test_the_cache_folder_changes_with_any_kernel_file(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "caller.py").write_text("from nestsched.callee import limit\n")
    for name in ("caller", "callee"):
        monkeypatch.setitem(sys.modules, f"nestsched.{name}", ModuleType(name))
        sys.modules[f"nestsched.{name}"].__file__ = str(tmp_path / f"{name}.py")
    callee = tmp_path / "callee.py"
    folders = set()
    for text in ("one", "two", "one"):
        callee.write_text(text)
        folders.add(cache.cache_folder.__wrapped__("nestsched.caller"))
    assert len(folders) == 2


def test_kernels_run_where_no_cache_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "_roots", lambda: iter([tmp_path / "file" / "cache"]))
    monkeypatch.setattr(jit, "cache_folder", cache.cache_folder.__wrapped__)
    counter = jit.record(total="i8")

    @jit.entry(counter, int)
    def add(owner, amount):
        owner[0].total += amount

    state, notes = jit.new_record(counter), []
    with jit.announce_compilation(lambda: notes.append("compiling")):
        add(state, 2)
        add(state, 3)
    assert jit.cache_folder("nestsched.packing.plates") is None
    assert (state["total"], notes) == (5, ["compiling"])


def test_compiling_is_said_in_one_line_even_without_progress(capsys, monkeypatch):
    monkeypatch.setattr("nestsched.drivers.controls.SILENT_SECONDS", 0.0)
    monkeypatch.setattr(jit, "cache_folder", lambda module: None)
    entries = [jit.entry(jit.record(total="i8"))(lambda owner: 1) for _ in range(2)]
    for said in (COMPILING + "\n", ""):
        with under_control(Caller(), *(entry.prepare for entry in entries)):
            assert capsys.readouterr() == ("", said)


def test_with_bounds_checks_an_index_past_an_array_is_an_error(monkeypatch):
    """CI compiles all kernels so."""
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    monkeypatch.setattr(jit, "cache_folder", lambda module: None)
    pair = jit.record(values=("i8", 2))
    inner = jit.kernel(lambda state, index: state.values[index])
    read = jit.entry(pair, int)(lambda owner, index: inner(owner[0], index))
    assert read(jit.new_record(pair), 1) == 0
    with pytest.raises(IndexError):
        read(jit.new_record(pair), 2)


def test_kernels_that_are_missing_are_shared_out_and_each_is_compiled_once(tmp_path, monkeypatch):
    """Compiling runs a kernel's typing, which here notes the process. The first waits until the other is begun."""
    source = f"""
import os, pathlib, time
from numba.extending import overload
from nestsched.compiled import jit

def noted(name): ...

@overload(noted, prefer_literal=True)
def typing(name):
    pathlib.Path({str(tmp_path)!r}, f"{{name.literal_value}}.{{os.getpid()}}.by").touch()
    while len(list(pathlib.Path({str(tmp_path)!r}).glob("*.by"))) < 2:
        time.sleep(0.02)
    return lambda name: 7

@jit.entry(jit.record(total="i8"))
def one(owner):
    return noted(1)

@jit.entry(jit.record(total="i8"))
def other(owner):
    return noted(2)
"""
    (tmp_path / "two_kernels.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(together, "core_count", lambda: 2)
    kernels = importlib.import_module("two_kernels")
    with together.compiled_together():
        kernels.one.prepare()
        kernels.other.prepare()
        assert not list(tmp_path.glob("*.by"))
    assert kernels.one(state := jit.new_record(jit.record(total="i8"))) == kernels.other(state) == 7
    (first, by), (second, other) = sorted(own.stem.split(".") for own in tmp_path.glob("*.by"))
    assert (first, second) == ("1", "2") and by != other and not cache.is_missing(*kernels.one.name)
