"""Finding an instance's meshes after its folder has been moved, perhaps to another computer."""

import dataclasses
import ntpath
import os
import posixpath
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from nestsched.formats.confinement import is_reachable
from nestsched.formats.kept_meshes import meshes_in
from nestsched.formats.storage import digest_of
from nestsched.model.instance import Instance
from nestsched.model.parts import Part

# A shop's folder lies at most so far above its runs.
MOST_LEVELS = 5


def with_meshes_found(instance: Instance, folder: Path, written_in: object) -> Instance:
    """The instance lies in `folder`. A mesh that has kept its place relative to that goes before the old path."""
    digests = {part.mesh: part.mesh_digest for part in instance.known_parts if part.mesh}
    folder, found = folder.resolve(), {}
    if digests and (kept := meshes_in(folder)):
        instance = dataclasses.replace(instance, kept_meshes=kept)
    for mesh in digests:
        places = [*_beside(mesh, folder, written_in), Path(mesh), folder / mesh]
        if place := next(filter(_is_file, places), None):
            found[mesh] = place
    found |= _by_their_endings(
        {mesh: digest for mesh, digest in digests.items() if mesh not in found and digest not in instance.kept_meshes},
        folder,
    )
    if not (moved := {mesh: str(place) for mesh, place in found.items() if place != Path(mesh)}):
        return instance

    def at_its_place(part: Part) -> Part:
        return dataclasses.replace(part, mesh=moved[part.mesh]) if part.mesh in moved else part

    ledger = dataclasses.replace(instance.ledger, idle_parts=tuple(map(at_its_place, instance.ledger.idle_parts)))
    return dataclasses.replace(instance, parts=list(map(at_its_place, instance.parts)), ledger=ledger)


def _beside(mesh: str, folder: Path, written_in: object) -> Iterator[Path]:
    if isinstance(written_in, str) and written_in != str(folder):
        rules = ntpath if PureWindowsPath(written_in).drive else posixpath
        # Another drive has no relative path.
        with suppress(ValueError):
            yield Path(os.path.normpath(folder.joinpath(*rules.relpath(mesh, written_in).split(rules.sep))))


def _by_their_endings(digests: Mapping[str, str | None], folder: Path) -> dict[str, Path]:
    """Where nothing else does, the content tells, and then for the others of its folder too."""
    roots = [folder, *folder.parents[:MOST_LEVELS], Path.cwd()] if digests else []
    found, homes = {}, {}
    for mesh, digest in digests.items():
        parts = PureWindowsPath(ntpath.normpath(mesh)).parts[1:]
        places = (root.joinpath(*parts[first:]) for first in range(len(parts)) for root in roots)
        if place := next((own for own in filter(_is_file, places) if digest_of(own) == digest), None):
            found[mesh], homes[PureWindowsPath(mesh).parent] = place, place.parent
    for mesh in digests.keys() - found.keys():
        if (home := homes.get((old := PureWindowsPath(mesh)).parent)) and _is_file(home / old.name):
            found[mesh] = home / old.name
    return found


def _is_file(path: Path) -> bool:
    return is_reachable(path) and os.path.isfile(path)  # noqa: PTH113 (it raises no error for an impossible name)
