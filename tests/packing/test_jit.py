import sys
from types import ModuleType

from packing import jit


def test_the_cache_folder_changes_with_any_kernel_file(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "caller.py").write_text("from packing.callee import limit\n")
    for name in ("caller", "callee"):
        monkeypatch.setitem(sys.modules, f"packing.{name}", ModuleType(name))
        sys.modules[f"packing.{name}"].__file__ = str(tmp_path / f"{name}.py")
    callee = tmp_path / "callee.py"
    folders = set()
    for text in ("one", "two", "one"):
        callee.write_text(text)
        folders.add(jit._cache_folder.__wrapped__("packing.caller"))
    assert len(folders) == 2


def test_kernels_run_where_no_cache_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(jit, "_cache_roots", lambda: iter([tmp_path / "file" / "cache"]))
    monkeypatch.setattr(jit, "_cache_folder", jit._cache_folder.__wrapped__)
    counter = jit.record(total="i8")

    @jit.entry(counter, int)
    def add(owner, amount):
        owner[0].total += amount

    state, notes = jit.new_record(counter), []
    with jit.announce_compilation(lambda: notes.append("compiling")):
        add(state, 2)
        add(state, 3)
    assert jit._cache_folder("packing.plates") is None
    assert (state["total"], notes) == (5, ["compiling"])
