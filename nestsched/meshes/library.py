"""Analysing many files: each distinct one once, on all cores, and remembered by its content."""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import platformdirs

from nestsched.formats.confinement import require_reachable
from nestsched.formats.storage import read_bytes, write_text
from nestsched.meshes.analysis import Analysis, MeshOrientation, MeshReading
from nestsched.model import values
from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_MESH_BYTES
from nestsched.runtime.cores import core_count

# A file this large is analysed alone, because it needs about fifteen times its size.
LARGE_FILE = 30_000_000


@dataclass(frozen=True)
class MeshSettings:
    overhang: float
    density: float

    @classmethod
    def of(cls, overhang: float | None, density: float | None) -> "MeshSettings":
        overhang = 45.0 if overhang is None else values.non_negative("the overhang", overhang)
        density = 0.5 if density is None else values.non_negative("the support density", density)
        if overhang > 90:
            raise InputError(f"the overhang is an angle from 0 to 90 degrees, not {overhang:g}")
        if density > 1:
            raise InputError(f"the support density is a share from 0 to 1, not {density:g}")
        return cls(overhang, density)


def read_mesh(path: Path) -> tuple[bytes, str]:
    """A file's content and its digest."""
    require_reachable(path)
    if path.exists() and not path.is_file():
        raise InputError("it is not a regular file")
    data = read_bytes(path, MAX_MESH_BYTES)
    return data, hashlib.sha256(data).hexdigest()


def analyse_all(
    readings: Sequence[MeshReading], settings: MeshSettings, progress: Callable[[float, str], None] = lambda *_: None
) -> dict[MeshReading, Analysis | InputError]:
    results: dict[MeshReading, Analysis | InputError] = {}
    waiting: dict[Path, list[MeshReading]] = {}
    for reading in dict.fromkeys(readings):
        try:
            file = _cache_file(read_mesh(reading.path)[1], reading, settings)
        except (InputError, OSError, ValueError) as error:
            results[reading] = InputError(str(error))
            continue
        if known := _remembered(file):
            results[reading] = known
        else:
            waiting.setdefault(file, []).append(reading)
    has_large = any(own[0].path.stat().st_size > LARGE_FILE for own in waiting.values())
    pool = ThreadPoolExecutor(1 if has_large else core_count())
    try:
        futures = {pool.submit(_analysed, own[0], settings): own for own in waiting.values()}
        for done, future in enumerate(as_completed(futures), 1):
            results |= dict.fromkeys(futures[future], future.result())
            progress(done / len(futures), f"orienting meshes: {done} of {len(futures)}")
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def _analysed(reading: MeshReading, settings: MeshSettings) -> Analysis | InputError:
    from nestsched.meshes.analysing import analyse
    from nestsched.meshes.solids import solid_of

    try:
        data, digest = read_mesh(reading.path)
        solid = solid_of(reading, data)
        del data
        analysis = analyse(solid, digest, settings.overhang)
    except InputError as error:
        return error
    except MemoryError:
        return InputError("this computer has too little memory for it")
    # A cache that cannot be written only costs time.
    with suppress(InputError):
        write_text(_cache_file(digest, reading, settings), json.dumps(dataclasses.asdict(analysis)))
    return analysis


def _remembered(file: Path) -> Analysis | None:
    with suppress(OSError, ValueError, TypeError, KeyError):
        fields = json.loads(file.read_bytes())
        orientations = [MeshOrientation(**oriented) for oriented in fields["orientations"]]
        return Analysis(**fields | {"orientations": orientations, "unturned": MeshOrientation(**fields["unturned"])})
    return None


def _cache_file(digest: str, reading: MeshReading, settings: MeshSettings) -> Path:
    key = hashlib.sha256(f"{digest} {reading[1:]} {settings.overhang} {_own_digest()}".encode()).hexdigest()
    return platformdirs.user_cache_path("nestsched") / "meshes" / f"{key[:40]}.json"


@cache
def _own_digest() -> str:
    """Another version of this code may find something else."""
    return hashlib.sha256(
        b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
    ).hexdigest()
