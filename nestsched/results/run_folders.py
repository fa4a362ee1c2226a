"""Writing results into a folder that may hold files already. That is all or nothing, and no file of the user's is lost.

A folder lists the files that we wrote with their digests. Any other file is the user's, and so is one that has changed.
"""

import itertools
import json
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nestsched.formats.folders import STAGE, exchange, is_half_replaced, require_unlocked
from nestsched.formats.kept_meshes import FOLDER, is_kept
from nestsched.formats.storage import digest_of, write_text
from nestsched.formats.upgrades.folders import manifest_by_names
from nestsched.model.errors import InputError, NestschedError
from nestsched.runtime.interrupts import stop_on_interrupt

MANIFEST = ".nestsched-files.json"
# What a run is found by comes last.
_CORE = ("instance.json", "front.json", "schedule.json", "explanation.json", "run.json")
# What stays true as long as the folder's instance does.
_OF_THE_INSTANCE = ("front.csv", "front.png", "front.json", "schedule.json")


def _files(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _digest(path: Path) -> str | None:
    return path.name[:64] if is_kept(path) else digest_of(path)


def write_manifest(folder: Path, digests: dict[str, str | None] | None = None) -> None:
    own = {name: _digest(folder / name) for name in _files(folder)} if digests is None else digests
    write_text(folder / MANIFEST, json.dumps(own))


def _written(folder: Path, inputs: Collection[Path]) -> dict[str, str | None]:
    """Our files with their digests. One without a digest may have been edited."""
    with suppress(OSError, ValueError, AttributeError):
        known = json.loads((folder / MANIFEST).read_bytes()).items()
        return {
            name: own
            for name, own in known
            if (folder / name).resolve().is_relative_to(folder.resolve()) and (folder / name).is_file()
        }
    return manifest_by_names(folder, lambda path: _is_input(path, inputs))


def digests_in(folder: Path) -> dict[str, str | None]:
    """Of the files that we wrote there, by name."""
    return _written(folder, ())


def _is_input(path: Path, inputs: Collection[Path]) -> bool:
    return path.exists() and any(own.exists() and own.samefile(path) for own in inputs)


def require_replaceable(folder: Path, inputs: Collection[Path], by_a_run: bool) -> None:
    """Before any time is spent. A new run must not stand beside the edited lists of an old one."""
    written = _written(folder, inputs)
    for name in {*written, *(_CORE if by_a_run else ())}:
        if not (path := folder / name).exists() or _is_input(path, inputs):
            continue
        if by_a_run and name not in written:
            raise InputError(f"{path}: it is your own file, and a run needs that name; choose another --out")
        if by_a_run and written[name] not in (None, _digest(path)):
            raise InputError(f"{path}: it has been edited, and is kept; move it away, or choose another --out")
        require_unlocked(path)


@contextmanager
def written_whole(folder: Path, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Yield where to write the files. The caller must be the folder's only writer.

    If they cannot all be written or take their places, the folder stays as it was, and a plan goes to one beside it.
    """
    stage, is_complete = folder / STAGE, False
    try:
        yield stage
        with stop_on_interrupt():
            is_complete = True
            _take_places(folder, inputs)
    except (InputError, KeyboardInterrupt) as error:
        if is_half_replaced(folder) or not (beside := _moved_beside(folder, is_complete)):
            raise
        if is_complete:
            raise InputError(f"{error}. The new results are in {beside}") from None
        where = f"{folder} is as it was. The plan is in {beside}, and `nestsched plot` makes its other files"
        if isinstance(error, InputError):
            raise InputError(f"{error}. {where}") from None
        raise NestschedError(f"interrupted while writing, so {where}") from None
    finally:
        if not is_half_replaced(folder):
            shutil.rmtree(stage, ignore_errors=True)


def _take_places(folder: Path, inputs: Collection[Path]) -> None:
    stage, written = folder / STAGE, _written(folder, inputs)
    is_run = any((stage / name).exists() for name in ("run.json", "explanation.json"))
    ours = {name for name, digest in written.items() if digest == _digest(folder / name)}
    digests = {name: _digest(stage / name) for name in _files(stage)}
    for name in (name for name, digest in written.items() if digest is None and is_run):
        (aside := stage / _free_name(folder, name, "earlier-", ())).parent.mkdir(exist_ok=True)
        shutil.copy2(folder / name, aside)
        ours.add(name)
    for name in [name for name in digests if (folder / name).exists() and name not in ours]:
        digest = digests.pop(name)
        if Path(name).name not in _CORE:
            (stage / name).rename(stage / (other := _free_name(folder, name, "planned-", ours)))
            digests[other] = digest
        elif _is_input(folder / name, inputs):
            (stage / name).unlink()
        else:
            raise InputError(f"{folder / name}: it is your own file, and is kept")
    is_same = digests.get("instance.json") in (None, written.get("instance.json"))
    stale = {name for name in ours - digests.keys() if is_run and not (is_same and name in _OF_THE_INSTANCE)}
    stale -= {name for name in stale if _is_input(folder / name, inputs)}
    write_manifest(
        stage, {name: written[name] for name in (ours if is_run else written) if name not in stale} | digests
    )
    new = sorted(_files(stage), key=lambda name: _CORE.index(name) if name in _CORE else -1)
    exchange(folder, list(map(Path, new)), list(map(Path, sorted(stale))))


def _free_name(folder: Path, name: str, prefix: str, ours: Collection[str]) -> str:
    path = Path(name)
    names = (path.with_name(prefix * count + path.name).as_posix() for count in itertools.count(1))
    return next(name for name in names if name in ours or not (folder / name).exists())


def _moved_beside(folder: Path, is_complete: bool) -> Path | None:
    """Of a run that is not complete, only what is needed to go on from it."""
    stage = folder / STAGE
    if not (stage / "run.json").exists():
        return None
    named = folder if folder.name not in ("", "..") else folder.resolve() / "results"
    names = (named.with_name(f"{named.name}-new{f'-{n}' * (n > 1)}") for n in itertools.count(1))
    with suppress(OSError, InputError), stop_on_interrupt():
        for path in [
            own for own in stage.iterdir() if not (is_complete or own.suffix == ".json" or own.name == FOLDER)
        ]:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        (stage / MANIFEST).unlink(missing_ok=True)
        write_manifest(stage)
        return Path(shutil.move(stage, next(name for name in names if not name.exists())))
    return None
